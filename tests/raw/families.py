"""Seeded problems whose columns, targets and weights come in the units that people measure in."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit, softmax

from irpn_ref import Problem, losses
from irpn_ref.regularizers import L1, Box, ElasticNet, GroupNorm, NonNegative, NuclearNorm, Zero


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


def raw_case(seed, loss=None, penalty=None, columns=None):
    rng = np.random.default_rng(seed)
    loss, penalty = loss or rng.choice(LOSSES), penalty or rng.choice(PENALTIES)
    columns = columns or rng.choice(list(COLUMNS))
    K, m = {"responses": 2, "multinomial": 3}.get(loss, 1), int(rng.integers(20, 40))
    A = COLUMNS[columns](rng, m)[:, : 9 // K]
    p, intercept = A.shape[1], bool(rng.random() < 0.85)
    Z = np.linalg.svd((A - A.mean(axis=0)) / A.std(axis=0), full_matrices=False)[0] * m**0.5
    z = Z @ rng.normal(size=(p, K)) / p**0.5
    if loss in ("logistic", "multinomial"):  # rows with every label, so that a minimizer exists
        A, z = (np.vstack([M, *[M[: p + 2]] * max(K, 2)]) for M in (A, z))
        m = len(A)
    b = _targets(rng, loss, z, p + 2)
    weights = rng.choice([0, 1, 2.5, 1e3], m) if rng.random() < 0.15 else np.ones(m)
    weights[-3 * (p + 2) :] += weights[-3 * (p + 2) :] == 0
    offset = rng.normal(size=z.shape) * (rng.random() < 0.15)
    full = np.c_[A, np.ones(m)] if intercept else A
    tilt = 1e-3 * rng.normal(size=z.shape) * (rng.random() < 0.2)
    stays_bounded = columns not in ("dummies", "fill value") and loss != "multinomial"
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
    return Case(name, Problem(f, g), loss, full, b, weights, offset, linear, *parts)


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
