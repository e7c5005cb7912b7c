"""How near a point is to a minimizer, for an f or a g without a dual. This is no proof.

r mixes the coordinates, so the rounding of one large column hides the slope along all others. Here
each coordinate takes a prox-gradient step of its own natural length, and is held to its own
rounding error. No change of the units of a coordinate, or of F, alters the result. A slope can
still hide along a very flat direction, so a long Newton step must then fail to lower F.
"""

import numpy as np

from irpn_ref.inequality import SAFETY
from irpn_ref.model import QuadraticModel
from irpn_ref.numerics.arithmetic import Vector, norm
from irpn_ref.numerics.means import Poll
from irpn_ref.problem import Point
from irpn_ref.run.face_step import moving_coordinates
from irpn_ref.scaling.equilibration import diagonal_roots

_SMALL = 1e-3  # of F; no caller accepts a larger estimate, so it needs no second look
#: This far from x, times the root of F, rounding changes F by 1e-9 of itself, and a slope of 1e-14
#: by 1e-7. A longer step would find gains in the rounding along a direction that is exactly flat.
_REACH = 1e7
_PRODUCTS = (
    1000  # with the Hessian; enough for a few very flat directions beside a condition of 100
)
_NUDGES = 4  # of x by its rounding; one alone might happen to leave F as it is
_BITS = 4  # coordinates whose curvatures agree to this many bits of their roots share one prox


def remaining_gain(point: Point, poll: Poll) -> float:
    """An estimate of F(x) - F*, which errs on the high side."""
    roots = diagonal_roots(point.f)
    gain = _gain_of_slopes(point, roots)
    return gain + _hidden_gain(point, roots, poll) if gain <= _SMALL * abs(point.fun) else gain


def is_lost_in_noise(point: Point) -> bool:
    """Whether F at a stationary point could as well be zero. A user's f hides its rounding."""
    problem, x = point.problem, point.x
    nudges = SAFETY * problem.eps * np.random.default_rng(0).standard_normal((_NUDGES, len(x)))
    changes = [abs(problem.start(x + x * nudge).fun - point.fun) for nudge in nudges]
    spread = max((change for change in changes if change < np.inf), default=0.0)
    # A Newton step on a power of x gains at least half of what is left.
    return bool(
        abs(point.fun)
        <= SAFETY * (spread + problem.eps * _gain_of_slopes(point, diagonal_roots(point.f)))
    )


def _gain_of_slopes(point: Point, roots: Vector) -> float:
    """0 if no slope exceeds its rounding."""
    f, g, x, eps = point.f, point.problem.g, point.x, point.problem.eps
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


def _hidden_gain(point: Point, roots: Vector, poll: Poll) -> float:
    """The fall of F along a step of conjugate gradients, which ends at the reach (Steihaug)."""
    f, x, (S, subgradient) = point.f, point.x, moving_coordinates(point)
    units = np.zeros(len(x))
    units[S] = np.divide(1, roots[S], out=np.zeros(len(S)), where=roots[S] > 0)
    size = np.sqrt(abs(point.fun))
    d, r = np.zeros(len(x)), -(f.gradient + subgradient) * units
    p, reach = r, _REACH * size
    for _ in range(_PRODUCTS):
        if not norm(r) > 4 * point.problem.eps * size:  # what is left cannot gain within the reach
            break
        poll()
        image = f.hessian_product(p * units) * units
        if not (curvature := p @ image) * reach > (r @ r) * norm(p):
            d += p * (reach / norm(p))
            break
        d, before, r = d + p * (r @ r / curvature), r @ r, r - image * (r @ r / curvature)
        p = r + p * (r @ r / before)
        if norm(d) > reach:
            break
    model = QuadraticModel(point, 0.0)
    trials = (model.at(model.g.project(x + t * d * units)) for t in 16.0 ** -np.arange(4))
    return max(0.0, *(float(trial.decrease) for trial in trials)) if d.any() else 0.0
