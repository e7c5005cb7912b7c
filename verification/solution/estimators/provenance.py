"""Whether an estimator was fitted to the data that we rebuilt. If not, no rejection stands."""

import copy
import warnings
from typing import Any

import numpy as np
from scipy import sparse

from verification.solution.estimators.settings import Settings
from verification.solution.estimators.wrappers import FittedStep, Inner


def as_refitted(inner: Inner) -> tuple[Any, str] | None:
    """X from fitting copies of the steps again, and the name of the step that makes it differ.

    A pipeline fits its last step to what ``fit_transform`` returns, and keeps only ``transform``.
    The two differ for a `TargetEncoder`, which encodes each sample without its own fold.

    Raises
    ------
    ValueError
        If a step has overwritten X.
    """
    for k, step in enumerate(inner.steps):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the user has seen them
                twin = copy.deepcopy(step.transformer)
                seen = twin.fit_transform(copy.deepcopy(step.X), step.y)
                again, ours = (t.transform(copy.deepcopy(step.X)) for t in (twin, step.transformer))
                if not _agree(seen, again):
                    for later in inner.steps[k + 1 :]:
                        seen = later.transformer.transform(seen)
                    return seen, f"the step {step.name!r}"
        except MemoryError:
            raise
        except Exception:  # a step that cannot be fitted without more arguments tells nothing
            continue
        if k == 0 and (option := _works_in_place(step)) and not _agree(again, ours):
            raise ValueError(
                f"the step {step.name!r} has {option}=False, so its fit has overwritten X; "
                "pass a copy of X that was made before the fit"
            )
    return None


def _works_in_place(step: FittedStep) -> str | None:
    parameters = step.transformer.get_params() if hasattr(step.transformer, "get_params") else {}
    return next((k for k, v in parameters.items() if k.endswith("copy") and v is False), None)


def _agree(first: Any, second: Any) -> bool:
    """Whether two outputs of a transformer are equal, to half the digits of their type."""
    a, b = (M if sparse.issparse(M) else np.asarray(M) for M in (first, second))
    if a.shape != b.shape:
        return False
    if sparse.issparse(a) or sparse.issparse(b):
        a, b = sparse.csr_array(a), sparse.csr_array(b)
        return bool(abs(a - b).max() <= _half_the_digits(a) * abs(a).max())
    if a.dtype.kind != "f":
        return np.array_equal(a.astype(str), b.astype(str))
    sizes = np.nan_to_num(abs(a)).max(axis=0)
    return bool(np.allclose(a, b, 0, _half_the_digits(a) * sizes, equal_nan=True))


def _half_the_digits(values: Any) -> float:
    return float(np.sqrt(np.finfo(np.float32 if values.dtype == np.float32 else float).eps))


def overwriting_note(inner: Inner) -> str | None:
    """A note, if the estimator was allowed to overwrite the user's X.

    Raises
    ------
    ValueError
        If X looks the part. The fit centres it in place, and multiplies each row by the root of
        its weight, which leaves no trace.
    """
    data, settings = inner.data, Settings(inner.data.estimator)
    may_overwrite = getattr(data.estimator, "copy_X", None) is False
    if not may_overwrite or inner.steps or sparse.issparse(data.A):
        return None
    remedy = "pass a copy of X that was made before the fit"
    sums, sizes = abs(data.A.sum(axis=0)), abs(data.A).sum(axis=0)
    is_centred = np.all(sums <= _half_the_digits(np.asarray(data.estimator.coef_)) * sizes)
    if is_centred or data.sample_weight is not None:
        raise ValueError(
            f"{settings} has copy_X=False, so its fit may have overwritten X, and it is not "
            f"optimal for this X; {remedy}, or fit with copy_X=True"
        )
    return f"With copy_X=False the fit may have overwritten X. If it has, {remedy}."
