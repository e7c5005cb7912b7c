"""What the readers of all formats return."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from irpn_ref.numerics.arithmetic import Vector


class Wanted(NamedTuple):
    """The parts of a data set that a file must give. Its `unused` rows may hold anything."""

    features: bool = True
    labels: bool = True
    unused: frozenset[int] = frozenset()


ALL_PARTS = Wanted()


class FactorColumn(NamedTuple):
    """A column of categories. Each level but the first has a dummy, named as in R."""

    name: str
    levels: tuple[str, ...]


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
    factors : tuple of FactorColumn
        The columns of a table that were turned into dummies.
    """

    A: Any
    b: Vector
    notes: tuple[str, ...]
    lines: Vector | None = None
    classes: tuple[str, ...] | None = None
    feature_names: tuple[str, ...] | None = None
    label_names: tuple[str, ...] | None = None
    factors: tuple[FactorColumn, ...] = ()
