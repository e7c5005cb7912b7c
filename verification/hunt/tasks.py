"""A stream of problems within a port's scope, each decided by the seed and its number."""

import math
from collections.abc import Container, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from irpn_ref import Problem
from irpn_ref.catalogue import Kind
from irpn_ref.numerics.arithmetic import Vector
from verification.families import LOSSES, REGULARIZERS
from verification.families.draws import Draw, pick, rounded
from verification.hunt.constants import draw_parameters, draw_tol
from verification.hunt.data import draw_matrix, draw_point, with_hidden_columns
from verification.hunt.shapes import Shape, shape_at
from verification.reach import Scope, Task
from verification.reach.spelling import STYLES, Spelling

#: Those with a strength, which keeps the minimizer sparse or bounded, and those without.
PENALTIES = tuple(name for name, g in REGULARIZERS.items() if g.entry.strength)
CONSTRAINTS = tuple(name for name in REGULARIZERS if name not in PENALTIES)
_MAX_REQUEST = 1_600_000  # entries of a matrix that the protocol spells out in full: 8 MB
_BUILT_TO_SIZE = ("wide", "diagonal", "separable")  # these cannot be cut down to a limit


@dataclass(frozen=True)
class Generation:
    """What decides the stream.

    Attributes
    ----------
    all_layouts : bool
        Whether files are also laid out in ways that our reader knows and LIBSVM's data sets do not.
    """

    scope: Scope
    seed: int = 0
    precision: str = "float64"
    max_rows: int | None = None
    max_columns: int | None = None
    all_layouts: bool = False

    def task_at(self, index: int) -> Task:
        """The problem with this number."""
        rng = np.random.default_rng([self.seed, index])
        return _Draw(self, shape_at(index, rng), rng).task()


def missing_feature(scope: Scope) -> str | None:
    """What the port would have to declare for any problem to be within its scope."""
    needs = {'"solve"': ["solve"], "a loss": [*LOSSES], "a regularizer": [*REGULARIZERS]}
    missing = (what for what, names in needs.items() if scope.features.isdisjoint(names))
    return next(missing, None if _paired(scope) else "a regularizer that suits its loss")


def _paired(scope: Scope) -> dict[str, frozenset[str]]:
    """The port's losses, each with those of its regularizers that may go with it."""
    pairs = {n: scope.features.intersection(f.partners or REGULARIZERS) for n, f in LOSSES.items()}
    return {
        name: partners for name, partners in pairs.items() if name in scope.features and partners
    }


def largest_slope(task: Task) -> float:
    """The largest entry of the gradient where f starts. From this lam on, l1 keeps x at 0."""
    problem = task.problem
    gradient = Problem(problem.loss).start().f.gradient
    return float(abs(gradient[: problem.n - problem.loss.intercepts]).max())


class _Draw:
    """The choices behind one task.

    Plain coordinate descent must be able to solve it, so whatever slows that down, such as a small
    lam or a far start, goes only with the shapes that can bear it.
    """

    def __init__(self, generation: Generation, shape: Shape, rng: Generator) -> None:
        self.generation, self.scope, self.rng = generation, generation.scope, rng
        self.loss, self.regularizer = self._names(shape)
        self.family, labels = LOSSES[self.loss], LOSSES[self.loss].entry.labels
        self.has_samples = bool(self.family.entry.names(Kind.MATRIX))
        has_responses = labels.responses and not shape.is_large and self._uses("responses")
        self.outputs = pick(rng, 2, 3, 3, 5) if labels.classes > 2 or has_responses else 1
        self.shape = self._fitted(shape)
        self.outputs = self.shape.n if self.family.is_square else self.outputs
        self.is_tall = self.shape.m >= 4 * self.shape.n + 4
        self.intercept = bool(self.scope.fixed.get("intercept")) or self._uses("intercept")

    def _names(self, shape: Shape) -> tuple[str, str]:
        def one_of(allowed: Container[str], *preferences: Iterable[str]) -> str:
            declared = ([n for n in names if n in allowed] for names in preferences)
            return pick(self.rng, *next(filter(None, declared)))

        pairs = _paired(self.scope)
        if shape.is_large:  # the ladder is climbed seldom, so with the parts of the fastest code
            loss = one_of(pairs, ("Logistic", "LeastSquares", "Poisson"), LOSSES)
            return loss, one_of(pairs[loss], ("L1", "ElasticNet"), PENALTIES, CONSTRAINTS)
        loss = one_of(pairs, ("Logistic", *LOSSES))
        suitable = PENALTIES + CONSTRAINTS if shape.m >= 2 * shape.n else PENALTIES
        return loss, one_of(pairs[loss], ("L1", *suitable), CONSTRAINTS)

    def _fitted(self, shape: Shape) -> Shape:
        """Within the limits of the user, of the protocol and of this loss and regularizer."""
        kind, m, n = shape[:3]
        m = min(m, self.generation.max_rows or m)
        n = min(n, self.generation.max_columns or n)
        n = min(n, self.family.max_columns or n, REGULARIZERS[self.regularizer].max_columns or n)
        if (classes := self.family.entry.labels.classes) > 2:
            self.outputs = max(2, min(self.outputs, m))
        if classes:
            m = max(m, 2)  # a single class could stand for either
        if not self.scope.by_files and _MAX_REQUEST < m * n < 5 * _MAX_REQUEST:
            m, n = (int(size * (_MAX_REQUEST / (m * n)) ** 0.5) for size in (m, n))
        elif (not self.scope.by_files and m * n > _MAX_REQUEST) or (
            (m, n) != (shape.m, shape.n) and kind in _BUILT_TO_SIZE
        ):
            kind, m, n = "medium", min(m, 1024), min(n, 128)
        return shape._replace(kind=kind, m=m, n=n)

    def _uses(self, feature: str) -> bool:
        return feature in self.scope.features and self.rng.random() < 0.3

    def task(self) -> Task:
        """The task. Each stage needs the problem of the stage before."""
        rng = self.rng
        A = self.family.suited(draw_matrix(self.shape, rng))
        planted = draw_point(A, self.outputs, pick(rng, 0.1, 0.5, 1), rng)
        targets = self.family.draw_targets(A @ planted, rng)
        is_plain = self.shape.kind in ("small", "medium") and self.outputs == 1
        if is_plain and self.shape.m >= 16 and rng.random() < 0.15:
            A = self.family.suited(with_hidden_columns(A, targets, rng))
        if rng.random() < 0.2 and targets.ndim == 1:  # many files list one class after the other
            order = np.argsort(pick(rng, 1, -1) * targets, kind="stable")
            A, targets = A[order], targets[order]
        b = self.family.draw_labels(targets, self.scope.features, rng)
        task = self._unpenalised(A, b)
        share = self._share_of_largest_slope()
        scale = self._scale(share * largest_slope(task))
        A = A * scale
        A.data = rounded(A.data, pick(rng, 2, 4, 4, 6, 6 if self.shape.is_large else 15))
        task = self._penalised(replace(task, A=A), share, 1 / scale)
        task = replace(task, x0=self._start(task), spelling=self._spelling())
        varied, is_large = self.scope.varied, self.shape.is_large
        task = replace(task, parameters=draw_parameters(task, scale, is_large, varied, rng))
        tol = draw_tol(task, scale, is_large, self.generation.precision, rng)
        return replace(task, tol=tol) if "tol" in varied else task

    def _unpenalised(self, A: Any, b: Vector) -> Task:
        m, n = A.shape
        weights = None
        if not self.has_samples:
            self.intercept = False
        elif self._uses("sample_weight"):
            weights = self.rng.choice([0.5, 1, 2, 7], m)
            weights[self.rng.integers(m)] = m < 8 or pick(self.rng, 0, 1)
        x0 = np.zeros((n + self.intercept) * self.outputs)
        options: dict[str, Any] = {"sample_weight": weights, "intercept": self.intercept}
        options["unit_rows"] = bool(self.scope.fixed.get("unit_rows"))
        if self.has_samples and self.outputs == 1 and self._uses("offset"):
            options["offset"] = np.round(self.rng.standard_normal(m), 1)
        return Task(self.loss, A, b, {"name": "Zero"}, x0, **options)

    def _share_of_largest_slope(self) -> float:
        """lam over the lam that makes 0 the minimizer. The smaller, the larger the support."""
        if self.shape.is_large:
            return {"diagonal": 0.05, "tall": 0.05, "scattered": 0.2}.get(self.shape.kind, 0.3)
        if self.rng.random() < 0.08 and not self.shape.starts_far:  # the minimizer is 0, or tiny
            return pick(self.rng, 1, 1.5, 0.999, 1 - 1e-5, 1 - 1e-7, 1 - 1e-9, 1 - 1e-11)
        if self.shape.starts_far:  # with a large lam, the kinks of g decide the line search
            return pick(self.rng, 0.01, 0.1, 0.25, 0.5, 0.8)
        if self.is_tall:
            return pick(self.rng, 0.001, 0.01, 0.03, 0.1, 0.25, 0.5)
        least = 0.05 if min(self.shape.m, self.shape.n) < 20 else 0.1
        return pick(self.rng, least, 0.1, 0.25, 0.5, 0.8)

    def _scale(self, lam: float) -> float:
        """The factor of A. It fits the data to a lam that cannot be fitted to the data."""
        if lam and self.scope.fixed.get("lam"):
            return 2.0 ** round(math.log2(self.scope.fixed["lam"] / lam))
        is_free = {"c", "tol"} <= self.scope.varied and not self.intercept
        if not is_free or self.scope.fixed or self.shape.is_large or self.rng.random() < 0.7:
            return 1.0
        wide_range = (1e-5, 1e-3, 1e3, 1e4) if self.generation.precision != "float32" else ()
        return pick(self.rng, 0.01, 0.1, 10, 100, *wide_range)

    def _penalised(self, task: Task, share: float, unit: float) -> Task:
        rng, largest = self.rng, largest_slope(task) or 1 / unit
        lam = float(rounded(share * largest, 15 if 0.99 < share <= 1 else 3))
        if 0.25 <= share < 0.99 and not self.shape.is_large and rng.random() < 0.2:
            slopes = abs(task.problem.start().f.gradient)
            lam = float(min(slopes[slopes >= lam], default=lam))  # a tie at the threshold
        if self.shape.m >= 20 * self.shape.n + 20 and share == 0.001 and rng.random() < 0.3:
            lam = 0.0
        lam = self.scope.fixed.get("lam", lam)
        draw = Draw(lam, unit, (self.shape.n, self.outputs), self.scope, rng)
        g = {"name": self.regularizer, **REGULARIZERS[self.regularizer].draw(draw)}
        linear = None
        if g.keys() == {"name", "lam"} and self.has_samples and self._uses("linear"):
            # Below lam, and zero on the intercept, so that F stays bounded below.
            linear = rounded(lam * rng.uniform(-0.5, 0.5, len(task.x0)), 2)
            linear[self.shape.n * self.outputs :] = 0
        return replace(task, regularizer=g, linear=linear)

    def _start(self, task: Task) -> Vector:
        rng, x0 = self.rng, np.zeros(len(task.x0))
        if "x0" in self.scope.varied and (self.shape.starts_far or rng.random() < 0.5):
            point = draw_point(task.A / abs(task.A).max(), self.outputs, self._share_of_x0(), rng)
            point = np.sign(point) * abs(point).mean() if rng.random() < 0.15 else point
            x0 += rng.standard_normal(len(x0))
            x0[: point.size] = self._distance() * point.ravel() / abs(task.A).max()
        x0 = rounded(x0, pick(rng, 3, 3, 15))
        return self.family.start(task.problem, x0) if x0.any() else task.problem.start().x

    def _share_of_x0(self) -> float:
        m, n = self.shape.m, self.shape.n
        return pick(self.rng, 0.2, 1) if n <= 8 * m or self.shape.kind == "wide" else m / n

    def _distance(self) -> float:
        """The size of A x0. From about 3 on, a unit step overshoots the logistic minimizer."""
        if self.family.distances:
            return pick(self.rng, *self.family.distances)
        if self.shape.kind == "tiny":
            return pick(self.rng, 3, 10, 30, 100, 1e3, 1e4, 1e5)
        if self.shape.starts_far:
            return pick(self.rng, 3, 5, 10, 30 if self.shape.kind == "separable" else 10)
        if self.shape.kind == "tall" and self.shape.m < 20_000:  # beyond, each trial is dear
            return pick(self.rng, 1, 5)
        if self.shape.is_large or (self.shape.n > 40 and not self.is_tall):
            return pick(self.rng, 0.1, 1)
        if self.shape.n <= 3 or (self.family.is_quadratic and self.is_tall):
            return pick(self.rng, 1, 5, 20, 100, 1000)
        return pick(self.rng, 0.1, 1, 3, 10, 30 if self.is_tall else 5)

    def _spelling(self) -> Spelling:
        rng = self.rng
        if not self.scope.by_files or rng.random() < 0.3:
            return Spelling()
        spelling = Spelling(
            labels=pick(rng, "signed", *STYLES),
            values=pick(rng, "shortest", "shortest", *STYLES),
            separator=pick(rng, " ", " ", " ", "  "),
            line_end=pick(rng, "\n", "\n", " \n"),
            last_line_ends=rng.random() < 0.75,
        )
        if not self.generation.all_layouts:
            return spelling
        rare: list[dict[str, Any]] = [{"separator": "\t"}, {"line_end": "\r\n"}]
        rare += [{"zero_based": True}, {"descending": True}, {"comments": True}]
        return spelling._replace(**pick(rng, {}, *rare))
