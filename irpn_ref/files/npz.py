"""NumPy's .npz archives, also with a sparse matrix as SciPy saves it."""

import zipfile
from collections.abc import Callable, Sequence
from typing import IO, Any

import numpy as np
import scipy.sparse

from irpn_ref.files.arrays import float_array, load_dataset, parsing
from irpn_ref.files.npy import read_header, read_npy
from irpn_ref.files.samples import Dataset, Wanted
from irpn_ref.files.source import quoted

_SPARSE = "sparse"  # the name given to a matrix that scipy.sparse.save_npz spread over members
_SPARSE_PARTS = {
    "format",
    "shape",
    "data",
    "indices",
    "indptr",
    "row",
    "col",
    "coords",
    "_is_array",
}


def parse_npz(stream: IO[bytes], wanted: Wanted, variables: Sequence[str] | None = None) -> Dataset:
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
    return load_dataset("NumPy archive", shapes, load, wanted, variables)


def _whole_numbers(load: Callable[[str], Any], name: str) -> Any:
    array = load(name)
    if array.dtype.kind not in "iu":
        raise ValueError(f"{quoted(name)} of the sparse matrix must hold whole numbers")
    return array.astype(np.int64)


def _assemble_sparse(load: Callable[[str], Any]) -> Any:
    layout = str(load("format").astype(str).item())
    data = float_array("the sparse matrix", load("data"))
    shape = tuple(_whole_numbers(load, "shape").ravel().tolist())
    if layout == "coo":
        where = (_whole_numbers(load, "row"), _whole_numbers(load, "col"))
        with parsing("the sparse matrix"):
            return scipy.sparse.coo_array((data, where), shape)
    if layout not in ("csr", "csc"):
        raise ValueError(f"the sparse format is {quoted(layout)}; save it as csr, csc or coo")
    parts = (data, _whole_numbers(load, "indices"), _whole_numbers(load, "indptr"))
    with parsing("the sparse matrix"):
        return (scipy.sparse.csr_array if layout == "csr" else scipy.sparse.csc_array)(parts, shape)
