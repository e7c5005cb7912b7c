"""Seeded problems with fewer rows than columns and with repeated columns.

The Hessian of f is singular everywhere, so the paper's rates rest on the error bound alone.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit, softmax

from irpn_ref import Problem
from irpn_ref.losses import Binomial, LeastSquares, Logistic, Loss, Multinomial, Poisson, Quadratic
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.validation import whole_number
from irpn_ref.regularizers import (
    L1,
    Box,
    ElasticNet,
    GroupNorm,
    NonNegative,
    NuclearNorm,
    Regularizer,
    Simplex,
    Zero,
)

_CLASSES = {"logistic": 2, "multinomial": 3}
_RESPONSES = 2
_TRIALS = 4  # so few that some proportions are exactly 0 or 1


def _least_squares_as_quadratic(A: Vector, b: Vector) -> Quadratic:
    return Quadratic(A.T @ A / len(b), -A.T @ b / len(b))


def _groups(n: int) -> list[Vector]:
    """Neighbours, in groups of 1 to 5."""
    ends = np.cumsum(np.arange(n) % 5 + 1)
    return np.split(np.arange(n), ends[ends < n])


def _squarest_shape(n: int) -> tuple[int, int]:
    rows = max(k for k in range(1, math.isqrt(n) + 1) if n % k == 0)
    return rows, n // rows


#: Each loss from A and b.
LOSSES: dict[str, Callable[..., Loss]] = {
    "least-squares": LeastSquares,
    "logistic": Logistic,
    "poisson": Poisson,
    "multinomial": Multinomial,
    "quadratic": _least_squares_as_quadratic,
    "binomial": Binomial,
    "several-responses": LeastSquares,
}

#: Each regularizer from a strength and the number of coordinates.
REGULARIZERS: dict[str, Callable[[float, int], Regularizer]] = {
    "zero": lambda lam, n: Zero(),
    "l1": lambda lam, n: L1(lam),
    "weighted-l1": lambda lam, n: L1(lam, np.arange(n) % 3 + 0.5),
    "bounded-l1": lambda lam, n: L1(lam, lower=-0.2, upper=0.3),
    "elastic-net": lambda lam, n: ElasticNet(lam, lam),
    "box": lambda lam, n: Box(-0.05, 0.1),
    "non-negative": lambda lam, n: NonNegative(),
    "simplex": lambda lam, n: Simplex(),
    "group-1": lambda lam, n: GroupNorm(lam, _groups(n), 1),
    "group-1.5": lambda lam, n: GroupNorm(lam, _groups(n), 1.5),
    "group-2": lambda lam, n: GroupNorm(lam, _groups(n), 2),
    "group-inf": lambda lam, n: GroupNorm(lam, _groups(n), np.inf),
    "nuclear": lambda lam, n: NuclearNorm(2 * lam, _squarest_shape(n)),
    "weighted-bounded-elastic-net": lambda lam, n: ElasticNet(
        lam, lam, np.arange(n) % 3, lower=-0.2, upper=0.3
    ),
}


def generated_data(
    loss: str, m: int, n: int, seed: int = 0, *, overlapping: bool = False
) -> tuple[Vector, Vector]:
    """A Gaussian A whose last quarter of columns repeats the first, and b from a sparse model.

    Parameters
    ----------
    loss : str
        A key of `LOSSES`; it decides the kind of b.
    m, n, seed : int
        The shape of A, and the seed.
    overlapping : bool
        Let each row appear several times, and at least once with every label, a positive count
        or a proportion inside (0, 1). Then f has a minimizer without the help of a penalty.
    """
    _choose("loss", loss, LOSSES)
    m, n = whole_number("m", m, 6), whole_number("n", n, 4)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    classes = _CLASSES.get(loss, 1)
    distinct = m // (classes + 1) if overlapping else m
    A = rng.standard_normal((distinct, n))[np.arange(m) % distinct]
    A[:, -(n // 4) :] = A[:, : n // 4]
    z = A[:, :4] @ rng.normal(scale=0.5, size=(4, classes))
    if classes > 1:
        b = (rng.random((m, 1)) > softmax(3 * z, axis=1).cumsum(axis=1)[:, :-1]).sum(axis=1)
        fixed = np.arange(classes).repeat(distinct if overlapping else 1)
        b[: len(fixed)] = fixed
    elif loss == "poisson":
        b = rng.poisson(np.exp(z[:, 0])) + overlapping
    elif loss == "binomial":
        b = (rng.binomial(_TRIALS, expit(3 * z[:, 0])) + overlapping) / (_TRIALS + 2 * overlapping)
    elif loss == "several-responses":
        b = z * rng.normal(size=_RESPONSES) + rng.normal(scale=0.3, size=(m, _RESPONSES))
    else:
        b = z[:, 0] + rng.normal(scale=0.3, size=m)
    return A, b


def generated_problem(
    loss: str = "logistic",
    regularizer: str = "l1",
    m: int = 40,
    n: int = 100,
    seed: int = 0,
    *,
    offset: bool = False,
) -> Problem:
    """A problem on `generated_data` that has a minimizer.

    `loss` and `regularizer` are keys of `LOSSES` and `REGULARIZERS`. The strength is a fifth of
    the one from which the l1 norm gives x = 0. With `offset`, a data loss gets a Gaussian one.
    """
    build = _choose("regularizer", regularizer, REGULARIZERS)
    data = generated_data(loss, m, n, seed, overlapping=regularizer in ("zero", "non-negative"))
    f = LOSSES[loss](*data)
    if offset:
        if not isinstance(f, SampleLoss):
            raise ValueError(f"offset must be False for the {loss} loss, which has no samples")
        v = np.random.default_rng([seed, 1]).normal(scale=0.5, size=f.b.shape)
        f = LOSSES[loss](*data, offset=v)
    return Problem(f, build(abs(f.gradient(np.zeros(f.n))).max() / 5, f.n))


def _choose(argument: str, name: str, table: dict[str, Any]) -> Any:
    if name not in table:
        raise ValueError(f"{argument} must be one of {', '.join(table)}, not {name!r}")
    return table[name]
