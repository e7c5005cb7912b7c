"""The model files that LIBLINEAR's ``train`` writes."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from irpn_ref.files.source import (
    FilePath,
    content_lines,
    naming,
    open_binary,
    open_text,
    quoted,
    read_blocks,
)
from irpn_ref.losses import Logistic
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.problem import Problem
from verification.solution.variations import is_uniform, with_penalised_bias

_PENALTIES = {"L1R_LR": "l1", "L2R_LR": "l2", "L2R_LR_DUAL": "l2"}  # of the logistic solvers


class LiblinearModel(NamedTuple):
    """A logistic model in our convention: the larger label is +1.

    Attributes
    ----------
    weights : ndarray
        One for each feature.
    intercept : float or None
        The term added to every z; None if the model was trained without -B.
    """

    weights: Vector
    intercept: float | None

    def solution(self, problem: Problem) -> Vector:
        """The model as a point x of `problem`."""
        features = problem.n - problem.loss.intercepts
        if len(self.weights) != features:
            raise ValueError(
                f"the model has {len(self.weights):,} features, but the problem has {features:,}"
            )
        has_intercept = self.intercept is not None
        if has_intercept != bool(problem.loss.intercepts):
            raise ValueError(
                "the model has a bias term (-B), but the problem has no intercept; add --intercept"
                if has_intercept
                else "the problem has an intercept, but the model has none; train with -B 1 -R"
            )
        return self.weights if self.intercept is None else np.append(self.weights, self.intercept)


class ModelFile(NamedTuple):
    """A model, and what its header says about the problem that it solves.

    Attributes
    ----------
    solver : str
        Its solver_type.
    bias : float or None
        The value of -B. The file does not say whether -R kept the penalty off its weight.
    """

    model: LiblinearModel
    solver: str
    bias: float | None

    def mismatch(self, problem: Problem) -> str | None:
        """A note, if the solver's type is not that of the problem."""
        if not isinstance(problem.loss, Logistic):
            return f"{self.solver} solves a logistic problem, but the flags ask for another loss"
        g, penalty = problem.regularizer, _PENALTIES[self.solver]
        if is_uniform(g) and (g.l1 > 0, g.l2 > 0) == (penalty == "l1", penalty == "l2"):
            return None
        flags = "--reg l1" if penalty == "l1" else "--l1-ratio 0"
        return (
            f"{self.solver} has a plain {penalty} penalty ({flags}), "
            "but the flags ask for another regularizer"
        )

    def with_penalised_bias(self, problem: Problem) -> tuple[Problem, Vector] | None:
        """The problem that -B solves without -R, and its x; None if the flags cannot mean it."""
        weights, intercept = self.model
        if intercept is None or self.bias is None:
            return None
        penalised = with_penalised_bias(problem, self.bias)
        if penalised is None or penalised.n != len(weights) + 1:
            return None
        return penalised, np.append(weights, intercept / self.bias if self.bias else 0.0)


def is_liblinear_model(path: FilePath) -> bool:
    """Whether the file starts like a model. A pipe is never one, since looking would drain it."""
    if not Path(path).is_file():
        return False
    with open_binary(path) as (head, _):
        return b"solver_type" in head


def read_liblinear_model(path: FilePath) -> LiblinearModel:
    """Reads a two-class logistic model (``train -s 6``, ``-s 0`` or ``-s 7``).

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If it is faulty, or holds another kind of model.
    """
    return read_model_file(path).model


def read_model_file(path: FilePath) -> ModelFile:
    """`read_liblinear_model`, with the header."""
    with naming(path), open_text(path) as stream:
        lines = content_lines(read_blocks(stream))
        header = _header(lines)
        if (solver := header.get("solver_type", "")) not in _PENALTIES:
            raise ValueError(f"solver_type {quoted(solver)} is not logistic; train with -s 6")
        if _entry(header, "nr_class", 1) != [2]:
            raise ValueError("only a model of two classes can be checked")
        first, second = _entry(header, "label", 2)
        (features,), (bias,) = _entry(header, "nr_feature", 1), _entry(header, "bias", 1)
        w = np.array([_numbers(f"line {number}", text, 1)[0] for number, text in lines])
        if len(w) != (needed := features + (bias >= 0)):
            raise ValueError(f"it holds {len(w):,} weights, but its header announces {needed:,.0f}")
    w = w if first > second else -w  # LIBLINEAR scores the label that it lists first
    if bias < 0:
        return ModelFile(LiblinearModel(w, None), solver, None)
    return ModelFile(LiblinearModel(w[:-1], float(w[-1] * bias)), solver, bias)


def _header(lines: Iterator[tuple[int, str]]) -> dict[str, str]:
    header: dict[str, str] = {}
    for _, text in lines:
        key, *values = text.split()
        if key == "w":
            return header
        header[key] = " ".join(values)
    raise ValueError('the line "w" that starts the weights is missing')


def _entry(header: dict[str, str], key: str, count: int) -> list[float]:
    if key not in header:
        raise ValueError(f"the header lacks {key}")
    return _numbers(key, header[key], count)


def _numbers(place: str, text: str, count: int) -> list[float]:
    try:
        numbers = [float(word) for word in text.split()]
    except ValueError:
        numbers = []
    if len(numbers) != count or not all(abs(number) < np.inf for number in numbers):
        expected = "one finite number" if count == 1 else f"{count} finite numbers"
        raise ValueError(f"{place}: expected {expected}, but found {quoted(text)}")
    return numbers
