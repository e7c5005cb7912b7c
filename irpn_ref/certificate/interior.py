"""A search for slopes of f strictly inside -dom g*, where neither shrinking nor pinning will do.

A linear term forbids shrinking, and a large set of bounds may be too much to pin. At the minimizer
of the quadratic model of f plus (1 - margin) g, the negative slope is a subgradient of
(1 - margin) g. A small tilt of the model does the same where dom g* ends at zero. The search proves
nothing: each slope that it proposes is tested.
"""

from collections.abc import Iterator

import numpy as np

from irpn_ref.losses.base import Expansion
from irpn_ref.numerics.arithmetic import Vector, norm
from irpn_ref.numerics.means import Poll
from irpn_ref.regularizers.base import Regularizer

_LEAST_MARGIN = 1e-12  # well above the rounding of a slope
_GROWTH = 30  # of the margin from one trial to the next; the gap is about margin times g(x)
_STEPS = 256


def interior_shifts(f: Expansion, g: Regularizer, tilt: Vector, poll: Poll) -> Iterator[Vector]:
    """Displacements from x, for ever wider margins. v moves by the margin times `tilt`."""
    x, v = f.x, -f.gradient
    miss = norm(g.nearest_subgradient(x, v) - v) / (norm(v) + norm(tilt) or 1)
    margin, y = min(max(miss, _LEAST_MARGIN), 1 / _GROWTH), x
    L = float(np.max(f.column_scales) ** 2) or 1.0
    while margin < 1:
        # FISTA with restart; L is doubled until it bounds the curvature on the step.
        ahead, momentum = y, 0
        for count in range(1, _STEPS + 1):
            poll()
            gradient = f.gradient + f.hessian_product(ahead - x) + margin * tilt
            while True:
                step = g.prox(ahead - gradient / L, (1 - margin) / L) - ahead
                if not f.along(step).curvature > L * norm(step) ** 2:
                    break
                L *= 2
            advance = ahead + step - y
            momentum = 0 if step @ advance < 0 else momentum + 1
            y = ahead + step
            ahead = y + advance * (momentum / (momentum + 3))
            if count >= 8 and count.bit_count() == 1:  # a test costs several steps
                yield y - x
        margin *= _GROWTH
