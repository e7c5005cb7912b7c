"""From a problem and a point to a certificate on disk."""

import json
import math
import warnings
from contextlib import suppress
from copy import copy
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from irpn_ref import Problem, irpn
from irpn_ref.catalogue import Json, Kind, find_entry, problem_of, spelled, to_json
from irpn_ref.files.output import check_writable, write_whole
from irpn_ref.files.source import FilePath
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.formatting import rounded_up
from irpn_ref.numerics.matrix import Matrix, StoredMatrix
from irpn_ref.numerics.validation import real_vector
from verification import checker
from verification.certificates.digits import Array
from verification.certificates.search import Search
from verification.solution.verdict import check_solution


class NoCertificate(ValueError):
    """No certificate can be written, for the reason in the message."""


class Bounds(NamedTuple):
    """lower <= F* and F(x) <= upper, as the checker prints them."""

    lower: Decimal
    upper: Decimal

    @property
    def gap(self) -> float:
        """An upper bound on F(x) - F*."""
        exact = checker.up(Fraction(self.upper) - Fraction(self.lower))
        return float(exact) if float(exact) >= exact else math.nextafter(float(exact), math.inf)


def write_certificate(problem: Problem, x: ArrayLike, path: FilePath) -> Bounds:
    """Save a proof of bounds on F* and F(x), which `verification/checker.py` can verify.

    The file is written whole, and only after the checker has accepted its text.

    Parameters
    ----------
    problem : Problem
        A built-in f and g.
    x : array_like
        A point in dom g. It need not be optimal: the lower bound is as near F* either way.
    path : path
        Where the JSON goes.

    Returns
    -------
    Bounds

    Raises
    ------
    NoCertificate
        If f or g is your own, the problem is over the size limit, x lies outside dom g, no lower
        bound is found, or x is optimal only under an assumption.
    ValueError
        If an argument is bad.
    OSError
        If the file cannot be written.
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, but is {type(problem).__name__}")
    x = real_vector("x", x, problem.n)
    if Path(path).suffix.lower() in (".gz", ".bz2", ".xz"):
        raise ValueError("the checker reads plain JSON, so a certificate cannot be compressed")
    check_writable(path)
    try:
        text, bounds = _certified(problem, x)
    except (checker.BadInput, checker.Unproved) as error:
        raise NoCertificate(f"there is no certificate: {error}") from None
    with write_whole(path, binary=True) as file:
        file.write(text)
    return bounds


def _certified(problem: Problem, x: Array) -> tuple[bytes, Bounds]:
    fields = {"format": checker.FORMAT, **_written(problem), "x": x.tolist()}
    duals = problem.loss.b.size if isinstance(problem.loss, SampleLoss) else problem.n
    if fields["regularizer"]["name"] == "NuclearNorm":
        fields["factors"] = _factors(x, fields["regularizer"]["shape"])
    draft = checker.Certificate(_text(fields | {"dual": [0] * duals}))
    search = Search(draft)
    draft.upper()  # these fail at once if F(x) is infinite, or f is not convex
    if isinstance(draft.f, checker.Quadratic):
        draft.f.minorant(draft.dual)
    stored = problem_of(fields)
    search.improve(*_polished(stored, x))
    if not search.is_tight and not search.shrinks:
        # Shrinking cannot bring such a v into dom g*, but a weaker penalty does.
        weaker = problem_of(fields | {"regularizer": _weakened(stored)})
        search.improve(*_polished(weaker, x))
    if search.dual is None:
        raise checker.Unproved("no lower bound was found; F may be unbounded below")
    text = _text(fields | {"dual": list(map(_spelled, search.dual))})
    bounds = Bounds(**{k: Decimal(t) for k, t in checker.Certificate(text).bounds().items()})
    if not search.is_near(Fraction(bounds.upper)):
        _require_no_assumption(stored, x, bounds)
    return text, bounds


def _written(problem: Problem) -> Json:
    """The loss and the regularizer in JSON, unless they are too large or the user's own."""
    checker.need(type(problem) is Problem, f"a {type(problem).__name__} is not a plain Problem")
    loss: Any = problem.loss
    try:
        entry = find_entry(loss)
        if entry and isinstance(matrix := getattr(loss, key := entry.arguments[0].name), Matrix):
            (m, n), is_operator = matrix.shape, isinstance(matrix.data, LinearOperator)
            stored, outputs = m * n if is_operator else matrix.data.size, loss.n // n
            is_square = entry.arguments[0].kind is Kind.SQUARE
            checker.require_size(stored * outputs, loss.n, m * outputs, n * is_square)
            if is_operator:
                M = matrix.times(np.eye(n)) if n <= m else matrix.transpose_times(np.eye(m)).T
                loss = copy(loss)
                setattr(loss, key, StoredMatrix(M / 2 + M.T / 2 if is_square else M))
        return {"loss": to_json(loss), "regularizer": to_json(problem.regularizer)}
    except ValueError as error:
        raise checker.BadInput(error) from None


def _factors(x: Array, shape: list[int]) -> list[Any]:
    """L and R with X = L R' up to rounding, and the least sum of squares."""
    checker.require_size(order=min(shape))
    U, sigma, Vt = np.linalg.svd(x[: math.prod(shape)].reshape(shape), full_matrices=False)
    return spelled([U * np.sqrt(sigma), Vt.T * np.sqrt(sigma)])


def _weakened(problem: Problem) -> Json:
    """g with its strengths lowered by more than a float64 solver's error in v."""
    spec, entry = to_json(problem.regularizer), find_entry(problem.regularizer)
    assert entry is not None
    return spec | {name: spec[name] * (1 - 1e-8) for name in entry.names(Kind.STRENGTH)}


def _polished(problem: Problem, x: Array) -> tuple[Array, float]:
    """The best point that float64 gives quickly, and g there. Decimals do the rest."""

    def value(point: Array) -> float:
        return np.nan_to_num(problem.objective(point), nan=np.inf, posinf=np.inf)

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        best = min(x, problem.start().x, key=value)
        with suppress(ValueError):  # the rescaled data overflow
            limits: Json = {"tol": 1e-13, "max_iter": 60, "max_inner": 300}
            best = min(irpn(problem, best, check=False, rescale=True, **limits).x, best, key=value)
        return best, float(problem.g.value(best))


def _require_no_assumption(problem: Problem, x: Array, bounds: Bounds) -> None:
    """Refuses where `check_solution` calls x optimal, and the exact bounds cannot confirm it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        report = check_solution(problem, x)
    if report.ok and not report.proved and bounds.gap > (report.bound or 0):
        raise checker.Unproved(
            "x is optimal only under an assumption, and exact arithmetic proves no more than "
            f"F(x) - F* <= {rounded_up(bounds.gap, 3)}. {' '.join(report.assumptions)}"
        )


def _spelled(t: Fraction) -> str:
    # Python's str refuses an integer of more than 4,300 digits.
    top, bottom = Decimal(t.numerator), Decimal(t.denominator)
    return str(top) if bottom == 1 else f"{top}/{bottom}"


def _text(fields: Json) -> bytes:
    """JSON with one field on each line."""
    lines = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in fields.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()
