"""The prox and the change of a p-norm, on every run of a vector at once.

Moreau's identity splits v into u = prox(v) for radius * ||.||_p and the projection w of v on the
ball of that radius in the dual q-norm. Both parts are computed, since v - u would lose a small w.
"""

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, Vector, context_of, epsilon, exp, expm1, log, log1p
from irpn_ref.regularizers.segments import Segments, nonzero

#: Both Newton iterations converge monotonically; this is many times what either one needs.
NEWTON_LIMIT = 500


def dual_exponent(p: Scalar) -> Scalar:
    """The q with 1 / p + 1 / q = 1."""
    return np.inf if p == 1 else 1 if p == np.inf else p / (p - 1)


def moreau_split(runs: Segments, v: Vector, radii: Vector, p: Scalar) -> tuple[Vector, Vector]:
    """u and w. A run inside its ball gives u = 0 and w = v exactly."""
    if p == 1:
        bound = runs.spread(radii)
        w = np.minimum(np.maximum(v, -bound), bound)
        return v - w, w
    lengths = runs.norms(v, dual_exponent(p))
    if p == 2:
        kept = np.minimum(lengths, radii)
        direction = v / runs.spread(nonzero(lengths))
        w = np.where(runs.spread(lengths > radii), direction * runs.spread(kept), v)
        return direction * runs.spread(lengths - kept), w
    u, w = v - v, v.copy()
    outside = lengths > radii
    if outside.any():
        moving = runs.spread(outside) & (v != 0)
        runs, radii = Segments(runs.count(moving)[outside]), radii[outside]
        a, sign = abs(v[moving]), np.sign(v[moving])
        if p == np.inf:
            excess, level = runs.excess(a, radii)
            parts = np.minimum(a, runs.spread(np.maximum(level, 0))), excess
        else:
            # ||u||_p >= ||u||_q >= ||a||_q - radius
            parts = newton_split(runs, a, runs.spread(radii), p, lengths[outside] - radii)
        u[moving], w[moving] = sign * parts[0], sign * parts[1]
    return u, w


def newton_split(
    runs: Segments, a: Vector, t: Vector, p: Scalar, least: Vector
) -> tuple[Vector, Vector]:
    """The split for 1 < p <= 2 of an a > 0, given a lower bound `least` > 0 on each ||u||_p.

    t holds the radius for each entry. With s = ||u||_p and u = s exp(y), optimality means

        s exp(y) + t exp((p - 1) y) = a   and   ||exp(y)||_p = 1.

    The first equation gives y for each s. Then 1 / ||exp(y)||_p is concave and increasing in s, so
    Newton's method climbs to the root from any lower bound. Logarithms keep the powers in range:
    for p = 1.001 an entry of u can be the thousandth power of an entry of w.
    """
    eps, delta = epsilon(a), p - 1
    s = np.maximum(least, runs.norms(np.maximum(a - t, 0), p))  # u >= a - t entry by entry
    log_s, log_t = _log_ratio(runs.spread(s), a), _log_ratio(t, a)
    y = np.minimum(np.minimum(-log_s, -log_t / delta), 0)
    for _ in range(NEWTON_LIMIT):
        y, rate = _solve_entries(y, log_s, log_t, delta, eps)
        powers = exp(y * p)
        total = runs.sum(powers)
        growth = np.maximum(total ** (1 / p) - 1, 0) * total / runs.sum(powers * rate)
        step = runs.spread(log1p(growth))
        # y is concave in log s, so its tangent stays above the next root.
        log_s, y = log_s + step, y - rate * step
        if not (growth * growth > eps).any():
            break
    else:
        raise ArithmeticError(f"the prox of the {p}-norm did not converge")
    u, w = a * exp(y + log_s), t * exp(y * delta)
    return np.where(u > w, a - w, u), np.where(u > w, w, a - u)


def _solve_entries(
    y: Vector, log_s: Vector, log_t: Vector, delta: Scalar, eps: Scalar
) -> tuple[Vector, Vector]:
    """The root of log(exp(y + log_s) + exp(delta y + log_t)), and its rate -dy / d log_s.

    The function is convex and increasing, so Newton's method descends from a y above the root.
    """
    for _ in range(NEWTON_LIMIT):
        u_share, w_share = exp(y + log_s), exp(y * delta + log_t)
        total, slope = u_share + w_share, u_share + w_share * delta
        step = np.maximum(log(total), 0) * total / slope
        y = y - step
        # The second derivative is at most u_share, so this bounds what the step leaves over.
        if not (u_share * step * step > eps).any():
            return y, u_share / slope
    raise ArithmeticError(f"the prox of the {delta + 1}-norm did not converge")


def _log_ratio(top: Vector, bottom: Vector) -> Vector:
    """log(top / bottom), also where the quotient would leave the range of float64."""
    if context_of(bottom) is not None:
        return log(top / bottom)
    (top, top_exponent), (bottom, bottom_exponent) = np.frexp(top), np.frexp(bottom)
    return log(top / bottom) + (top_exponent - bottom_exponent) * np.log(2)


def norm_changes(runs: Segments, x: Vector, y: Vector, p: Scalar) -> Vector:
    """||y||_p - ||x||_p on each run, with an error of a few eps ||y - x||_p."""
    a, b = abs(x), abs(y)
    if p == 1:
        return runs.sum(b - a)
    before, after = runs.norms(a, p), runs.norms(b, p)
    if p == np.inf:
        return after - before
    if p == 2:
        return runs.sum((b - a) * ((b + a) / runs.spread(nonzero(after + before))))
    longer, larger = np.maximum(before, after), np.maximum(a, b)
    terms = (larger / runs.spread(nonzero(longer))) ** p * _power_gap((b - a) / nonzero(larger), p)
    gap = runs.sum(terms)  # (after^p - before^p) / longer^p
    close = abs(gap) < 0.5
    return np.where(
        close, longer * _power_gap(np.where(close, gap, 0 * gap), 1 / p), after - before
    )


def _power_gap(gap: Vector, p: Scalar) -> Vector:
    """b^p - a^p from b - a, where the larger of a and b is 1."""
    return -np.sign(gap) * expm1(log1p(-abs(gap)) * p)
