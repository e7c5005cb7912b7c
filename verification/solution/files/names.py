"""Matching the names of coefficients with the columns of the data."""

import re
from collections import Counter
from collections.abc import Sequence

from irpn_ref.files.source import quoted

_INTERCEPT_NAMES = {"(intercept)", "intercept", "intercept_", "const", "constant", "_cons", "bias"}
_NUMBERED = re.compile(r"(\D+)(\d{1,9})")


class Columns:
    """The features of a data set, under each name that R, patsy or pandas gives them."""

    def __init__(self, names: Sequence[str] | None) -> None:
        self.names = list(names or ())
        spellings = [(s, j) for j, name in enumerate(self.names) for s in _other_spellings(name)]
        counts = Counter(spelling for spelling, _ in spellings)
        self._positions = {spelling: j for spelling, j in spellings if counts[spelling] == 1}
        self._positions |= {name: j for j, name in enumerate(self.names)}

    def __contains__(self, name: object) -> bool:
        return name in self._positions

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
                raise ValueError(f"{quoted(names[k])} is not among the features of the data")
            if found.setdefault(self._positions[names[k]], k) != k:
                raise ValueError(f"the feature {quoted(names[k])} has two coefficients")
        if missing := [name for j, name in enumerate(self.names) if j not in found]:
            others = f" and {len(missing) - 1:,} more" * (len(missing) > 1)
            raise ValueError(
                f"it has no coefficient for the feature {quoted(missing[0])}{others}; "
                "write the zeros too, or drop the column with --ignore-columns"
            )
        return [found[j] for j in range(len(self.names))]


def _other_spellings(name: str) -> set[str]:
    syntactic = re.sub(r"[^\w.]", ".", name)  # R's make.names
    syntactic = syntactic if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"X{syntactic}"
    stems = {name, syntactic, f"`{name}`", f'Q("{name}")', f"Q('{name}')"}
    return {stem + level for stem in stems for level in ("", "TRUE", "[T.True]")} - {name}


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
    """Where each class or response stands among `names`; None unless they name just these."""

    def key(name: str | float) -> str | float:
        return float(name) if re.fullmatch(r"-?\d+(\.\d*)?", str(name)) else name

    positions = {key(name): k for k, name in enumerate(names or ())}
    if len(names or ()) != len(outputs) or positions.keys() != set(map(key, outputs)):
        return None
    return [positions[key(output)] for output in outputs]
