"""A port's problem, restated for irpn_ref."""

import numpy as np

from irpn_ref import Problem, losses, regularizers
from tests.ports import parts


def problem_of(port):
    """It takes the data in float64, so call it before a float32 port has rounded them."""
    loss = getattr(losses, type(port.loss).__name__)(port.A, port.b)
    return Problem(loss, _regularizer(port.g, port.A.shape[1]))


def _regularizer(g, n):
    match g:
        case parts.Pairs():
            return regularizers.GroupNorm(g.lam, np.arange(n).reshape(-1, 2).tolist())
        case parts.Nuclear():
            return regularizers.NuclearNorm(g.lam, (n // 2, 2))
        case parts.Simplex():
            return regularizers.Simplex(g.total)
    if g.l2:
        return regularizers.ElasticNet(g.l1, g.l2)
    return regularizers.L1(g.l1, lower=g.lower, upper=g.upper)
