"""scikit-learn's estimators that wrap another: pipelines, searches and their kin."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from verification.solution.estimators.data import TrainingData
from verification.solution.estimators.settings import Settings


@dataclass(frozen=True)
class FittedStep:
    """A fitted transformer, and what it was given."""

    name: str
    transformer: Any
    X: Any
    y: Any


@dataclass(frozen=True)
class Inner:
    """An estimator inside the user's, with the data that reach it.

    Attributes
    ----------
    route : tuple of str
        Where it was found, from the outside inwards.
    steps : tuple of FittedStep
        Those that X went through.
    part : str
        Its class or response, if there is an estimator for each.
    """

    data: TrainingData
    route: tuple[str, ...] = ()
    steps: tuple[FittedStep, ...] = ()
    part: str = ""

    def enter(self, place: str, estimator: Any, **changes: Any) -> "Inner":
        """The same for an estimator inside this one."""
        data = replace(self.data, estimator=estimator, **changes)
        return replace(self, data=data, route=(*self.route, place))


def unwrapped(outer: Inner) -> Iterator[Inner]:
    """The estimators that wrap no other."""
    settings = Settings(outer.data.estimator)
    is_search = any(cls.__name__ == "BaseSearchCV" for cls in type(settings.source).__mro__)
    unwrap = _search if is_search else _WRAPPERS.get(str(settings))
    if unwrap is None:
        yield outer
        return
    for inner in unwrap(settings, outer):
        yield from unwrapped(inner)


def _fitted(settings: Settings, attribute: str) -> Any:
    if not hasattr(settings.source, attribute):
        raise ValueError(f"{settings} is not fitted")
    return getattr(settings.source, attribute)


def _search(settings: Settings, outer: Inner) -> Iterator[Inner]:
    if not settings["refit"]:
        raise settings.refusal("refit", "it then keeps no fitted estimator")
    yield outer.enter(f"the best_estimator_ of {settings}", _fitted(settings, "best_estimator_"))


def _pipeline(settings: Settings, outer: Inner) -> Iterator[Inner]:
    *front, (last_name, last) = settings["steps"]
    X, steps = outer.data.X, list(outer.steps)
    for name, transformer in front:
        if transformer is not None and not isinstance(transformer, str):  # "passthrough"
            steps.append(FittedStep(name, transformer, X, outer.data.y))
            X = _transformed(f"the step {name!r} of {settings}", transformer, X)
    inner = outer.enter(f"the last step, {last_name!r}, of {settings}", last, X=X)
    yield replace(inner, steps=tuple(steps))


def _transformed(what: str, transformer: Any, values: Any) -> Any:
    try:
        return transformer.transform(copy.deepcopy(values))  # it may work in place
    except MemoryError:
        raise
    except Exception as error:  # the user's own code may raise anything
        raise ValueError(f"{what} cannot transform these data: {error}") from error


def _transformed_target(settings: Settings, outer: Inner) -> Iterator[Inner]:
    transformer, y = _fitted(settings, "transformer_"), np.asarray(outer.data.y)
    y = y.reshape(-1, 1) if y.ndim == 1 else y
    y = _transformed(f"the transformer_ of {settings}", transformer, y)
    y = np.asarray(y)[:, 0] if np.shape(y)[1:] == (1,) else y
    yield outer.enter(f"the regressor_ of {settings}", settings.source.regressor_, y=y)


def _one_against_rest(settings: Settings, outer: Inner) -> Iterator[Inner]:
    binarizer = _fitted(settings, "label_binarizer_")
    Y = _transformed(f"the label_binarizer_ of {settings}", binarizer, outer.data.y)
    labels = binarizer.classes_.tolist()[-Y.shape[1] :]
    yield from _each_column(settings, outer, Y, [f"class {label!r}" for label in labels])


def _multi_output(settings: Settings, outer: Inner) -> Iterator[Inner]:
    parts = [f"response {k}" for k in range(len(_fitted(settings, "estimators_")))]
    yield from _each_column(settings, outer, outer.data.y, parts)


def _each_column(settings: Settings, outer: Inner, Y: Any, parts: list[str]) -> Iterator[Inner]:
    Y = np.asarray(Y.toarray() if sparse.issparse(Y) else Y)
    if Y.shape[1:] != (len(parts),):
        raise ValueError(f"y must have {len(parts)} columns, but has shape {Y.shape}")
    for estimator, y, part in zip(settings.source.estimators_, Y.T, parts, strict=True):
        inner = outer.enter(f"one of the estimators_ of {settings}", estimator, y=y)
        yield replace(inner, part=part)


_WRAPPERS: dict[str, Callable[[Settings, Inner], Iterator[Inner]]] = {
    "sklearn.Pipeline": _pipeline,
    "sklearn.TransformedTargetRegressor": _transformed_target,
    "sklearn.OneVsRestClassifier": _one_against_rest,
    "sklearn.MultiOutputRegressor": _multi_output,
    "sklearn.MultiOutputClassifier": _multi_output,
}
