"""Finding and checking the matrix and the labels among the named arrays of a file."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse

from irpn_ref.files.limits import MAX_COLUMNS
from irpn_ref.files.samples import Dataset
from irpn_ref.files.source import NAMES_LISTED, quoted
from irpn_ref.numerics.validation import real_array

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
    kind: str, shapes: Shapes, load: Callable[[str], Any], variables: Sequence[str] | None
) -> Dataset:
    """The data set in a file of this kind. Only the two arrays that it needs are loaded."""
    matrix, labels = _choose(shapes, variables)
    for name in (matrix, labels):
        has_no_features = name == matrix and shapes[name] == (math.prod(shapes[labels]), 0)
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
    axis = _axis_of_samples(shapes[matrix], shapes[labels])
    if axis is None:
        raise ValueError(
            f"{quoted(matrix)} of shape {shapes[matrix]} and {quoted(labels)} of shape "
            f"{shapes[labels]} are not a matrix and one label for each sample"
        )
    A, b = _checked(matrix, load(matrix)), _checked(labels, load(labels))
    by_rows = axis == 0
    b = b.toarray() if scipy.sparse.issparse(b) else b
    A, b = (A, b) if by_rows else (A.T, b.T)
    notes = (
        f"{kind}, matrix {quoted(matrix)} and labels {quoted(labels)}",
        "its rows are the samples" if by_rows else "transposed, since its columns match the labels",
    )
    if scipy.sparse.issparse(A):
        A = scipy.sparse.csr_array(A)
        A.sum_duplicates()
    else:
        A = np.ascontiguousarray(A)
    return Dataset(A, b.ravel() if _is_vector(b.shape) else b, notes)


def _axis_of_samples(matrix: tuple[int, ...], labels: tuple[int, ...]) -> int | None:
    """The first axis of the matrix that fits. Several responses must lie the same way."""
    if len(matrix) != 2 or len(labels) not in (1, 2):
        return None
    lengths = (math.prod(labels),) * 2 if _is_vector(labels) else labels
    return next((axis for axis in (0, 1) if matrix[axis] == lengths[axis]), None)


def _is_vector(shape: tuple[int, ...]) -> bool:
    return len(shape) == 1 or (len(shape) == 2 and 1 in shape)


def _choose(shapes: Shapes, variables: Sequence[str] | None) -> tuple[str, str]:
    """The names of the matrix and of the labels."""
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
    if len(matrices) != 1 or len(labels) != 1 or matrices == labels:
        remedy = "; name them with --variables" if len(shapes) > 1 else ""
        raise ValueError(f"one matrix and one vector of labels are needed, but {contents}{remedy}")
    return matrices[0], labels[0]


def _checked(name: str, array: Any) -> Any:
    """A dense or sparse array in float64, with finite entries and sound indices."""
    if not scipy.sparse.issparse(array):
        return real_array(quoted(name), array, copy=False)
    if array.format != "coo":
        with parsing("the sparse matrix"):
            array.check_format(full_check=True)
            if np.any(np.diff(array.indptr) < 0):  # which SciPy skips if no entry is stored
                raise ValueError("indptr decreases")
    array.data = real_array(quoted(name), array.data, copy=False)
    return array
