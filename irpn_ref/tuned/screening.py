"""Algorithm 1 without the columns that provably take no part in a step.

The slopes s_i of the logistic loss lie in [-1, 1], so entry j of its gradient is at most the mean
of |a_ij|. Where that is below the l1 weight, a coordinate at zero adds nothing to r(x), at any x.
In text data this holds for nearly every column. The slopes of the model have no such bound, so
r_k is confirmed at each step. The steps are therefore steps of the full problem.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.losses.logistic import Logistic
from irpn_ref.losses.samples import SampleExpansion, SampleMove
from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.problem import Point, Problem
from irpn_ref.regularizers.separable import Separable
from irpn_ref.step import Step

_REACH = 2  # the largest model slope for which a step needs no product to confirm it
_FEWEST_COLUMNS = 50_000  # below this, copying the other columns costs more than it saves


class Screened(Problem):
    """A problem on the columns `kept`, with all other coordinates at zero."""

    def __init__(self, full: Problem, kept: Indices):
        loss = cast(Logistic, full.loss)
        columns = Logistic(loss.A.data[:, kept], loss.b)
        columns.weights = loss.weights
        super().__init__(columns, full.g.restricted(kept), eps=full.eps)
        self.full, self.kept = full, kept

    def embed(self, x: Vector) -> Vector:
        whole = np.zeros(self.full.n)
        whole[self.kept] = x
        return whole

    def steps(self, start: Point, method: Callable[[Point], Iterator[Step]]) -> Iterator[Step]:
        """The steps of `method`, which goes on with all columns if a dropped one should stir."""
        for step in method(start):
            if not self._confirms(step):
                break
            yield step
        for later in method(self.full.at(self.embed(step.x))):
            yield replace(later, k=step.k + later.k)

    def _confirms(self, step: Step) -> bool:
        """Whether the dropped coordinates add nothing to r_k(x_hat)."""
        f, move = cast(SampleExpansion, step.start.f), cast(SampleMove, step.proposal.move)
        slopes = f.terms.slopes + f.bend(move.u)
        if abs(slopes).max() <= _REACH:
            return True
        A = cast(Logistic, self.full.loss).A.data
        stirring = abs(A.T @ f.loss.weighted(slopes)) > cast(Separable, self.full.g).l1
        stirring[self.kept] = False
        return not stirring.any()


def screen(problem: Problem, x0: ArrayLike | None) -> tuple[Screened, Vector | None] | None:
    """The smaller problem and its start, if there is one that is worth the copy."""
    loss, g = problem.loss, problem.g
    if not (type(loss) is Logistic and isinstance(g, Separable)) or problem.n < _FEWEST_COLUMNS:
        return None
    if not (isinstance(loss.A, StoredMatrix) and loss.A.is_sparse) or loss.linear is not None:
        return None
    A = loss.A.data
    magnitudes = A if A.data.min(initial=0) >= 0 else abs(A)
    needed = magnitudes.T @ (_REACH * loss.weights) >= g.l1
    x = None if x0 is None else loss.vector("x0", x0)
    if x is not None:
        needed |= x != 0
    if g.bounded:
        needed |= (g.lower > 0) | (g.upper < 0)
    kept = needed.nonzero()[0]
    if not 0 < len(kept) <= problem.n // 2:
        return None
    return Screened(problem, kept), None if x is None else x[kept]
