"""Time the graphical lasso against scikit-learn's, to the residual that scikit-learn reaches."""

import argparse
import time
import warnings
from collections.abc import Iterator

import numpy as np
from sklearn.covariance import graphical_lasso

from irpn_ref import Problem, irpn
from irpn_ref.losses import LogDet
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.regularizers import L1


def correlations(p: int) -> Iterator[tuple[str, Vector, float]]:
    """The name of each case, its S, and its penalty."""
    rng = np.random.default_rng(0)
    chain = np.eye(p) + 0.4 * (np.eye(p, k=1) + np.eye(p, k=-1))
    samples = np.linalg.solve(np.linalg.cholesky(chain).T, rng.normal(size=(p, 2 * p)))
    yield "chain", np.asarray(np.corrcoef(samples)), 0.1
    shared = rng.normal(size=(p, 5)) @ rng.normal(size=(5, p // 2)) / 2
    yield "five factors", np.asarray(np.corrcoef(shared + rng.normal(size=shared.shape))), 0.2


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variables", type=int, default=500)
    parser.add_argument("--sweeps", type=int, default=8, help="of scikit-learn's solver")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for name, S, lam in correlations(args.variables):
        problem = Problem(LogDet(S), L1(lam, 1 - np.eye(len(S)).ravel()))
        began = time.process_time()
        X = graphical_lasso(S, lam, tol=1e-14, enet_tol=1e-12, max_iter=args.sweeps)[1]
        theirs, r = time.process_time() - began, problem.residual(X.ravel())
        began = time.process_time()
        result = irpn(problem, tol=r)
        ours = time.process_time() - began
        print(f"{name}: r = {r:.1e} in {theirs:.2f} s; irpn {result.residual:.1e} in {ours:.2f} s")
