"""The rows and columns of a small table in text: which cells are names, and which are values."""

import re
from collections.abc import Collection
from itertools import pairwise, takewhile
from typing import NamedTuple, TypeAlias

from irpn_ref.files.cells import MISSING, is_numeral, is_truth, split_cells
from irpn_ref.files.layout import LAYOUT_LINES, Row, best_delimiter
from irpn_ref.files.source import quoted

Lines: TypeAlias = list[tuple[int, str]]
Names: TypeAlias = list[str] | None

REMEDY = "write one number a line, with a decimal point and no mark for thousands"
ESTIMATE_TITLES = {"estimate", "coef", "coef.", "coefficient", "coefficients"}
_NAME_TITLES = {"feature", "features", "term", "name", "variable", "index", "class", "response"}
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
_FRACTION = re.compile(r"[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?")
_FAULTY_NUMBER = re.compile(r"(?:\W{0,2}\d|#).*(?<!:)")


class Grid(NamedTuple):
    """Rows of equal length, whose cells are still text, and the names of rows and columns."""

    rows: list[Row]
    row_names: Names = None
    column_names: Names = None


class Expected(NamedTuple):
    """What the caller expects. It settles only what the text leaves open.

    Attributes
    ----------
    size : int or None
        The number of values, which tells whether 1,5 is one or two.
    names : collection of str
        Names that rows or columns may have, and that are therefore neither values nor titles.
    """

    size: int | None = None
    names: Collection[str] = ()


def find_grid(lines: Lines, expected: Expected, is_untitled: bool = False) -> Grid:
    """The table in these lines. With `is_untitled`, even a lone number above it is its header."""
    delimiter, lines = _delimiter(lines, expected.size)
    rows = [(n, split_cells(n, text, delimiter) or [""]) for n, text in lines]
    is_header = len(rows[0][1]) < len(rows[-1][1]) and not _FRACTION.fullmatch(rows[0][1][-1])
    start = 1 if is_untitled and is_header else _first_row(rows, delimiter, expected)
    if start >= len(rows):
        raise ValueError(f"line {rows[0][0]}: a number was expected, and none follows")
    if delimiter != " ":
        grid = _delimited(rows[start - 1][1] if start else [], rows[start:], expected)
    else:
        grid = _panels(lines, rows, start, expected)
    return _estimates(grid, expected.names)


def _delimiter(lines: Lines, size: int | None) -> tuple[str, Lines]:
    """The delimiter, and the lines without those of empty cells."""
    lines = [line for line in lines if line[1].strip(",; \t")] or lines
    if len(lines) == 1:
        lines = [(lines[0][0], lines[0][1].replace("\t", " "))]
    # No title may count. None stands in the last third, or ends in a cell with a fraction.
    sample = [line for line in lines[:LAYOUT_LINES] if re.search(r"[,;\t]-?\d*\.\d+$", line[1])]
    sample += lines[2 * len(lines) // 3 :][-LAYOUT_LINES:]
    delimiter = best_delimiter(sample, "\t;| " if _has_decimal_commas(lines, size) else "\t;|, ")
    if delimiter is None:  # one column, perhaps between empty ones
        return " ", [(n, text.strip(",; \t")) for n, text in lines]
    return delimiter, lines


def _has_decimal_commas(lines: Lines, size: int | None) -> bool:
    """Whether every comma within a word stands between the digits of one number."""
    texts = (re.sub(r'"[^"]*"', "x", text) for _, text in lines if "," in text)
    words = (word.rstrip(",") for text in texts for word in re.split(r"[\s;]+", text))
    matches = (_DECIMAL_COMMA.fullmatch(word) for word in words if "," in word)
    if not (next(matches, None) and all(matches)):
        return False
    pairs = [(n, text.strip()) for n, text in lines if _DECIMAL_COMMA.fullmatch(text.strip())]
    are_all = len(pairs) == sum(is_numeral(text.strip()) for _, text in lines)
    if are_all and size == 2 * len(pairs):
        return False
    if size is None and are_all and len(pairs) == 1:
        raise ValueError(
            f"line {pairs[0][0]}: {quoted(pairs[0][1])} may be one number or two; {REMEDY}"
        )
    counts = [text.partition(",")[0] for _, text in pairs]
    numberings = ([str(first + k) for k in range(len(pairs))] for first in (0, 1))
    if are_all and len(pairs) > 1 and counts in numberings:
        raise ValueError(
            f"line {pairs[0][0]} is ambiguous: its comma may mark decimals or follow the "
            f"number of the row; {REMEDY}"
        )
    return True


def _is_value(cell: str) -> bool:
    return is_numeral(cell) or cell.lower() in MISSING or is_truth(cell)


def _is_name(cell: str, names: Collection[str]) -> bool:
    return not _is_value(cell) and (cell in names or not cell[0].isdigit())


def count_last_values(cells: list[str]) -> int:
    """How many cells at the end of a row are numbers, or stand for numbers."""
    return sum(1 for _ in takewhile(_is_value, reversed(cells)))


def _first_row(rows: list[Row], delimiter: str, expected: Expected) -> int:
    """Where the values begin. A faulty number is a value, so that it never passes for a title."""
    is_named = not all(map(_is_value, rows[-1][1]))

    def has_values(cells: list[str]) -> bool:
        if not is_named and _FAULTY_NUMBER.fullmatch(" ".join(cells)) and cells[0]:
            return cells[0] not in expected.names or _is_value(cells[-1])
        if delimiter == " ":
            return _is_value(cells[-1])
        return any(cell and _is_value(cell) for cell in cells)

    def is_surely_values(cells: list[str]) -> bool:
        if all(map(_is_value, cells)):
            return any(map(is_numeral, cells))
        return is_named and has_values(cells) and any(map(_FRACTION.fullmatch, cells))

    tests = is_surely_values, has_values
    start = next((k for test in tests for k, (_, c) in enumerate(rows) if test(c)), len(rows))
    while 0 < start < len(rows) and has_values(rows[start - 1][1]):
        start -= 1
    if start + 1 < len(rows) and _is_header_of_numbers(rows[start:], expected):
        return start + 1
    return start


def _is_header_of_numbers(rows: list[Row], expected: Expected) -> bool:
    """Whether the first row names its columns by whole numbers, as pandas or classes do."""
    first, second = rows[0][1], rows[1][1]
    if not all(re.fullmatch(r"-?\d+", cell) for cell in first[1:]):
        return False
    if not re.fullmatch(r"-?\d+", first[0]):
        is_above_names = bool(second[0]) and first[0] == ""
        return len(first) > 1 and (is_above_names or _is_name_title(first[0], expected.names))
    counts_columns = len(first) > 1 and first == [str(k) for k in range(len(first))]
    if len(first) < len(second):
        is_short = len(first) > 1 or first[0] in ("0", "1")
        return is_short and (
            not _is_value(second[0]) or _has_row_numbers(first, rows[1:], expected)
        )
    return counts_columns and expected.size != len(rows) * len(first)


def _has_row_numbers(header: list[str], body: list[Row], expected: Expected) -> bool:
    """Whether the first column names the rows, under a header that has no cell for it."""
    width = len(body[0][1])
    if len(header) != width - 1 or not header or not _may_name_rows(body, 0, expected.names):
        return False
    if header[-1] in expected.names or not all(_is_value(cells[0]) for _, cells in body):
        return True
    return len(body) > 1 and expected.size != len(body) * width


def _is_name_title(cell: str, names: Collection[str]) -> bool:
    return cell.lower() in _NAME_TITLES and cell not in names


def _delimited(header: list[str], body: list[Row], expected: Expected) -> Grid:
    """The table whose cells a character separates. Empty columns are left out."""
    width, names = max(len(cells) for _, cells in body), expected.names
    if header[:1] != [""] and _has_row_numbers(header, body, expected):
        header = ["", *header]
    elif len(header) < width and not any(cell in names for cell in header):
        header = []  # a title
    if not header and len(body[0][1]) != width:
        raise _ragged(body[0], width)
    width = max(width, len(header))
    kept = sorted({j for _, cells in [(0, header), *body] for j, cell in enumerate(cells) if cell})
    if len(body) == 1 and not header:  # in a single row, a gap is a missing value
        kept = list(range(kept[0], width)) if kept else [0]

    def filled(cells: list[str]) -> list[str]:
        return [cells[j] if j < len(cells) else "" for j in kept]

    return _named(header and filled(header), [(n, filled(cells)) for n, cells in body], names)


def _ragged(row: Row, width: int) -> ValueError:
    return ValueError(f"line {row[0]}: {len(row[1])} cells, where other rows have {width}")


def _may_name_rows(body: list[Row], j: int, names: Collection[str]) -> bool:
    """Whether a column holds only words and distinct whole numbers."""
    cells = [row[j] if j < len(row) else "" for _, row in body]
    numerals = [cell for cell in cells if is_numeral(cell) and cell not in names]
    return all(map(str.isdigit, numerals)) and len(set(numerals)) == len(numerals)


def _named(header: list[str], body: list[Row], names: Collection[str]) -> Grid:
    """Takes the columns of row numbers and of row names out of a full rectangle."""
    width = len(body[0][1])

    def has_words(j: int) -> bool:
        return any(_is_name(cells[j], names) for _, cells in body)

    def is_for_names(j: int) -> bool:
        if header and j == 0 and header[0] == "":
            return True
        is_titled = bool(header) and _is_name_title(header[j], names)
        is_leading = j == 0 or (j == 1 and all(cells[0].isdigit() for _, cells in body))
        is_leading = is_leading and j < width - 1 and len(body) + bool(header) > 1
        return (is_titled or (is_leading and has_words(j))) and _may_name_rows(body, j, names)

    if not (labels := list(filter(is_for_names, range(width)))) or width == 1:
        return Grid(body, None, header or None)
    j = next(filter(has_words, labels), labels[0])
    labels = [0, j] if all(cells[0].isdigit() for _, cells in body) and j == 1 else labels
    kept = [k for k in range(width) if k not in labels] or [width - 1]
    rows = [(n, [cells[k] for k in kept]) for n, cells in body]
    return Grid(
        rows, [cells[j] for _, cells in body], [header[k] for k in kept] if header else None
    )


def _panels(lines: Lines, rows: list[Row], start: int, expected: Expected) -> Grid:
    """The table whose cells blanks separate. R prints a wide one in panels, each with a header."""

    def panel(first: int, end: int) -> Grid:
        texts = [text for _, text in lines[max(first - 1, 0) : end]]
        return _blank_separated(
            rows[first - 1][1] if first else [], rows[first:end], texts, expected
        )

    breaks = [k for k in range(start + 1, len(rows) - 1) if not _is_value(rows[k][1][-1])]
    spans = list(zip([start, *(k + 1 for k in breaks)], [*breaks, len(rows)], strict=True))
    if breaks and start and {end - first for first, end in spans} == {breaks[0] - start}:
        panels = [panel(*span) for span in spans]
        is_vector = len(panels[0].rows) == 1 < len(panels[0].rows[0][1])
        if (is_vector or panels[0].row_names) and (whole := side_by_side(panels)):
            return whole
    return panel(start, len(rows))


def side_by_side(grids: list[Grid]) -> Grid | None:
    """One table, if all have the same rows and named columns."""
    first = grids[0]
    if not all(
        g.column_names and g.row_names == first.row_names and len(g.rows) == len(first.rows)
        for g in grids
    ):
        return None
    rows = [(n, [c for g in grids for c in g.rows[i][1]]) for i, (n, _) in enumerate(first.rows)]
    return Grid(rows, first.row_names, [name for g in grids for name in g.column_names or ()])


def _blank_separated(
    words: list[str], body: list[Row], texts: list[str], expected: Expected
) -> Grid:
    """One panel under the header `words`. All before the last values of a row is its name."""
    lengths, names = {len(cells) for _, cells in body}, expected.names
    is_plain = len(lengths) == 1 and _is_value(body[0][1][0])
    is_plain = is_plain and any(_FRACTION.fullmatch(cells[0]) for _, cells in body)
    counts = lengths if is_plain else {count_last_values(cells) for _, cells in body}
    width = min(counts - {0}, default=1)
    leading = [cells[:-width] for _, cells in body]
    if not any(leading):
        if short := next((row for row in body if len(row[1]) != width), None):
            raise _ragged(short, width)
        if _has_row_numbers(words, body, expected):
            return _named(["", *words], body, names)
        return _named(_titles(words, width, texts, names), body, names)
    if all(len(cells) > 1 and cells[0].isdigit() for cells in leading):
        leading = [cells[1:] for cells in leading]
    row_names = [" ".join(cells) for cells in leading]
    has_words = any(_is_name(name, names) for name in row_names)
    for row, name in zip(body, row_names, strict=True):
        # glmnet leaves the intercept of a class without a name.
        is_unnamed = not name and not (words and row is body[0] and len(row[1]) == width)
        ends_in_value = name not in names and _FRACTION.fullmatch(name.rpartition(" ")[2])
        if is_unnamed or ends_in_value or not has_words:
            other = next((n for n, cells in body if len(cells) != len(row[1])), body[-1][0])
            raise ValueError(f"line {row[0]}: its cells do not match those of line {other}")
    words = words[bool(words) and _is_name_title(words[0], names) :]
    rows = [(n, cells[-width:]) for n, cells in body]
    return Grid(rows, row_names, _titles(words, width, texts, names) or None)


def _titles(words: list[str], width: int, texts: list[str], names: Collection[str]) -> list[str]:
    """The title of each column. One with a space in it is known by ending where its column does."""
    if len(words) == width or not words:
        return words
    header, *body = ([0, *(word.end() for word in re.finditer(r"\S+", text))] for text in texts)
    if all(len(row) > width for row in body):
        ends = [max(row[j] for row in body) for j in range(-width - 1, 0)]
        if set(ends[1:]) <= set(header) and ends[-1] == header[-1]:
            return [texts[0][a:b].strip() for a, b in pairwise(ends)]
    if len(titles := _joined(words, names)) == width:
        return titles
    if len(words) > width and words[0].casefold() in ESTIMATE_TITLES:
        return [words[0], *[""] * (width - 1)]
    if width > 1 and any(word in names for word in words):
        raise ValueError(f"the header has {len(words)} names, but the rows have {width} numbers")
    return []


def _joined(words: list[str], names: Collection[str]) -> list[str]:
    """The words, with each run that spells a known name as one."""
    most = 1 + max((name.count(" ") for name in names), default=0)
    titles, k = [], 0
    while k < len(words):
        count = next((n for n in range(most, 1, -1) if " ".join(words[k : k + n]) in names), 1)
        titles.append(" ".join(words[k : k + count]))
        k += count
    return titles


def _estimates(grid: Grid, names: Collection[str]) -> Grid:
    """Of a summary with standard errors and the like, only the column of the coefficients."""
    titles = grid.column_names or []
    found = [j for j, t in enumerate(titles) if t.casefold() in ESTIMATE_TITLES and t not in names]
    if len(found) != 1:
        return grid
    rows = [(n, [cells[found[0]]]) for n, cells in grid.rows]
    return Grid(rows, grid.row_names, [titles[found[0]]])
