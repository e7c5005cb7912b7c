"""Newton directions that are followed across the kinks of an l1 norm, with exact line searches.

If the free columns are dependent, as all dummies of a factor and an intercept are, the objective is
piecewise linear along their null space, and least at a kink such as a median. A projected Newton
step cannot find that kink, because projecting leaves the null space. A line search does.
"""

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, dot
from irpn_ref.regularizers.separable import Separable
from irpn_ref.tuned.newton_system import RestrictedHessian
from irpn_ref.tuned.orthants import Orthant, orthant_at

_LEGS = 100  # of one walk; each holds a coordinate, and a new factor is cheaper than more of them
#: Holding a coordinate subtracts from the inverse, which cancels as many digits as the condition
#: number has. This damping leaves seven.
_DAMPING = 1e-9


def walk(H: RestrictedHessian, g: Separable, y: Vector, G: Vector, orthant: Orthant) -> Vector:
    """A point that is no higher than y. H must be factored.

    A coordinate at which a line search ends is held there for the rest of the walk.
    """
    first, free = orthant.free, orthant.free
    held = np.zeros((0, len(y)))  # the inverse on `free` is that on `first`, less held' held

    def solve(right: Vector) -> Vector:
        return (H.solve(first, right, _DAMPING, 0.0) - held.dot(right).dot(held)) * free

    for _ in range(_LEGS):
        slope = orthant.slope * free
        direction = solve(-slope)
        change = H.times(direction)
        descent = -dot(slope, direction)
        bend = dot(direction, change + _DAMPING * H.diagonal * direction)
        if not (descent > 0 and bend > 0):
            break
        alpha, stopped, places = _line_search(g, y, direction, orthant, descent, bend)
        y, G = g.project(y + alpha * direction), G + alpha * change
        y[stopped] = places
        if alpha == descent / bend:
            break
        for j in stopped:
            column = solve(np.eye(1, len(y), j)[0])
            if not column[j] > 0:
                return y
            held, free = np.vstack([held, column / np.sqrt(column[j])]), free.copy()
            free[j] = False
        orthant = orthant_at(g, y, G)
    return y


def _line_search(
    g: Separable, y: Vector, direction: Vector, orthant: Orthant, descent: Scalar, bend: Scalar
) -> tuple[Scalar, Indices, Vector]:
    """The best step size, the coordinates that it leaves at a kink or a bound, and their values.

    Within the orthant the derivative is bend * alpha - descent. It jumps up at each kink.
    """
    moving, down = direction.nonzero()[0], direction < 0
    edges = np.where(down, orthant.low, orthant.high)[moving]
    places = np.concatenate([edges, np.where(down, g.lower, g.upper)[moving]])
    jumps = np.append(2 * (g.l1 * abs(direction))[moving], np.full(len(moving), np.inf))
    moving = np.concatenate([moving, moving])
    alphas = (places - y[moving]) / direction[moving]
    order = (alphas < descent / bend).nonzero()[0]
    order = order[alphas[order].argsort()]
    left = descent - np.append(0, jumps[order].cumsum())
    passed = int(np.count_nonzero(left[1:] > bend * alphas[order]))
    alpha = min(left[passed] / bend, alphas[order[passed]] if passed < len(order) else np.inf)
    stopped = order[alphas[order] == alpha]
    coordinates, which = np.unique(moving[stopped], return_index=True)
    return alpha, coordinates, places[stopped[which]]
