"""Ports with one mistake each, and a referee that finds their first wrong step without irpn_ref."""

from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.linalg import norm

from tests.ports.correct import Port
from tests.ports.parts import Separable

FAULTS = {}


def fault(rule, hint, **settings):
    """Registers a port with the rule that must catch it and words that its hint must hold."""

    def register(port):
        FAULTS[port.__name__] = port, rule, hint, settings
        return port

    return register


# The departures of the authors' code.


@fault("mu", "running product", c=1e-6)
class MuMultipliedUp(Port):
    def shift(self):
        return (self.mu if self.steps else self.c) * self.r**self.rho


@fault("(6a)", "running product", c=1.0, eta=0.1, writes_mu=False, max_steps=8)
class MuMultipliedUpAndNotWritten(MuMultipliedUp):
    pass


@fault("(6b)", "(6b) is not tested", inner="over-relaxed", rho=0, eta=0.9, zeta=0.49)
class Never6b(Port):
    def meets_6b(self, y):
        return True


@fault("(6a)", "cap", rho=1)
class InnerCap(Port):
    def inexact_minimizer(self):
        for y in islice(self.candidates(), 3):
            if self.meets_6a(y) and self.meets_6b(y):
                break
        return y


@fault("(6a)", "as the authors' code does", rho=1, tol=1e-6)
class InnerStopsAtTol(Port):
    def inexact_minimizer(self):
        for y in islice(self.candidates(), 20_000):
            gradient = self.A.T @ self.loss.slopes(self.A @ y, self.b) / self.m
            if self.residual(y, gradient) <= self.tol or (self.meets_6a(y) and self.meets_6b(y)):
                break
        return y


# The model.


@fault("(6a)", "lacks the factor 1/m", max_steps=8)
class HessianWithoutMean(Port):
    def hessian(self):
        return super().hessian() * self.m


@fault("(6a)", "only the diagonal", max_steps=8)
class DiagonalHessian(Port):
    def hessian(self):
        return np.diag(super().hessian().diagonal())


@fault("(6a)", "first point", eta=0.1, max_steps=8)
class StaleHessian(Port):
    def hessian(self):
        self.first = self.first if self.steps else super().hessian()
        return self.first


@fault("mu", "sum over the samples")
class SumOfLosses(HessianWithoutMean):
    def gradient_of_f(self):
        return super().gradient_of_f() * self.m

    def decrease(self, y):
        return self.m * (super().decrease(y) + self.g.change(self.x, y)) - self.g.change(self.x, y)


@fault("(6a)", "labels are swapped", writes_mu=False)
class SwappedLabels(Port):
    def run(self):
        self.b = -self.b
        return super().run()


@fault("(6a)", "threshold is twice", writes_mu=False, max_steps=8)
class DoubledThreshold(Port):
    def run(self):
        self.g = Separable(2 * self.g.l1)
        return super().run()


@fault("(6a)", "not divided by its curvature", max_steps=8)
class UndividedThreshold(Port):
    def coordinate_prox(self, v, t):
        return self.prox(v)

    def inexact_minimizer(self):
        return next(islice(self.candidates(), 200, None))

    def line_search(self, x_hat):
        return 1.0


@fault("dom g", "constraints", g=Separable(lower=-0.2, upper=0.2), max_steps=3)
class ProxIgnoresTheBox(UndividedThreshold):
    def coordinate_prox(self, v, t):
        return v


@fault("dom g", "x^0", g=Separable(lower=0.1, upper=1), max_steps=1)
class StartOutsideTheBox(UndividedThreshold):
    def start(self):
        return np.zeros(self.n)


@fault("mu", "without the exponent")
class MuWithoutExponent(Port):
    def shift(self):
        return self.c * self.r


@fault("(6a)", "never added", c=1.0, eta=0.1, writes_mu=False)
class NoShift(Port):
    def shift(self):
        return 0.0


@fault("(6a)", "without r^(1 + rho)", rho=1)
class AccuracyWithoutExponent(Port):
    def accuracy(self):
        return self.eta * self.r


# The line search. From a distant start the unit step fails (7).

DISTANT = {"x0": np.full(6, 3.0)}


@fault("(7)", "skipped", max_steps=3, **DISTANT)
class NoLineSearch(Port):
    def line_search(self, x_hat):
        return 1.0


@fault("(7)", "less than theta", theta=0.45, zeta=0.49, beta=0.7, **DISTANT)
class AnyDecrease(Port):
    def meets_7(self, y):
        return self.decrease(y) >= 0


@fault("(7)", "alpha times the decrease", beta=0.95, **DISTANT)
class ClassicalArmijo(Port):
    def line_search(self, x_hat):
        alpha, slope = 1.0, self.linear_decrease(x_hat)
        while self.decrease(self.along(x_hat, alpha)) < self.theta * alpha * slope:
            alpha *= self.beta
        return alpha


@fault("(7) largest step", "over-cautious", max_steps=8)
class StartsAtBeta(Port):
    def line_search(self, x_hat):
        return super().line_search(x_hat, self.beta)


@fault("(7) largest step", "over-cautious", max_steps=8)
class AsksTooMuch(Port):
    def meets_7(self, y):
        return self.decrease(y) >= (1 - self.theta) * self.linear_decrease(y)


@fault("(7) largest step", "start again", max_steps=8, **DISTANT)
class KeepsAlpha(Port):
    def line_search(self, x_hat):
        return super().line_search(x_hat, self.steps[-1][2] if self.steps else 1)


@fault("(7) largest step", "difference of two values", rho=0, tol=1e-12, max_steps=60)
class SubtractsValues(Port):
    def decrease(self, y):
        def F(x):
            return self.loss.values(self.A @ x, self.b).mean() + self.g.value(x)

        return F(self.x) - F(y)


@fault("alpha = beta^i", "another factor", beta=0.3, **DISTANT)
class Halves(Port):
    def line_search(self, x_hat):
        return next(0.5**i for i in range(99) if self.meets_7(self.along(x_hat, 0.5**i)))


# The update and the stopping rule.


@fault("update", "taken whole", max_steps=3, **DISTANT)
class IgnoresAlpha(Port):
    def advance(self, x_hat, alpha):
        return x_hat


@fault("update", "as the direction", max_steps=3)
class ProposalAsDirection(Port):
    def advance(self, x_hat, alpha):
        return self.x + alpha * x_hat


@fault("update", "changed between the steps", max_steps=3)
class RoundsIterates(Port):
    def advance(self, x_hat, alpha):
        return super().advance(x_hat, alpha).round(11)


@fault("early stop", "limit", max_steps=2, writes_evidence=True)
class StopsAtALimit(Port):
    pass


@fault("early stop", "stopping test", writes_evidence=True)
class StopsOnSquare(Port):
    def is_done(self):
        return self.r**2 <= self.tol


@fault("late stop", "not tested", tol=1e-4, max_steps=12)
class IgnoresTol(Port):
    def is_done(self):
        return self.r <= 1e-12


def first_wrong_step(sound, port):
    """The first step of `port` that `sound`, a correct port of the same problem, would not take."""
    sound = replace(sound, max_steps=0).run()
    points = [step[0] for step in port.steps] + [port.x]
    with np.errstate(all="ignore"):
        for k, (x, x_hat, alpha, mu) in enumerate(port.steps):
            sound.x = x
            sound.expand()
            sound.mu = sound.shift()
            sound.H = sound.hessian() + sound.mu * np.eye(sound.n)
            if not (
                all(norm(sound.g.prox(y, 1e-30) - y) <= 1e-13 * norm(y) for y in (x, x_hat))
                and not sound.is_done()
                and (not port.writes_mu or np.isclose(mu, sound.mu, rtol=1e-6, atol=0))
                and sound.meets_6a(x_hat)
                and sound.meets_6b(x_hat)
                and alpha == sound.line_search(x_hat)
                and np.array_equal(points[k + 1], sound.advance(x_hat, alpha))
            ):
                return k
        sound.x = port.x
        sound.expand()
    return None if sound.is_done() else len(port.steps)
