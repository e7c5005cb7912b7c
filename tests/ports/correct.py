"""A correct port, with a switch for each harmless way in which real ports differ."""

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.linalg import norm

from tests.ports.parts import Separable


@dataclass
class Port:
    A: np.ndarray
    b: np.ndarray
    loss: Any
    g: Any
    x0: Any = None
    c: float = 1e-6
    rho: float = 0.5
    eta: float = 0.5
    theta: float = 0.25
    zeta: float = 0.4
    beta: float = 0.25
    tol: float = 1e-8

    dtype: type = np.float64
    inner: str = "cyclic"  # or "shuffled", "over-relaxed" or "accelerated"
    floor: float = 2.0  # the multiple of its own error estimate at which it gives up on (6a)
    serial_sums: bool = False  # the gradient is summed sample by sample, from the last
    keeps_direction: bool = False  # it stores d, and writes x + d for x_hat
    update: str = "direction"  # or "blend" or "copy"
    sparse: bool = False
    writes_mu: bool = True
    writes_evidence: bool = False  # r, the gradient and the status
    subtracts: bool = True  # R is x - prox(x - gradient), which rounds like x; else it is a clip

    max_steps: int = 500
    steps: list = field(default_factory=list, init=False)
    evidence: list = field(default_factory=list, init=False)
    status: str = field(default="iteration limit", init=False)

    def run(self):
        """Algorithm 1. It fills `steps` with (x, x_hat, alpha, mu) and sets `x`."""
        self.A, self.b = self.A.astype(self.dtype), self.b.astype(self.dtype)
        self.m, self.n = self.A.shape
        self.eps = np.finfo(self.dtype).eps
        with np.errstate(all="ignore"):
            self.x = self.start()
            while len(self.steps) < self.max_steps:
                self.expand()
                if self.is_done():
                    self.status = "stalled" if self.tol < self.r <= self.last_r() else "converged"
                    break
                self.mu = self.shift()
                self.H = self.hessian() + self.mu * np.eye(self.n, dtype=self.dtype)
                x_hat = self.inexact_minimizer()
                alpha = self.line_search(x_hat)
                self.steps.append((self.x, x_hat, alpha, self.mu))
                self.evidence.append((self.r, self.gradient))
                self.x = self.advance(x_hat, alpha)
            else:
                self.expand()  # for the r of the last line
        return self

    def start(self):
        x0 = np.zeros(self.n) if self.x0 is None else self.x0
        return self.g.prox(x0.astype(self.dtype), 1e-30)

    def expand(self):
        self.z = self.A @ self.x
        self.gradient = self.gradient_of_f()
        self.r = self.residual(self.x, self.gradient)
        terms = abs(self.loss.slopes(self.z, self.b))
        terms += self.loss.curvatures(self.z, self.b) * (abs(self.A) @ abs(self.x))
        self.gradient_error = self.eps * (terms @ abs(self.A)) / self.m

    def gradient_of_f(self):
        slopes = self.loss.slopes(self.z, self.b)
        if self.serial_sums:
            return (self.A * (slopes / self.m)[:, None])[::-1].cumsum(axis=0)[-1]
        return self.A.T @ slopes / self.m

    def hessian(self):
        return (self.A.T * self.loss.curvatures(self.z, self.b)) @ self.A / self.m

    def prox(self, v, t=1.0):
        return self.g.prox(v, t)

    def residual(self, x, gradient):
        return norm(x - self.prox(x - gradient) if self.subtracts else self.g.residual(x, gradient))

    def least_residual(self, y):
        if self.subtracts:
            return self.floor * (self.eps * norm(y) + norm(self.gradient_error))
        s = np.sqrt(self.loss.curvatures(self.z, self.b) @ self.A**2 / self.m)
        t = abs(self.loss.slopes(self.z, self.b)) @ abs(self.A) / self.m
        response = norm(s) * (norm(s * self.x) + norm(s * y))
        return 2 * self.eps * (Port.shift(self) * norm(y) + norm(t) + response)

    def last_r(self):
        """The r at which it stops for lack of precision."""
        return 2 * self.least_residual(self.x)

    def is_done(self):
        return self.r <= max(self.tol, self.last_r())

    def shift(self):
        return self.dtype(self.c) * self.r ** self.dtype(self.rho)

    def linear_decrease(self, y):
        return -(self.gradient @ (y - self.x) + self.g.change(self.x, y))

    def decrease(self, y):
        changes = self.loss.changes(self.z, self.A @ (y - self.x), self.b)
        return -(changes.mean() + self.g.change(self.x, y))

    def slack(self, y):
        """What it allows for the rounding of a decrease."""
        slack = abs(y - self.x) @ self.gradient_error
        if not isinstance(self.g, Separable):
            slack += 4 * self.eps * (self.g.value(y) + abs(self.gradient) @ abs(y))
        return slack

    def accuracy(self):
        return self.eta * min(self.r, self.r ** (1 + self.rho))

    def meets_6a(self, y):
        r_k = self.residual(y, self.gradient + self.H @ (y - self.x))
        return r_k <= max(self.accuracy(), self.least_residual(y))

    def meets_6b(self, y):
        d = y - self.x
        return d @ self.H @ d / 2 <= (1 - self.zeta) * self.linear_decrease(y) + self.slack(y)

    def meets_7(self, y):
        return self.decrease(y) >= self.theta * self.linear_decrease(y) - self.slack(y)

    def inexact_minimizer(self):
        for _, y in zip(range(20_000), self.candidates(), strict=False):
            y = self.x + (y - self.x) if self.keeps_direction else y
            if self.meets_6a(y) and self.meets_6b(y):
                return y
        raise RuntimeError("the inner solver did not converge")

    def candidates(self):
        return self.accelerated() if self.inner == "accelerated" else self.coordinatewise()

    def coordinatewise(self):
        y, rng = self.x.copy(), np.random.default_rng(len(self.steps))
        lengths = (1.4 if self.inner == "over-relaxed" else 1) / self.H.diagonal()
        while True:
            for j in rng.permutation(self.n) if self.inner == "shuffled" else range(self.n):
                slope = self.gradient[j] + self.H[j] @ (y - self.x)
                y[j] = self.coordinate_prox(y[j] - lengths[j] * slope, lengths[j])
            yield y.copy()

    def coordinate_prox(self, v, t):
        return self.prox(v, t)

    def accelerated(self):
        t = 1 / np.linalg.eigvalsh(self.H)[-1]
        y, ahead, age = self.x, self.x, 0
        while True:
            new = self.prox(ahead - t * (self.gradient + self.H @ (ahead - self.x)), t)
            age = 0 if (ahead - new) @ (new - y) > 0 else age + 1
            y, ahead = new, new + age / (age + 3) * (new - y)
            yield y

    def line_search(self, x_hat, alpha=1.0):
        alpha = self.dtype(alpha)
        while not self.meets_7(self.along(x_hat, alpha)) and alpha > 1e-30:
            alpha = alpha * self.dtype(self.beta)
        return alpha

    def along(self, x_hat, alpha):
        if self.update == "blend":
            return (1 - alpha) * self.x + alpha * x_hat
        return x_hat if self.update == "copy" and alpha == 1 else self.x + alpha * (x_hat - self.x)

    def advance(self, x_hat, alpha):
        return self.along(x_hat, alpha)

    def write(self, path, digits=None):
        """The trace, as printf would write it."""
        digits = digits or (17 if self.dtype is np.float64 else 9)

        def numbers(values):
            return ", ".join(f"{value:.{digits}g}" for value in values)

        def vector(x):
            if not self.sparse:
                return f"[{numbers(x)}]"
            index = np.flatnonzero(x)[::-1]
            return f'{{"n": {self.n}, "index": {index.tolist()}, "value": [{numbers(x[index])}]}}'

        names = ("c", "rho", "eta", "theta", "zeta", "beta", "tol")
        header = {"format": "irpn-trace/1", "port": {"inner": self.inner}}
        lines = [json.dumps(header | {name: getattr(self, name) for name in names})]
        for k, (x, x_hat, alpha, mu) in enumerate(self.steps):
            fields = f'"x": {vector(x)}, "x_hat": {vector(x_hat)}, "alpha": {numbers([alpha])}'
            shift = f', "mu": {numbers([mu])}' if self.writes_mu else ""
            if self.writes_evidence:
                r, gradient = self.evidence[k]
                fields += f', "r": {numbers([r])}, "gradient": {vector(gradient)}'
            lines.append(f'{{"k": {k}, {fields}{shift}}}')
        status = f', "r": {numbers([self.r])}, "status": "{self.status}"' * self.writes_evidence
        path.write_text("\n".join([*lines, f'{{"x": {vector(self.x)}{status}}}\n']))
        return path
