"""Losses and regularizers in plain NumPy, in the precision of their data."""

import numpy as np


class Logistic:
    @staticmethod
    def values(z, b):
        return np.logaddexp(0, -b * z)

    @staticmethod
    def slopes(z, b):
        return -b / (1 + np.exp(b * z))

    @staticmethod
    def curvatures(z, b):
        return 1 / ((1 + np.exp(z)) * (1 + np.exp(-z)))

    def changes(self, z, u, b):
        near = np.log1p(np.expm1(-b * u) / (1 + np.exp(b * z)))
        return np.where(abs(u) < 1, near, self.values(z + u, b) - self.values(z, b))


class LeastSquares:
    @staticmethod
    def values(z, b):
        return (z - b) ** 2 / 2

    @staticmethod
    def slopes(z, b):
        return z - b

    @staticmethod
    def curvatures(z, b):
        return np.ones_like(z)

    @staticmethod
    def changes(z, u, b):
        return u * (z - b + u / 2)


class Poisson:
    @staticmethod
    def values(z, b):
        return np.exp(z) - b * z

    @staticmethod
    def slopes(z, b):
        return np.exp(z) - b

    @staticmethod
    def curvatures(z, b):
        return np.exp(z)

    @staticmethod
    def changes(z, u, b):
        return np.exp(z) * np.expm1(u) - b * u


class Separable:
    """l1 |x| + l2 x^2 / 2 on a box. Its value takes for granted that x is in the box."""

    def __init__(self, l1=0.0, l2=0.0, lower=-np.inf, upper=np.inf):
        self.l1, self.l2, self.lower, self.upper = map(float, (l1, l2, lower, upper))

    def value(self, x):
        return self.l1 * abs(x).sum() + self.l2 * (x @ x) / 2

    def prox(self, v, t=1.0):
        u = np.sign(v) * np.maximum(abs(v) - t * self.l1, 0) / (1 + t * self.l2)
        return np.minimum(np.maximum(u, self.lower), self.upper)

    def residual(self, x, gradient):
        slope = gradient + self.l2 * x
        R = np.clip(x, (slope - self.l1) / (1 + self.l2), (slope + self.l1) / (1 + self.l2))
        return np.clip(R, x - self.upper, x - self.lower)

    def change(self, x, y):
        return self.l1 * (abs(y) - abs(x)).sum() + self.l2 * ((y - x) @ (y + x)) / 2


class _ByValues:
    def change(self, x, y):
        return self.value(y) - self.value(x)


class Pairs(_ByValues):
    """The group norm over (x_0, x_1), (x_2, x_3), ..."""

    def __init__(self, lam):
        self.lam = float(lam)

    def value(self, x):
        return self.lam * np.hypot(x[::2], x[1::2]).sum()

    def prox(self, v, t=1.0):
        lengths = np.maximum(np.hypot(v[::2], v[1::2]), t * self.lam)
        return v * (1 - t * self.lam / lengths).repeat(2)


class Nuclear(_ByValues):
    """The nuclear norm of a matrix with two columns."""

    def __init__(self, lam):
        self.lam = float(lam)

    def value(self, x):
        return self.lam * np.linalg.norm(x.reshape(-1, 2), "nuc")

    def prox(self, v, t=1.0):
        U, sigma, Vt = np.linalg.svd(v.reshape(-1, 2), full_matrices=False)
        return ((U * np.maximum(sigma - t * self.lam, 0)) @ Vt).ravel()


class Simplex(_ByValues):
    def __init__(self, total):
        self.total = float(total)

    def value(self, x):
        return 0.0

    def prox(self, v, t=1.0):
        v = v - v.max()
        levels = (np.sort(v)[::-1].cumsum() - self.total) / np.arange(1, len(v) + 1, dtype=v.dtype)
        return np.maximum(v - levels.max(), 0)
