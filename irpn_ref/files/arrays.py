"""Files of named arrays: NumPy's .npz and MATLAB's .mat."""

import math
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any, TypeAlias

import numpy as np
import scipy.sparse

from irpn_ref.files.limits import MAX_COLUMNS, MAX_ENTRIES
from irpn_ref.files.npy import read_header, read_npy
from irpn_ref.files.samples import Dataset
from irpn_ref.files.source import quoted
from irpn_ref.validation import real_array

Shapes: TypeAlias = dict[str, tuple[int, ...]]

MAT_MAGIC = b"MATLAB "
_USUAL_NAMES = ({"a", "x", "data", "features"}, {"b", "y", "label", "labels", "target"})
_SPARSE = "sparse"  # the name given to a matrix that scipy.sparse.save_npz spread over members
_SPARSE_PARTS = {"format", "shape", "data", "indices", "indptr", "row", "col", "coords"}
_NOT_NUMERIC = {"cell", "struct", "object", "char", "function", "opaque", "unknown"}


def parse_npz(stream: IO[bytes], variables: Sequence[str] | None = None) -> Dataset:
    """The matrix and the labels in a .npz file."""
    archive = zipfile.ZipFile(stream)

    def member(name: str) -> IO[bytes]:
        try:
            return archive.open(name + ".npy")
        except (KeyError, RuntimeError):
            raise ValueError(f"the array {quoted(name)} is missing or locked") from None

    def load(name: str) -> Any:
        return _assemble_sparse(load) if name == _SPARSE and is_sparse else read_npy(member(name))

    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    is_sparse = {"format", "shape", "data"} <= set(names)
    shapes = {name: read_header(member(name))[0] for name in names}
    if is_sparse:
        shapes = {name: shape for name, shape in shapes.items() if name not in _SPARSE_PARTS}
        shapes[_SPARSE] = tuple(_whole_numbers(load, "shape").ravel().tolist())
    return _load_dataset("NumPy archive", shapes, load, variables)


def _whole_numbers(load: Callable[[str], Any], name: str) -> Any:
    array = load(name)
    if array.dtype.kind not in "iu":
        raise ValueError(f"{quoted(name)} of the sparse matrix must hold whole numbers")
    return array.astype(np.int64)


def _assemble_sparse(load: Callable[[str], Any]) -> Any:
    layout = str(load("format").astype(str).item())
    data = real_array("the sparse matrix", load("data"), copy=False)
    shape = tuple(_whole_numbers(load, "shape").ravel().tolist())
    if layout == "coo":
        where = (_whole_numbers(load, "row"), _whole_numbers(load, "col"))
        with _parsing("the sparse matrix"):
            return scipy.sparse.coo_array((data, where), shape)
    if layout not in ("csr", "csc"):
        raise ValueError(f"the sparse format is {quoted(layout)}; save it as csr, csc or coo")
    parts = (data, _whole_numbers(load, "indices"), _whole_numbers(load, "indptr"))
    with _parsing("the sparse matrix"):
        return (scipy.sparse.csr_array if layout == "csr" else scipy.sparse.csc_array)(parts, shape)


def parse_mat(stream: IO[bytes], variables: Sequence[str] | None = None) -> Dataset:
    """The matrix and the labels in a .mat file up to version 7."""
    from scipy.io import loadmat, whosmat  # slow to import and seldom needed

    if stream.read(10) == b"MATLAB 7.3":
        raise ValueError("MATLAB's version 7.3 is not read; save the file with '-v7'")
    stream.seek(0)
    with _parsing("the MATLAB file"):
        listing = whosmat(stream)
    shapes = {name: shape for name, shape, kind in listing if kind not in _NOT_NUMERIC}
    dense = {name for name, _, kind in listing if kind not in ("sparse", "logical")}

    def load(name: str) -> Any:
        if name in dense and math.prod(shapes[name]) > MAX_ENTRIES:
            raise ValueError(f"{quoted(name)} is past the limit of {MAX_ENTRIES:,} entries")
        with _parsing("the MATLAB file"):
            return loadmat(stream, variable_names=[name])[name]

    return _load_dataset("MATLAB file", shapes, load, variables)


@contextmanager
def _parsing(what: str) -> Iterator[None]:
    """Turns the many exceptions that SciPy raises on damaged input into one."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"{what} is damaged or cut off ({quoted(str(error))})") from None


def _load_dataset(
    kind: str, shapes: Shapes, load: Callable[[str], Any], variables: Sequence[str] | None
) -> Dataset:
    matrix, labels = _choose(shapes, variables)
    for name in (matrix, labels):
        if not all(0 < side <= MAX_COLUMNS for side in shapes[name]):
            raise ValueError(
                f"{quoted(name)} has shape {shapes[name]}; "
                f"each side must be from 1 to the limit of {MAX_COLUMNS:,}"
            )
    m = math.prod(shapes[labels])
    if len(shapes[matrix]) != 2 or not _is_vector(shapes[labels]) or m not in shapes[matrix]:
        raise ValueError(
            f"{quoted(matrix)} of shape {shapes[matrix]} and {quoted(labels)} of shape "
            f"{shapes[labels]} are not a matrix and one label for each sample"
        )
    A, b = _checked(matrix, load(matrix)), _checked(labels, load(labels))
    by_rows = shapes[matrix][0] == m
    A = A if by_rows else A.T
    notes = (
        f"{kind}, matrix {quoted(matrix)} and labels {quoted(labels)}",
        "its rows are the samples" if by_rows else "transposed, since its columns match the labels",
    )
    if scipy.sparse.issparse(A):
        A = scipy.sparse.csr_array(A)
        A.sum_duplicates()
    else:
        A = np.ascontiguousarray(A)
    return Dataset(A, (b.toarray() if scipy.sparse.issparse(b) else b).ravel(), notes)


def _is_vector(shape: tuple[int, ...]) -> bool:
    return len(shape) == 1 or (len(shape) == 2 and 1 in shape)


def _choose(shapes: Shapes, variables: Sequence[str] | None) -> tuple[str, str]:
    """The names of the matrix and of the labels."""
    listing = ", ".join(f"{quoted(name)} {shape}" for name, shape in list(shapes.items())[:12])
    contents = f"it holds {listing or 'no array of numbers'}"
    if variables is not None:
        if len(set(variables)) != 2 or not set(variables) <= set(shapes):
            raise ValueError(f"--variables must name a matrix and its labels; {contents}")
        return variables[0], variables[1]
    by_name = [[name for name in shapes if name.lower() in usual] for usual in _USUAL_NAMES]
    by_shape = [
        [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1],
        [name for name, shape in shapes.items() if _is_vector(shape) and max(shape) > 1],
    ]
    matrices, labels = (named or shaped for named, shaped in zip(by_name, by_shape, strict=True))
    if len(matrices) != 1 or len(labels) != 1 or matrices == labels:
        remedy = "; name them with --variables" if len(shapes) > 1 else ""
        raise ValueError(f"one matrix and one vector of labels are needed, but {contents}{remedy}")
    return matrices[0], labels[0]


def _checked(name: str, array: Any) -> Any:
    """A dense or sparse array in float64, with finite entries and sound indices."""
    if not scipy.sparse.issparse(array):
        return real_array(quoted(name), array, copy=False)
    if array.format != "coo":
        with _parsing("the sparse matrix"):
            array.check_format(full_check=True)
            if np.any(np.diff(array.indptr) < 0):  # which SciPy skips if no entry is stored
                raise ValueError("indptr decreases")
    array.data = real_array(quoted(name), array.data, copy=False)
    return array
