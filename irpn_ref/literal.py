"""Algorithm 1 of Yue, Zhou and So for l1-regularized logistic regression, whole and alone.

    minimize  F(x) = f(x) + g(x) = mean_i log(1 + exp(-b_i a_i'x)) + lam ||x||_1            (21)

This is the file to translate. The symbols, the equation numbers and the line numbers are the
paper's, but the samples a_i are the rows of A. docs/port/porting.md explains the few formulas that
floating-point arithmetic adds.
"""

from collections.abc import Iterator
from itertools import count, islice, pairwise
from typing import Any, TypeAlias
from warnings import warn

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import norm
from scipy.sparse import csc_array, issparse
from scipy.special import expit

Vector: TypeAlias = NDArray[np.float64]
EPS = 2.0**-52


def solve(
    A: Any,
    b: ArrayLike,
    lam: float,
    x0: ArrayLike | None = None,
    tol: float = 1e-8,
    rho: float = 0.5,
    c: float = 1e-6,
    eta: float = 0.5,
    theta: float = 0.25,
    zeta: float = 0.4,
    beta: float = 0.25,
    max_iter: int = 2000,
    max_sweeps: int = 100_000,
) -> tuple[Vector, list[dict[str, Any]]] | None:
    """Algorithm 1 on a dense or sparse A, with the constants of Section 5 as defaults.

    Returns
    -------
    x, steps
        A point with r(x) <= tol, and for each step its line of a trace. If rounding error hides
        r before it reaches tol, the run ends there with a warning. A run that cannot get that far
        warns and returns None.
    """
    A, b, x = _checked(A, b, lam, x0)  # line 1
    if not (tol > 0 and 0 < theta < zeta < 1 / 2 and 0 < eta < 1 and 0 < beta < 1):
        raise ValueError("tol > 0, 0 < theta < zeta < 1/2, 0 < eta < 1 and 0 < beta < 1 must hold")
    if not (0 < c < np.inf and 0 <= rho <= 1):
        raise ValueError("0 < c < inf and 0 <= rho <= 1 must hold")
    L1 = norm(A.data) ** 2 / (4 * len(b))  # the Frobenius norm bounds the paper's ||A||
    steps: list[dict[str, Any]] = []

    for k in count():  # line 2
        at = Iterate(A, b, lam, x)
        r = norm(R(x, at.gradient, lam))  # line 3
        if r <= max(tol, at.rounding_floor(x, 0)):  # line 4
            if r > tol:
                warn(f"r = {r:.3g} is within rounding error of 0, but above tol", stacklevel=2)
            return x, steps
        if k >= max_iter:
            break

        mu = c * r**rho  # line 5: q_k has H_k = Hessian + mu I

        accuracy = eta * min(r, r ** (1 + rho))  # line 6
        x_hat = inner_solve(at, mu, accuracy, zeta, max_sweeps)
        if x_hat is None:
            break
        assert at.r_k(x_hat, mu) <= max(accuracy, at.rounding_floor(x_hat, mu)), "(6a)"
        assert at.q_decrease(x_hat, mu) >= zeta * at.l_decrease(x_hat), "(6b)"

        alpha = line_search(at, x_hat, theta, beta)  # line 7
        y = towards(x, x_hat, alpha)
        assert at.F_decrease(y) >= theta * at.l_decrease(y) - at.decrease_error(y), "(7)"
        assert alpha == 1 or alpha * (1 - zeta) * L1 >= beta * (1 - theta) * mu, "Lemma 2"
        if np.array_equal(y, x):
            break

        steps.append({"x": x.tolist(), "x_hat": x_hat.tolist(), "alpha": alpha, "mu": float(mu)})
        x = y  # line 8

    cause = "max_iter is reached" if k >= max_iter else "max_sweeps or the precision is too low"
    warn(f"gave up at step {k} with r = {r:.3g}: {cause}", stacklevel=2)
    return None


def R(x: Vector, gradient: Vector, lam: float) -> Vector:
    """(3): x - prox_g(x - gradient), in a form that does not cancel."""
    return np.clip(x, gradient - lam, gradient + lam)


class Iterate:
    """F and its models l_k and q_k around x = x^k.

    Near a minimizer a decrease is smaller than the rounding error of F, so each one is summed from
    the changes of its terms, and is never a difference of two values.
    """

    def __init__(self, A: csc_array, b: Vector, lam: float, x: Vector):
        self.A, self.b, self.lam, self.x = A, b, lam, x
        self.margin = b * (A @ x)
        self.p = expit(-self.margin)  # the probability of the other label
        self.gradient = A.T @ (-b * self.p) / len(b)
        self.D = self.p * expit(self.margin) / len(b)  # the Hessian of f is A' diag(D) A
        self.diagonal = A.power(2).T @ self.D  # of the Hessian
        self.t = abs(A).T @ self.p / len(b)  # the size of the terms of the gradient

    def r_k(self, y: Vector, mu: float) -> float:
        """The residual of q_k at y."""
        d = y - self.x
        H_d = self.A.T @ (self.D * (self.A @ d)) + mu * d
        return norm(R(y, self.gradient + H_d, self.lam))

    def g_change(self, y: Vector) -> float:
        """g(y) - g(x)."""
        return self.lam * np.sum(abs(y) - abs(self.x))

    def l_decrease(self, y: Vector) -> float:
        """l_k(x) - l_k(y)."""
        return -(self.gradient @ (y - self.x) + self.g_change(y))

    def q_decrease(self, y: Vector, mu: float) -> float:
        """q_k(x) - q_k(y)."""
        d = y - self.x
        return self.l_decrease(y) - (self.D @ (self.A @ d) ** 2 + mu * (d @ d)) / 2

    def F_decrease(self, y: Vector) -> float:
        """F(x) - F(y). Where a margin moves by more than 1, the plain difference is safe."""
        u = self.b * (self.A @ (y - self.x))
        near = np.log1p(self.p * np.expm1(-np.clip(u, -1, 1)))
        far = np.logaddexp(0, -self.margin - u) - np.logaddexp(0, -self.margin)
        return -(np.mean(np.where(abs(u) <= 1, near, far)) + self.g_change(y))

    def decrease_error(self, y: Vector) -> float:
        """What the rounding of the gradient can put between F_decrease and l_decrease."""
        return 8 * EPS * (self.t @ abs(y - self.x))

    def rounding_floor(self, y: Vector, mu: float) -> float:
        """The least r_k(y) that float64 can resolve. With rho = 1, (6a) soon asks for less."""
        s = np.sqrt(self.diagonal)
        from_x_and_y = norm(s) * (norm(s * self.x) + norm(s * y))
        return 2 * EPS * (mu * norm(y) + norm(self.t) + from_x_and_y)


def inner_solve(at: Iterate, mu: float, accuracy: float, zeta: float, limit: int) -> Vector | None:
    """Line 6: the first of at most `limit` candidates that satisfies (6a) and (6b)."""
    for y in islice(coordinate_descent(at, mu), limit):
        is_accurate = at.r_k(y, mu) <= max(accuracy, at.rounding_floor(y, mu))  # (6a)
        if is_accurate and at.q_decrease(y, mu) >= zeta * at.l_decrease(y):  # (6b)
            return y
    return None


def coordinate_descent(at: Iterate, mu: float) -> Iterator[Vector]:
    """Minimize q_k over each coordinate in turn. Every sweep that moves y gives a candidate."""
    A, x, y = at.A, at.x, at.x.copy()
    columns = [(A.indices[i:j], A.data[i:j]) for i, j in pairwise(A.indptr)]
    while True:
        before = y.copy()
        D_u = at.D * (A @ (y - x))  # afresh for each sweep, since the updates below drift
        for j, (rows, a) in enumerate(columns):
            G = at.gradient[j] + a.dot(D_u.take(rows)) + mu * (y[j] - x[j])
            H = at.diagonal[j] + mu
            move = -min(max(y[j], (G - at.lam) / H), (G + at.lam) / H)  # the soft threshold
            if move != 0:
                y[j] += move
                D_u[rows] += at.D[rows] * a * move
        if np.array_equal(y, before):
            return
        yield y.copy()


def line_search(at: Iterate, x_hat: Vector, theta: float, beta: float) -> float:
    """Line 7: beta^i for the smallest i >= 0 that satisfies (7)."""
    alpha, y = 1.0, x_hat
    while not at.F_decrease(y) >= theta * at.l_decrease(y) - at.decrease_error(y):  # (7)
        alpha *= beta
        y = towards(at.x, x_hat, alpha)
    return alpha


def towards(x: Vector, x_hat: Vector, alpha: float) -> Vector:
    """x + alpha d. A unit step lands on x_hat itself, whose zeros are exact."""
    return x_hat if alpha == 1 else x + alpha * (x_hat - x)


def _checked(A: Any, b: ArrayLike, lam: float, x0: Any) -> tuple[csc_array, Vector, Vector]:
    """A by columns, the labels as +1 (the larger one) and -1, and the start."""
    A = csc_array(A if issparse(A) else np.asarray(A), dtype=float, copy=True)
    A.sum_duplicates()
    b = np.asarray(b, dtype=float)
    x = np.zeros(A.shape[1]) if x0 is None else np.array(x0, dtype=float)
    if 0 in A.shape or b.shape != A.shape[:1] or x.shape != A.shape[1:]:
        raise ValueError(f"A is {A.shape}: b needs an entry for each row, and x0 for each column")
    if not (all(np.isfinite(v).all() for v in (A.data, b, x)) and 0 <= lam < np.inf):
        raise ValueError("A, b, x0 and lam must be finite, and lam must not be negative")
    if len(labels := np.unique(b)) > 2:
        raise ValueError(f"b must hold two labels, such as -1 and +1, but holds {len(labels)}")
    return A, np.where(b > (labels[0] if len(labels) == 2 else 0), 1.0, -1.0), x
