"""The usual mistakes in carrying a point over from another solver, each with its correction.

A correction is only a conjecture. `hints` tests it before it is shown.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from irpn_ref.catalogue import rebuilt
from irpn_ref.files.scaling import column_moments, scale_to_unit_rows
from irpn_ref.losses import LeastSquares
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.arithmetic import Vector, all_finite
from irpn_ref.problem import Problem
from irpn_ref.regularizers import NuclearNorm
from irpn_ref.regularizers.separable import Separable
from verification.families import family_of
from verification.solution.variations import (
    data_loss,
    divided_columns,
    features,
    is_uniform,
    multiplied,
    with_penalised_bias,
)

_DIGITS = (3, 5, 8)  # a number is tested as it is printed, with the fewest digits first
_LEAST_CHANGE = 0.005  # a strength that is off by less is what an unfinished solve looks like
_INTERCEPT_STEPS = 100  # failed ones included; a step reads no matrix, so they are cheap


class Correction(NamedTuple):
    """If `x` is optimal for `problem`, then `text` is true.

    A number that was fitted to x makes it look more nearly optimal whatever the cause. `spare`
    then counts the conditions of optimality beyond those that the fit has used up.
    """

    problem: Problem
    x: Vector
    text: str
    spare: float = np.inf


def corrections(problem: Problem, x: Vector) -> Iterator[Correction]:
    """All of them. Those that estimate a number from x come last, since they explain less."""
    yield from _rearrangements(problem, x)
    if loss := data_loss(problem):
        yield from _scalings(problem, loss, x)
        yield from _gaussian_glmnet(problem, loss, x)
        yield from intercept_corrections(problem, x)
    if not all_finite(problem.at(x).f.value):  # the others need the gradient
        return
    yield from _strengths(problem, x)
    if loss and loss.intercepts == 1:
        yield from _penalised_intercepts(problem, x)


def _has_classes(problem: Problem) -> bool:
    family = family_of(problem.loss)
    return family is not None and family.entry.labels.classes > 0


def _rearrangements(problem: Problem, x: Vector) -> Iterator[Correction]:
    family = family_of(problem.loss)
    has_two_labels = family is not None and (
        family.has_two_labels
        or (_has_classes(problem) and getattr(problem.loss, "outputs", 1) == 2)
    )
    sign = "the two labels are swapped" if has_two_labels else "the sign is reversed"
    yield Correction(problem, -x, f"{sign}; -x is optimal")
    for y, cause, remedy in _layouts(problem, x):
        yield Correction(problem, y, f"{cause}; x is optimal {remedy}")
        if has_two_labels:
            yield Correction(problem, -y, f"{sign}, and {cause}; -x is optimal {remedy}")


def _layouts(problem: Problem, x: Vector) -> Iterator[tuple[Vector, str, str]]:
    """x in our order, supposing that it has another."""
    free, g = problem.loss.intercepts, problem.regularizer
    columns = g.shape[1] if isinstance(g, NuclearNorm) else getattr(problem.loss, "outputs", 1)
    first, transposed = "the intercept comes first", "the matrix is transposed"
    moved, turned = "with its intercept at the end", "once its matrix is laid out row by row"

    def by_rows(values: Vector) -> Vector:
        return values.reshape(columns, -1).T.ravel()

    if free:
        yield np.roll(x, -free), first, f"{moved} (--intercept-first)"
    if columns > 1:
        head = len(x) - free
        yield np.append(by_rows(x[:head]), x[head:]), transposed, turned
    if columns == free > 1:
        both = f"{transposed}, and {first}", f"{turned}, {moved}"
        yield by_rows(x), transposed, turned
        yield np.roll(by_rows(x), -free), *both
        yield np.append(by_rows(x[free:]), x[:free]), *both


def _scalings(problem: Problem, loss: SampleLoss, x: Vector) -> Iterator[Correction]:
    A, has_intercept = features(loss), bool(loss.intercepts)
    m, n = A.shape
    if not x[: len(x) - loss.intercepts].any():  # zeros say nothing about the scale of the data
        return

    def on(matrix: object) -> Problem:
        return Problem(rebuilt(loss, A=matrix), problem.regularizer)

    unit = sparse.csr_array(A, copy=True) if sparse.issparse(A) else np.array(A, order="C")
    scale_to_unit_rows(unit)
    yield Correction(on(unit), x, "x is optimal for rows scaled to unit length (--unit-rows)")
    if m == n > 1:
        yield Correction(on(A.T), x, "x is optimal for the transpose of the data matrix")
    W, b = x[: len(x) - loss.intercepts].reshape(n, -1), x[len(x) - loss.intercepts :]
    for mean, spread, which in _standardisations(loss, A):
        divided = divided_columns(A, spread)
        scaled = on(divided)
        text = f"x is optimal for standardised columns: centred, and divided by {which}"
        text = text if which else "x is optimal for centred columns"
        if has_intercept:  # centring only moves the intercept, so a sparse matrix stays sparse
            yield Correction(scaled, np.append(W, b - (mean / spread) @ W), text)
        elif which and not sparse.issparse(A):  # centring alone stands for a missing intercept
            yield Correction(on(divided - mean / spread), x, text)
        if which:
            text = f"x is optimal for standardised columns: divided by {which}, but not centred"
            yield Correction(scaled, x, text)
            text = (
                f"x was fitted to standardised columns and scaled back, as glmnet does; it is "
                f"optimal if the penalty acts on each coefficient times {which} of its column"
            )
            text += " (--standardise)" * (which == _usual_deviation(loss))
            yield Correction(scaled, np.append(W * spread[:, None], b), text)


def _usual_deviation(loss: SampleLoss) -> str:
    return "the weighted standard deviation" if np.ptp(loss.weights) else "the standard deviation"


def _gaussian_glmnet(problem: Problem, loss: SampleLoss, x: Vector) -> Iterator[Correction]:
    """glmnet scales y to unit variance and lambda with it, which leaves l1 alone but not l2."""
    g = problem.regularizer
    if not (isinstance(g, Separable) and g.curved and isinstance(loss, LeastSquares)):
        return
    if loss.outputs > 1 or not x[: len(x) - loss.intercepts].any():
        return
    y = loss.b if loss.offset is None else loss.b - loss.offset
    (mean,), (spread,) = column_moments(y[:, None], loss.weights)
    spread = float(f"{spread if loss.intercepts else np.hypot(mean, spread):.{_DIGITS[-1]}g}")
    if not 0 < spread < np.inf:
        return
    measure = _usual_deviation(loss) if loss.intercepts else "the root mean square"
    cause = f"x is glmnet's Gaussian elastic net, which divides l2 by {measure} of y"
    if np.ndim(g.l1) == np.ndim(g.l2) == 0:
        remedy = f"with l1 = {g.l1:.10g} and l2 = {g.l2 / spread:.10g} (--lam, --l2)"
    else:
        remedy = f"if l2 is divided by {spread:.10g} (--l2)"
    deviations = column_moments(features(loss), loss.weights)[1]
    scalings: dict[str, Any] = {
        "": 1.0,
        " and standardised columns (--standardise)": np.where(deviations > 0, deviations, 1.0),
    }
    for columns, s in scalings.items():
        penalty = Separable(g.l1 * s, g.l2 * s**2 / spread, g.lower, g.upper)
        yield Correction(Problem(loss, penalty), x, f"{cause}; it is optimal {remedy}{columns}")


def _standardisations(loss: SampleLoss, A: Vector) -> Iterator[tuple[Vector, Vector, str]]:
    """The mean and the divisor of each column, and the divisor in words."""
    m = A.shape[0]
    mean, spread = column_moments(A, np.full(m, 1 / m))
    yield mean, np.ones(len(mean)), ""
    choices = [(mean, spread, "the standard deviation")]
    if m > 1:
        choices.append((mean, spread * np.sqrt(m / (m - 1)), "the standard deviation (with m - 1)"))
    if np.ptp(loss.weights):
        choices.append((*column_moments(A, loss.weights), "the weighted standard deviation"))
    for mean, spread, which in choices:
        yield mean, np.where(spread > 0, spread, 1.0), which


def intercept_corrections(problem: Problem, x: Vector) -> Iterator[Correction]:
    """For an x whose other entries are right. It may lack its intercept, or have one too many."""
    loss = data_loss(problem)
    if loss is None:
        return
    g, K, head = problem.regularizer, loss.outputs, loss.n - loss.intercepts
    free = problem if loss.intercepts else Problem(rebuilt(loss, intercept=True), g)
    if len(x) == head + K and not loss.intercepts:
        yield Correction(free, x, "x is optimal with an intercept, its end (--intercept)")
        text = "x is optimal with an intercept, which comes first (--intercept-first)"
        yield Correction(free, np.roll(x, -K), text)
        return
    if loss.intercepts and x[:head].any() and not x[head:].any():
        text = "x was fitted without an intercept, and is optimal for that problem"
        yield Correction(Problem(rebuilt(loss, intercept=False), g), x[:head], text)
    best = _best_intercepts(loss, loss.at(np.append(x[:head], np.zeros(loss.intercepts))).z)
    if np.isfinite(best).all():
        shown = [f"{value:.{_DIGITS[-1]}g}" for value in best]
        cause = "only the intercept is wrong" if x[head:].any() else "the intercept is missing"
        text = f"{cause}; x is optimal if it ends in {', '.join(shown)}"
        text += "" if loss.intercepts else " and the problem has an intercept (--intercept)"
        yield Correction(free, np.append(x[:head], [float(value) for value in shown]), text)


def _best_intercepts(loss: SampleLoss, z: Vector) -> Vector:
    """The shift of z that minimizes the loss, by damped Newton steps on the Hessian's diagonal."""
    shift, reach, terms = np.zeros(z.shape[1:]), np.inf, loss.terms(z)
    for _ in range(_INTERCEPT_STEPS):
        newton = (loss.weights @ terms.slopes) / (loss.weights @ terms.curvatures)
        step = np.clip(newton, -reach, reach)
        if not np.any(shift - step != shift):
            break
        trial = loss.terms(z + (shift - step))
        if loss.weights @ trial.values < loss.weights @ terms.values:
            shift, reach, terms = shift - step, 2 * reach, trial
        else:  # where the loss is all but linear, Newton's step is far longer than any z
            reach = min(np.max(abs(step)) / 2, 1 + np.max(abs(z)))
    return np.ravel(shift)


def _rounded(*values: float) -> list[tuple[float, ...]]:
    """The numbers as they may be printed, unless one is negative or not finite."""
    if not all(0 <= value < np.inf for value in values):
        return []
    return list(dict.fromkeys(tuple(float(f"{v:.{d}g}") for v in values) for d in _DIGITS))


def _strengths(problem: Problem, x: Vector) -> Iterator[Correction]:
    """At a minimizer of f + t g, its slope is 0 in each direction in which it has one."""
    g, head = problem.regularizer, problem.n - problem.loss.intercepts
    w, gradient = x[:head], problem.at(x).f.gradient[:head]
    if isinstance(g, Separable):
        smooth = (w != 0) & (g.lower < w) & (w < g.upper)
        direction = np.where(smooth, w, 0.0)
        slope = np.sum(g.l1 * abs(direction) + g.l2 * direction**2)
    else:  # along the ray through x, where this difference is exact for a norm or a square
        direction, slope = w, g.value(1.5 * w) - g.value(0.5 * w)
    if 0 < slope < np.inf:
        unpenalised = multiplied(g, 0.0) if isinstance(g, Separable) else None
        yield Correction(Problem(problem.loss, unpenalised), x, "x is optimal without the penalty")
        for (t,) in _rounded(-(gradient @ direction) / slope):
            if t > 0 and abs(t - 1) >= _LEAST_CHANGE:
                text = f"x fits a penalty {t:.10g} times as strong{_about_strength(problem, t)}"
                spare = np.inf if _is_usual(problem, t) else int(np.count_nonzero(direction)) - 1
                yield Correction(Problem(problem.loss, multiplied(g, t)), x, text, spare)
    if not isinstance(g, Separable) or np.ndim(g.l1) or np.ndim(g.l2):
        return
    # Without a penalty, an f other than a data loss may fall without end. Any point far along
    # that way is optimal for some tiny ridge.
    if not (g.l1 or g.l2 or isinstance(problem.loss, SampleLoss)):
        return
    if smooth.sum() > 2 and np.isfinite(gradient).all():
        for l1, l2 in _mixtures(g, w[smooth], -gradient[smooth]):
            text = f"x fits an elastic net with l1 = {l1:.10g} and l2 = {l2:.10g}"
            other = Problem(problem.loss, Separable(l1, l2, g.lower, g.upper))
            yield Correction(other, x, text, smooth.sum() - 2)


def _mixtures(g: Separable, w: Vector, slopes: Vector) -> list[tuple[float, ...]]:
    """l1 and l2 such that l1 sign(w) + l2 w is near `slopes`, unless their ratio is that of g."""
    size = abs(w).max()
    terms = np.c_[np.sign(w), w / size]
    parts = np.linalg.lstsq(terms, slopes, rcond=None)[0]
    if parts.min() < _LEAST_CHANGE * parts.max():  # a lasso or a ridge
        kept = terms[:, parts.argmax()]
        parts = np.eye(2)[parts.argmax()] * (kept @ slopes) / (kept @ kept)
    if abs(parts[0] / parts.sum() - np.divide(g.l1, g.l1 + size * g.l2)) < _LEAST_CHANGE:
        return []
    return _rounded(parts[0], parts[1] / size)


def _is_usual(problem: Problem, t: float) -> bool:
    """Whether t or 1 / t is a factor that conventions differ by, such as 2 or m."""
    m = len(problem.loss.weights) if isinstance(problem.loss, SampleLoss) else 1
    usual = np.array([2, 10, 100, m, 2 * m, m / 2])
    return bool(np.any(abs(np.log(usual) - abs(np.log(t))) < _LEAST_CHANGE / 2))


def _about_strength(problem: Problem, t: float) -> str:
    if not isinstance(problem.loss, SampleLoss):
        return ""
    if abs(t * len(problem.loss.weights) - 1) < _LEAST_CHANGE:
        return ", as if the loss were a sum over the samples; ours is their mean"
    if _has_classes(problem):
        return ". For a given C, lam = 1 / (C S), where S is the sum of the sample weights (--C)"
    return ""


def _penalised_intercepts(problem: Problem, x: Vector) -> Iterator[Correction]:
    """With a column of s, the intercept b meets |f'| = l1 / s + l2 |b| / s^2."""
    g, slope = problem.regularizer, abs(problem.at(x).f.gradient[-1])
    if not is_uniform(g) or not (g.l1 or g.l2):
        return
    estimate = (g.l1 + np.sqrt(g.l1**2 + 4 * slope * g.l2 * abs(x[-1]))) / (2 * slope)
    for (s,) in dict.fromkeys([(1.0,), *_rounded(estimate)]):
        if s > 0 and (penalised := with_penalised_bias(problem, s)):
            text = (
                "the intercept was penalised, as LIBLINEAR does; x is optimal if its intercept "
                f"is {s:.10g} times the coefficient of a column whose entries are all {s:.10g}"
            )
            yield Correction(penalised, np.append(x[:-1], x[-1] / s), text)
