"""A stream of problems within a port's scope, each decided by the seed and its number."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from irpn_ref import Problem
from irpn_ref.catalogue import Kind
from irpn_ref.numerics.arithmetic import Vector
from verification.families import LOSSES, REGULARIZERS
from verification.families.draws import Draw, pick, rounded
from verification.hunt.constants import draw_parameters, draw_tight_tol, draw_tol
from verification.hunt.data import draw_matrix, draw_point, with_hidden_columns
from verification.hunt.options import draw_offset, draw_sample_weight
from verification.hunt.plan import PENALTIES, Plan, plan_at
from verification.hunt.shapes import Shape
from verification.reach import Scope, Task
from verification.reach.spelling import STYLES, Spelling

_MAX_REQUEST = 1_600_000  # entries of a matrix that the protocol spells out in full: 8 MB
_BUILT_TO_SIZE = ("wide", "diagonal", "separable", "vast")  # these cannot be cut down to a limit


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
        return _Draw(self, plan_at(index, self.scope, rng), rng).task()


def largest_slope(task: Task) -> float:
    """About the lam from which l1 keeps x at 0: the largest slope of f, given the best intercept.

    Without an offset, fitting the intercept takes the same amount from the slope of each sample.
    """
    loss, n = task.problem.loss, task.A.shape[1]
    gradient = Problem(loss).start().f.gradient
    if not task.intercept:
        return float(abs(gradient).max())
    slopes, weights = gradient.reshape(n + 1, -1), task.sample_weight
    weights = np.ones(task.A.shape[0]) if weights is None else weights
    means = task.matrix.T @ weights / weights.sum()
    centred = float(abs(slopes[:n] - np.outer(means, slopes[n])).max())
    # Where the intercept explains all, what is left is rounding, and any lam will do.
    return centred if centred > 1e-9 * abs(gradient).max() else float(abs(slopes[:n]).max())


class _Draw:
    """The choices behind one task.

    Plain coordinate descent must be able to solve it, so whatever slows that down, such as a small
    lam or a far start, goes only with the shapes that can bear it. A solver that is known only by
    its results may be of the first order, and gets `tame` problems throughout.
    """

    def __init__(self, generation: Generation, plan: Plan, rng: Generator) -> None:
        self.generation, self.scope, self.rng = generation, plan.scope, rng
        self.loss, self.regularizer, self.is_plain = plan.loss, plan.regularizer, plan.is_plain
        self.sequence = plan.sequence
        self.family, labels = LOSSES[self.loss], LOSSES[self.loss].entry.labels
        self.has_samples, self.tame = (
            bool(self.family.entry.names(Kind.MATRIX)),
            plan.scope.results_only,
        )
        has_responses = labels.responses and not plan.shape.is_large and self._uses("responses")
        self.outputs = 1
        if labels.classes > 2 or has_responses:
            many = pick(rng, 9, 17) if plan.shape.n <= 16 else 4
            self.outputs = pick(rng, 2, 3, 3, 3, 5, many)
        self.shape = self._fitted(plan.shape)
        self.outputs = self.shape.n if self.family.is_square else self.outputs
        self.is_tall = self.shape.m >= 4 * self.shape.n + 4
        has_intercept = bool(self.scope.fixed.get("intercept")) or self._uses("intercept")
        self.intercept = has_intercept and self.has_samples
        #: How many powers of ten a number may lie from its usual size. A port that cannot be given
        #: a tol to suit them, or has few digits, gets fewer.
        is_narrow = self.tame or generation.precision == "float32" or "tol" not in self.scope.varied
        self.decades = 3 if is_narrow else 6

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
        if self.scope.by_protocol and _MAX_REQUEST < m * n < 5 * _MAX_REQUEST and kind != "vast":
            m, n = (int(size * (_MAX_REQUEST / (m * n)) ** 0.5) for size in (m, n))
        elif (self.scope.by_protocol and m * n > _MAX_REQUEST) or (
            (m, n) != (shape.m, shape.n) and kind in _BUILT_TO_SIZE
        ):
            kind, m, n = "medium", min(m, 1024), min(n, 128)
        return shape._replace(kind=kind, m=m, n=n)

    def _uses(self, feature: str) -> bool:
        return feature in self.scope.features

    def task(self) -> Task:
        """The task. Each stage needs the problem of the stage before."""
        rng, varied, is_large = self.rng, self.scope.varied, self.shape.is_large
        A, b, size = self._data()
        task = self._unpenalised(A, b)
        share = self._share_of_largest_slope()
        scale = self._scale(share * largest_slope(task), size)
        A = A * scale
        A.data = rounded(A.data, pick(rng, 2, 4, 4, 6, 6 if is_large else 15))
        task = self._penalised(replace(task, A=A), share, size / scale)
        task = replace(task, x0=self._start(task, size), spelling=self._spelling())
        # With a large c a run is long, which a port may cut short unless it must reach our tol.
        parameters = draw_parameters(task, scale, is_large or self.tame, varied, rng)
        task = replace(task, parameters=parameters, follows=self._follows(task))
        if "tol" not in varied:
            return task
        if self.tame:
            return replace(task, tol=draw_tight_tol(self.generation.precision, rng))
        return replace(task, tol=draw_tol(task, scale, is_large, self.generation.precision, rng))

    def _data(self) -> tuple[Any, Vector, float]:
        """A, b, and the size of the Ax that fits them."""
        rng, shape = self.rng, self.shape
        A = self.family.suited(draw_matrix(shape, self.tame, rng))
        share = 1 if shape.kind == "vast" else pick(rng, 0.1, 0.5, 1)
        targets = self.family.draw_targets(A @ draw_point(A, self.outputs, share, rng), rng)
        is_ordinary = shape.kind in ("small", "medium") and self.outputs == 1
        if is_ordinary and shape.m >= 16 and rng.random() < 0.15:
            A = self.family.suited(with_hidden_columns(A, targets, rng))
        if is_ordinary and not self.scope.by_files and shape.n > 1 and rng.random() < 0.1:
            A = self.family.suited(A[:, ::-1])  # only in a file must the last column have entries
        if rng.random() < 0.2 and targets.ndim == 1:  # many files list one class after the other
            order = np.argsort(pick(rng, 1, -1) * targets, kind="stable")
            A, targets = A[order], targets[order]
        size = 1.0
        if not (self.is_plain or shape.is_large) and rng.random() < 0.4:
            targets = self.family.unusual_targets(targets, self.decades, rng)
            size = float(rounded(targets.std() or 1, 1)) if self.family.is_quadratic else 1.0
        return A, self.family.draw_labels(targets, self.scope.features, rng), size

    def _unpenalised(self, A: Any, b: Vector) -> Task:
        (m, n), rng = A.shape, self.rng
        options: dict[str, Any] = {"intercept": self.intercept}
        options["unit_rows"] = bool(self.scope.fixed.get("unit_rows"))
        if self.has_samples and self._uses("sample_weight"):
            classes = b if self.family.entry.labels.classes else None
            decades = 1 if self.shape.is_large else 2 if self.tame else self.decades
            options["sample_weight"] = draw_sample_weight(m, classes, decades, rng)
        if self.has_samples and self._uses("offset"):
            shape = (m, self.outputs) if self.outputs > 1 else (m,)
            options["offset"] = draw_offset(shape, self.tame or self.shape.is_large, rng)
        x0 = np.zeros((n + self.intercept) * self.outputs)
        return Task(self.loss, A, b, {"name": "Zero"}, x0, **options)

    def _follows(self, task: Task) -> str:
        """What differs in a problem that the same process solves just before, if there is one."""
        scope, weights = self.generation.scope, task.sample_weight
        if self.sequence is None:
            return ""
        is_possible = {
            "lam": "lam" in scope.varied and task.strength_key,
            "x0": "x0" in scope.varied,
            "sample_weight": "sample_weight" in scope.features and self.has_samples,
            "b": weights is None or weights.all(),  # or a class could be left without weight
            "A": True,
        }
        changes = [change for change, fits in is_possible.items() if fits]
        return changes[self.sequence % len(changes)]

    def _share_of_largest_slope(self) -> float:
        """lam over the lam that makes 0 the minimizer. The smaller, the larger the support."""
        if self.shape.is_large:
            return {"diagonal": 0.05, "tall": 0.05, "scattered": 0.2, "vast": 0.05}.get(
                self.shape.kind, 0.3
            )
        if self.tame:  # near the largest slope, x = 0 is within any rtol of F*
            small = 0.01 if self.is_tall else 0.05
            return pick(self.rng, *[small, 0.05, 0.1, 0.2, 0.3, 0.5] * 3, 0.8, 1.5)
        if self.rng.random() < 0.08 and not self.shape.starts_far:  # the minimizer is 0, or tiny
            return pick(self.rng, 1, 1.5, 0.999, 1 - 1e-5, 1 - 1e-7, 1 - 1e-9, 1 - 1e-11)
        if self.shape.starts_far:  # with a large lam, the kinks of g decide the line search
            return pick(self.rng, 0.01, 0.1, 0.25, 0.5, 0.8)
        if self.is_tall:
            return pick(self.rng, 0.001, 0.01, 0.03, 0.1, 0.25, 0.5)
        least = 0.05 if min(self.shape.m, self.shape.n) < 20 else 0.1
        return pick(self.rng, least, 0.1, 0.25, 0.5, 0.8)

    def _scale(self, lam: float, size: float) -> float:
        """The factor of A. It fits the data to a lam that cannot be fitted to the data."""
        if lam and self.scope.fixed.get("lam"):
            return 2.0 ** round(math.log2(self.scope.fixed["lam"] / lam))
        is_free = self.tame or ({"c", "tol"} <= self.scope.varied and not self.intercept)
        is_usual = self.scope.fixed.keys() - {"intercept"} or self.shape.is_large or size != 1
        if not is_free or is_usual or self.rng.random() < 0.7:
            return 1.0
        if self.intercept:  # its column of ones keeps its size
            return pick(self.rng, 0.2, 10)
        wide_range = (1e-5, 1e-3, 1e3, 1e4) if self.decades > 3 else ()
        return pick(self.rng, 0.01, 0.1, 10, 100, *wide_range)

    def _penalised(self, task: Task, share: float, unit: float) -> Task:
        rng, largest = self.rng, largest_slope(task) or 1 / unit
        lam = float(rounded(share * largest, 15 if 0.99 < share <= 1 else 3))
        if 0.25 <= share < 0.99 and not self.shape.is_large and rng.random() < 0.2:
            slopes = abs(task.problem.start().f.gradient)
            lam = float(min(slopes[slopes >= lam], default=lam))  # a tie at the threshold
        may_vanish = not self.tame and "C" not in self.scope.varied
        if (
            self.shape.m >= 20 * self.shape.n + 20
            and share == 0.001
            and may_vanish
            and rng.random() < 0.3
        ):
            lam = 0.0
        elif "l2" in REGULARIZERS[self.regularizer].entry.names(Kind.STRENGTH) and may_vanish:
            lam *= "l2" not in self.scope.varied or rng.random() < 0.9  # or else a ridge
        lam = self.scope.fixed.get("lam", lam)
        shape, suitable = (self.shape.n, self.outputs), share * largest
        draw = Draw(lam, unit, shape, self.scope, rng, suitable, self.is_tall)
        g = {"name": self.regularizer, **REGULARIZERS[self.regularizer].draw(draw)}
        b, g = self.family.with_regularizer(task.b, g, self.intercept)
        g |= {
            key: self.scope.fixed[key]
            for key in ("lower", "upper")
            if key in g.keys() & self.scope.fixed
        }
        linear = None
        is_uniform = self.regularizer in PENALTIES and g.keys().isdisjoint(
            {"weights", "groups", "shape"}
        )
        if is_uniform and self.has_samples and self._uses("linear"):
            # Below lam, and zero on the intercept, so that F stays bounded below.
            linear = rounded(lam * rng.uniform(-0.5, 0.5, len(task.x0)), 2)
            linear[self.shape.n * self.outputs :] = 0
        return replace(task, b=b, regularizer=g, linear=linear)

    def _start(self, task: Task, size: float) -> Vector:
        rng, x0 = self.rng, np.zeros(len(task.x0))
        if "x0" in self.scope.varied and (self.shape.starts_far or rng.random() < 0.5):
            largest = abs(task.A).max() or 1
            point = draw_point(task.A / largest, self.outputs, self._share_of_x0(), rng)
            point = np.sign(point) * abs(point).mean() if rng.random() < 0.15 else point
            x0 += rng.standard_normal(len(x0))
            x0[: point.size] = self._distance() * point.ravel() / largest
        x0 = rounded(size * x0, pick(rng, 3, 3, 15))
        return self.family.start(task.problem, x0) if x0.any() else task.problem.start().x

    def _share_of_x0(self) -> float:
        m, n = self.shape.m, self.shape.n
        if self.shape.kind == "vast":
            return 10 / n
        return pick(self.rng, 0.2, 1) if n <= 8 * m or self.shape.kind == "wide" else m / n

    def _distance(self) -> float:
        """The size of A x0. From about 3 on, a unit step overshoots the logistic minimizer."""
        if self.family.distances:
            return pick(self.rng, *self.family.distances)
        if self.tame:
            return pick(self.rng, 0.1, 1, 2)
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
