"""The penalties of other libraries, as regularizers and in words."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from irpn_ref.numerics.validation import real_array
from irpn_ref.regularizers import GroupNorm, Regularizer
from irpn_ref.regularizers.separable import Separable
from verification.solution.group_net import GroupNet


@dataclass(frozen=True)
class Penalty:
    """The sum of l1_j |x_j| + l2_j x_j^2 / 2 on lower <= x <= upper.

    Each of the four is a number or has an entry for each coefficient. With `groups`, the first term
    is the sum of l1_J ||x_J|| instead, l2 is a number, and each bound is 0 or infinite. An infinite
    l1, by which the libraries exclude a feature, holds its coefficients at 0.
    """

    l1: Any = 0.0
    l2: Any = 0.0
    lower: Any = -np.inf
    upper: Any = np.inf
    groups: list[Any] | None = None

    @classmethod
    def mixed(
        cls, strength: Any, l1_ratio: float, positive: bool = False, weights: Any = None
    ) -> "Penalty":
        """strength w_j (l1_ratio |x_j| + (1 - l1_ratio) x_j^2 / 2), perhaps on x >= 0."""
        w = np.float64(1) if weights is None else real_array("weights", weights, infinite=True)
        scale = strength * np.where(w < np.inf, w, 0)
        l1 = np.where(w < np.inf, scale * l1_ratio, np.inf)
        return cls(l1, scale * (1 - l1_ratio), 0.0 if positive else -np.inf)

    def regularizer(self, n: int) -> Regularizer:
        """g on n coefficients."""
        blocks = n if self.groups is None else len(self.groups)
        l1, l2 = _checked("l1", self.l1, blocks, least=0), _checked("l2", self.l2, blocks, least=0)
        lower, upper = _checked("lower", self.lower, n), _checked("upper", self.upper, n)
        if np.any(excluded := l1 == np.inf):
            l1, held = np.where(excluded, 0.0, l1), np.zeros(n, dtype=bool)
            for block in np.flatnonzero(np.broadcast_to(excluded, blocks)):
                held[block if self.groups is None else self.groups[block]] = True
            lower, upper = np.where(held, 0.0, lower), np.where(held, 0.0, upper)
        if self.groups is None:
            return Separable(l1, l2, lower, upper)
        norm = GroupNorm(1.0, self.groups, weights=np.broadcast_to(l1, blocks))
        ridge = Separable(0.0, l2 if np.any(l2) else 0.0, lower, upper)
        return GroupNet(norm, ridge) if ridge.curved or ridge.bounded else norm

    def __str__(self) -> str:
        norm = "||x||_1" if self.groups is None else f"||x_J||_2 over {len(self.groups)} groups J"
        parts = [(self.l1, norm), (self.l2, "||x||^2 / 2")]
        text = " + ".join(f"{_factor(c)} {term}" for c, term in parts if np.any(c)) or "0"
        bounds = [(self.lower, ">="), (self.upper, "<=")]
        limits = [f"x {sign} {_factor(c)}" for c, sign in bounds if np.isfinite(c).any()]
        return ", ".join([text, *limits])


def _checked(name: str, value: Any, count: int, least: float = -np.inf) -> Any:
    values = real_array(f"the penalty's {name}", value, infinite=True)
    if values.shape not in ((), (count,)):
        raise ValueError(f"the penalty has {values.size} weights or bounds, but needs {count}")
    if np.any(values < least):
        raise ValueError(f"the penalty must not be negative, but its {name} is {values.min():g}")
    return values if values.ndim else values.item()


def _factor(values: Any) -> str:
    low, high = np.min(values), np.max(values)
    return f"{low:.6g}" if low == high else f"({low:.6g} to {high:.6g})"


def listed_groups(groups: Any, n: int) -> list[Any]:
    """The members of each group, from one size for all, a list of sizes or a list of lists."""
    if isinstance(groups, Integral):
        groups = [groups] * (n // int(groups))
    if not isinstance(groups[0], Integral):
        return list(groups)
    return np.split(np.arange(np.sum(groups)), np.cumsum(groups)[:-1])


def rows_as_groups(n: int, outputs: int) -> list[Any]:
    """One group for each feature, with its coefficients for all outputs."""
    return list(np.arange(n * outputs).reshape(n, outputs))
