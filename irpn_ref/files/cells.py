"""Numbers in the cells of a table, written with a decimal point or a decimal comma."""

import csv
import math
import re

from irpn_ref.files.source import quoted

MISSING = {"", "?", "-", ".", "na", "n/a", "null", "none", "missing"}
TRUTHS = {"true": "1", "false": "0"}
MARK_NAMES = {".": "point", ",": "comma"}

_NUMERAL = re.compile(r"[-+]?(?:[.,]?\d[\d.,' ]*(?:[ed][-+]?\d+)?|nan|inf|infinity)", re.I | re.A)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?", re.A)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.A)


def split_cells(line: int, text: str, delimiter: str) -> list[str]:
    """The trimmed cells of a line, without the empty ones at its end."""
    if "'" in text:
        text = _with_double_quotes(text, delimiter)
    if '"' not in text:
        cells = text.split(None if delimiter == " " else delimiter)
    else:
        text = text.replace("\t", " ").strip() if delimiter == " " else text
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"line {line}: {error}") from None
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _with_double_quotes(text: str, delimiter: str) -> str:
    """Rewrites each cell that stands whole in single quotes. O'Brien and 1'234 stay."""
    edge = r"\s" if delimiter == " " else re.escape(delimiter)
    cell = rf"""(?<![^{edge}]) *(?:"[^"]*(?:""[^"]*)*"|'([^']*(?:''[^']*)*)' *(?![^{edge}]))"""

    def requoted(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        return '"' + match[1].replace("''", "'").replace('"', '""') + '"'

    return re.sub(cell.replace(" *", "") if delimiter == " " else cell, requoted, text)


def is_truth(cell: str) -> bool:
    """Whether the cell is True or False, in any letter case."""
    return cell.lower() in TRUTHS


def is_numeral(cell: str) -> bool:
    """Whether the cell is meant as a number, in whatever spelling."""
    return _NUMERAL.fullmatch(cell) is not None


class NumberReader:
    """Reads cells, and makes sure that the file as a whole has one certain decimal mark.

    Parameters
    ----------
    mark : {".", ",", None}
        If it is given, the other mark may separate thousands.
    trust_point : bool
        Whether 1.234 is certain to be a fraction. Between semicolons it is not.
    remedy : str
        What the user can do about a doubtful number.
    infinite : bool
        Whether inf and -inf are allowed.
    """

    def __init__(
        self, mark: str | None, trust_point: bool, remedy: str, infinite: bool = False
    ) -> None:
        self.mark = mark
        self._is_given = mark is not None
        self._trust_point, self._remedy, self._infinite = trust_point, remedy, infinite
        self._is_certain = self._is_given
        self._first_use = ""

    def read(self, line: int, cells: list[str]) -> list[float]:
        """The numbers in these cells of a line."""
        numbers = self._read_plain(cells)
        return [self._read_one(line, cell) for cell in cells] if numbers is None else numbers

    def finish(self) -> None:
        """Refuses a file in which every mark might as well separate thousands."""
        if self.mark is not None and not self._is_certain:
            raise ValueError(
                f"{self._first_use} is ambiguous: its {MARK_NAMES[self.mark]} may mark decimals "
                f"or thousands; {self._remedy}"
            )

    def _read_plain(self, cells: list[str]) -> list[float] | None:
        """The quick way, for a row that says nothing new about the mark."""
        text = "\n".join(cells)
        suspect = "_" + "".join(m for m in ".," if m != self.mark or not self._is_certain)
        if not text.isascii() or any(character in text for character in suspect):
            return None
        try:
            numbers = list(map(float, text.replace(",", ".").split("\n")))
        except ValueError:
            return None
        return numbers if math.isfinite(sum(numbers)) else None

    def _read_one(self, line: int, cell: str) -> float:
        place = f"line {line}: {quoted(cell)}"
        if cell.lower() in MISSING:
            raise ValueError(f"{place} is a missing value; fill it in or drop the row")
        if not is_numeral(cell):
            raise ValueError(f"{place} is not a number")
        grouped = _GROUPED.fullmatch(cell)
        if grouped and (grouped[1] in "' " or (self._is_given and grouped[1] != self.mark)):
            cell = cell.replace(grouped[1], "")
        for mark in ".,":
            if mark in cell:
                self._note_mark(mark, cell, place)
        try:
            number = float(cell.replace(",", ".").lower().replace("d", "e"))  # Fortran's 1D-3
        except ValueError:
            hint = f"; {self._remedy}" if grouped else ""
            raise ValueError(f"{place} is not a number{hint}") from None
        if math.isnan(number) or (math.isinf(number) and not self._infinite):
            raise ValueError(f"{place} is not finite")
        return number

    def _note_mark(self, mark: str, cell: str, place: str) -> None:
        if self.mark is None:
            self.mark, self._first_use = mark, place
        if mark != self.mark:
            cause = f"{place} has a {MARK_NAMES[mark]}, but "
            if self._is_given:
                raise ValueError(f"{cause}the decimal mark is a {MARK_NAMES[self.mark]}")
            raise ValueError(
                f"{cause}{self._first_use} has a {MARK_NAMES[self.mark]}; {self._remedy}"
            )
        if (mark == "." and self._trust_point) or not _EITHER_WAY.fullmatch(cell):
            self._is_certain = True
