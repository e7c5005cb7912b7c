"""Data as LIBSVM text, in the many ways in which real files write the same numbers."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Vector


def shortest(number: float) -> str:
    """The fewest digits that give the number back, and no point for a whole one."""
    return repr(float(number) + 0.0).removesuffix(".0")


#: Each style gives back the very float64 that it was handed.
STYLES: dict[str, Callable[[float], str]] = {
    "shortest": shortest,
    "signed": lambda number: "+" * (number > 0) + shortest(number),
    "with a point": lambda number: repr(number + 0.0),
    "with an exponent": lambda number: np.format_float_scientific(number, trim="0"),
    "with a capital exponent": lambda number: np.format_float_scientific(number, trim="0").upper(),
    "in 17 digits": lambda number: f"{number:.17g}",
    "as numpy.savetxt does": lambda number: f"{number:.18e}",
}


class Spelling(NamedTuple):
    """How a file is written. `labels` and `values` are keys of `STYLES`."""

    labels: str = "shortest"
    values: str = "shortest"
    separator: str = " "
    line_end: str = "\n"
    last_line_ends: bool = True
    zero_based: bool = False
    descending: bool = False
    comments: bool = False


def libsvm_text(A: Any, b: Vector, spelling: Spelling) -> str:
    """The CSR array A and its labels as a file."""
    lines = ["# a comment", ""] if spelling.comments else []
    for fields in _rows(A, b, spelling):
        lines.append(spelling.separator.join(fields) + " # 1:1" * spelling.comments)
    return spelling.line_end.join(lines) + spelling.line_end * spelling.last_line_ends


def _rows(A: Any, b: Vector, spelling: Spelling) -> Iterator[list[str]]:
    base, columns = int(not spelling.zero_based), A.shape[1]
    values, labels = _spelled(A.data, spelling.values), _spelled(b, spelling.labels)
    pairs = [f"{j}:{value}" for j, value in zip((A.indices + base).tolist(), values, strict=True)]
    for i, (start, end) in enumerate(pairwise(A.indptr.tolist())):
        row = pairs[start:end]
        # A reader learns the number of columns, and that they count from 0, only from the indices.
        if i == 0 and columns - 1 not in A.indices:
            row.append(f"{columns - 1 + base}:0")
        if i == 0 and spelling.zero_based and columns > 1 and 0 not in A.indices:
            row.insert(0, "0:0")
        yield [labels[i], *(reversed(row) if spelling.descending else row)]


def _spelled(numbers: Vector, style: str) -> list[str]:
    distinct, places = np.unique(numbers, return_inverse=True)
    words = [STYLES[style](number) for number in distinct.tolist()]
    return [words[place] for place in places.tolist()]
