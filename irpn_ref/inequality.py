"""An inequality with both its sides, and the one rule that says when it holds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf

from irpn_ref.errors import Violation
from irpn_ref.numerics.arithmetic import Scalar

#: The allowance of every check, in units of its estimated rounding error. A solver accepts a step
#: within one unit, so that another program, which rounds differently, still finds it admissible.
SAFETY = 32


def _exact() -> Scalar:
    return 0.0


@dataclass(frozen=True, eq=False)
class Inequality:
    """`observed` <= `bound`, or >= if `lower`.

    Attributes
    ----------
    rule : str
        Its source in the paper, such as "(6a)" or "Lemma 2".
    quantity : str
        What `observed` is, for messages.
    estimate_error : callable
        Estimates the rounding error of observed - bound. It is called only if needed.
    resolution : float
        A margin below which the two sides cannot be told apart.
    """

    rule: str
    quantity: str
    observed: Scalar
    bound: Scalar
    estimate_error: Callable[[], Scalar] = _exact
    lower: bool = False
    resolution: Scalar = 0.0

    @classmethod
    def at_most(
        cls,
        rule: str,
        quantity: str,
        observed: Scalar,
        bound: Scalar,
        error: Callable[[], Scalar] = _exact,
        resolution: Scalar = 0.0,
    ) -> "Inequality":
        """observed <= bound."""
        return cls(rule, quantity, observed, bound, error, False, resolution)

    @classmethod
    def at_least(
        cls,
        rule: str,
        quantity: str,
        observed: Scalar,
        bound: Scalar,
        error: Callable[[], Scalar] = _exact,
    ) -> "Inequality":
        """observed >= bound."""
        return cls(rule, quantity, observed, bound, error, True)

    @property
    def excess(self) -> Scalar:
        """How far `observed` lies on the wrong side of `bound`; negative on the right side."""
        return self.bound - self.observed if self.lower else self.observed - self.bound

    @cached_property
    def error(self) -> Scalar:
        """The estimated rounding error. An estimate that overflowed excuses nothing."""
        error = self.estimate_error()
        return error if error < inf else 0.0

    @property
    def allowance(self) -> Scalar:
        """The largest excess that a check puts down to rounding."""
        return SAFETY * self.error

    @property
    def met(self) -> bool:
        """Whether it holds as computed, with no appeal to rounding."""
        return bool(self.excess <= -self.resolution)

    def within(self, errors: float) -> bool:
        """Whether it holds up to that many times its rounding error. NaN never does."""
        return bool(self.excess <= 0 or self.excess <= errors * self.error)

    @property
    def acceptable(self) -> bool:
        """The test that a solver applies."""
        return self.within(1)

    @property
    def holds(self) -> bool:
        """The test that a check applies."""
        return self.within(SAFETY)

    def violation(self, step: int | None = None) -> Violation:
        """The error to raise if it does not hold."""
        observed, bound = float(self.observed), float(self.bound)
        digits = next((n for n in range(3, 17) if f"{observed:.{n}g}" != f"{bound:.{n}g}"), 17)
        where = "" if step is None else f" at step {step}"
        message = (
            f"{self.rule} violated{where}: "
            f"{self.quantity} = {observed:.{digits}g}, bound {bound:.{digits}g}"
        )
        return Violation(message, self.rule, step, observed, bound)


@dataclass(frozen=True)
class NotRun:
    """A check that could not be made, and why. It never counts as passed."""

    rule: str
    reason: str
