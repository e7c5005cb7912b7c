"""A test of a loss's derivatives against differences, for any scale of f and of x.

No single step length suits every f: short steps drown in rounding error, whose size a user's code
hides, and long ones in curvature. So the step climbs a ladder. A wrong derivative shows as a
mismatch that stays the same from rung to rung, which neither of those errors does.
"""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.losses.base import Expansion, Loss
from irpn_ref.numerics.arithmetic import Scalar, Vector, all_finite, norm

#: A smaller relative mismatch passes, so that code in single precision does.
TOLERANCE = 1e-5
#: The ratio of two rungs. Rounding errors can repeat themselves under a round one.
RUNG = 10.7
#: How many rungs are searched for a mismatch, from a relative step of 1e-12 up.
SEARCHED_RUNGS = 30
#: Evidence counts once it is this many times what could explain it away.
MARGIN = 10


class _Rung(NamedTuple):
    """The step h d, with every change divided by h."""

    h: float
    difference: Vector  # the change of the function
    claim: Vector  # the change that the derivative predicts, by the trapezoid rule
    bend: Scalar  # how far the derivative moved, which bounds the error of that rule

    @property
    def mismatch(self) -> Scalar:
        return norm(self.difference - self.claim)


def check_derivatives(loss: Loss, x: ArrayLike) -> None:
    """Test the gradient against the value, and the Hessian product against the gradient.

    The test follows one seeded direction, at x and at a point nearby: many mistakes vanish at
    x = 0. It raises on clear evidence only, so passing it is no proof.

    Parameters
    ----------
    loss : Loss
        f, usually a `CustomLoss`.
    x : array_like
        A point at which f is defined.

    Raises
    ------
    ValueError
        Naming the function that is wrong.
    """
    if not isinstance(loss, Loss):
        raise ValueError(f"loss must come from irpn_ref.losses, but is {loss!r}")
    x = loss.vector("x", x)
    # Moving away from zero keeps every sign, and so stays in a domain such as x > 0.
    pattern = np.random.default_rng(0).uniform(0.1, 1, loss.n) * np.where(x < 0, -1, 1)
    with np.errstate(all="ignore"):
        f = loss.at(x)
        value, gradient = _finite("value", f.value), _finite("gradient", f.gradient)
        product = _finite("hessian_product", f.hessian_product(pattern))
        length = _typical_length(abs(value), norm(gradient), norm(product))
        d = pattern * np.maximum(abs(x), length)
        unit = min(1, abs(x).max() / length) if x.any() else 1
        for point in (x, x + d * (unit / 100)):
            _check_at(loss, point, d, unit)


def _finite(name: str, answer: Any) -> Any:
    if not all_finite(answer):
        raise ValueError(f"the loss's {name} is not finite at the point of the check")
    return answer


def _typical_length(value: Scalar, slope: Scalar, curvature: Scalar) -> Scalar:
    """A scale for entries of x that are 0: the distance over which the gradient, or f, changes."""
    lengths = (top / bottom for top, bottom in ((slope, curvature), (value, slope)) if bottom)
    return next((length for length in lengths if 0 < length < np.inf), 1.0)


def _check_at(loss: Loss, x: Vector, d: Vector, unit: Scalar) -> None:
    def inside(y: Vector) -> Expansion:
        """No derivative is asked for where f is not finite."""
        _finite("value", (f := loss.at(y)).value)
        return f

    def value(y: Vector) -> Vector:
        return np.atleast_1d(loss.at(y).value)

    def gradient(y: Vector) -> Vector:
        return inside(y).gradient

    def slope(y: Vector, v: Vector) -> Vector:
        return np.atleast_1d(gradient(y) @ v)

    def product(y: Vector, v: Vector) -> Vector:
        return inside(y).hessian_product(v)

    if wrong := _convicted(value, slope, x, d, unit):
        raise ValueError(
            f"the loss's gradient does not match its value: along a test direction the gradient "
            f"gives the slope {float(wrong.claim[0] / norm(d)):.6g}, but differences of the value "
            f"give {float(wrong.difference[0] / norm(d)):.6g}"
        )
    if wrong := _convicted(gradient, product, x, d, unit):
        raise ValueError(
            f"the loss's hessian_product does not match its gradient: on a test direction it has "
            f"the norm {float(norm(wrong.claim) / norm(d)):.6g}, and lies "
            f"{float(wrong.mismatch / norm(d)):.6g} from the differences of the gradient"
        )


def _convicted(
    function: Callable[[Vector], Vector],
    derivative: Callable[[Vector, Vector], Vector],
    x: Vector,
    d: Vector,
    unit: Scalar,
) -> _Rung | None:
    """A rung with a mismatch that held for three rungs and that no longer step cleared."""
    # A derivative that is tiny by cancellation keeps the rounding error of its terms, and at the
    # origin these seldom cancel.
    at_origin = _if_defined(derivative, 0 * x, d)
    floor = 0 if at_origin is None else norm(at_origin) * TOLERANCE / 100
    rungs, previous, steady = _ladder(function, derivative, x, d, unit), None, 0
    for rung in islice(rungs, SEARCHED_RUNGS):
        matches = rung.mismatch <= TOLERANCE * norm(rung.claim) + floor
        if (matches and rung.difference.any()) or rung.bend > rung.mismatch:
            return None
        drift = np.inf if previous is None else norm(rung.difference - previous.difference)
        clear = MARGIN * (drift + rung.bend) < min(rung.mismatch, norm(rung.difference))
        previous, steady = rung, steady + 1 if clear else 0
        if steady == 2:
            return None if _fades(rung.mismatch, rungs) else rung
    return None


def _fades(mismatch: Scalar, longer: Iterator[_Rung]) -> bool:
    """Whether longer steps remove a mismatch, as they do if rounding swallowed a term of f."""
    seen: list[_Rung] = []
    for rung in longer:
        seen.append(rung)
        if TOLERANCE**2 * norm(rung.claim) > mismatch:  # too small to be seen from here on
            return False
        if MARGIN**2 * rung.mismatch < mismatch:
            # A forgotten term that levels off fades too, but its sum over the step settles.
            further = list(islice(longer, 4))
            gaps = [(r.difference - r.claim) * r.h for r in [*seen, *further][-2:]]
            # Where f overflows first, the sum has had less room to settle.
            share = TOLERANCE if len(further) == 4 else 1 / MARGIN
            return len(gaps) < 2 or norm(gaps[1] - gaps[0]) >= share * norm(gaps[0])
        mismatch = max(mismatch, rung.mismatch)
    return False


def _ladder(
    function: Callable[[Vector], Vector],
    derivative: Callable[[Vector, Vector], Vector],
    x: Vector,
    d: Vector,
    unit: Scalar,
) -> Iterator[_Rung]:
    """Ever longer steps from x along d, for as long as the function is defined."""
    start, first = _if_defined(function, x), _if_defined(derivative, x, d)
    h = max(1e-12 * unit, 1e-300)
    while start is not None and first is not None and h < 1e300:
        end, last = _if_defined(function, x + d * h), _if_defined(derivative, x + d * h, d)
        if end is None or last is None:
            return
        yield _Rung(h, (end - start) / h, (first + last) / 2, norm(last - first))
        h *= RUNG


def _if_defined(function: Callable[..., Vector], *arguments: Vector) -> Vector | None:
    """The answer, or None if the probe has left the domain of f, however the function says so."""
    try:
        answer = function(*arguments)
    except (ArithmeticError, ValueError):
        return None
    return answer if all_finite(answer) else None
