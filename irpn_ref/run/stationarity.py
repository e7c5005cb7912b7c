"""How near a point is to a minimizer, for an f or a g without a dual. This is no proof.

r mixes the coordinates, so the rounding of one large column hides the slope along all others. Here
each coordinate takes a prox-gradient step of its own natural length, and is held to its own
rounding error. No change of the units of a coordinate, or of F, alters the result. A Newton step,
and a long step along any direction that seems flat, must then fail to lower F.
"""

import numpy as np

from irpn_ref.inequality import SAFETY
from irpn_ref.numerics.arithmetic import norm
from irpn_ref.numerics.means import Poll
from irpn_ref.problem import Point
from irpn_ref.run.face_step import face_step
from irpn_ref.scaling.equilibration import diagonal_roots

_SMALL = 1e-3  # of F; no caller accepts a larger estimate, so it needs no second look
_BITS = 4  # coordinates whose curvatures agree to this many bits of their roots share one prox


def remaining_gain(point: Point, poll: Poll) -> float:
    """An estimate of F(x) - F*, which errs on the high side."""
    gain = _gain_of_slopes(point)
    if gain <= _SMALL * abs(point.fun):  # a slope may still hide in the rounding of others
        trial = face_step(point, poll, refine=False)
        gain += 0.0 if trial is None else float(trial.decrease)
    return gain


def _gain_of_slopes(point: Point) -> float:
    """0 if no slope exceeds its rounding."""
    f, g, x, eps = point.f, point.problem.g, point.x, point.problem.eps
    roots = diagonal_roots(f)
    if not np.isfinite(roots).all():
        return np.inf
    is_flat = roots == 0
    levels = np.frexp(np.where(is_flat, roots[~is_flat].min(initial=1.0), roots))[1] // _BITS
    slopes = np.zeros(len(x))
    for level in np.unique(levels):
        tau = 4.0 ** (-_BITS * float(level))
        moves = abs(x - g.prox(x - tau * f.gradient, tau)) - SAFETY * eps * abs(x)
        slopes[levels == level] = moves[levels == level] / tau
    # In a sum of squares, the terms of an entry of the gradient are at most sqrt(2 f H_jj).
    sizes = abs(f.gradient) + roots * (np.sqrt(2 * abs(f.value)) + norm(roots * x))
    left = (slopes > SAFETY * eps * sizes) | np.isnan(slopes)
    if not left.any():
        return 0.0
    # Along the flattest direction that float64 can tell from none, the curvature is eps.
    return float(norm(slopes[left] / roots[left]) ** 2 / (2 * eps))
