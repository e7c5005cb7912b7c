"""The counterexample to Theorem 1(i): a run that converges like 1 / k^2, with its proof.

f = (x1^2 + x2^2 + x3^2 / KAPPA) / 2 and g = max(0, |x2| - SLOPE x1). The iterates hop from one
side of the wedge g = 0 to the other, and each hop brings them only a little nearer to its tip.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.polynomial import Polynomial

from irpn_ref.losses import Quadratic
from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Scalar, Vector, like, norm
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Problem
from irpn_ref.regularizers import Regularizer
from verification.theory.degenerate import Degenerate
from verification.theory.precision import converter
from verification.theory.solution_sets import onto_hull

SLOPE, KAPPA, FIRST_J = Fraction(1, 100), 20_000, 10**6

#: They satisfy Theorem 1(i) as printed, and Proposition 3(i) too.
PARAMETERS = Parameters(rho=0, c=KAPPA / 4, eta=1 / 32)


class Wedge(Regularizer):
    """g, which is the support function of the triangle (0, 0, 0), (-SLOPE, +-1, 0)."""

    def value(self, x: Vector) -> Scalar:
        return max(abs(x[1]) - x[0] / SLOPE.denominator, 0)

    def prox(self, v: Vector, tau: Scalar = 1) -> Vector:
        run = SLOPE.denominator
        corners = like([[0, 0, 0], [-1, run, 0], [-1, -run, 0]], v) * tau / run
        return v - onto_hull(corners, v)  # Moreau's identity

    def residual_size(self, x: Vector, gradient: Vector) -> Scalar:
        # The projection works with the corners of the triangle, however small x is.
        return norm(x) + norm(gradient) + 1


def wedge(digits: int, k: int = 0) -> Degenerate:
    """The problem, started at x^k. Since R(x) = (x1, x2, x3 / KAPPA), no smaller kappa will do."""
    real = converter(digits)
    problem = Problem(Quadratic(np.diag(real([KAPPA, KAPPA, 1]) / KAPPA)), Wedge())
    x0, origin = tuple(iterate(real(k + FIRST_J))), real([[0, 0, 0]])
    return Degenerate("wedge", "S1", problem, x0, partial(onto_hull, origin), KAPPA)


def iterate(j: Scalar) -> Vector:
    """x^k for j = k + FIRST_J, in the precision of j."""
    side = (-1) ** int(j)
    return like([1 / j**2, side * (1 / (SLOPE.denominator * j**2) + 1 / j**3), 0], j)


def hop(model: QuadraticModel) -> Iterator[Trial]:
    """An inner solver that proposes the next of those iterates."""
    j = like(int(model.x[0] ** -0.5 + 0.5), model.x)
    yield model.at(iterate(j + 1))


def margins(params: Parameters = PARAMETERS, first_j: int = FIRST_J) -> dict[str, Polynomial]:
    """Polynomials in k with rational coefficients. Step k is a unit step of Algorithm 1 if none
    of them is negative at k.

    By symmetry x2 > 0 at x = x^k, and so x2 < 0 at y = x^(k+1). Every vector is multiplied by
    the common denominator s = j^3 (j + 1)^3, and every decrease by s^2.
    """
    c, eta, theta, zeta = map(Fraction, (params.c, params.eta, params.theta, params.zeta))
    j = Polynomial(np.array([Fraction(first_j), Fraction(1)]))
    cube, next_cube = j * j * j, (j + 1) * (j + 1) * (j + 1)
    s = cube * next_cube
    x = j * next_cube, (j * SLOPE + 1) * next_cube
    y = (j + 1) * cube, -((j + 1) * SLOPE + 1) * cube
    d = y[0] - x[0], y[1] - x[1]

    def dot(u: tuple[Scalar, Scalar], v: tuple[Scalar, Scalar]) -> Polynomial:
        return u[0] * v[0] + u[1] * v[1]

    # R(x) = x, and R_k(y) = y - prox(v) with v = -c d. If v projects onto the triangle's edge from
    # 0 to `edge`, then prox(v) is the part of v along the outer `normal` of that edge.
    v, edge, normal = (d[0] * -c, d[1] * -c), (-SLOPE, 1), (1, SLOPE)
    along, across = (dot(v, axis) * (1 / (1 + SLOPE**2)) for axis in (edge, normal))
    R_k = y[0] - across, y[1] - across * SLOPE
    linear_decrease = (next_cube - cube) * s - dot(x, d)  # g(x) = 1 / j^3
    return {
        "v lies beyond the edge": across,
        "v projects past its start": along,
        "v projects short of its end": s - along,
        "(6a)": dot(x, x) * eta**2 - dot(R_k, R_k),
        "(6b)": linear_decrease * (1 - zeta) - dot(d, d) * ((1 + c) / 2),
        "(7)": linear_decrease * (1 - theta) - dot(d, d) * Fraction(1, 2),
    }


def is_proved(params: Parameters = PARAMETERS, first_j: int = FIRST_J) -> bool:
    """Whether no margin has a negative coefficient, which proves them for every k >= 0."""
    return all(least_coefficient(margin) >= 0 for margin in margins(params, first_j).values())


def least_coefficient(margin: Polynomial) -> Fraction:
    """The least coefficient. It raises TypeError if one was rounded to a float on the way."""
    coefficients: list[Scalar] = margin.coef.tolist()
    return min(Fraction(coefficient, 1) for coefficient in coefficients)
