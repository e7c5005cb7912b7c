"""Finding and checking the matrix and the labels among the named arrays of a file."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse

from irpn_ref.files.limits import MAX_COLUMNS, MAX_ENTRIES
from irpn_ref.files.samples import Dataset, Wanted
from irpn_ref.files.source import NAMES_LISTED, quoted
from irpn_ref.numerics.arithmetic import Vector

Shapes: TypeAlias = dict[str, tuple[int, ...]]

_USUAL_NAMES = ({"a", "x", "data", "features"}, {"b", "y", "label", "labels", "target"})


@contextmanager
def parsing(what: str) -> Iterator[None]:
    """Turns the many exceptions that SciPy raises on damaged input into one."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"{what} is damaged or cut off ({quoted(str(error))})") from None


def load_dataset(
    kind: str,
    shapes: Shapes,
    load: Callable[[str], Any],
    wanted: Wanted,
    variables: Sequence[str] | None,
) -> Dataset:
    """The data set in a file of this kind. Only the arrays that it needs are loaded."""
    matrix, labels = _choose(shapes, variables, wanted.labels)
    for name in filter(None, (matrix, labels)):
        has_no_features = name == matrix and shapes[name][1:] == (0,) and shapes[name][0] > 0
        if not has_no_features and not all(0 < side <= MAX_COLUMNS for side in shapes[name]):
            raise ValueError(
                f"{quoted(name)} has shape {shapes[name]}; "
                f"each side must be from 1 to the limit of {MAX_COLUMNS:,}"
            )
    if shapes[matrix] == ():
        raise ValueError(
            f"{quoted(matrix)} is a single object, as when numpy.savez pickles a sparse matrix; "
            "save its format, shape, data, indices and indptr as arrays"
        )
    if labels is None:
        return lone_matrix(f"{kind}, matrix {quoted(matrix)}", load(matrix))
    if _axis_of_samples(shapes[matrix], shapes[labels]) is None:
        raise ValueError(
            f"{quoted(matrix)} of shape {shapes[matrix]} and {quoted(labels)} of shape "
            f"{shapes[labels]} are not a matrix and one label for each sample"
        )
    note = f"{kind}, matrix {quoted(matrix)} and labels {quoted(labels)}"
    A, b = float_array(quoted(matrix), load(matrix)), dense_array(quoted(labels), load(labels))
    return with_labels(Dataset(A, b, (note,)), b)


def lone_matrix(note: str, matrix: Any) -> Dataset:
    """A data set that has no labels yet."""
    if matrix.ndim != 2:
        raise ValueError(f"a matrix is needed, but the array has shape {matrix.shape}")
    return Dataset(float_array("the matrix", matrix), np.empty(0), (note,))


def with_labels(dataset: Dataset, b: Vector) -> Dataset:
    """The matrix with its labels, transposed if only its columns match them."""
    A, axis = dataset.A, _axis_of_samples(dataset.A.shape, b.shape)
    if axis is None:
        raise ValueError(f"the matrix has shape {A.shape}, but the labels have shape {b.shape}")
    A, b = (A, b) if axis == 0 else (A.T, b.T)
    note = "transposed, since its columns match the labels" if axis else "its rows are the samples"
    if scipy.sparse.issparse(A):
        A = scipy.sparse.csr_array(A)
        A.sum_duplicates()
    else:
        A = np.require(A, requirements=["C", "W"])
    b = b.ravel() if _is_vector(b.shape) else b
    return replace(dataset, A=A, b=b, notes=(*dataset.notes, note))


def _axis_of_samples(matrix: tuple[int, ...], labels: tuple[int, ...]) -> int | None:
    """The first axis of the matrix that fits. Several responses must lie the same way."""
    if len(matrix) != 2 or len(labels) not in (1, 2):
        return None
    lengths = (math.prod(labels),) * 2 if _is_vector(labels) else labels
    return next((axis for axis in (0, 1) if matrix[axis] == lengths[axis]), None)


def _is_vector(shape: tuple[int, ...]) -> bool:
    return len(shape) == 1 or (len(shape) == 2 and 1 in shape)


def _choose(
    shapes: Shapes, variables: Sequence[str] | None, has_labels: bool
) -> tuple[str, str | None]:
    """The names of the matrix and, if the file is to give them, of the labels."""
    listing = ", ".join(
        f"{quoted(name)} {shape}" for name, shape in list(shapes.items())[:NAMES_LISTED]
    )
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
    if not has_labels:
        if len(matrices := matrices or list(shapes)) != 1:
            raise ValueError(f"one matrix is needed beside --labels, but {contents}")
        return matrices[0], None
    if len(matrices) != 1 or len(labels) != 1 or matrices == labels:
        remedy = "; name them with --variables" if len(shapes) > 1 else ""
        remedy = remedy or "; give the labels with --labels FILE" * bool(shapes)
        raise ValueError(f"one matrix and one vector of labels are needed, but {contents}{remedy}")
    return matrices[0], labels[0]


def float_array(what: str, array: Any) -> Any:
    """A dense or sparse array in float64, with sound indices. It may hold nan or inf."""
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{what} must hold real numbers, but its type is {array.dtype}")
    if not scipy.sparse.issparse(array):
        return array.astype(np.float64, copy=False)
    if array.format != "coo":
        with parsing("the sparse matrix"):
            array.check_format(full_check=True)
            if np.any(np.diff(array.indptr) < 0):  # which SciPy skips if no entry is stored
                raise ValueError("indptr decreases")
    array.data = array.data.astype(np.float64, copy=False)
    return array


def dense_array(what: str, array: Any) -> Vector:
    """The same, but dense."""
    if math.prod(array.shape) > MAX_ENTRIES:
        raise ValueError(f"{what} is past the limit of {MAX_ENTRIES:,} entries")
    array = float_array(what, array)
    return array.toarray() if scipy.sparse.issparse(array) else array
