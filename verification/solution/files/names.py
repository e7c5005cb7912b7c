"""Matching the names of coefficients with the columns of the data."""

import re
import shlex
from collections import Counter
from collections.abc import Iterator, Sequence

from irpn_ref.files.samples import FactorColumn
from irpn_ref.files.source import quoted

_INTERCEPT_NAMES = {"(intercept)", "intercept", "intercept_", "const", "constant", "_cons", "bias"}
_NUMBERED = re.compile(r"(\D+)(\d{1,9})")


class Columns:
    """The features of a data set, under each name that R, patsy or pandas gives them."""

    def __init__(self, names: Sequence[str] | None, factors: Sequence[FactorColumn] = ()) -> None:
        self.names, self._factors = list(names or ()), factors
        dummies = {f.name + level: (f.name, level) for f in factors for level in f.levels[1:]}
        spellings = [
            (spelling, j)
            for j, name in enumerate(self.names)
            for spelling in (_of_level(*dummies[name]) if name in dummies else _of_column(name))
        ]
        counts = Counter(spelling for spelling, _ in spellings)
        self._positions = {spelling: j for spelling, j in spellings if counts[spelling] == 1}
        self._positions |= {name: j for j, name in enumerate(self.names)}

    def __contains__(self, name: object) -> bool:
        return name in self._positions

    def __iter__(self) -> Iterator[str]:
        return iter(self._positions)

    def __len__(self) -> int:
        return len(self._positions)

    def is_intercept(self, name: str) -> bool:
        """Whether the name is usual for an intercept, and not that of a feature."""
        return name.casefold() in _INTERCEPT_NAMES and name not in self

    def recognised(self, names: Sequence[str] | None) -> int:
        """How many are a feature's or the intercept's. A bare number may as well count rows."""
        if not names or (all(map(str.isdigit, names)) and sorted(names) != sorted(self.names)):
            return 0
        return sum(name in self or self.is_intercept(name) for name in names)

    def order(self, names: list[str], has_intercept: bool) -> tuple[list[int], int | None, str]:
        """Where each feature's coefficient stands, where the intercept does, and a note."""
        intercepts = [k for k, name in enumerate(names) if self.is_intercept(name)]
        # glmnet's first row: without a name for a class, and also beside a feature of that name.
        if names[0] == "" or (names[0] == "(Intercept)" and names.count(names[0]) > 1):
            intercepts = sorted({0, *intercepts})
        if len(intercepts) > 1:
            first, second = (quoted(names[k]) for k in intercepts[:2])
            raise ValueError(f"both {first} and {second} name an intercept")
        rest = [k for k in range(len(names)) if k not in intercepts]
        strangers = [k for k in rest if names[k] not in self]
        if not self.recognised([names[k] for k in rest]):
            rest, note = _without_names(names, rest, bool(self.names))
        else:
            if (
                has_intercept
                and not intercepts
                and len(strangers) == len(rest) - len(self.names) == 1
            ):
                intercepts, rest = strangers, [k for k in rest if k not in strangers]
            rest, note = self._by_name(names, rest), "coefficients matched by name"
        if intercepts:
            return rest, intercepts[0], f"{note}; {quoted(names[intercepts[0]])} is the intercept"
        return rest, None, note

    def _by_name(self, names: list[str], rest: list[int]) -> list[int]:
        if [names[k] for k in rest] == self.names:  # even if a name repeats
            return rest
        found: dict[int, int] = {}
        for k in rest:
            if names[k] not in self:
                cause = f"{quoted(names[k])} is not among the features of the data"
                raise ValueError(cause + self._about_factors(names[k], set(names)))
            if found.setdefault(self._positions[names[k]], k) != k:
                raise ValueError(f"the feature {quoted(names[k])} has two coefficients")
        if missing := [name for j, name in enumerate(self.names) if j not in found]:
            others = f" and {len(missing) - 1:,} more" * (len(missing) > 1)
            raise ValueError(
                f"it has no coefficient for the feature {quoted(missing[0])}{others}; "
                "write the zeros too, or drop the column with --ignore-columns"
            )
        return [found[j] for j in range(len(self.names))]

    def _about_factors(self, stranger: str, names: set[str]) -> str:
        """The remedy, if the name is that of a dummy which the data lack."""
        for name, levels in self._factors:
            if stranger in _of_level(name, levels[0]):
                absent = [level for level in levels if not names & _of_level(name, level)]
                if len(absent) != 1:
                    return "; its level is the reference, which has no dummy"
                flag = shlex.quote(f"{name}={absent[0]}")
                return f"; the fit has another reference level, so give --factor-columns {flag}"
        for name in self.names:
            if not names & _of_column(name) and stranger.startswith(tuple(_factor_stems(name))):
                return f"; if it is a dummy, give --factor-columns {shlex.quote(name)}"
        return ""


def _syntactic(name: str) -> str:
    """R's make.names."""
    dotted = re.sub(r"[^\w.]", ".", name)
    return dotted if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"X{dotted}"


def _stems(name: str) -> set[str]:
    """A column as a formula of R or patsy may refer to it."""
    return {name, _syntactic(name), f"`{name}`", f'Q("{name}")', f"Q('{name}')"}


def _factor_stems(name: str) -> set[str]:
    calls = ("{}", "factor({})", "as.factor({})", "C({})")
    return {call.format(stem) for stem in _stems(name) for call in calls}


def _of_column(name: str) -> set[str]:
    """The names of a column, and those of its dummy in case it holds True and False."""
    return {stem + level for stem in _stems(name) for level in ("", "TRUE", "[T.True]")}


def _of_level(name: str, level: str) -> set[str]:
    """The names of a dummy in R, patsy and pandas."""
    ends = (level, f"[T.{level}]", f"_{level}")
    names = {stem + end for stem in _factor_stems(name) for end in ends}
    return names | set(map(_syntactic, names))


def numbering(names: Sequence[str] | None) -> list[int] | None:
    """The numbers in names such as V1, V2, ... or x0, x1, ..., if none is left out."""
    matches = [match for name in names or () if (match := _NUMBERED.fullmatch(name))]
    if not names or len(matches) < len(names) or len({match[1] for match in matches}) > 1:
        return None
    numbers = [int(match[2]) for match in matches]
    first = min(*numbers, 1)
    return numbers if sorted(numbers) == list(range(first, first + len(names))) else None


def _without_names(names: list[str], rest: list[int], has_names: bool) -> tuple[list[int], str]:
    if numbers := numbering([names[k] for k in rest]):
        in_order = [k for _, k in sorted(zip(numbers, rest, strict=True))]
        return in_order, "coefficients ordered by the numbers in their names"
    cause = "no name is that of a feature" if has_names else "the data have no names"
    return rest, f"coefficients taken in their order, since {cause}"


def output_order(names: Sequence[str] | None, outputs: Sequence[str | float]) -> list[int] | None:
    """The class or response that each name stands for; None unless each names a different one."""

    def key(name: str | float) -> str | float:
        return float(name) if re.fullmatch(r"-?\d+(\.\d*)?", str(name)) else name

    positions = {key(output): k for k, output in enumerate(outputs)}
    order = [positions[key(name)] for name in names or () if key(name) in positions]
    return order if names and len(set(order)) == len(names) else None
