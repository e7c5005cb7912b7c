"""The contestants. Each first brings the data into its preferred storage, which is not timed."""

import warnings
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from irpn_ref import Problem, irpn
from irpn_ref.losses import Logistic
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.regularizers import L1
from verification.benchmark.cases import Case
from verification.extras import require

#: A function from the solver's own tolerance to its x.
Solve: TypeAlias = Callable[[float], Vector]


def ours(case: Case, A: Any = None, **options: Any) -> Solve:
    """irpn, from building the problem to the result with its duality gap."""
    A = case.A if A is None else A
    return lambda tol: irpn(Problem(Logistic(A, case.b), L1(case.lam)), tol=tol, **options).x


def liblinear(case: Case) -> Solve:
    """LIBLINEAR's solver 6, which is newGLMNET."""
    library = require("liblinear.liblinearutil", "peers")
    data = library.problem(case.b, sparse.csr_matrix(case.A))

    def solve(tol: float) -> Vector:
        options = library.parameter(f"-s 6 -c {1 / (case.lam * len(case.b))!r} -e {tol!r} -q")
        model = library.train(data, options)
        x, known = np.zeros(case.A.shape[1]), model.get_nr_feature()
        x[:known] = np.ctypeslib.as_array(model.w, (known,)) * model.get_labels()[0]
        return x

    return solve


def skglm(case: Case) -> Solve:
    """skglm's proximal Newton solver."""
    estimator = require("skglm", "peers").SparseLogisticRegression
    return _fitting(case, estimator(alpha=case.lam, fit_intercept=False, max_iter=100))


def celer(case: Case) -> Solve:
    """celer's proximal Newton solver."""
    estimator = require("celer", "peers").LogisticRegression
    return _fitting(case, estimator(C=1 / (case.lam * len(case.b)), max_iter=100))


def _fitting(case: Case, estimator: Any) -> Solve:
    A = sparse.csc_matrix(case.A) if sparse.issparse(case.A) else case.A

    def solve(tol: float) -> Vector:
        estimator.tol = tol
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # our residual decides whether it converged
            return estimator.fit(A, case.b).coef_.ravel()

    return solve


#: Each peer, and the tolerance at which the search for its loosest sufficient one begins.
PEERS = {"LIBLINEAR": (liblinear, 1e-7), "skglm": (skglm, 1e-8), "celer": (celer, 1e-7)}
