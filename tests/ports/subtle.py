"""Ports with mistakes for which the audit has no variant, so that it must not name one."""

from itertools import islice

import numpy as np

from tests.ports.correct import Port
from tests.ports.faulty import DISTANT

#: For each port: its class, its settings, and the phrases of the causes that are true of it.
SUBTLE = {}

SEARCH = ("miscomputes a side", "errs both ways", "lets alpha = 1 pass")
GRADIENT = ("gradient is wrong",)
HESSIAN = ("error in H_k", "its d'H d")
CAP = ("a cap, a floor",)


def subtle(*phrases, **settings):
    def register(port):
        SUBTLE[port.__name__] = port, settings, phrases
        return port

    return register


@subtle(*GRADIENT)
class ApproximateSigmoid(Port):
    def gradient_of_f(self):
        return self.A.T @ self.loss.slopes(self.z, self.b).round(3) / self.m


@subtle(*GRADIENT)
class OneRowTwice(Port):
    def gradient_of_f(self):
        return super().gradient_of_f() + self.A[1] * self.loss.slopes(self.z, self.b)[1] / self.m


@subtle(*GRADIENT, "the scale of f")
class GradientNotCleared(Port):
    def gradient_of_f(self):
        return super().gradient_of_f() + (0.1 * self.gradient if self.steps else 0)


@subtle(*GRADIENT, "leaves out coordinates")
class LastEntryOfGradientUnset(Port):
    def gradient_of_f(self):
        return np.append(super().gradient_of_f()[:-1], self.dtype(0))


@subtle(*HESSIAN)
class UnweightedHessian(Port):
    def hessian(self):
        return self.A.T @ self.A / self.m


@subtle(*HESSIAN)
class CurvatureIsSlope(Port):
    def hessian(self):
        return (self.A.T * abs(self.loss.slopes(self.z, self.b))) @ self.A / self.m


@subtle(*HESSIAN)
class RidgeOnTheHessian(Port):
    def hessian(self):
        return super().hessian() + self.dtype(0.01) * np.eye(self.n, dtype=self.dtype)


@subtle(*HESSIAN, "previous point")
class HessianEveryThirdStep(Port):
    def hessian(self):
        self.kept = self.kept if len(self.steps) % 3 else super().hessian()
        return self.kept


@subtle(*CAP, "(6b) is not tested")
class OneSweep(Port):
    def inexact_minimizer(self):
        return next(self.candidates())


@subtle(*CAP, "(6b) is not tested")
class StopsOnSmallMoves(Port):
    def inexact_minimizer(self):
        before = self.x
        for y in islice(self.candidates(), 1000):
            if abs(y - before).max() < 1e-3:
                break
            before = y
        return y


@subtle(*CAP)
class FixedFloor(Port):
    def accuracy(self):
        return max(super().accuracy(), 100 * self.tol)


@subtle("leaves out coordinates")
class DropsSmallEntries(Port):
    def inexact_minimizer(self):
        y = super().inexact_minimizer()
        return np.where(abs(y) < 0.3 * abs(y).max(), 0, y)


@subtle("mu is not c * r^rho", "mu is not the header's c", *HESSIAN, c=1e-6)
class ClampedMu(Port):
    def shift(self):
        return max(super().shift(), self.dtype(1e-7))


@subtle("mu is not c * r^rho", "mu is not the header's c", *HESSIAN, c=0.1)
class MuFromTheGradient(Port):
    def shift(self):
        return self.dtype(self.c * np.linalg.norm(self.gradient) ** self.rho)


@subtle(*SEARCH, "decrease of l_k is wrong", **DISTANT)
class DecreaseWithoutG(Port):
    def decrease(self, y):
        return super().decrease(y) + self.g.change(self.x, y)


@subtle(*SEARCH, **DISTANT)
class DecreaseOfHalfTheRows(Port):
    def decrease(self, y):
        changes = self.loss.changes(self.z, self.A @ (y - self.x), self.b)
        return -(changes[::2].mean() + self.g.change(self.x, y))


@subtle(*SEARCH, "ends too soon", **DISTANT)
class SquaredTheta(Port):
    def meets_7(self, y):
        return self.decrease(y) >= self.theta**2 * self.linear_decrease(y) - self.slack(y)


@subtle("passes over step sizes", **DISTANT)
class ShrinksOnceMore(Port):
    def line_search(self, x_hat):
        alpha = super().line_search(x_hat)
        return alpha if alpha == 1 else alpha * self.dtype(self.beta)


@subtle(**DISTANT)
class UpdateSkipsTheLastEntry(Port):
    def advance(self, x_hat, alpha):
        return np.append(super().advance(x_hat, alpha)[:-1], self.x[-1])


@subtle("stopping test")
class StopsOnTheStepLength(Port):
    def is_done(self):
        return super().is_done() or (self.steps and abs(self.x - self.steps[-1][0]).max() < 0.01)


@subtle(*HESSIAN, c=1.0, eta=0.1, rho=1)
class ShiftAddedTwice(Port):
    def hessian(self):
        return super().hessian() + self.mu * np.eye(self.n, dtype=self.dtype)


@subtle("smaller norm", "(6b) is not tested", rho=1)
class MeanSquareIn6a(Port):
    def accuracy(self):
        return super().accuracy() * self.n**0.5


@subtle("mu is not c * r^rho", "mu is not the header's c", "right to the digits", c=0.1)
class RoundedMu(Port):
    def shift(self):
        return super().shift() * self.dtype(1 + 1e4 * self.eps)


@subtle(*GRADIENT, "its r is larger")
class SlopesInFloat32(Port):
    def gradient_of_f(self):
        return self.A.T @ self.loss.slopes(self.z, self.b).astype(np.float32) / self.m


@subtle("x is not updated")
class ReturnsThePointBefore(Port):
    def run(self):
        super().run()
        self.x = self.steps[-1][0] if self.steps else self.x
        return self


@subtle("written after its update", "one is written twice")
class WritesXAfterItsUpdate(Port):
    def run(self):
        super().run()
        ends = [*(x for x, *_ in self.steps[1:]), self.x]
        self.steps = [(x, *step[1:]) for x, step in zip(ends, self.steps, strict=False)]
        return self
