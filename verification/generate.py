"""Seeded problems with fewer rows than columns and with repeated columns.

The Hessian of f is singular everywhere, so the paper's rates rest on the error bound alone.
"""

from math import isqrt
from typing import Any

import numpy as np

from irpn_ref import Problem
from irpn_ref.errors import ArgumentError
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.numerics.validation import whole_number
from verification import families

_OF_LOSS = {name: f for f in families.LOSSES.values() for name in f.generated()}
_UNCONFINED = [name for g in families.REGULARIZERS.values() for name in g.unconfined]

#: Each loss from A and b; and those of them that are finite at every x.
ALL_LOSSES = {name: family.build for name, family in _OF_LOSS.items()}
LOSSES = {name: f.build for name, f in _OF_LOSS.items() if not f.entry.is_restricted}

#: Each regularizer from a strength and the number of coordinates.
REGULARIZERS = {
    name: build for g in families.REGULARIZERS.values() for name, build in g.generated().items()
}


def generated_data(
    loss: str, m: int, n: int, seed: int = 0, *, overlapping: bool = False
) -> tuple[Vector, Vector]:
    """A Gaussian A whose last quarter of columns repeats the first, and b from a sparse model.

    Parameters
    ----------
    loss : str
        A key of `ALL_LOSSES`; it decides the kind of b.
    m, n, seed : int
        The shape of A, and the seed. If x is a square matrix, A keeps the root of n columns.
    overlapping : bool
        Let each row appear several times, and at least once with every label, a positive count
        or a proportion inside (0, 1). Then f has a minimizer without the help of a penalty.
    """
    family = _choose("loss", loss, _OF_LOSS)
    m, n = whole_number("m", m, 6), whole_number("n", n, 4)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    draw, classes = family.generated()[loss]
    distinct = m // (classes + 1) if overlapping else m
    A = rng.standard_normal((distinct, n))[np.arange(m) % distinct]
    A[:, -(n // 4) :] = A[:, : n // 4]
    A = family.suited(A)
    b = draw(A[:, :4] @ rng.normal(scale=0.5, size=(4, classes)), overlapping, rng)
    return A[:, : isqrt(n)] if family.is_square else A, b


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

    `loss` and `regularizer` are keys of `ALL_LOSSES` and `REGULARIZERS`. The strength is a fifth
    of the one from which the l1 norm gives x = 0. With `offset`, a data loss gets a Gaussian one.
    """
    build = _choose("regularizer", regularizer, REGULARIZERS)
    data = generated_data(loss, m, n, seed, overlapping=regularizer in _UNCONFINED)
    f: Any = ALL_LOSSES[loss](*data)
    if offset:
        if not hasattr(f, "offset"):
            raise ArgumentError(
                "offset", f"must be False for the {loss} loss, which has no samples"
            )
        v = np.random.default_rng([seed, 1]).normal(scale=0.5, size=f.b.shape)
        f = ALL_LOSSES[loss](*data, offset=v)
    return Problem(f, build(abs(Problem(f).start().f.gradient).max() / 5, f.n))


def _choose(argument: str, name: str, table: dict[str, Any]) -> Any:
    if name not in table:
        raise ArgumentError(argument, f"must be one of {', '.join(table)}, not {name!r}")
    return table[name]
