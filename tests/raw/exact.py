"""F and its minimum in 100-digit decimal arithmetic. Nothing here comes from the package."""

from decimal import Context, Decimal, localcontext
from functools import wraps
from itertools import product

import numpy as np

decimals = np.frompyfunc(lambda v: v if isinstance(v, Decimal) else Decimal(float(v)), 1, 1)
_ln = np.frompyfunc(Decimal.ln, 1, 1)
TINY = Decimal("1e-70")


def precisely(function):
    @wraps(function)
    def wrapped(*arguments):
        with localcontext(Context(prec=100, Emax=10**9, Emin=-(10**9))):
            return function(*arguments)

    return wrapped


def solve(H, right):
    """Gaussian elimination for a semidefinite H, whose diagonal is raised by a trifle."""
    M = np.c_[H + np.diag(H.diagonal() * TINY + TINY**3), right]
    for j in range(len(H)):
        M[j] = M[j] / M[j, j]
        for i in range(len(H)):
            M[i] = M[i] - M[j] * M[i, j] if i != j else M[i]
    return M[:, -1]


class Exact:
    @precisely
    def __init__(self, case, guess):
        """`guess` only shortens the search, which ends on its own test of optimality."""
        self.loss, self.groups = case.loss, [(Decimal(lam), J) for lam, J in case.groups]
        for name in ("A", "offset", "linear", "l1", "l2", "lower", "upper"):
            setattr(self, name, decimals(getattr(case, name)))
        self.w = decimals(case.weights) / decimals(case.weights).sum()
        b = case.b[:, None] == np.arange(3) if case.loss == "multinomial" else case.b
        self.b = decimals(b).reshape(len(b), -1)
        start = decimals(guess)
        self.x = self._by_groups(start) if self.groups else self._newton(start, None)
        self.least = self.value(self.x)

    def _samples(self, x):
        """h less its least value, up to a constant in b, and the mean of each sample."""
        z, b = self.A @ x.reshape(self.A.shape[1], -1) + self.offset, self.b
        if self.loss in ("squares", "responses"):
            return (z - b) ** 2 / 2, z
        if self.loss == "poisson":
            e = np.exp(z) if z.max() < 1e7 else z * 0 + Decimal("inf")
            return e - b * z, e
        scores = z if self.loss == "multinomial" else np.c_[z, 0 * z]
        top = scores.max(axis=1, keepdims=True)
        e = np.exp(np.maximum(scores - top, Decimal(-1000)))  # the rest is below our precision
        total = e.sum(axis=1, keepdims=True)
        return _ln(total) + top - (b * z).sum(axis=1, keepdims=True), e[:, : z.shape[1]] / total

    @precisely
    def value(self, x):
        if self.loss == "quadratic":
            f = x @ self.A @ x / 2
        else:
            values = self._samples(x)[0][self.w > 0]
            f = (self.w[self.w > 0] @ values).sum()
        norms = sum(lam * (x[J] @ x[J]).sqrt() for lam, J in self.groups)
        return f + self.linear @ x + self.l1 @ abs(x) + self.l2 @ x**2 / 2 + norms

    @precisely
    def excess(self, x):
        return float(self.value(decimals(x)) - self.least)

    @precisely
    def changeable(self):
        """F* without the constant of the Poisson and binomial losses."""
        b, constant = self.b[:, 0], 0
        if self.loss == "poisson":
            constant = self.w @ (b - b * _ln(b))
        if self.loss == "binomial":
            constant = -self.w @ (b * _ln(b) + (1 - b) * _ln(1 - b))
        return float(abs(self.least - constant))

    def derivatives(self, x):
        """Of f and the squares in g."""
        if self.loss == "quadratic":
            gradient, H = self.A @ x, self.A
        else:
            mean, K = self._samples(x)[1], self.b.shape[1]
            gradient = (self.A.T @ ((mean - self.b).T * self.w).T).ravel()
            H = np.zeros((len(x), len(x)), dtype=object)
            for k, other in product(range(K), repeat=2):
                if self.loss in ("squares", "responses"):
                    curvature = int(k == other)
                else:
                    curvature = mean[:, k] * (
                        (k == other) - mean[:, other] * (self.loss != "poisson")
                    )
                H[k::K, other::K] = (self.A.T * (self.w * curvature)) @ self.A
        return gradient + self.linear + self.l2 * x, H + np.diag(self.l2)

    def _by_groups(self, start):
        """The best of the points at which some groups are zero and F is smooth in the rest."""
        for active in sorted(
            product([True, False], repeat=len(self.groups)),
            key=lambda active: [
                on != start[J].any() for on, (_, J) in zip(active, self.groups, strict=True)
            ],
        ):
            x, moving = start.copy(), np.ones(len(start), dtype=bool)
            for on, (_, J) in zip(active, self.groups, strict=True):
                moving[J] = on
                x[J] = (
                    x[J] * on if x[J].any() or not on else -self.derivatives(x)[0][J] * TINY.sqrt()
                )
            try:
                x = self._newton(x, moving)
            except ArithmeticError:  # it is heading for a kink
                continue
            G = self.derivatives(x)[0]
            if all(moving[J[0]] or G[J] @ G[J] <= lam**2 for lam, J in self.groups):
                return x
        raise ArithmeticError("no minimizer was found")

    def _newton(self, x, moving):
        F = self.value(x)
        for _ in range(150):
            G, H = self.derivatives(x)
            if moving is None:
                d = self._active_set(x, G, H) - x
                gain = -(G @ d + self.l1 @ (abs(x + d) - abs(x)))
            else:
                for lam, J in self.groups:
                    if moving[J[0]]:
                        length = (x[J] @ x[J]).sqrt()
                        unit = x[J] / length
                        G[J] += lam * unit
                        H[np.ix_(J, J)] += (
                            lam / length * (np.eye(len(J), dtype=int) - np.outer(unit, unit))
                        )
                d = 0 * x
                d[moving] = solve(H[np.ix_(moving, moving)], -G[moving])
                gain = -G @ d
            if gain <= abs(F) * Decimal("1e-45"):
                return x
            alpha = Decimal(1)
            while not (lower := self.value(x + alpha * d)) <= F - alpha * gain / 10:
                if (alpha := alpha / 4) < 1e-25:
                    raise ArithmeticError("the line search failed")
            x, F = x + alpha * d, lower
        raise ArithmeticError("no minimizer was found")

    def _active_set(self, x, G, H):
        """The minimizer of the quadratic model plus the l1 norm, within the bounds."""
        y, sign = x.copy(), np.sign(x)
        free = ((y != 0) | (self.l1 == 0)) & (y > self.lower) & (y < self.upper)
        for _ in range(200):
            step = 0 * y
            slope = G + H @ (y - x) + self.l1 * sign
            step[free] = solve(H[np.ix_(free, free)], -slope[free])
            ends = np.where(step > 0, self.upper, self.lower)
            ends = np.where((self.l1 > 0) & (step * sign < 0), Decimal(0), ends)
            room = {j: (ends[j] - y[j]) / step[j] for j in np.flatnonzero(step != 0)}
            if room and room[j := min(room, key=room.get)] < 1:
                y = y + room[j] * step
                y[j], free[j] = ends[j], False
                continue
            y = y + step
            slope = G + H @ (y - x)
            up = np.where(y < self.upper, -slope - np.where(y < 0, -self.l1, self.l1), 0)
            down = np.where(y > self.lower, slope - np.where(y > 0, -self.l1, self.l1), 0)
            pull = np.where(free, 0, np.maximum(up, down))
            if pull[j := pull.argmax()] <= Decimal("1e-40") * (abs(G).max() + self.l1.max()):
                return y
            free[j], sign[j] = True, np.sign(y[j]) or (1 if up[j] > 0 else -1)
        raise ArithmeticError("the active set cycles")
