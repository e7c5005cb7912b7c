"""Columns that seem to number the rows. They are kept, since a time index is a true feature."""

import re

import numpy as np
import scipy.sparse

from irpn_ref.files.samples import Dataset
from irpn_ref.files.source import quoted
from irpn_ref.numerics.arithmetic import Vector

# What R, readr, pandas, polars, SAS and people call such a column, if anything.
_NAME = re.compile(
    r"|#|id|idx|index|level_0|obs|no\.?|nr\.?|unnamed: ?\d+|\.\.\.1"
    r"|row[ ._]?(?:names?|numbers?|index|id|no|nr)?",
    re.IGNORECASE,
)
_ROWS_TO_COUNT = 3  # any two numbers that differ by 1 would count the rows
_ROWS_TO_SHUFFLE = 6  # fewer small whole numbers are often all different by chance
_LISTED = 3  # a short, wide matrix of whole numbers has many such columns by chance


def row_number_notes(dataset: Dataset, is_table: bool) -> list[str]:
    """A note for each such column. Of a sparse matrix only the first is examined."""
    A = dataset.A[:, :1].toarray() if scipy.sparse.issparse(dataset.A) else dataset.A
    names = dataset.feature_names
    whole = np.flatnonzero((A[:_ROWS_TO_SHUFFLE] % 1 == 0).all(axis=0)).tolist()
    named = [j for j in whole if names and _NAME.fullmatch(names[j]) and _are_indices(A[:, j])]
    distinct = (np.diff(np.sort(A[:_ROWS_TO_SHUFFLE], axis=0), axis=0) != 0).all(axis=0)
    counting = [j for j in whole if distinct[j] and _counts_rows(A[:, j], is_first=j == 0)]
    found = list(dict.fromkeys(named + counting))
    remedy = " (--ignore-columns drops it)" if is_table else ""
    notes = [
        f"feature {j + 1}{f' ({quoted(names[j])})' if names else ''} is fitted, "
        f"but may be row numbers{remedy}"
        for j in found[:_LISTED]
    ]
    return notes + [f"so may {len(found) - _LISTED:,} more"] * (len(found) > _LISTED)


def _are_indices(column: Vector) -> bool:
    """Whole numbers from 0 up, and not merely the 0 and 1 of a dummy called "no"."""
    return bool(np.all((column % 1 == 0) & (column >= 0)) and column.max() > 1)


def _counts_rows(column: Vector, is_first: bool) -> bool:
    """Consecutive numbers, perhaps shuffled; or rising ones in front, as a filter leaves them."""
    if len(column) < _ROWS_TO_COUNT or not _are_indices(column):
        return False
    steps = np.diff(column)
    if len(column) < _ROWS_TO_SHUFFLE:
        return bool(np.all(steps == 1))
    return bool(np.all(np.diff(np.sort(column)) == 1) or (is_first and np.all(steps > 0)))
