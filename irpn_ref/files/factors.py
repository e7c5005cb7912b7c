"""Columns of categories, coded as R codes them: a dummy for every level but the first."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from irpn_ref.files.cells import NumberReader, is_numeral
from irpn_ref.files.samples import FactorColumn
from irpn_ref.files.source import quoted
from irpn_ref.numerics.arithmetic import Indices, Vector

NO_LEVEL = {"", "na", "n/a", "nan", "?", ".", "#n/a"}  # "none" or "missing" may well be a level
_MOST_DENSE = 1_000_000  # dummy entries: 8 MB, below which dense products are the faster


def coded(
    name: str,
    cells: Sequence[tuple[int, str]],
    reference: str | None,
    reader: NumberReader,
) -> tuple[FactorColumn, Indices]:
    """The factor in these cells, each with its line, and the level of each; -1 if it has none.

    Numbers are sorted by value, and words alphabetically without regard to letter case.
    """
    lines = {text: line for line, text in reversed(cells) if text.lower() not in NO_LEVEL}
    if all(map(is_numeral, lines)):
        values = {  # a long identifier would merge with its neighbours as a float
            text: int(text) if text.isdigit() else reader.read(line, [text])[0] + 0.0
            for text, line in lines.items()
        }
        spelled = {t: str(v) if isinstance(v, int) else f"{v:.15g}" for t, v in values.items()}
        levels = list(dict.fromkeys(spelled[t] for t in sorted(values, key=values.__getitem__)))
    else:
        spelled = {text: unicodedata.normalize("NFC", text) for text in lines}
        levels = sorted(set(spelled.values()), key=_alphabetical)
    if reference is not None:
        reference = spelled.get(reference, reference)
        if reference not in levels:
            raise ValueError(f"the column {quoted(name)} has no level {quoted(reference)}")
        levels.insert(0, levels.pop(levels.index(reference)))
    positions = {level: k for k, level in enumerate(levels)}
    codes = [positions[spelled[text]] if text in spelled else -1 for _, text in cells]
    return FactorColumn(name, tuple(levels)), np.array(codes, np.int64)


def _alphabetical(word: str) -> tuple[str, str]:
    letters = unicodedata.normalize("NFD", word.casefold())
    return "".join(c for c in letters if not unicodedata.combining(c)), word.swapcase()


def about_levels(factor: FactorColumn) -> str:
    """A note. Levels that differ only in case or punctuation stay apart, as in R, but are named."""
    note = f"{quoted(factor.name)} has {len(factor.levels):,} levels"
    note += "".join(f", of which {quoted(level)} has no dummy" for level in factor.levels[:1])
    seen: dict[str, str] = {}
    for level in (level for level in factor.levels if not is_numeral(level)):
        letters = re.sub(r"[\s.,_'-]", "", unicodedata.normalize("NFKC", level).casefold())
        if (twin := seen.setdefault(letters, level)) != level:
            return f"{note}, and {quoted(twin)} and {quoted(level)} look alike but count as two"
    return note


def with_dummies(numbers: Vector, factors: dict[int, tuple[FactorColumn, Indices]]) -> Any:
    """The matrix with dummies in the place of each factor, keyed by its place among the features.

    It is sparse if the dummies would take much more room than all else.
    """
    m, count = numbers.shape
    counts = np.ones(count + len(factors), np.int64)
    counts[list(factors)] = [max(len(factor.levels) - 1, 0) for factor, _ in factors.values()]
    starts, width = np.cumsum(counts) - counts, int(counts.sum())
    plain = np.delete(starts, list(factors))
    rows = np.concatenate([np.flatnonzero(codes > 0) for _, codes in factors.values()])
    columns = np.concatenate([starts[j] + c[c > 0] - 1 for j, (_, c) in factors.items()])
    if m * (width - count) <= _MOST_DENSE or width <= 4 * len(counts):
        A = np.zeros((m, width))
        A[:, plain], A[rows, columns] = numbers, 1.0
        return A
    i, j = np.nonzero(numbers)
    entries = np.append(numbers[i, j], np.ones(len(rows)))
    return sparse.csr_array(
        (entries, (np.append(i, rows), np.append(plain[j], columns))), (m, width)
    )
