"""Coefficients with names, or in a matrix, as R, glmnet, pandas and NumPy write and print them."""

import json
import re
from collections.abc import Container
from dataclasses import dataclass
from itertools import takewhile
from typing import TypeAlias

import numpy as np

from irpn_ref.files.cells import MISSING, NumberReader, is_numeral, split_cells
from irpn_ref.files.layout import Row
from irpn_ref.numerics.arithmetic import Vector

Lines: TypeAlias = list[tuple[int, str]]
Names: TypeAlias = list[str] | None

_FRAME = re.compile(
    r"\d+ x \d+ (sparse )?Matrix of class .*|(Name: .*, )?dtype: \w+|Coefficients:|sep=.|[,;\t]+"
)
_NESTED_LIST = re.compile(r"(?:(?:np\.)?array\()?\[\s*(\[.*\])\s*\]\)?", re.DOTALL)
_ABOVE_NAMES = {"feature", "features", "term", "name", "variable", "index", "class", "response"}
ESTIMATE_NAMES = {"estimate", "coef", "coef.", "coefficient", "coefficients"}
_REMEDY = "write numbers with a decimal point and no mark for thousands"


@dataclass(frozen=True)
class Table:
    """Rows of equal length, whose cells are still text, and the names of rows and columns."""

    rows: list[Row]
    row_names: Names = None
    column_names: Names = None

    def values(self, only_column: int | None = None) -> Vector:
        """The matrix of numbers. glmnet prints a point for 0."""
        reader = NumberReader(None, True, _REMEDY)
        kept = slice(None) if only_column is None else slice(only_column, only_column + 1)
        values = [
            reader.read(line, ["0" if cell == "." else cell for cell in cells[kept]])
            for line, cells in self.rows
        ]
        reader.finish()
        return np.array(values)


def find_table(lines: Lines, features: Container[str]) -> Table | None:
    """The table in these lines, if they hold one. No row named in `features` is a header."""
    lines = [(number, text) for number, text in lines if not _FRAME.fullmatch(text.strip())]
    if not lines or all(re.fullmatch(r"[-+.\deE]+", text) for _, text in lines[-2:]):
        return None
    if lines[0][1].lstrip().startswith(("{", "[", "array(", "np.array(")):
        whole = "\n".join(text for _, text in lines).strip()
        if table := _json_object(lines[0][0], whole) or _nested_list(lines[0][0], whole):
            return table
    for delimiter in "\t;, ":
        rows = [(number, split_cells(number, text, delimiter)) for number, text in lines]
        if delimiter != " " and len(rows[-1][1]) < 2:
            continue
        rows = _unwrapped(rows) if delimiter == " " else rows
        if table := _in_columns(rows, delimiter, features) or _under_titles(rows, features):
            return table
    return None


def _under_titles(rows: list[Row], features: Container[str]) -> Table | None:
    """The columns of names and of estimates, whatever stands above them or beside them."""
    for k, (_, titles) in enumerate(rows[:-1]):
        estimates = [j for j, title in enumerate(titles) if title.casefold() in ESTIMATE_NAMES]
        names = [j for j, title in enumerate(titles) if _stands_above_names(title, features)]
        if len(estimates) == 1 and names:
            body = [(n, cells + [""] * (len(titles) - len(cells))) for n, cells in rows[k + 1 :]]
            if any(len(cells) > len(titles) for _, cells in body):
                return None
            j = next((j for j in names if titles[j]), names[0])
            return Table(
                [(n, [cells[estimates[0]]]) for n, cells in body], [cells[j] for _, cells in body]
            )
    return None


def _json_object(line: int, text: str) -> Table | None:
    try:
        pairs = json.loads(text, object_pairs_hook=tuple)  # a dict would hide a repeated name
    except (ValueError, RecursionError):
        return None
    if not (isinstance(pairs, tuple) and pairs):
        return None
    return Table([(line, [json.dumps(value)]) for _, value in pairs], [name for name, _ in pairs])


def _nested_list(line: int, text: str) -> Table | None:
    whole = _NESTED_LIST.fullmatch(text)
    if whole is None or re.sub(r"\[[^][]*\]|[\s,]", "", whole[1]):
        return None
    rows = [row.replace(",", " ").split() for row in re.findall(r"\[([^][]*)\]", whole[1])]
    return Table([(line, row) for row in rows]) if len(set(map(len, rows))) == 1 else None


def _is_value(cell: str) -> bool:
    return is_numeral(cell) or (cell != "" and cell.lower() in MISSING)


def _unwrapped(rows: list[Row]) -> list[Row]:
    """R prints a named vector as pairs of lines, names above numbers. They become one pair."""
    names, numbers = rows[::2], rows[1::2]
    if len(names) != len(numbers) or not all(
        len(above) == len(below) and all(map(_is_value, below)) and not any(map(_is_value, above))
        for (_, above), (_, below) in zip(names, numbers, strict=True)
    ):
        return rows
    return [
        (part[0][0], [cell for _, cells in part for cell in cells]) for part in (names, numbers)
    ]


def _in_columns(rows: list[Row], delimiter: str, features: Container[str]) -> Table | None:
    header = rows[0][1] if len(rows) > 1 and _is_header(rows[0][1], rows[1][1], features) else None
    body = rows[header is not None :]
    width = min(len(list(takewhile(_is_value, reversed(cells)))) for _, cells in body)
    if width == 0:
        return None
    leading = [cells[:-width] for _, cells in body]
    if not any(leading) and header is not None:
        # Numbers name the rows only if the header says so, or has no cell above them.
        is_short = len(header) == width - 1 and delimiter in " \t" and len(body) > 1
        if is_short or _stands_above_names(header[0], features):
            width, leading = width - 1, [cells[:1] for _, cells in body]
    if width == 0 or (header is not None and len(header) < width):
        return None
    names = _row_names(leading, delimiter) if any(leading) else None
    if any(leading) and names is None:
        return None
    return Table([(n, cells[-width:]) for n, cells in body], names, header and header[-width:])


def _is_header(first: list[str], second: list[str], features: Container[str]) -> bool:
    if not first or first[0] == "" or not _is_value(first[-1]):
        return bool(first)
    if not all(re.fullmatch(r"-?\d+", cell) for cell in first[1:]):
        return False
    if not is_numeral(first[0]):
        return _stands_above_names(first[0], features)
    counts_columns = len(first) > 1 and first == [str(k) for k in range(len(first))]
    return counts_columns or len(first) < len(second)


def _stands_above_names(cell: str, features: Container[str]) -> bool:
    return cell == "" or (cell.lower() in _ABOVE_NAMES and cell not in features)


def _row_names(leading: list[list[str]], delimiter: str) -> Names:
    """The name of each row, from the cells before its numbers, after any column of row numbers."""
    if all(len(cells) > 1 and cells[0].isdigit() for cells in leading):
        leading = [cells[1:] for cells in leading]
    if not all(leading) or (delimiter != " " and any(len(cells) > 1 for cells in leading)):
        return None
    return [" ".join(cells) for cells in leading]
