"""Variants of Algorithm 1 with one mistake each, which ports often compute in its place."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from irpn_ref.losses import Binomial, LeastSquares, Logistic
from irpn_ref.losses.base import Expansion
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.arithmetic import Scalar, Vector, norm
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Point, Problem
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.separable import Separable
from verification.audit.precision import altered
from verification.audit.visit import Visit

_VARIED = 4  # distinct samples; with three, sums over different ones still coincide in round data


class State(NamedTuple):
    """A line of a trace, with what a port could have kept from the earlier ones."""

    visit: Visit
    first: Point
    previous: Point
    product: Scalar  # of r^rho over the earlier steps
    unshortened: Vector  # x, had every earlier d been added whole

    @property
    def point(self) -> Point:
        return self.visit.point


def states(visits: Iterable[Visit]) -> Iterator[State]:
    """The lines at which F and its gradient are finite."""
    state = None
    for visit in visits:
        point, record = visit.point, visit.record
        state = (state or State(visit, point, point, 1.0, point.x))._replace(visit=visit)
        if visit.is_finite:
            yield state
        if visit.is_finite and record.x_hat is not None:
            product = state.product * point.r**visit.standard.params.rho
            state = State(
                visit, state.first, point, product, state.unshortened + record.x_hat - record.x
            )


def _true_expansion(state: State) -> Expansion:
    return state.point.f


@dataclass(frozen=True)
class Variant:
    """Algorithm 1 with one mistake.

    Attributes
    ----------
    mistake : str
    expansion : callable
        The port's f and its derivatives in a `State`.
    f, g : float
        Factors on the two parts of F.
    regularizer : Regularizer, optional
        The port's g.
    size : callable
        What the port takes for r, given R and x.
    mu : callable, optional
        mu, given r and the state.
    curvature : callable, optional
        H_k d, given the state, d and mu.
    fitted : int
        How many of its numbers were fitted to the trace.
    is_drastic : bool
        Whether it changes the length of a step by an order of magnitude.
    """

    mistake: str
    expansion: Callable[[State], Expansion] = _true_expansion
    f: float = 1.0
    g: float = 1.0
    regularizer: Regularizer | None = None
    size: Callable[[Vector, Vector], Scalar] = lambda R, x: norm(R)
    mu: Callable[[Scalar, State], Scalar] | None = None
    curvature: Callable[[State, Vector, Scalar], Vector] | None = None
    fitted: int = 0
    is_drastic: bool = False

    def residual(self, problem: Problem, x: Vector, gradient: Vector) -> Vector:
        """The port's R."""
        g = self.regularizer or problem.g
        if not np.isfinite(x - gradient).all():
            return np.full(len(x), np.inf)
        return g.residual(x, gradient) if self.g == 1 else x - g.prox(x - gradient, self.g)

    def shift(self, r: Scalar, state: State) -> Scalar:
        """The port's mu, given its r."""
        return self.mu(r, state) if self.mu else state.visit.standard.params.mu(r)


def tells_variants_apart(problem: Problem) -> bool:
    """Whether the data are varied enough that two mistakes seldom give the same numbers.

    With one distinct sample, for instance, any mistake in the weights is a factor on f.
    """
    if not isinstance(problem.loss, SampleLoss):
        return problem.n >= _VARIED
    images = problem.loss.image(np.random.default_rng(0).standard_normal(problem.n))
    rows = abs(images.reshape(len(images), -1)[:, 0])
    return problem.n > 1 and len(np.unique(rows[rows > 0])) >= _VARIED


def wrong_penalties(problem: Problem) -> Iterator[Variant]:
    """The mistakes in g."""
    yield Variant("the prox threshold is twice what it should be", g=2)
    yield Variant("the prox threshold is half of what it should be", g=0.5)
    if (m := _samples(problem)) > 2:
        yield Variant("the prox threshold is divided by m", g=1 / m)
        yield Variant("the prox threshold is multiplied by m", g=m)
    if problem.loss.intercepts and problem.regularizer.n is None:
        yield Variant("the intercept is penalised", regularizer=problem.regularizer)


def wrong_gradients(problem: Problem) -> Iterator[Variant]:
    """The mistakes in f."""
    loss, m = problem.loss, _samples(problem)
    yield Variant("f is doubled, as when a sum of squares lacks its factor 1/2", f=2)
    yield Variant("the gradient has the wrong sign", f=-1)
    yield Variant("the gradient is still that of the previous point", lambda s: s.previous.f)
    if m > 1:
        yield Variant("f is the sum over the samples, not their mean", f=m)
        yield Variant("the sum over the samples is divided by m - 1", f=m / (m - 1))
        yield Variant("the sum over the samples is divided by m + 1", f=m / (m + 1))
    if isinstance(loss, SampleLoss):
        yield Variant(
            "after a backtrack, A x is moved by the full step and not by alpha times it",
            lambda state: loss.at(state.unshortened),
        )
        yield from _wrong_data(loss)


def _wrong_data(loss: SampleLoss) -> Iterator[Variant]:
    def changed(mistake: str, **attributes: object) -> Variant:
        other = altered(loss, **attributes)
        return Variant(mistake, lambda state: other.at(state.point.x))

    def keeping(mistake: str, kept: Vector) -> Iterator[Variant]:
        weights = loss.weights * kept
        if weights.any() and not kept.all():
            yield changed(mistake, weights=weights)
            yield changed(mistake, weights=weights / weights.sum())

    m = loss.A.shape[0]
    rows = np.arange(m)
    yield from keeping("the first sample is left out", rows > 0)
    # Vector loops without a remainder end at a multiple of a power of two, and buffers at one.
    widths = [1 << i for i in range(1, m.bit_length())]
    for count in sorted({m - 1, *widths, *(m - m % width for width in widths)}):
        yield from keeping(f"only the first {count} of the {m} samples are used", rows < count)
    if isinstance(loss, LeastSquares):
        yield changed("b has the wrong sign", b=-loss.b)
    if isinstance(loss, Binomial):
        yield changed("b is taken for the share of failures", b=1 - loss.b)
    if loss.offset is not None:
        yield changed("the offset is left out", offset=None)
        yield changed("the offset has the wrong sign", offset=-loss.offset)
    if isinstance(loss, Logistic):
        yield changed("the two labels are swapped", b=-loss.b)
        yield from keeping("the label -1 is taken for 0, or its samples are left out", loss.b > 0)
    if (loss.weights != loss.weights[0]).any():
        yield changed("the sample weights are ignored", weights=np.full(m, 1 / m))
    if isinstance(loss.A, StoredMatrix) and not loss.intercepts:
        lengths = np.sqrt((loss.A.data * loss.A.data).sum(axis=1))
        yield from keeping("the samples without entries are not counted in m", lengths > 0)
        scaled = loss.A.data * (1 / np.where(lengths > 0, lengths, 1))[:, None]
        matrix = StoredMatrix(scaled.tocsc() if loss.A.is_sparse else scaled)
        yield changed("the port scales the rows to unit length: give --unit-rows", A=matrix)


def wrong_norms() -> Iterator[Variant]:
    """The mistakes in measuring R."""
    sizes: dict[str, Callable[[Vector, Vector], Scalar]] = {
        "r is the largest entry of R, not its Euclidean norm": lambda R, x: abs(R).max(),
        "r is the sum of |R_j|, not the Euclidean norm": lambda R, x: abs(R).sum(),
        "r is the root mean square of R": lambda R, x: norm(R) / len(R) ** 0.5,
        "r is the squared norm of R: a root is missing": lambda R, x: R @ R,
        "r leaves out the coordinates at which x is zero": lambda R, x: norm(R[x != 0]),
    }
    return (Variant(mistake, size=size) for mistake, size in sizes.items())


def running_shifts(params: Parameters) -> Iterator[Variant]:
    """The mistake in mu that the authors' code has, in its two forms."""
    c, rho = params.c, params.rho
    running = "mu is a running product over the steps; compute c * r^rho afresh in each"
    yield Variant(running, mu=lambda r, s: c * s.product * r**rho)
    yield Variant(
        f"{running}, c included", mu=lambda r, s: np.power(c, s.visit.k + 1) * s.product * r**rho
    )


def wrong_shifts(params: Parameters) -> Iterator[Variant]:
    """The mistakes in mu."""
    yield from running_shifts(params)
    c, rho = params.c, params.rho
    shifts: dict[str, Callable[[Scalar, State], Scalar]] = {
        "mu is c, without the factor r^rho": lambda r, s: c,
        "mu is c * r, without the exponent rho": lambda r, s: c * r,
        "mu is c * sqrt(r), whatever rho is": lambda r, s: c * r**0.5,
        "mu is r^rho, without the factor c": lambda r, s: r**rho,
        "mu is (c * r)^rho": lambda r, s: (c * r) ** rho,
        "mu keeps its value from the first step": lambda r, s: params.mu(s.first.r),
        "mu is computed from the r of the previous step": lambda r, s: params.mu(s.previous.r),
    }
    yield from (Variant(mistake, mu=shift) for mistake, shift in shifts.items())


def _with_hessian(mistake: str, product: Callable[[State, Vector], Vector]) -> Variant:
    return Variant(mistake, curvature=lambda state, d, mu: product(state, d) + mu * d)


def scaled_hessians(problem: Problem) -> Iterator[Variant]:
    """The wrong factors on the Hessian."""

    def scaled(mistake: str, factor: float) -> Variant:
        variant = _with_hessian(mistake, lambda s, d: factor * s.point.f.hessian_product(d))
        return replace(variant, is_drastic=not 0.1 < factor < 10)

    if (m := _samples(problem)) > 1:
        yield scaled("the Hessian lacks the factor 1/m", m)
        yield scaled("the Hessian has the factor 1/m twice", 1 / m)
    yield scaled("the Hessian is twice what it should be", 2)
    yield scaled("the Hessian is half of what it should be", 0.5)


def wrong_hessians(problem: Problem) -> Iterator[Variant]:
    """The mistakes in H_k."""
    yield from scaled_hessians(problem)
    yield _with_hessian(
        "only the diagonal of the Hessian is used, as when a sweep does not update A d",
        lambda state, d: state.point.f.column_scales**2 * d,
    )
    yield _with_hessian(
        "the Hessian is still that of the first point", lambda s, d: s.first.f.hessian_product(d)
    )
    if isinstance(problem.loss, Logistic | Binomial) and problem.loss.offset is None:
        origin = problem.loss.at(np.zeros(problem.n))
        yield _with_hessian(
            "the curvature of every sample is taken to be its bound, 1/4",
            lambda state, d: origin.hessian_product(d),
        )
    yield _with_hessian(
        "the Hessian is still that of the previous point",
        lambda state, d: state.previous.f.hessian_product(d),
    )
    yield Variant(
        "mu is never added to the Hessian",
        curvature=lambda state, d, mu: state.point.f.hessian_product(d),
    )
    if isinstance(problem.g, Separable):
        yield Variant(
            "the prox threshold of a coordinate is not divided by its curvature H_jj",
            curvature=_undivided_threshold,
        )


def _undivided_threshold(state: State, d: Vector, mu: Scalar) -> Vector:
    """Such a coordinate descent comes to rest where y = prox(y - model's gradient / H_jj)."""
    f = state.point.f
    return (f.gradient + f.hessian_product(d) + mu * d) / (f.column_scales**2 + mu) - f.gradient


def _samples(problem: Problem) -> int:
    return problem.loss.A.shape[0] if isinstance(problem.loss, SampleLoss) else 1
