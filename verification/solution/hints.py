"""The likely cause of a rejected point."""

from collections.abc import Iterator

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, norm
from irpn_ref.problem import Point


def likely_mistakes(point: Point) -> Iterator[str]:
    """One sentence for each mistake that would explain the point."""
    problem, x, gradient = point.problem, point.x, point.f.gradient
    if problem.objective(-x) < problem.origin_fun < point.fun:
        yield "Likely mistake: -x is far better than x, so the two labels are swapped."
    # A minimizer of f + t g, with g a norm, has gradient' x + t g(x) = 0.
    penalty: Scalar = problem.g.value(x)
    t = -(gradient @ x) / penalty if penalty > 0 else np.nan
    if 0 < t < np.inf and norm(x - problem.g.prox(x - gradient, t)) < point.r / 10:
        yield (
            f"Likely mistake: x fits a penalty {float(t):.3g} times as strong. "
            "For LIBLINEAR's and scikit-learn's C, lam = 1 / (m C)."
        )
