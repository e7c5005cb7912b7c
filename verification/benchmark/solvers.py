"""The contestants. Each first brings the data into its preferred storage, which is not timed."""

import warnings
from collections.abc import Callable
from functools import partial
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np
from scipy import optimize, sparse

import irpn_ref
from irpn_ref.losses import LeastSquares, Logistic, Poisson
from irpn_ref.numerics.arithmetic import Vector
from verification.benchmark.cases import GROUP_SIZE, L1_SHARES, Case
from verification.extras import require

#: A function from the solver's own tolerance to its x at each lam of a case.
Solve: TypeAlias = Callable[[float], list[Vector]]

_UNLIMITED = 100_000  # iterations, so that the tolerance alone stops a peer


def ours(case: Case, **options: Any) -> Solve:
    """irpn or irpn_path, from building the problem to the results with their duality gaps."""

    def solve(tol: float) -> list[Vector]:
        loss, path = case.f(), [case.regularizer(lam) for lam in case.lams]
        if len(path) == 1:
            return [irpn_ref.irpn(irpn_ref.Problem(loss, *path), tol=tol, **options).x]
        return [result.x for result in irpn_ref.irpn_path(loss, path, tol=tol, **options)]

    return solve


def liblinear(case: Case) -> Solve:
    """LIBLINEAR's solver 6, which is newGLMNET."""
    library = _peer("liblinear.liblinearutil")
    data, (lam,) = library.problem(case.b, sparse.csr_matrix(case.A)), case.lams

    def solve(tol: float) -> list[Vector]:
        options = library.parameter(f"-s 6 -c {1 / (lam * len(case.b))!r} -e {tol!r} -q")
        model = library.train(data, options)
        x, known = np.zeros(case.A.shape[1]), model.get_nr_feature()
        x[:known] = np.ctypeslib.as_array(model.w, (known,)) * model.get_labels()[0]
        return [x]

    return solve


def skglm(case: Case) -> Solve:
    """skglm's coordinate descent for least squares, and else its proximal Newton solvers."""
    library, options = _peer("skglm"), {"fit_intercept": case.intercept, "max_iter": 100}
    if case.loss is LeastSquares:
        if case.penalty == "rows":
            return _fitting(case, library.MultiTaskLasso(**options))
        if case.penalty == "elastic-net":
            return _fitting(case, library.ElasticNet(l1_ratio=L1_SHARES[case.penalty], **options))
        if case.penalty == "groups":
            return _fitting(case, library.GroupLasso(GROUP_SIZE, **options))
        return _fitting(case, library.Lasso(**options))
    if case.loss is Logistic and case.penalty == "l1":
        return _fitting(case, library.SparseLogisticRegression(**options))
    fits, penalties, solvers = (_peer(f"skglm.{m}") for m in ("datafits", "penalties", "solvers"))
    (lam,), n = case.lams, case.A.shape[1]
    if case.loss is Poisson:
        parts = fits.Poisson(), penalties.L1(lam), solvers.ProxNewton(**options)
    else:
        groups = np.arange(0, n + 1, GROUP_SIZE, dtype=np.int32), np.arange(n, dtype=np.int32)
        penalty = penalties.WeightedGroupL2(lam, np.ones(n // GROUP_SIZE), *groups)
        parts = fits.LogisticGroup(*groups), penalty, solvers.GroupProxNewton(**options)

    def solve(tol: float) -> list[Vector]:
        parts[2].tol = tol
        return [library.GeneralizedLinearEstimator(*parts).fit(case.A, case.b).coef_.ravel()]

    return solve


def celer(case: Case) -> Solve:
    """celer's working-set solvers."""
    library = _peer("celer")
    if case.loss is Logistic:
        estimator = library.LogisticRegression(C=1 / (case.lams[0] * len(case.b)), max_iter=100)
    elif case.penalty == "groups":
        estimator = library.GroupLasso(GROUP_SIZE, fit_intercept=False)
    else:
        estimator = library.Lasso(fit_intercept=False)
    return _fitting(case, estimator)


def scikit_learn(case: Case) -> Solve:
    """scikit-learn's coordinate descent for the lasso."""
    library, A = _peer("sklearn.linear_model"), _matrix(case)
    if case.penalty == "rows":
        estimator = library.MultiTaskLasso(fit_intercept=case.intercept, max_iter=_UNLIMITED)
        return _fitting(case, estimator)
    options = {"alphas": case.lams, "max_iter": _UNLIMITED}
    return lambda tol: list(library.lasso_path(A, case.b, tol=tol, **options)[1].T)


def with_gram(case: Case) -> Solve:
    """The same on the Gram matrix, which it computes first."""
    options = {"precompute": True, "fit_intercept": case.intercept, "max_iter": _UNLIMITED}
    return _fitting(case, _peer("sklearn.linear_model").Lasso(**options))


def newton(case: Case, solver: str) -> Solve:
    """One of scikit-learn's Newton methods for a logistic or multinomial loss with a ridge."""
    estimator = _peer("sklearn.linear_model").LogisticRegression(
        C=1 / (case.lams[0] * len(case.b)), solver=solver, fit_intercept=case.intercept
    )
    by_rows = case.A.tocsr() if sparse.issparse(case.A) else np.ascontiguousarray(case.A)
    return _fitting(case._replace(A=by_rows), estimator.set_params(max_iter=1000))


def saga(case: Case) -> Solve:
    """scikit-learn's solver for the multinomial loss with an l1 penalty."""
    estimator = _peer("sklearn.linear_model").LogisticRegression(
        C=1 / (case.lams[0] * len(case.b)), l1_ratio=1, solver="saga", random_state=0
    )
    return _fitting(case, estimator.set_params(fit_intercept=case.intercept, max_iter=_UNLIMITED))


def glum(case: Case) -> Solve:
    """glum's iteratively reweighted least squares."""
    library = _peer("glum")
    options = {
        "family": "poisson" if case.loss is Poisson else "normal",
        "alpha": case.lams[0],
        "l1_ratio": L1_SHARES[case.penalty],
        "fit_intercept": case.intercept,
    }

    def solve(tol: float) -> list[Vector]:
        estimator = library.GeneralizedLinearRegressor(gradient_tol=tol, **options)
        return [_coefficients(case, estimator.fit(_matrix(case), case.b))]

    return solve


def adelie(case: Case) -> Solve:
    """adelie's block coordinate descent. Its tolerances bound squares."""
    library, n = _peer("adelie"), case.A.shape[1]
    A = library.matrix.sparse(_matrix(case)) if sparse.issparse(case.A) else case.A
    families = {LeastSquares: "gaussian", Logistic: "binomial", Poisson: "poisson"}
    family = getattr(library.glm, families[case.loss])
    b = (case.b + 1) / 2 if case.loss is Logistic else case.b
    groups = np.arange(0, n, GROUP_SIZE if case.penalty == "groups" else 1)
    options: dict[str, Any] = {
        "groups": groups,
        "penalty": np.ones(len(groups)),
        "lmda_path": np.array(case.lams),
        "intercept": case.intercept,
    }
    options |= dict.fromkeys(["early_exit", "progress_bar"], False)

    def solve(tol: float) -> list[Vector]:
        state = library.grpnet(A, family(b), tol=tol**2, irls_tol=tol**2, **options)
        found = state.betas.toarray()  # it stops short if it runs out of iterations
        found = np.c_[found, state.intercepts] if case.intercept else found
        return [*found, *[np.zeros(n + case.intercept)] * (len(case.lams) - len(found))]

    return solve


def nnls(case: Case) -> Solve:
    """SciPy's active-set method, which has no tolerance."""
    return lambda tol: [optimize.nnls(case.A, case.b)[0]]


def soft_impute(case: Case) -> Solve:
    """Soft-impute with Nesterov's momentum and restart, to a gradient mapping of the tolerance."""
    (m, n), seen = case.A.shape, case.A.tocsr().indices
    side, threshold = round(n**0.5), m * case.lams[0]

    def solve(tol: float) -> list[Vector]:
        x, y, t = np.zeros(n), np.zeros(n), 1.0
        while True:
            filled = y.copy()
            filled[seen] = case.b
            U, sigma, Vt = np.linalg.svd(filled.reshape(side, side))
            rank = np.count_nonzero(sigma > threshold)
            new = ((U[:, :rank] * (sigma[:rank] - threshold)) @ Vt[:rank]).ravel()
            if np.linalg.norm(new - y) <= m * tol:
                return [new]
            t = 1.0 if (y - new) @ (new - x) > 0 else t
            t_next = (1 + np.sqrt(1 + 4 * t * t)) / 2
            x, y, t = new, new + (t - 1) / t_next * (new - x), t_next

    return solve


def _peer(module: str) -> ModuleType:
    return require(module, "benchmark")


def _matrix(case: Case) -> Any:
    if not sparse.issparse(case.A):
        return case.A
    return sparse.csr_matrix(case.A) if case.A.format == "csr" else sparse.csc_matrix(case.A)


def _coefficients(case: Case, fitted: Any) -> Vector:
    x = fitted.coef_.T.flatten()
    return np.append(x, fitted.intercept_) if case.intercept else x


def _fitting(case: Case, estimator: Any) -> Solve:
    """An estimator in the style of scikit-learn, warm-started along a path."""
    A = _matrix(case)

    def solve(tol: float) -> list[Vector]:
        points: list[Vector] = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # our residual decides whether it converged
            for lam in case.lams:
                estimator.tol, estimator.warm_start = tol, bool(points)
                if not hasattr(estimator, "C"):  # which is set already, and excludes alpha
                    estimator.alpha = lam
                points.append(_coefficients(case, estimator.fit(A, case.b)))
        return points

    return solve


#: Each peer, and the tolerance at which the search for its loosest sufficient one begins.
PEERS: dict[str, tuple[Callable[[Case], Solve], float]] = {
    "LIBLINEAR": (liblinear, 1e-7),
    "skglm": (skglm, 1e-8),
    "celer": (celer, 1e-8),
    "adelie": (adelie, 1e-9),
    "glum": (glum, 1e-7),
    "scikit-learn": (scikit_learn, 1e-9),
    "Gram": (with_gram, 1e-9),
    "newton-cg": (partial(newton, solver="newton-cg"), 1e-8),
    "newton-cholesky": (partial(newton, solver="newton-cholesky"), 1e-8),
    "saga": (saga, 1e-7),
    "nnls": (nnls, 1e-8),
    "soft-impute": (soft_impute, 1e-8),
}
