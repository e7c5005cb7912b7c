"""The solution set X of a user's own problem, and the error bound near it."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irpn_ref.catalogue import spelled
from irpn_ref.numerics.arithmetic import Vector, context_of, norm
from irpn_ref.problem import Point, Problem
from irpn_ref.rounding import gradient_error
from verification.theory.dense import spectral_norm
from verification.theory.error_bound import LocalKappa
from verification.theory.face import ExposedFace
from verification.theory.floor import is_at_floor, sharpest_minimizer
from verification.theory.local_kappa import local_kappa
from verification.theory.parts import theory_of
from verification.theory.parts.losses import require_fixed_image
from verification.theory.precision import in_precision

_LEAST_GAIN = 1e-3  # r at a minimizer, over the size of the gradient at the default start


def solution_set(problem: Problem) -> "SolutionSet":
    """The set X of all minimizers of f + g, found in float64.

    Everything is available for a built-in loss with a polyhedral g, which is scenario S2 of the
    paper, and for the elastic net. For a group norm with 1 < p <= 2 and for the nuclear norm, only
    `is_strictly_complementary` and `minimizer` are. Ties and dependent columns are recognised up
    to rounding error.

    Raises
    ------
    ValueError
        If f or g is of another kind, no minimizer is found, or the set is too large to describe.

    Examples
    --------
    >>> from irpn_ref.losses import LeastSquares
    >>> from irpn_ref.regularizers import L1
    >>> X = solution_set(Problem(LeastSquares([[1, 1]], [2]), L1(1)))
    >>> X.project([2, 2]).round(9), X.is_unique, X.is_strictly_complementary
    (array([0.5, 0.5]), False, True)
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, but is {type(problem).__name__}")
    if context_of(problem.loss.eps):
        problem = in_precision(problem, None)
    return SolutionSet(sharpest_minimizer(problem))


def _require_minimizer(point: Point) -> None:
    """Where F falls without end, x grows until its rounding error passes for a floor of r."""
    scale = norm(point.problem.start().f.gradient_size)
    if not (is_at_floor(point) and point.r + gradient_error(point) <= _LEAST_GAIN * scale):
        raise ValueError(f"no minimizer was found, since r stays at {point.r:.3g}; F may have none")


class SolutionSet:
    """What `solution_set` returns. ``str(X)`` describes it in a few sentences.

    Attributes
    ----------
    is_polyhedral : bool
        Whether g is. If not, all but `minimizer` and `is_strictly_complementary` raise ValueError.
    is_strictly_complementary : bool
        Whether some minimizer has minus its gradient in the relative interior of the
        subdifferential of g. For the lasso, its zeros all have a gradient below lam in size.
    """

    def __init__(self, point: Point):
        if context_of(point.x):
            raise ValueError("the solution set is described only for data in float64")
        _require_minimizer(point)
        require_fixed_image(point)
        self.point, theory = point, theory_of(point.problem.regularizer)
        self.is_polyhedral = theory.is_polyhedral
        is_strict = theory.is_strictly_complementary(point)
        if is_strict is None:
            self._exposed = ExposedFace.at(point, theory)
            is_strict = self._exposed.is_strictly_complementary
        self.is_strictly_complementary: bool = is_strict

    @property
    def _face(self) -> ExposedFace:
        if not self.is_polyhedral:
            raise ValueError(
                f"a {type(self.point.problem.regularizer).__name__} is not polyhedral, so the "
                "projection, the distance, uniqueness and kappa are not available for it"
            )
        return self._exposed

    @property
    def minimizer(self) -> Vector:
        """One point of X."""
        return self.point.x.copy()

    @property
    def dimension(self) -> int:
        """That of the affine hull of X."""
        return self._face.solutions[0].directions.shape[1]

    @property
    def is_unique(self) -> bool:
        """Whether X is a single point."""
        return self.dimension == 0

    @cached_property
    def kappa(self) -> LocalKappa:
        """A number with dist(x, X) <= kappa r(x) near X. It also has a `kind` and a `radius`."""
        return local_kappa(self._face)

    @cached_property
    def flattest(self) -> Vector:
        """The unit vector along which F rises most slowly from X, in the face of g that holds X.

        It is zero if F has a kink in every direction that leaves X.
        """
        face = self._face
        if face.root.size == 0:
            return np.zeros(self.point.problem.n)
        return face.embed(np.linalg.svd(face.root, full_matrices=False)[0][:, 0])

    @cached_property
    def least_curvature(self) -> float:
        """The second derivative of F along `flattest`; inf if that is zero."""
        length = spectral_norm(self._face.root)
        return length**-2 if length else np.inf

    def project(self, x: ArrayLike) -> Vector:
        """The point of X nearest to x."""
        face, centre = self._face, self.point.x
        d = self.point.problem.loss.vector("x", x) - centre
        nearest = centre + face.embed(face.solutions[0].project(d[face.coordinates]))
        return self.point.problem.g.project(nearest)

    def distance(self, x: ArrayLike) -> float:
        """dist(x, X)."""
        return float(norm(self.point.problem.loss.vector("x", x) - self.project(x)))

    def as_dict(self) -> dict[str, Any]:
        """What is known of X, as plain JSON values. A radius without limit is "inf"."""
        facts: dict[str, Any] = {"is_strictly_complementary": self.is_strictly_complementary}
        if self.is_polyhedral:
            kappa = self.kappa
            facts |= {"is_unique": self.is_unique, "dimension": self.dimension}
            facts["kappa"] = {"value": kappa.value, "kind": kappa.kind, "radius": kappa.radius}
        return spelled(facts)

    def __str__(self) -> str:
        strict = self.is_strictly_complementary
        if not self.is_polyhedral:
            return f"{'A' if strict else 'No'} minimizer is strictly complementary."
        if self.is_unique:
            shape = "The minimizer is unique, and "
            shape += f"{'' if strict else 'not '}strictly complementary."
        else:
            shape = f"The minimizers form a polyhedron of dimension {self.dimension}, and "
            shape += f"{'some are' if strict else 'none is'} strictly complementary."
        return f"{shape}\n{self.kappa.describe()}"
