"""What the readers of all formats return."""

from dataclasses import dataclass
from typing import Any

from irpn_ref.numerics.arithmetic import Vector


@dataclass(frozen=True)
class Dataset:
    """Samples and their labels.

    Attributes
    ----------
    A : ndarray or scipy.sparse.csr_array
        One row for each sample, in float64.
    b : ndarray
        The labels as in the file; for labels that are words, their positions in `classes`.
        With several responses it has a column for each.
    notes : tuple of str
        Each decision that was taken about the file's layout.
    lines : ndarray or None
        The line of each sample in a text file.
    classes : tuple of str or None
        The labels in sorted order, if they are words. False and True are 0 and 1.
    feature_names : tuple of str or None
        The name of each column of `A`, if a table has a header.
    label_names : tuple of str or None
        Likewise for the columns of labels.
    """

    A: Any
    b: Vector
    notes: tuple[str, ...]
    lines: Vector | None = None
    classes: tuple[str, ...] | None = None
    feature_names: tuple[str, ...] | None = None
    label_names: tuple[str, ...] | None = None
