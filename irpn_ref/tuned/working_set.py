"""Minimization of q_k on a small set of coordinates that grows until (6) holds."""

from collections.abc import Iterator
from functools import cached_property
from itertools import count

import numpy as np

from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.accurate import EPS
from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, norm
from irpn_ref.numerics.means import Poll, carry_on
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.separable import Separable
from irpn_ref.tuned.finishing import Finisher, refined
from irpn_ref.tuned.group_newton import euclidean_groups, group_newton
from irpn_ref.tuned.log_det_newton import suits, symmetric_candidates
from irpn_ref.tuned.low_rank import TruncatedSVD
from irpn_ref.tuned.newton_system import RestrictedHessian
from irpn_ref.tuned.orthant_newton import orthant_newton
from irpn_ref.tuned.orthants import is_smooth
from irpn_ref.tuned.scaled_descent import scaled_descent
from irpn_ref.tuned.selection import choose_set, everything
from irpn_ref.tuned.sizes import sizes_of

#: The solver gives up after this many rounds in which the set reached no new size, or after this
#: many that missed their aim. A model that can be solved at all needs a few of either.
_ROUNDS_WITHOUT_GROWTH, _MISSED_AIMS = 200, 12
#: The first rounds of a step, which nearly always suffice, take the shortcuts. Later ones are
#: fighting rounding or ill-conditioning, and do everything in the plain way.
_QUICK_ROUNDS = 4
#: A round does not aim below this fraction of the residual outside the set, which it cannot lower.
_OUTSIDE_SHARE = 0.1
#: A round goes on to the run's tolerance if that is at most this many times below its aim, which
#: saves a step. Newton's own error leaves room for about the first; a quadratic f has none, and
#: the second is what conjugate gradients gain for the cost of a step.
_LAST_STRETCH, _LAST_QUADRATIC_STRETCH = 30, 1e4
#: Samples times coordinates. Below this a step is too cheap for a shortcut to matter.
_LARGE_PROBLEM = 100_000
#: What remains of mu when it is left out: nothing to speak of, but an empty column stays regular.
_TRACE_OF_SHIFT = 1e-7
#: A set is minor if the products of a round, about this many, cost less than one with all of A.
_MINOR = 30
_TALL = 10  # samples for each coordinate, from which the Gram matrix is small beside the data
_SLACK = 2  # residuals within this factor of each other count as the same


def working_set(model: QuadraticModel, poll: Poll = carry_on) -> Iterator[Trial]:
    """The candidates of a `WorkingSet` that knows of no other model."""
    return WorkingSet(poll=poll)(model)


class WorkingSet:
    """The inner solver of one run or path. It carries its matrices from model to model.

    Each round takes the support and the worst violators, and minimizes the model there. The solver
    ends once it cannot move, or after many rounds without headway.

    Parameters
    ----------
    tol : float, optional
        The run's tolerance on r. It only guides the effort.
    poll : callable, optional
        Called at least once for each product with the Hessian.
    """

    def __init__(self, tol: Scalar = None, poll: Poll = carry_on):
        self.tol, self.poll = tol, poll
        self._n = 0
        self._H: RestrictedHessian | None = None
        self._rough = True  # until a round ends above its aim, for which that may be to blame
        self._svd = TruncatedSVD()
        self._step_per_residual = 0.0  # ||d|| / r of the last candidate
        self._finisher = Finisher()

    def __call__(self, model: QuadraticModel) -> Iterator[Trial]:
        if suits(model):
            return symmetric_candidates(model, self._candidates, self.poll)
        return self._candidates(model)

    def _candidates(self, model: QuadraticModel) -> Iterator[Trial]:
        point, n = model.point, len(model.x)
        if n != self._n:
            self._n, self._H = n, None
        self._finisher.observe(point)
        self._sizes = sizes_of(point.problem.loss)
        labels = None if isinstance(model.g, Separable) else model.g.block_labels(n)
        # For a quadratic f the minimizer of F is the best candidate, if (6a) lets it pass. Its
        # r_k is mu ||d||, for which the last step gives an estimate.
        shortcut = point.problem.loss.is_quadratic and n * self._sizes.rank >= _LARGE_PROBLEM
        unshifted = shortcut and model.mu * self._step_per_residual * point.r < model.accuracy / 4
        y, G, R = model.x, point.f.gradient, point.R
        largest_set = rounds_without_growth = missed_aims = 0
        for rounds in count(1):
            quick = rounds <= _QUICK_ROUNDS
            mu = model.mu * _TRACE_OF_SHIFT if unshifted and quick else model.mu
            if rounds > 1 and mu != model.mu:
                G = G - (model.mu - mu) * (y - model.x)
            W, part, aim = self._round(model, mu, labels, y, G, R, quick, rounds == 1)
            moved, y = (part != y[W]).any(), y.copy()
            y[W] = part
            y.flags.writeable = False
            trial = _QuadraticTrial(model, y) if shortcut and quick else Trial(model, y)
            self._step_per_residual = trial.length / point.r

            inside = norm(trial.R[W])
            missed_aims += aim is None
            self._rough &= (
                aim is not None and inside <= _SLACK * aim + (model.mu - mu) * trial.length
            )
            rounds_without_growth += len(W) <= largest_set
            largest_set = max(largest_set, len(W))
            stuck = missed_aims == _MISSED_AIMS or rounds_without_growth == _ROUNDS_WITHOUT_GROWTH
            last = stuck or trial.r == 0 or not (moved or mu != model.mu)
            # On a minor set of a quadratic f a further round also costs less than a further step.
            goes_on = unshifted and rounds < _QUICK_ROUNDS and self.tol and self._is_minor()
            unfinished = goes_on and trial.r > self.tol + model.mu * trial.length
            # To refuse a candidate, the caller must estimate rounding errors, at the cost of
            # several products. It is spared those that fail only for want of coordinates.
            too_few = quick and trial.r > max(model.accuracy, _SLACK * inside)
            if last or not (unfinished or too_few):
                yield trial
                unshifted = False
            if last:
                return
            G, R = trial.gradient, trial.R

    def _round(
        self,
        model: QuadraticModel,
        mu: Scalar,
        labels: Indices | None,
        y: Vector,
        G: Vector,
        R: Vector,
        quick: bool,
        first: bool,
    ) -> tuple[Indices, Vector, Scalar | None]:
        """A set, the new entries of y on it, and the residual aimed at there; None if missed."""
        loss, last = model.point.problem.loss, self._H.W if self._H else None
        g: Regularizer = model.g
        separable, rank = isinstance(g, Separable), self._sizes.rank
        if is_smooth(g) if isinstance(g, Separable) else labels is None:
            W, outside = everything(len(y), last), 0.0
        else:
            tall = loss.is_quadratic and rank >= _TALL * len(y)
            W, outside = choose_set(g, labels, y, G, R, last, tall)
        g = g.restricted(W) if len(W) < len(y) else g
        y, G, groups = y[W], G[W], euclidean_groups(g, len(W))
        shift = mu
        if isinstance(g, Separable) and g.curved:
            shift, G = mu + g.l2, G + g.l2 * y
        newton = separable or groups is not None
        H = self._H = RestrictedHessian(
            model.point.f,
            W,
            shift,
            newton,
            self._H,
            rough=newton and quick and self._rough,
            room=self._sizes.room,
            lasting=loss.is_quadratic and len(W) == len(model.x),
            poll=self.poll,
        )
        floor = _rounding_floor(H, y)
        aim = min(max(self._aim(model, H, outside), floor), norm(R[W]) / 2)

        def minimize(y: Vector, G: Vector, aim: Scalar) -> tuple[Vector, Vector, bool]:
            if isinstance(g, Separable):
                return orthant_newton(H, g, y, G, aim, rank)
            return (y, G, False) if groups is None else group_newton(H, groups, y, G, aim)

        start, first_G = y, G
        y, G, reached = minimize(y, G, aim)
        if H.is_rough:
            y, G, reached = refined(H, shift, minimize, start, first_G, y, aim)
        if not (reached or separable):
            y, reached = scaled_descent(H, g, y, G, aim, self._svd if quick else None, self.poll)
        elif reached and first and not (self.tol is None or outside or loss.is_quadratic):
            goal = max(self.tol / 2, floor)
            y, aim = self._finisher.finish(model, H, minimize, start, y, G, aim, goal)
        return W, y, aim if reached else None

    def _is_minor(self) -> bool:
        cost = self._H.block.product_cost if self._H else np.inf
        return _MINOR * cost < self._sizes.product_cost

    def _aim(self, model: QuadraticModel, H: RestrictedHessian, outside: Scalar) -> Scalar:
        """The residual to reach on the set. Half of what is asked for leaves room for the rest."""
        aim = max(model.accuracy / 2, _OUTSIDE_SHARE * outside)
        if self.tol is None or outside > 0:
            return aim
        stretch: float = _LAST_STRETCH
        if model.point.problem.loss.is_quadratic:
            stretch = np.inf if H.is_factored or self._is_minor() else _LAST_QUADRATIC_STRETCH
        return min(aim, self.tol / 2) if aim <= stretch * self.tol / 2 else aim


class _QuadraticTrial(Trial):
    """For a quadratic f, the gradient of f_k follows from that of f, which the next step needs."""

    @cached_property
    def gradient(self) -> Vector:
        return self.point.f.gradient + self.d * self.model.mu


def _rounding_floor(H: RestrictedHessian, y: Vector) -> Scalar:
    """The change in the gradient that rounding y brings about; there is no use in aiming lower."""
    scales = np.sqrt(H.diagonal)
    return EPS * norm(scales) * norm(scales * y) / 2
