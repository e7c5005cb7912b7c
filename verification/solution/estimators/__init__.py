"""The problem that a fitted estimator solves, with one module for each library's conventions.

No library is imported: an estimator is known by the name of its class and read by its attributes.
"""

from typing import Any

from verification.solution.estimators import celer, glum, scikit_learn, skglm
from verification.solution.estimators.data import TrainingData
from verification.solution.estimators.fit import Fit
from verification.solution.estimators.settings import Library, Settings

_LIBRARIES: dict[str, Library] = {
    "sklearn": scikit_learn.LIBRARY,
    "skglm": skglm.LIBRARY,
    "celer": celer.LIBRARY,
    "glum": glum.LIBRARY,
}

_INNER_MODELS = {
    "Pipeline": "check its last step, pipeline[-1], on pipeline[:-1].transform(X)",
    "GridSearchCV": "check its best_estimator_",
    "RandomizedSearchCV": "check its best_estimator_",
    "OneVsRestClassifier": "check each of its estimators_ on the labels of its class",
    "MultiOutputRegressor": "check each of its estimators_ on its column of y",
}


def read_fits(estimator: Any, data: TrainingData) -> list[Fit]:
    """The independent problems that `estimator` solves, each with its coefficients.

    Raises
    ------
    ValueError
        If the class or one of its parameters is not understood, or the data cannot be its own.
    """
    if isinstance(estimator, type):
        raise ValueError(f"estimator must be fitted, but is the class {estimator.__name__}")
    settings = Settings(estimator)
    library = _LIBRARIES.get(settings.package)
    if library is None or settings.kind not in library.readers:
        raise ValueError(f"check_fit cannot state the problem of {settings}: {_reason(settings)}")
    if getattr(estimator, "coef_", None) is None:
        raise ValueError(f"{settings} is not fitted")
    data.refuse_unused(settings)
    fits = library.readers[settings.kind](settings, data)
    settings.refuse_unread(library.solver_parameters)
    return fits


def _reason(settings: Settings) -> str:
    if settings.kind in _INNER_MODELS:
        return _INNER_MODELS[settings.kind]
    if settings.package in _LIBRARIES:
        known = ", ".join(sorted(_LIBRARIES[settings.package].readers))
        return f"of {settings.package}, it knows {known}"
    for parent in type(settings.source).__mro__[1:]:
        library = _LIBRARIES.get(parent.__module__.partition(".")[0])
        if library and parent.__name__ in library.readers:
            return f"a subclass may solve another problem than {parent.__name__}"
    return f"it knows the linear models of {', '.join(_LIBRARIES)}; for others use check_solution"
