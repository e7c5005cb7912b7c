"""The layout of a table: its delimiter, title and header, and the role of each column."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import TypeAlias

from irpn_ref.files.cells import MISSING, is_numeral, is_truth, split_cells
from irpn_ref.files.source import NAMES_LISTED, quoted

Column: TypeAlias = str | int  # a name, "first", "last", or a number from 1 or from -1
Row: TypeAlias = tuple[int, list[str]]  # a line's number and its cells

DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
LAYOUT_LINES = 50  # enough for the samples to outvote a title and a header
_SCORED_CHARACTERS = 2000  # of each line, so that trying every delimiter stays quick on wide files
LABEL_NAMES = {"label", "labels", "target", "class", "y"}


@dataclass(frozen=True)
class Layout:
    """What the first lines of a table show. Columns are counted from 0."""

    delimiter: str
    width: int
    names: list[str] | None
    blank: set[int]  # columns with nothing in them
    truths: set[int]  # columns of True and False
    first_rows: list[Row]
    is_numbered: bool  # whether the first column could name or number the rows
    has_row_names: bool  # in a first column without a name, as R and pandas write them
    notes: list[str]

    def describe(self, column: int) -> str:
        """A column's number and name, for a message."""
        name = f" ({quoted(self.names[column])})" if self.names and self.names[column] else ""
        return f"column {column + 1}{name}"

    def has_words(self, column: int) -> bool:
        """Whether the first rows hold more words than numbers in this column."""
        cells = [cells[column] for _, cells in self.first_rows if column < len(cells)]
        return sum(map(_is_word, cells)) > sum(map(_may_be_value, cells))

    def check_width(self, line: int, cells: list[str]) -> None:
        """Refuses a row that does not fill the same columns as the others."""
        if len(cells) != self.width or any(cells[k] for k in self.blank):
            filled, usual = sum(map(bool, cells)), self.width - len(self.blank)
            raise ValueError(f"line {line}: {filled} filled cells, where the table has {usual}")

    def name(self, column: int) -> str:
        """A column's name in the header, or else the one that R would give it."""
        return self.names[column] if self.names else f"V{column + 1}"

    def find(self, choice: Column) -> int:
        """The column with this name or number: 1 is the first and -1 the last."""
        text = str(choice).strip()
        found = self._named(text) if isinstance(choice, str) else set()
        filled = [k for k in range(self.width) if k not in self.blank]
        if text in ("first", "last") and not found:
            found = {filled[0 if text == "first" else -1]}
        if re.fullmatch(r"-?\d{1,9}", text) and 1 <= abs(int(text)) <= self.width:
            found.add(int(text) - 1 if int(text) > 0 else self.width + int(text))
        if len(found) > 1:
            meanings = " or ".join(map(self.describe, sorted(found)))
            raise ValueError(f"{quoted(text)} may mean {meanings}; count from the end, as in -1")
        if not found:
            names = ", ".join(map(quoted, (self.names or [])[:NAMES_LISTED]))
            raise ValueError(
                f"there is no column {quoted(text)}: give a number from 1 to {self.width}"
                + (f" or a name such as {names}" if names else "")
            )
        return found.pop()

    def evident_label(self, has_features: bool) -> int:
        """The only column, or the one whose name says that it holds the labels."""
        found = [k for k, name in enumerate(self.names or []) if name.lower() in LABEL_NAMES]
        if self.width == 1 or (
            self.width == 2 and self.is_numbered and not (has_features or found)
        ):
            return self.width - 1
        if len(found) != 1:
            raise ValueError(
                f"which of the {self.width} columns holds the labels? "
                "Give --label-column a name, a number, first or last"
            )
        return found[0]

    def _named(self, text: str) -> set[int]:
        names = list(enumerate(self.names or []))
        exact = {k for k, name in names if text in (name, f"'{name}'")}
        return exact or {k for k, name in names if _folded(name) == _folded(text)}


def _folded(name: str) -> str:
    """A name as it is matched. Bytes that are not UTF-8 are tried in Windows' Western code page."""
    if re.search("[\udc80-\udcff]", name):
        name = name.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    return unicodedata.normalize("NFC", name).casefold()


def find_layout(
    lines: Iterator[tuple[int, str]], delimiter: str | None, header: bool | None, has_words: bool
) -> tuple[Layout, Iterator[Row]]:
    """The layout, and the rows of data. With `has_words`, the table need not hold any number."""
    sample = list(islice(lines, LAYOUT_LINES))
    if sample and (declared := re.fullmatch(r'"?sep=(.)"?', sample[0][1].strip(" "))):
        delimiter, sample = delimiter or declared[1], sample[1:]
    delimiter = delimiter or best_delimiter(sample) or _delimiter_of_words(sample)
    rows = _rows(chain(sample, lines), delimiter)
    head = list(islice(rows, LAYOUT_LINES))
    truths = _truth_columns(head)
    widths = Counter(len(cells) for _, cells in head if _count_values(cells, truths))
    if widths:
        width = widths.most_common(1)[0][0]
        title, names, data = _divide(head, _first_sample(head, width, truths), width, header)
    elif parts := _divide_words(head, header, has_words):
        title, names, data = parts
        width = len(data[0][1])
    else:
        raise ValueError("it holds no row of numbers, as a table or in LIBSVM format")
    blank = {k for k in range(width) if not any(k < len(cells) and cells[k] for _, cells in data)}
    if names is not None:
        blank = {k for k in blank if not names[1][k]}
    notes = [
        f"table separated by {DELIMITERS.get(delimiter, quoted(delimiter))}"
        if width > 1
        else "one column",
        "no header" if names is None else f"header in line {names[0]}",
        *(f"line {line} skipped as a title" for line, _ in title),
    ]
    is_numbered = _has_row_names(data)
    has_row_names = names is not None and not names[1][0] and is_numbered
    # A program that knows only double quotes keeps the single ones, and may add its own.
    name_cells = [re.sub(r"^'(.*)'$", r"\1", name) for name in names[1]] if names else None
    layout = Layout(
        delimiter, width, name_cells, blank, truths, data, is_numbered, has_row_names, notes
    )
    return layout, chain(data, rows)


def _may_be_value(cell: str) -> bool:
    return is_numeral(cell) or is_truth(cell)


def _is_word(cell: str) -> bool:
    return not _may_be_value(cell) and cell.lower() not in MISSING


def _rows(lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    """The lines that are not empty, as cells.

    Empty cells at the end count only under a name, as in a last column of occasional remarks.
    """
    named, is_below_names = 0, False
    remaining = iter(lines)
    for line, text in remaining:
        if text.count('"') % 2:
            text = _with_rest_of_cell(line, text, remaining, delimiter)
        if not (cells := split_cells(line, text, delimiter)):
            continue
        is_below_names = is_below_names or any(map(_may_be_value, cells))
        if not is_below_names:
            named = len(cells)
        elif len(cells) < named and delimiter != " ":
            empty = text[len(text.rstrip(f'{delimiter} "')) :].count(delimiter)
            cells += [""] * min(empty, named - len(cells))
        yield line, cells


def _with_rest_of_cell(
    line: int, text: str, rest: Iterator[tuple[int, str]], delimiter: str
) -> str:
    """The line, joined with the next ones if it ends within a cell in quotes."""
    if not re.search(rf'(?:^|{re.escape(delimiter)})"[^"]*(?:""[^"]*)*$', text):
        return text
    for _, more in islice(rest, LAYOUT_LINES):
        text += f" {more}"
        if text.count('"') % 2 == 0:
            return text
    raise ValueError(f"line {line}: a quotation mark is not closed")


def _truth_columns(head: list[Row]) -> set[int]:
    """The columns that mostly hold True or False. In the first line the word may be a name."""
    rows = [cells for _, cells in head[1:] or head]
    truths = Counter(k for cells in rows for k, cell in enumerate(cells) if is_truth(cell))
    return {
        k
        for k, count in truths.items()
        if 2 * count > sum(cells[k].lower() not in MISSING for cells in rows if k < len(cells))
    }


def _count_values(cells: list[str], truths: set[int]) -> int:
    return sum(is_numeral(c) or (k in truths and is_truth(c)) for k, c in enumerate(cells))


def _delimiter_of_words(sample: list[tuple[int, str]]) -> str:
    """The first that the last lines all hold. Blanks may as well stand within one class's name."""
    return next((d for d in "\t;|," if all(d in text for _, text in sample[-3:])), "\t")


def _divide_words(
    head: list[Row], header: bool | None, is_expected: bool
) -> tuple[list[Row], Row | None, list[Row]] | None:
    """`_divide` for a table without any number. A name does not recur in its column."""
    start = next((k for k, row in enumerate(head) if len(row[1]) == len(head[-1][1])), 0)
    if len(head) < start + 2:
        return None
    first, rest = head[start][1], head[start + 1 :]
    names_labels = any(cell.lower() in LABEL_NAMES for cell in first)
    if not (is_expected or names_labels or header):
        return None
    if header is None:
        header = not any(a == b for _, cells in rest for a, b in zip(first, cells, strict=False))
    return (head[:start], head[start], rest) if header else (head[:start], None, head[start:])


def best_delimiter(
    sample: list[tuple[int, str]], choices: Iterable[str] = DELIMITERS
) -> str | None:
    """The one that best cuts the lines into numbers; None if none cuts off any."""
    scores = {delimiter: _score(sample, delimiter) for delimiter in choices}
    return max(scores, key=scores.__getitem__) if any(scores.values()) else None


def _score(sample: list[tuple[int, str]], delimiter: str) -> float:
    """How well this delimiter cuts the lines into numbers."""
    score = 0.0
    for line, text in sample:
        cells = [cell for cell in split_cells(line, text[:_SCORED_CHARACTERS], delimiter) if cell]
        if len(cells) > 1:
            numerals = [c for c in cells if _may_be_value(c) and not c.endswith(",")]
            # A space between digits more likely separates cells than thousands.
            score += sum(0.9 if " " in cell else 1 for cell in numerals) / len(cells)
            # Commas also cut 1,5;2,5;yes into mostly numbers, but no number holds a tab or a ";".
            score += bool(numerals) and delimiter in "\t;|" and not cells[0].endswith(",")
    return score


def _divide(
    head: list[Row], start: int, width: int, header: bool | None
) -> tuple[list[Row], Row | None, list[Row]]:
    """The title, the header and the rows of data, which seem to begin at `start`."""
    if header is not False and start > 0:
        line, cells = head[start - 1]
        if len(cells) == width - 1 > 1 and _has_row_names(head[start:]):
            cells = ["", *cells]  # R's write.table has no cell above the row names
        if len(cells) == width:
            return head[: start - 1], (line, cells), head[start:]
        if 2 * len(cells) > width + 1:
            raise _misfit(head[start - 1], width)
    line, cells = head[start]
    if header:
        if len(cells) != width:
            raise _misfit(head[start], width)
        return head[:start], head[start], head[start + 1 :]
    if header is None and _counts_columns(cells):
        raise ValueError(
            f"line {line} is ambiguous: it may number the columns or be a sample; "
            "give --header or --no-header"
        )
    return head[:start], None, head[start:]


def _first_sample(head: list[Row], width: int, truths: set[int]) -> int:
    """Where the data begin. Above a header of full width, a title may hold numbers."""
    full = next(k for k, (_, cells) in enumerate(head) if len(cells) == width)
    skipped = 0 if _is_data(head[full][1], width, truths) else full
    return next((k for k in range(skipped, len(head)) if _is_data(head[k][1], width, truths)), 0)


def _misfit(header: Row, width: int) -> ValueError:
    line, cells = header
    return ValueError(f"line {line}: {len(cells)} names, but the rows fill {width} columns")


def _has_row_names(data: list[Row]) -> bool:
    """Whether the first column holds distinct words or distinct counting numbers."""
    firsts = {cells[0] for _, cells in data}
    return len(firsts) == len(data) and all(c.isdigit() or not is_numeral(c) for c in firsts)


def _is_data(cells: list[str], width: int, truths: set[int]) -> bool:
    """Whether a row must be taken as a sample, even a faulty one, and not as a title."""
    filled = [cell for cell in cells if cell]
    numerals = _count_values(cells, truths) + sum(cell.lower() in MISSING for cell in filled)
    return numerals == len(filled) or (numerals > 0 and 2 * len(filled) > width)


def _counts_columns(cells: Sequence[str]) -> bool:
    """Whether the numbers in a row are 0, 1, 2, ..., as in the header that pandas makes up."""
    numerals = [cell for cell in cells if is_numeral(cell)]
    return len(numerals) > 2 and numerals == [str(k) for k in range(len(numerals))]
