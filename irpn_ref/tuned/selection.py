"""Which coordinates make up the working set."""

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Scalar, Vector, norm
from irpn_ref.regularizers.base import Regularizer

#: A set may always take in this many coordinates, or blocks. A round on fewer is all overhead.
_FEWEST_COORDINATES, _FEWEST_BLOCKS = 100, 40
#: Beyond that, it may take in this many for each one of the support. More would save few rounds.
_GROWTH = 1.5
#: A block whose gradient is within this fraction of violating may do so once the others have
#: moved. It covers the step between two points of a usual path, as Tibshirani's strong rule does.
_WIDEST_MARGIN = 0.2
_NARROWEST_MARGIN = 0.01  # below this, the next round seldom finds a new violator
#: A set that is at most this much too large is taken if it saves copying the columns.
_SURPLUS = 1.2
#: The same for a quadratic f on tall data, whose Gram matrix is formed once and for all.
_TALL_SURPLUS = 3


def everything(n: int, last: Indices | None) -> Indices:
    """All n coordinates. The `last` set itself is returned if it had them."""
    return last if last is not None and len(last) == n else np.arange(n)


def choose_set(
    g: Regularizer,
    labels: Indices | None,
    y: Vector,
    G: Vector,
    R: Vector,
    last: Indices | None,
    tall: bool,
) -> tuple[Indices, Scalar]:
    """The support of y and the worst violators, and the norm of the residual left outside.

    G and R are the model's gradient and residual at y. `labels` names the blocks of g, which are
    taken whole, unless they are single coordinates. The `last` set is returned if it will do.
    `tall` says that f is quadratic, with far more samples than coordinates.
    """
    # The margin shrinks with the violations, measured against the pull G - R of g.
    margin = min(_WIDEST_MARGIN, abs(R).max() / (abs(G - R).max() or np.inf))
    violation: Vector = abs(g.residual(y, G * (1 + margin)) if margin > _NARROWEST_MARGIN else R)
    chosen = y != 0
    if labels is not None:
        blocks, J = labels.max() + 1, (violation > 0).nonzero()[0]
        chosen = np.bincount(labels[chosen], minlength=blocks) > 0
        violation = np.bincount(labels[J], (violation[J] / violation.max()) ** 2, blocks)
    violation[chosen] = 0
    violators = (violation > 0).nonzero()[0]

    fewest = _FEWEST_COORDINATES if labels is None else _FEWEST_BLOCKS
    most = max(fewest, int(_GROWTH * np.count_nonzero(chosen)))
    if too_many := len(violators) > most:
        violators = violators[(-violation[violators]).argpartition(most)[:most]]
    chosen[violators] = True
    chosen = chosen if labels is None else chosen[labels]

    size = np.count_nonzero(chosen)
    if (_TALL_SURPLUS if tall else _SURPLUS) * size >= len(y):
        return everything(len(y), last), 0.0
    outside = norm(R[~chosen]) if too_many else 0.0
    if last is not None and len(last) <= _SURPLUS * size and np.count_nonzero(chosen[last]) == size:
        return last, outside
    return chosen.nonzero()[0], outside
