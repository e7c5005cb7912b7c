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


def remaining_gain(point: Point, at_floor: bool, poll: Poll) -> float:
    """An estimate of F(x) - F*, which errs on the high side.

    The slopes could gain most along the flattest direction that a Hessian in float64 can show,
    whose curvature is eps. Under a g that couples large and small columns, polishing cannot make
    them that small. If it is `at_floor`, and the Newton step has searched all flat directions, the
    root of eps will do.
    """
    roots, eps = diagonal_roots(point.f), point.problem.eps
    gain, least = _gain_of_slopes(point, roots), np.sqrt(eps) if at_floor else eps
    if not gain / least <= _SMALL * abs(point.fun):
        return gain / eps
    hidden, is_complete = _hidden_gain(point, roots, poll)
    return hidden + gain / (least if is_complete else eps)


def is_lost_in_noise(point: Point) -> bool:
    """Whether F at a stationary point could as well be zero. A user's f hides its rounding."""
    problem, x = point.problem, point.x
    nudges = SAFETY * problem.eps * np.random.default_rng(0).standard_normal((_NUDGES, len(x)))
    changes = [abs(problem.start(x + x * nudge).fun - point.fun) for nudge in nudges]
    spread = max((change for change in changes if change < np.inf), default=0.0)
    # A Newton step on a power of x gains at least half of what is left.
    return bool(
        abs(point.fun) <= SAFETY * (spread + _gain_of_slopes(point, diagonal_roots(point.f)))
    )


def _gain_of_slopes(point: Point, roots: Vector) -> float:
    """What a Newton step in each coordinate alone gains, for the slopes above their rounding."""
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
    return float(norm(slopes[left] / roots[left]) ** 2 / 2)


def _hidden_gain(point: Point, roots: Vector, poll: Poll) -> tuple[float, bool]:
    """The fall of F along Steihaug's step of conjugate gradients, and whether that ended."""
    f, x, (S, subgradient) = point.f, point.x, moving_coordinates(point)
    units = np.zeros(len(x))
    units[S] = np.divide(1, roots[S], out=np.zeros(len(S)), where=roots[S] > 0)
    size = np.sqrt(abs(point.fun))
    d, r = np.zeros(len(x)), -(f.gradient + subgradient) * units
    p, reach, is_complete = r, _REACH * size, True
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
    else:
        is_complete = False
    model = QuadraticModel(point, 0.0)

    def fall(t: float) -> float:
        return float(model.at(model.g.project(x + t * d * units)).decrease)

    gain, t = max(0.0, *map(fall, 16.0 ** -np.arange(4))) if d.any() else 0.0, 1.0
    # A gain well above that rounding is real, and may go on far beyond the reach.
    while gain > SAFETY * _REACH * point.problem.eps * size**2 and fall(t := 4 * t) > 2 * gain:
        gain = fall(t)
    return gain, is_complete
