"""Seeded problems whose columns, targets and weights come in the units that people measure in."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit, softmax

from irpn_ref import Problem, losses
from irpn_ref.regularizers import L1, Box, ElasticNet, GroupNorm, NonNegative, NuclearNorm, Zero
from tests.raw.exact import decimals, precisely


def _coordinates(rng, m):
    return [47.6, -122.3] + 10 ** rng.uniform(-7, -1) * rng.normal(size=(m, 2))


def _year_powers(rng, m):
    return rng.uniform(1980, 2020, (m, 1)) ** np.arange(1, rng.integers(3, 6))


def _unix_times(rng, m):
    seconds = 1.7e9 + 10 ** rng.uniform(0, 6) * rng.random(m)
    return np.c_[seconds * rng.choice([1, 1e3, 1e9]), rng.normal(size=m)]


def _near_twins(rng, m):
    a = rng.normal(size=(m, 3))
    return np.c_[a[:, 0], a[:, 0] + 10 ** rng.uniform(-11, -3) * a[:, 1], a[:, 2]]


def _mixed_units(rng, m):
    return (rng.normal(size=(m, 4)) + rng.choice([0, 3, 1e3], 4)) * 10 ** rng.uniform(-9, 9, 4)


def _polynomial(rng, m):
    return rng.uniform(-9, -3, (m, 1)) ** np.arange(1, rng.integers(4, 8))


def _dummies(rng, m):
    return np.c_[np.eye(3)[np.arange(m) % 3], 1e5 * rng.lognormal(size=m)]  # they sum to 1


def _fill_value(rng, m):
    A = rng.normal(size=(m, 3))
    A[-1, : rng.integers(1, 4)] = rng.choice([999, 99999, 999999999])  # stands for "missing"
    return A


COLUMNS = {
    "coordinates": _coordinates,
    "year powers": _year_powers,
    "unix times": _unix_times,
    "near twins": _near_twins,
    "mixed units": _mixed_units,
    "polynomial": _polynomial,
    "dummies": _dummies,
    "fill value": _fill_value,
}


def _derived(rng, m):
    """The last column is computed from the others. Also gives the same without its rounding."""
    a = rng.uniform(1, 30, size=(m, 3)).round(rng.choice([1, 15]))
    formula = rng.choice(_FORMULAS)
    if formula is _FORMULAS[-1]:
        a = a / a.sum(axis=1, keepdims=True) * [1, 1, 0] + [0, 0, 1] * rng.normal(size=(m, 1))
    ideal = precisely(lambda M: np.c_[M, formula(*M.T)])(decimals(a))
    return np.c_[a, formula(*a.T)], a, ideal


_FORMULAS = [
    lambda a, b, c: c + 3,
    lambda a, b, c: a * 9 / 5 + 32,
    lambda a, b, c: a + b + c,
    lambda a, b, c: (a - 7 * b) / 3,
    lambda a, b, c: 1 - a - b,
]


def _raw_time(rng, m):
    """Powers of a Unix time, over a span from a minute to a year."""
    u, span, degree = rng.random((m, 1)), 10 ** rng.uniform(1.8, 7.5), rng.integers(2, 4)
    return (1.7e9 + (span * u).round()) ** np.arange(1, degree + 1), u ** np.arange(1, 3), None


def _start_and_end(rng, m):
    start, ticks = (1.7e15 + 3e9 * rng.random(m)).round(), rng.integers(0, rng.choice([4, 40]), m)
    return np.c_[start, start + ticks], np.c_[start, ticks], None


#: Each gives A, the columns that the targets follow, and any A whose dependence is exact.
NEARLY_DEPENDENT = {"derived": _derived, "raw time": _raw_time, "start and end": _start_and_end}
LOSSES = ["squares", "responses", "logistic", "binomial", "poisson", "multinomial", "quadratic"]
PENALTIES = ["none", "l1", "weighted l1", "elastic net", "non-negative", "box", "groups", "nuclear"]


@dataclass
class Case:
    """A problem, and the same in plain arrays. A holds the intercept's column."""

    name: str
    problem: Problem
    loss: str
    A: np.ndarray
    b: np.ndarray
    weights: np.ndarray
    offset: np.ndarray
    linear: np.ndarray
    l1: np.ndarray
    l2: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    groups: list  # pairs of a strength and the indices of a Euclidean norm
    ideal: np.ndarray | None = None  # A without the rounding of a derived column


def raw_case(seed, loss=None, penalty=None, columns=None):
    rng = np.random.default_rng(seed)
    loss, penalty = loss or rng.choice(LOSSES), penalty or rng.choice(PENALTIES)
    columns = columns or rng.choice(list(COLUMNS))
    K, m = {"responses": 2, "multinomial": 3}.get(loss, 1), int(rng.integers(20, 40))
    if columns in NEARLY_DEPENDENT and loss != "quadratic":
        A, Z, ideal = NEARLY_DEPENDENT[columns](rng, m)
    else:
        A = Z = COLUMNS.get(columns, _near_twins)(rng, m)[:, : 9 // K]
        ideal = None
    p, intercept = A.shape[1], bool(rng.random() < 0.85)
    Z = np.linalg.svd((Z - Z.mean(axis=0)) / Z.std(axis=0), full_matrices=False)[0] * m**0.5
    z = Z @ rng.normal(size=(Z.shape[1], K)) / p**0.5
    if loss in ("logistic", "multinomial"):  # rows with every label, so that a minimizer exists
        rows = np.r_[:m, np.tile(np.arange(p + 2), max(K, 2))]
        A, z, m, ideal = A[rows], z[rows], len(rows), None if ideal is None else ideal[rows]
    b = _targets(rng, loss, z, p + 2)
    weights = rng.choice([0, 1, 2.5, 1e3], m) if rng.random() < 0.15 else np.ones(m)
    weights[-3 * (p + 2) :] += weights[-3 * (p + 2) :] == 0
    offset = rng.normal(size=z.shape) * (rng.random() < 0.15)
    full = np.c_[A, np.ones(m)] if intercept else A
    tilt = 1e-3 * rng.normal(size=z.shape) * (rng.random() < 0.2)
    stays_bounded = (
        columns not in ("dummies", "fill value", *NEARLY_DEPENDENT) and loss != "multinomial"
    )
    linear = (full.T @ tilt).ravel() / m * stays_bounded

    if loss == "quadratic":  # a Q can hold only half the digits of its data
        A = full = np.linalg.qr(A - A.mean(axis=0))[0] @ np.triu(rng.normal(size=(p, p)) ** 3)
        A *= 10 ** rng.uniform(-6, 6, p)
        A, linear, intercept = A.T @ A, -A.T @ b, False
        A = full = (A + A.T) / 2 + 1e-11 * np.diag(A.diagonal())
        f = losses.Quadratic(A, linear)
    else:
        f = _CLASSES[loss](
            sparse.csr_array(A) if rng.random() < 0.1 else A,
            b,
            sample_weight=weights,
            intercept=intercept,
            linear=linear if linear.any() else None,
            offset=offset.squeeze() if offset.any() else None,
        )
    g, parts = _penalty(rng, penalty, p * K, K * intercept)
    name = f"{seed}: {loss}, {penalty}, {columns}"
    ideal = np.c_[ideal, np.ones(m)] if intercept and ideal is not None else ideal
    return Case(name, Problem(f, g), loss, full, b, weights, offset, linear, *parts, ideal)


_CLASSES = {
    "squares": losses.LeastSquares,
    "responses": losses.LeastSquares,
    "logistic": losses.Logistic,
    "binomial": losses.Binomial,
    "poisson": losses.Poisson,
    "multinomial": losses.Multinomial,
}


def _targets(rng, loss, z, repeated):
    m, K = z.shape
    if loss in ("squares", "responses", "quadratic"):
        b = z + 10 ** rng.uniform(-5, 0) * rng.normal(size=z.shape) + rng.choice([0, 0, 6.4e6])
        return b.squeeze() * rng.choice([1, 1, 1e-6, 1e6])
    if loss == "poisson":
        level = rng.choice([5, 1e3, 1e6])
        return 1.0 + rng.poisson(level * np.exp(z[:, 0] * rng.choice([0.5, level**-0.5])))
    if loss == "binomial":
        return (1 + rng.binomial(20, expit(z[:, 0]))) / 22
    chances = softmax(np.c_[z, 0 * z] if K == 1 else z, axis=1)
    b = (rng.random((m, 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    b[-max(K, 2) * repeated :] = np.arange(max(K, 2)).repeat(repeated)
    return b


def _penalty(rng, penalty, n, free):
    lam, zeros, far = 10 ** rng.uniform(-5, -1), np.zeros(n), np.full(n, np.inf)
    l1, l2, lower, upper, groups = zeros, zeros, -far, far, []
    if penalty == "none":
        g = Zero()
    elif penalty == "l1":
        g, l1 = L1(lam), zeros + lam
    elif penalty == "weighted l1":
        weights = rng.choice([0, 1, 4], n)
        g, l1 = L1(lam, weights), lam * weights
    elif penalty == "elastic net":
        l1, l2 = zeros + lam * rng.choice([0, 1]), zeros + lam
        g = ElasticNet(l1[0], lam)
    elif penalty == "non-negative":
        g, lower = NonNegative(), zeros
    elif penalty == "box":
        upper = zeros + 10 ** rng.uniform(-1, 6)
        g, lower = Box(-upper[0], upper[0]), -upper
    elif penalty == "groups":
        groups = [(lam, J) for J in np.array_split(np.arange(n), 2)]
        g = GroupNorm(lam, [J for _, J in groups])
    else:  # of a single column, which is its Euclidean norm
        g, groups = NuclearNorm(lam, (n, 1)), [(lam, np.arange(n))]
    fills = zip((l1, l2, lower, upper), (0, 0, -np.inf, np.inf), strict=True)
    return g, [*(np.append(part, [fill] * free) for part, fill in fills), groups]
