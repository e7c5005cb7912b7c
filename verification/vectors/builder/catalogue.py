"""The ordinary problems, which all three levels use."""

from math import inf
from random import Random
from typing import NamedTuple

import numpy as np

from verification.vectors.store import Json


class Entry(NamedTuple):
    """A problem, and the scenario of Fact 3 that it belongs to."""

    tags: str
    loss: Json
    regularizer: Json

    @property
    def specs(self) -> Json:
        """Its part of a request."""
        return {"loss": self.loss, "regularizer": self.regularizer}


def spec(name: str, **arguments: object) -> Json:
    """A loss or a regularizer."""
    return {"name": name, **arguments}


def short_numbers(seed: str, count: int, size: float = 1) -> list[float]:
    """Numbers in [-size, size] with two decimals, the same under every version of Python."""
    generator = Random(seed)
    return [round(size * (2 * generator.random() - 1), 2) for _ in range(count)]


def _matrix(rows: int, columns: int, size: float) -> list[list[float]]:
    return [short_numbers(f"row {i} of {rows}", columns, size) for i in range(rows)]


_TALL, _WIDE = _matrix(9, 6, 2.5), _matrix(4, 6, 2)
_SIGNS = [1, -1, -1, 1, 1, 1, -1, 1, -1]
_ROOT = np.rint(_matrix(7, 6, 3)).astype(int)
_GROUPS = [[4, 0], [1, 2, 5], [3]]
_OPTIONS: Json = {
    "weighted": {"sample_weight": [2, 0.5, 1, 0, 3, 1, 1, 4, 0.25]},
    "intercept": {"intercept": True},
}

LOSSES = {
    "logistic": spec("Logistic", A=_TALL, b=_SIGNS),
    "squares": spec("LeastSquares", A=_TALL, b=short_numbers("targets", 9, 4)),
    "poisson": spec("Poisson", A=_matrix(9, 6, 1), b=[0, 3, 1, 0, 7, 2, 1, 0, 4]),
    "multinomial": spec("Multinomial", A=_matrix(9, 2, 2), b=[2, 0, 1, 1, 0, 2, 2, 1, 2]),
}
LOSSES |= {f"{f}-{o}": LOSSES[f] | option for f in LOSSES for o, option in _OPTIONS.items()}
LOSSES |= {
    "logistic-labels": LOSSES["logistic"] | {"b": [4 if b > 0 else 2 for b in _SIGNS]},
    "logistic-wide": spec("Logistic", A=_WIDE, b=_SIGNS[:4]),
    "squares-wide": spec("LeastSquares", A=_WIDE, b=[3, -1, 0.5, 2]),
    "squares-linear": LOSSES["squares"] | {"linear": short_numbers("linear", 6)},
    "quadratic": spec("Quadratic", Q=(_ROOT.T @ _ROOT).tolist(), linear=short_numbers("c", 6, 9)),
}

_SHARES = [0.25, 0, 0.6, 1, 0.9, 0.5, 0.125, 1, 0.3]
_OFFSETS = short_numbers("offsets", 9, 1.5)
_SKEW = np.triu(np.ones((6, 6)), 1) * 2.0**-30  # as a computed inverse has it
_LOW_RANK = np.array(_matrix(3, 6, 2))
LOSSES |= {
    "binomial": spec("Binomial", A=_TALL, b=_SHARES),
    "responses": spec("LeastSquares", A=_matrix(9, 3, 2), b=_matrix(9, 2, 4)),
    "quadratic-skew": LOSSES["quadratic"] | {"Q": (_ROOT.T @ _ROOT + _SKEW).tolist()},
    # Singular in decimals. Rounded to float64, its least eigenvalue is below zero.
    "quadratic-singular": LOSSES["quadratic"]
    | {"Q": np.round(_LOW_RANK.T @ _LOW_RANK, 4).tolist()},
}
LOSSES |= {
    "binomial-weighted": LOSSES["binomial"] | _OPTIONS["weighted"],
    "responses-intercept": LOSSES["responses"] | _OPTIONS["intercept"],
    **{
        f"{f}-offset": LOSSES[f] | {"offset": _OFFSETS}
        for f in ("logistic", "squares", "poisson", "binomial")
    },
    "multinomial-offset": LOSSES["multinomial"] | {"offset": _matrix(9, 3, 1.5)},
    "responses-offset": LOSSES["responses"] | {"offset": _matrix(9, 2, 1.5)[::-1]},
    "logistic-no-features": LOSSES["logistic-intercept"] | {"A": [[]] * 9},
    "poisson-no-features": LOSSES["poisson-intercept"] | {"A": [[]] * 9, "offset": _OFFSETS},
}

REGULARIZERS = {
    "zero": spec("Zero"),
    "l1": spec("L1", lam=0.06),
    "strong-l1": spec("L1", lam=0.3),
    "weighted-l1": spec("L1", lam=0.2, weights=[1, 0, 2.5, 0.5, 1, 4]),
    "bounded-l1": spec("L1", lam=0.1, lower=[0.2, -1, -inf, -0.1, 0, -inf], upper=0.4),
    "elastic": spec("ElasticNet", l1=0.15, l2=0.7),
    "box": spec("Box", lower=[-0.2, -inf, 0, 0.3, -1, -inf], upper=[0.2, 0.1, inf, 0.3, 1, inf]),
    "non-negative": spec("Box", lower=0, upper=inf),
    "simplex": spec("Simplex", total=2),
    "group": spec("GroupNorm", lam=0.3, groups=_GROUPS, p=2),
    "weighted-group": spec("GroupNorm", lam=0.3, groups=_GROUPS, p=2, weights=[0, 1.5, 6]),
    "group-1": spec("GroupNorm", lam=0.3, groups=_GROUPS, p=1),
    "group-1.5": spec("GroupNorm", lam=0.3, groups=_GROUPS, p=1.5),
    "group-inf": spec("GroupNorm", lam=0.3, groups=_GROUPS, p=inf),
    "nuclear": spec("NuclearNorm", lam=0.3, shape=[2, 3]),
    "tall-nuclear": spec("NuclearNorm", lam=0.9, shape=[3, 2]),
    "weighted-elastic": spec("ElasticNet", l1=0.15, l2=0.7, weights=[1, 0, 2.5, 0.5, 1, 4]),
    "bounded-elastic": spec(
        "ElasticNet", l1=0.05, l2=0.7, lower=[0.2, -1, -inf, -0.1, 0, -inf], upper=0.3
    ),
}

# New pairs go at the end, since the position of a pair decides the parameters of its solve.
_PAIRS = [
    ("S1", "quadratic+zero quadratic+strong-l1 quadratic+simplex squares+elastic squares+zero"),
    ("S2", """logistic+l1 logistic-wide+l1 logistic-weighted+l1 logistic-intercept+l1
        logistic-labels+l1 logistic+weighted-l1 logistic+box squares+strong-l1 squares-wide+l1
        squares-intercept+strong-l1 squares-linear+strong-l1 squares+bounded-l1
        squares+non-negative squares-wide+simplex poisson+l1 poisson-intercept+strong-l1
        multinomial+l1 multinomial-intercept+l1"""),
    ("S3", """logistic+group squares-wide+group squares-intercept+weighted-group squares+group-1
        squares+group-1.5 squares+group-inf poisson+group"""),
    ("S4", "squares-wide+nuclear squares-linear+tall-nuclear logistic+nuclear"),
    ("", "logistic+elastic poisson-weighted+elastic"),
    ("S1", "quadratic-skew+strong-l1 squares+weighted-elastic squares+bounded-elastic"),
    ("S2", """binomial+l1 binomial-weighted+l1 logistic-offset+l1 poisson-offset+l1
        multinomial-offset+l1 responses+strong-l1 responses-intercept+strong-l1
        logistic-no-features+zero poisson-no-features+zero quadratic-singular+simplex"""),
    ("S4", "responses+tall-nuclear"),
]  # fmt: skip

PROBLEMS = {
    pair: Entry(scenario, LOSSES[pair.split("+")[0]], REGULARIZERS[pair.split("+")[1]])
    for scenario, pairs in _PAIRS
    for pair in pairs.split()
}
