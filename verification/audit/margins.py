"""How much room each step leaves in (6a), (6b) and (7), and the constants that a run satisfies."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from irpn_ref.numerics.arithmetic import Scalar, all_finite
from irpn_ref.numerics.formatting import rounded_down, rounded_up
from verification.audit.visit import Visit

CONDITIONS = ("(6a)", "(6b)", "(7)")


class Margins(NamedTuple):
    """One step. A number that is not finite, or cannot be computed, is None.

    Attributes
    ----------
    step : int
    r, alpha : float
    margin_6a, margin_6b, margin_7 : float
        The room in each condition as a fraction of its bound; negative where it fails.
    eta, zeta, theta : float
        The least eta, and the greatest zeta and theta, with which the step would pass. None also
        where rounding decides the condition.
    violated : tuple of str
        The rules that the step violates, less those that follow from them.
    """

    step: int
    r: float | None
    alpha: float | None
    margin_6a: float | None
    margin_6b: float | None
    margin_7: float | None
    eta: float | None
    zeta: float | None
    theta: float | None
    violated: tuple[str, ...]

    @property
    def conditions(self) -> list[tuple[float | None, float | None]]:
        """The margin and the constant of each of `CONDITIONS`."""
        return [
            (self.margin_6a, self.eta),
            (self.margin_6b, self.zeta),
            (self.margin_7, self.theta),
        ]


class Constants(NamedTuple):
    """The tightest constants that all steps satisfy; None for one that no step puts to a test."""

    eta: float | None = None
    zeta: float | None = None
    theta: float | None = None

    def including(self, step: Margins) -> "Constants":
        """Those of a run with one more step."""
        eta, zeta, theta = (
            [value for value in pair if value is not None]
            for pair in zip(self, (step.eta, step.zeta, step.theta), strict=True)
        )
        return Constants(max(eta, default=None), min(zeta, default=None), min(theta, default=None))

    def __str__(self) -> str:
        sides = zip(self._fields, self, (rounded_up, rounded_down, rounded_down), strict=True)
        return ", ".join(
            f"{name} not tested" if value is None else f"{name} = {rounding(value, 3)}"
            for name, value, rounding in sides  # rounded so that the run still satisfies them
        )


def margins_of(visit: Visit) -> Margins:
    """The row of a step."""
    params = visit.standard.params
    (margin_6a, eta), (margin_6b, zeta), (margin_7, theta) = (
        _margin_and_constant(visit, rule, constant)
        for rule, constant in zip(CONDITIONS, (params.eta, params.zeta, params.theta), strict=True)
    )
    r = float(visit.point.r) if visit.is_finite else None
    margins, constants = (margin_6a, margin_6b, margin_7), (eta, zeta, theta)
    return Margins(visit.k, r, visit.record.alpha, *margins, *constants, visit.primary_rules)


def _margin_and_constant(
    visit: Visit, rule: str, constant: float
) -> tuple[float | None, float | None]:
    condition = visit.outcome(rule)
    if condition is None or condition.bound == 0:
        return None, None
    margin = finite_or_none(-condition.excess / abs(condition.bound))
    if condition.holds and not condition.met:
        return margin, None
    # Each bound is proportional to its constant. Where l_k rises, only a negative one would do.
    ratio = constant * condition.observed / condition.bound
    rises = rule != "(6a)" and (condition.bound < 0) == condition.lower
    return margin, finite_or_none(-abs(ratio) if rises else ratio)


def finite_or_none(number: Scalar) -> float | None:
    """The number as JSON can hold it."""
    return float(number) if all_finite(number) else None


def table(rows: Sequence[Margins]) -> Iterator[str]:
    """The lines of --steps."""
    names = ("r", "alpha", *CONDITIONS, "eta", "zeta", "theta")
    yield "step" + "".join(f"{name:>10} " for name in names) + " violated"
    for row in rows:
        cells = [_cell(row.r, ".2e"), _cell(row.alpha, ".3g")]
        for margin, constant in row.conditions:
            cells.append(_cell(margin, ".3g", "~" if constant is None else " "))
        cells += [_cell(constant, ".3g") for _, constant in row.conditions]
        yield f"{row.step:4}{''.join(cells)} {', '.join(row.violated)}".rstrip()
    yield "A margin is a fraction of its bound; ~ marks one that rounding decides."


def _cell(number: float | None, form: str, mark: str = " ") -> str:
    return f"{'-':>10} " if number is None else f"{number:>10{form}}{mark}"
