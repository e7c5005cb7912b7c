"""The nuclear norm."""

from itertools import combinations_with_replacement

import numpy as np
from scipy.optimize import minimize

from irpn_ref.numerics.arithmetic import Scalar, Vector, like
from irpn_ref.problem import Point
from verification.theory.dense import identity, kernel, matrix_of, svd
from verification.theory.parts.base import CURVED_TIE, RegularizerTheory, Scenario
from verification.theory.parts.losses import invariants


class NuclearTheory(RegularizerTheory):
    """With U and V the singular vectors of v for the value lam, the face is U S V' for S >= 0."""

    def scenario(self, has_linear_term: bool, has_intercept: bool) -> Scenario:
        if has_intercept:
            return Scenario(None, "(S4) allows no intercept")
        return Scenario("S4", "since a minimizer is strictly complementary")

    def prox_derivative(self, v: Vector, u: Vector, tau: Scalar) -> Vector:
        g = self.g
        return _derivative(v.reshape(g.shape), tau * g.lam) if g.lam else identity(v)

    def is_strictly_complementary(self, point: Point) -> bool:
        """Whether some minimizer has an S that is positive definite.

        If this one has not, another has exactly if S can move, without a change in f, by a matrix
        that is positive definite on the kernel of S.
        """
        g, problem = self.g, point.problem
        if g.lam == 0:
            return True
        U, sigma, Vt = np.linalg.svd(-point.f.gradient[: g.n].reshape(g.shape), full_matrices=False)
        tied = sigma >= g.lam * (1 - CURVED_TIE)
        S = U[:, tied].T @ point.x[: g.n].reshape(g.shape) @ Vt[tied].T
        values, axes = np.linalg.eigh((S + S.T) / 2)
        # The second term is the size of an x that changes the gradient by lam.
        size = values.max(initial=0) + g.lam / (point.f.column_scales @ point.f.column_scales or 1)
        if (zeros := np.count_nonzero(values <= CURVED_TIE * size)) == 0:
            return True
        U, V = U[:, tied] @ axes, Vt[tied].T @ axes
        pairs = list(combinations_with_replacement(range(len(S)), 2))

        def move(number: int) -> Vector:
            d = np.zeros(problem.n)
            if number < len(pairs):
                i, j = pairs[number]
                d[: g.n] = (np.outer(U[:, i], V[:, j]) + np.outer(U[:, j], V[:, i])).ravel()
            else:
                d[g.n + number - len(pairs)] = 1
            return d

        changes = invariants(point, move, len(pairs) + problem.loss.intercepts)
        scales = np.linalg.norm(changes, axis=0)
        scales[: len(pairs)] = scales[: len(pairs)].max()
        free = kernel(changes / np.where(scales > 0, scales, 1), CURVED_TIE)[: len(pairs)]
        moves = np.zeros((free.shape[1], len(S), len(S)))
        rows, columns = np.transpose(pairs)
        moves[:, rows, columns] = free.T
        return _spans_a_definite_matrix((moves + moves.transpose(0, 2, 1))[:, :zeros, :zeros])


def _spans_a_definite_matrix(matrices: Vector) -> bool:
    """Over their span, ||max(I - D, 0)||^2 falls to 0 if so, and stays at 1 or more if not."""
    k = matrices.shape[1]
    # The kernel of S is known only to the root of a tie, and smaller parts come from that.
    _, sizes, basis = np.linalg.svd(matrices.reshape(-1, k * k), full_matrices=False)
    basis = basis[sizes > CURVED_TIE**0.5]

    def shortfall(t: Vector) -> tuple[float, Vector]:
        values, axes = np.linalg.eigh(np.eye(k) - (t @ basis).reshape(k, k))
        values = np.maximum(values, 0)
        return values @ values, -2 * basis @ ((axes * values) @ axes.T).ravel()

    if len(basis) == 0:
        return False
    limits = [(-(CURVED_TIE**-0.5), CURVED_TIE**-0.5)] * len(basis)
    options = {"ftol": 0, "gtol": 1e-12}
    found = minimize(shortfall, np.zeros(len(basis)), jac=True, bounds=limits, options=options)
    return bool(found.fun < 1 / 2)


def _derivative(V: Vector, t: Scalar) -> Vector:
    """In the singular bases, each entry of the symmetric and of the skew part is just scaled."""
    rows, columns = V.shape
    padding = (0, max(columns - rows, 0)), (0, max(rows - columns, 0))
    left, sigma, right = svd(like(np.pad(V, padding), V))  # the prox leaves the zeros as they are
    kept = np.maximum(sigma - t, 0)

    def slope(i: int, j: int) -> Scalar:
        if (kept[i] > 0) == (kept[j] > 0):
            return int(kept[i] > 0)
        return (kept[i] - kept[j]) / (sigma[i] - sigma[j])

    indices = range(len(sigma))
    symmetric = np.array([[slope(i, j) for j in indices] for i in indices])
    skew = np.add.outer(kept, kept) / np.maximum(np.add.outer(sigma, sigma), t)

    def product(e: Vector) -> Vector:
        E = left[:rows].T @ e.reshape(V.shape) @ right[:, :columns].T
        scaled = ((E + E.T) * symmetric + (E - E.T) * skew) / 2
        return (left[:rows] @ scaled @ right[:, :columns]).ravel()

    return matrix_of(product, V.ravel())
