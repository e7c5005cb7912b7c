"""The problem that a fitted estimator solves, with one module for each library's conventions.

No library is imported: an estimator is known by the name of its class and read by its attributes.
"""

from verification.solution.estimators import celer, glum, scikit_learn, skglm
from verification.solution.estimators.covariance import CovarianceFit
from verification.solution.estimators.data import TrainingData
from verification.solution.estimators.fit import Fit
from verification.solution.estimators.settings import Library, Settings

_LIBRARIES: dict[str, Library] = {
    "sklearn": scikit_learn.LIBRARY,
    "skglm": skglm.LIBRARY,
    "celer": celer.LIBRARY,
    "glum": glum.LIBRARY,
}


def read_fits(data: TrainingData) -> list[Fit | CovarianceFit]:
    """The independent problems that an estimator solves, each with its coefficients.

    Raises
    ------
    ValueError
        If the class or one of its parameters is not understood, or the data cannot be its own.
    """
    estimator = data.estimator
    if isinstance(estimator, type):
        raise ValueError(f"estimator must be fitted, but is the class {estimator.__name__}")
    settings = Settings(estimator)
    library = _LIBRARIES.get(settings.package)
    if library is None or settings.kind not in library.readers:
        raise ValueError(f"check_fit cannot state the problem of {settings}: {_reason(settings)}")
    if data.point is None:
        raise ValueError(f"{settings} is not fitted")
    data.refuse_unused(settings)
    fits = library.readers[settings.kind](settings, data)
    settings.refuse_unread(library.solver_parameters)
    return fits


def _reason(settings: Settings) -> str:
    if settings.package in _LIBRARIES:
        known = ", ".join(sorted(_LIBRARIES[settings.package].readers))
        return f"of {settings.package}, it knows {known}"
    for parent in type(settings.source).__mro__[1:]:
        if parent.__name__ == "Pipeline":  # imbalanced-learn's also changes the samples
            return (
                "a subclass may fit otherwise than Pipeline; pass its last step and what that saw"
            )
        library = _LIBRARIES.get(parent.__module__.partition(".")[0])
        if library and parent.__name__ in library.readers:
            return f"a subclass may solve another problem than {parent.__name__}"
    return f"it knows the linear models of {', '.join(_LIBRARIES)}; for others use check_solution"
