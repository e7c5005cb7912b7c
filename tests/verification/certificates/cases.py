"""Seeded problems with every loss, regularizer and option, and a campaign on them.

``python -m tests.verification.certificates.cases COUNT`` certifies that many of them, and as many
in raw units, and prints how near the lower bounds come.
"""

import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import sparse

from irpn_ref import Problem, irpn, losses
from irpn_ref.regularizers import (
    L1,
    Box,
    ElasticNet,
    GroupNorm,
    NonNegative,
    NuclearNorm,
    Simplex,
    Zero,
)
from tests.raw.exact import Exact
from tests.raw.families import raw_case
from verification.certificates import NoCertificate, write_certificate

LOSSES = ["squares", "responses", "logistic", "binomial", "poisson", "multinomial", "quadratic"]
PENALTIES = [
    *("zero", "l1", "bounded l1", "elastic net", "box", "non-negative", "simplex", "nuclear"),
    *("p=1", "p=1.05", "p=1.5", "p=2", "p=inf"),
]


def loss_of(name, rng, m, p):
    """Each row comes with every label, or with a count above 0, so that a minimizer exists."""
    K = {"responses": 2, "multinomial": 3}.get(name, 1)
    A = rng.normal(size=(m, p)) * (rng.random((m, p)) < 0.8)
    if rng.random() < 0.3:
        A[:, -1] = A[:, 0]
    if name == "quadratic":
        B = (4 * A).round()
        return losses.Quadratic(B.T @ B / 64, B.T @ rng.integers(-4, 5, m) / 64)
    if name in ("logistic", "multinomial"):
        A, b = np.tile(A, (K + 1 + (K == 1), 1)), rng.integers(max(K, 2), size=m)
        b = np.r_[b, np.arange(max(K, 2)).repeat(m)]
    else:
        b = {
            "binomial": rng.integers(1, 10, m) / 10,
            "poisson": 1.0 + rng.poisson(2, m),
            "squares": rng.normal(size=m),
            "responses": rng.normal(size=(m, 2)),
        }[name]
    shape = (len(A),) if K == 1 else (len(A), K)
    options = {"intercept": bool(rng.random() < 0.6)}
    if rng.random() < 0.4:
        options["sample_weight"] = rng.random(len(A)) * (np.arange(len(A)) > 0) + 0.0
    if rng.random() < 0.4:
        options["offset"] = rng.normal(size=shape)
    if rng.random() < 0.4:  # in the range of A', in exact arithmetic, and small
        A = (64 * A).round() / 64
        tilt = rng.integers(-2, 3, shape) * 2.0**-14
        tilt[0] = 0
        if name == "multinomial":
            tilt[:, 0] -= tilt.sum(axis=1)
        full = np.c_[A, np.ones(len(A))] if options["intercept"] else A
        options["linear"] = (full.T @ tilt).ravel()
    cls = {"squares": "LeastSquares", "responses": "LeastSquares"}.get(name, name.title())
    return getattr(losses, cls)(sparse.csr_array(A) if rng.random() < 0.3 else A, b, **options)


def penalty_of(name, rng, n):
    lam = 10 ** rng.uniform(-3, -0.7)
    if name.startswith("p="):
        groups = np.array_split(rng.permutation(n)[: n - rng.integers(2)], 2 + n // 6)
        weights = rng.choice([0, 0.3, 1, 1, 1, np.inf], len(groups))
        return GroupNorm(lam, groups, float(name[2:]), weights if rng.random() < 0.5 else None)
    weights = rng.choice([0, 0.3, 1, 1, np.inf], n)
    lower, upper = rng.choice([-np.inf, -0.1, 0], n), rng.choice([np.inf, 0.1, 0], n)
    return {
        "zero": Zero(),
        "l1": L1(lam),
        "bounded l1": L1(lam, weights, lower=lower, upper=upper),
        "elastic net": ElasticNet(lam, 3 * lam, weights, lower=lower),
        "box": Box(lower + 0.05, upper + 0.05),
        "non-negative": NonNegative(),
        "simplex": Simplex(rng.choice([0.1, 1, 3])),
        "nuclear": NuclearNorm(lam, (2, n // 2) if rng.random() < 0.5 else (n // 2, 2)),
    }[name]


def problem_of(loss, penalty, seed, m=8, p=4):
    rng = np.random.default_rng([seed, LOSSES.index(loss), PENALTIES.index(penalty)])
    f = loss_of(loss, rng, m, p)
    return Problem(f, penalty_of(penalty, rng, f.n - f.intercepts))


def solved(problem):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return irpn(problem, tol=1e-12, max_iter=60, max_inner=300, check=False, rescale=True).x


def raw_shortfall(seed, path):
    """How far the lower bound lies below F*, relative to F*, by 100-digit arithmetic."""
    case = raw_case(seed)
    x = case.problem.start().x
    bounds = write_certificate(case.problem, x, path)
    exact = Exact(case, solved(case.problem))
    assert bounds.gap >= exact.excess(x)
    return float(exact.least - bounds.lower) / (exact.changeable() or 1)


def shortfall(seed, path):
    """The same for ordinary units, by the float64 F at a solution."""
    sizes = [(8, 4), (3, 8), (20, 6)][seed // 91 % 3]
    problem = problem_of(LOSSES[seed % 7], PENALTIES[seed % 13], seed, *sizes)
    bounds = write_certificate(problem, problem.start().x, path)
    best = problem.objective(solved(problem))
    return (best - float(bounds.lower)) / max(abs(best), 1)


if __name__ == "__main__":
    count, first = map(int, [*sys.argv[1:], 0][:2])
    tally = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for measure, noise in (shortfall, 1e-13), (raw_shortfall, 1e-25):
            for seed in range(first, first + count):
                try:
                    gap = measure(seed, Path(folder, "proof.json"))
                    found = "FALSE" if gap < -noise else "within 1e-12" if gap < 1e-12 else "loose"
                except (NoCertificate, ArithmeticError) as error:
                    gap, found = error, type(error).__name__
                tally[measure.__name__, found] += 1
                print(measure.__name__, seed, found, gap, flush=True)
    print(*sorted(tally.items()), sep="\n")
    sys.exit(any(found == "FALSE" for _, found in tally))
