"""The remedy for a run whose steps the line search cuts short because f is flat at the iterates.

Where the Hessian vanishes along d, only mu limits the length of d. With the paper's c that length
is far too large. Every inner problem is then nearly a linear program, and alpha grows like c.
"""

from math import ceil, log10
from statistics import median

from irpn_ref.step import Step

_SHORT = 0.02  # an alpha below this has taken three of the paper's backtracks
_WANTED = 0.05  # alpha is aimed at this to ten times this; a larger c would slow the last steps
_SHARE = 0.25  # of all steps; fewer short ones are not what makes a run slow


class FlatCurvature:
    """It watches the steps of a run with the constant c."""

    def __init__(self, c: float):
        self._c, self._steps = c, 0
        self._alphas: list[float] = []

    def observe(self, step: Step) -> None:
        """Count the step if it was cut short, and mu made up most of the curvature along it."""
        self._steps += 1
        x_hat = step.proposal
        if step.alpha < _SHORT and 2 * x_hat.shift_curvature > x_hat.curvature:
            self._alphas.append(float(step.alpha))

    def remedy(self) -> str:
        """Two sentences, or none if the run shows no such steps."""
        if not self._alphas or len(self._alphas) < _SHARE * self._steps:
            return ""
        alpha = median(self._alphas)
        c = 10.0 ** ceil(log10(float(self._c) * _WANTED / alpha))
        return (
            f"In {len(self._alphas)} of {self._steps} steps f had almost no curvature, and the "
            f"line search cut the step to about {alpha:.1g} of its length. Raise c: "
            f"try c={c:g}."
        )
