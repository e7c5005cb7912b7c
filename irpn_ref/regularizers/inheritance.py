"""A subclass of a built-in g that is another function must not use its parent's formulas."""

import numpy as np

from irpn_ref.numerics.provenance import inherited, users_methods
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.custom import CustomRegularizer

_SCALES = 1e-6, 1e-3, 1.0, 1e3, 1e6  # of the points at which the two are compared


def without_false_inheritance(g: Regularizer, n: int) -> Regularizer:
    """g; or its value and its prox alone, if they differ from those of a built-in parent.

    The parent's residual, change, blocks and conjugate would all describe the parent.
    """
    if not {"value", "prox"} & users_methods(g) or n == 0:
        return g
    value, prox = inherited(g, "value"), inherited(g, "prox")
    if value is None or prox is None:
        return g
    for v in np.random.default_rng(0).standard_normal((len(_SCALES), n)) * np.c_[list(_SCALES)]:
        u = prox(v.copy(), 0.5)
        if not (np.array_equal(u, g.prox(v, 0.5)) and value(u) == g.value(u)):
            return CustomRegularizer(g.value, g.prox)
    return g
