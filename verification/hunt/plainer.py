"""The ways in which a task of the same size can be made plainer."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from irpn_ref import Parameters
from irpn_ref.catalogue import REGULARIZERS, Kind
from irpn_ref.numerics.arithmetic import Indices, Vector
from verification.families.draws import rounded
from verification.hunt.cuts import classes_of, in_domain, mended
from verification.reach import CONSTANTS, Scope, Task
from verification.reach.spelling import Spelling, shortest

_LAYOUTS = {
    "last_line_ends": "a last line without a line feed",
    "zero_based": "indices that count from 0",
    "descending": "indices in falling order",
    "comments": "comments and a blank line",
}
_OPTIONS_OF_F = {
    "sample_weight": "sample weights",
    "linear": "a linear term",
    "offset": "an offset",
}
_GAPS = ("an empty row", "an empty column")
_USUAL_TARGET = 20
_ROUND_NUMBERS = 3  # significant digits


class Feature(NamedTuple):
    """Something that a task has, and ways to do without it, the plainest first."""

    name: str
    without: list[Task]


Finder = Callable[[Task, Scope], Feature | None]


def finders() -> Iterator[Finder]:
    """For each thing that a task may have, a function that looks for it."""
    yield _start
    yield from (_constant(name) for name in CONSTANTS)
    yield _tolerance
    yield from (_spelled(name) for name in Spelling._fields)
    yield from (_labels, _intercept)
    yield from (_option_of_f(field, name) for field, name in _OPTIONS_OF_F.items())
    yield from (_key_of_g(*keys) for keys in [("weights",), ("lower", "upper")])
    yield from (_zero_sample_weights, _zero_weights, _euclidean_groups, _fractions, _large_targets)
    yield from (_other_regularizer, _scale, _long_values, _earlier_request)


def _start(task: Task, scope: Scope) -> Feature | None:
    origin = task.problem.start().x
    if np.array_equal(task.x0, origin):
        return None
    size = abs(task.x0).max()
    return Feature(f"an x0 other than 0, here up to {size:g}", [replace(task, x0=origin)])


def _constant(name: str) -> Finder:
    def find(task: Task, scope: Scope) -> Feature | None:
        value, usual = getattr(task.parameters, name), getattr(Parameters, name)
        if value == usual:
            return None
        changed = {name: usual}
        constants = task.constants | changed
        if constants["theta"] >= constants["zeta"]:
            changed = {"theta": Parameters.theta, "zeta": Parameters.zeta}
        plainer = replace(task, parameters=replace(task.parameters, **changed))
        return Feature(f"{name} = {value:g}, not {usual:g}", [plainer])

    return find


def _tolerance(task: Task, scope: Scope) -> Feature | None:
    """A looser tol shortens the run. Down to the usual one, it is no clue."""
    looser = [tol for tol in (0.01, 1e-4, 1e-6, 1e-8, 1e-10) if tol > task.tol]
    if "tol" not in scope.varied or scope.results_only or not looser:
        return None
    name = f"tol = {task.tol:g}" if task.tol <= 1e-8 else ""
    return Feature(name, [replace(task, tol=tol) for tol in looser])


def _spelled(field: str) -> Finder:
    def find(task: Task, scope: Scope) -> Feature | None:
        value, usual = getattr(task.spelling, field), getattr(Spelling(), field)
        if value == usual:
            return None
        if field in ("labels", "values"):
            name = f"{field} written {value}"
        else:
            name = _LAYOUTS.get(field) or f"the {field.replace('_', ' ')} {value!r}"
        return Feature(name, [replace(task, spelling=task.spelling._replace(**{field: usual}))])

    return find


def _labels(task: Task, scope: Scope) -> Feature | None:
    labels = classes_of(task)
    usual = task.family.usual_labels(len(labels))
    if np.array_equal(labels, usual):
        return None
    plainer = replace(task, b=usual[np.searchsorted(labels, task.b)])
    return Feature(f"the labels {' and '.join(map(shortest, labels))}", [plainer])


def _intercept(task: Task, scope: Scope) -> Feature | None:
    if not (task.intercept and scope.by_protocol):
        return None
    n = task.problem.n - task.problem.loss.intercepts
    linear = None if task.linear is None else task.linear[:n]
    return Feature("an intercept", [replace(task, intercept=False, x0=task.x0[:n], linear=linear)])


def _option_of_f(field: str, name: str) -> Finder:
    def find(task: Task, scope: Scope) -> Feature | None:
        without: dict[str, Any] = {field: None}
        return None if getattr(task, field) is None else Feature(name, [replace(task, **without)])

    return find


def _key_of_g(*keys: str) -> Finder:
    def find(task: Task, scope: Scope) -> Feature | None:
        arguments = REGULARIZERS[task.regularizer["name"]].arguments
        optional = {a.name for a in arguments if not a.is_always_written}
        is_told = keys[0] != "weights" and not scope.by_protocol  # it always has its bounds
        if keys[0] not in optional.intersection(task.regularizer) or is_told:
            return None
        g = {key: value for key, value in task.regularizer.items() if key not in keys}
        return Feature(f"{' and '.join(keys)} in g", [replace(task, regularizer=g)])

    return find


def _zero_sample_weights(task: Task, scope: Scope) -> Feature | None:
    if (weights := task.sample_weight) is None or weights.all():
        return None
    plainer = replace(task, sample_weight=np.where(weights == 0, weights.max(), weights))
    return Feature("a sample weight of 0", [plainer])


def _zero_weights(task: Task, scope: Scope) -> Feature | None:
    if all(weights := task.regularizer.get("weights", [])):
        return None
    g = task.regularizer | {"weights": [weight or 1.0 for weight in weights]}
    return Feature("a weight of 0 in g", [replace(task, regularizer=g)])


def _euclidean_groups(task: Task, scope: Scope) -> Feature | None:
    if (p := task.regularizer.get("p", 2)) == 2:
        return None
    return Feature(f"p = {p}", [replace(task, regularizer=task.regularizer | {"p": 2})])


def _fractions(task: Task, scope: Scope) -> Feature | None:
    """Only where targets have a least value, such as counts, may a port take them to be whole."""
    is_bounded = task.family.entry.labels.least > -np.inf
    if not (is_bounded and task.family.has_round_targets) or (task.b % 1 == 0).all():
        return None
    wholes = [_with_targets(task, rounding(task.b)) for rounding in (np.round, np.ceil)]
    return Feature("a target that is no whole number", wholes)


def _large_targets(task: Task, scope: Scope) -> Feature | None:
    if not task.family.has_round_targets or (size := abs(task.b).max()) <= _USUAL_TARGET:
        return None
    smaller = (rounded(task.b * factor, 2) for factor in (1 / size, 0.1, 0.5, 0.8))
    plainer = [mended(_with_targets(task, b), scope) for b in smaller]
    return Feature(f"a target as large as {size:g}", plainer)


def _with_targets(task: Task, b: Vector) -> Task:
    return in_domain(replace(task, b=b.reshape(task.b.shape)))


def _other_regularizer(task: Task, scope: Scope) -> Feature | None:
    g = task.regularizer
    if g["name"] == "L1" or "L1" not in scope.features.intersection(task.family.partners or ["L1"]):
        return None
    lam = g.get(task.strength_key or "", 0.1)
    plainer = mended(replace(task, regularizer={"name": "L1", "lam": lam}), scope)
    return Feature(f"the regularizer {g['name']}", [plainer])


def _scale(task: Task, scope: Scope) -> Feature | None:
    """Dividing A and lam by the same number multiplies the minimizer by it."""
    size, key = abs(task.A).max(), task.strength_key
    if size == 0 or 0.1 <= size <= 20 or key is None or "lam" not in scope.varied:
        return None
    unit = 10.0 ** np.round(np.log10(size))
    A = task.A.copy()
    A.data = rounded(A.data / unit, 15)
    g = task.regularizer | {key: float(rounded(task.regularizer[key] / unit, 15))}
    plainer = replace(task, A=A, regularizer=g, x0=rounded(task.x0 * unit, 15))
    return Feature(f"entries of A of the order of {unit:g}", [in_domain(plainer)])


def _long_values(task: Task, scope: Scope) -> Feature | None:
    A = task.A.copy()
    A.data = rounded(A.data, _ROUND_NUMBERS)
    if np.array_equal(A.data, task.A.data):
        return None
    return Feature(f"values with more than {_ROUND_NUMBERS} digits", [replace(task, A=A)])


def _earlier_request(task: Task, scope: Scope) -> Feature | None:
    if task.earlier is None:
        return None
    alone = replace(task, earlier=None)
    twice = [replace(task, earlier=alone)] if task.earlier.A.nnz > task.A.nnz else []
    return Feature("an earlier request to the same process", [alone, *twice])


class Numbers(NamedTuple):
    """Numbers of a task that can be rounded: how to get them, and how to put others in."""

    of: Callable[[Task], Vector]
    put: Callable[[Task, Vector], Task]


def roundable(task: Task, scope: Scope) -> Iterator[Numbers]:
    """The entries of A, and whatever else reaches the port and is no label."""

    def put_entries(task: Task, entries: Vector) -> Task:
        A = task.A.copy()
        A.data = entries.copy()
        A.eliminate_zeros()
        return mended(replace(task, A=A), scope)

    yield Numbers(lambda task: task.A.data, put_entries)
    if "x0" in scope.varied:
        yield Numbers(lambda task: task.x0, lambda task, x0: in_domain(replace(task, x0=x0)))
    if task.family.has_round_targets:
        yield Numbers(lambda task: task.b.ravel(), _with_targets)
    yield from (_of_f(key) for key in ("sample_weight", "offset") if getattr(task, key) is not None)
    told = REGULARIZERS[task.regularizer["name"]].arguments
    strengths = [a.name for a in told if a.kind is Kind.STRENGTH and a.option in scope.varied]
    yield from (_of_g(key) for key in (*strengths, "weights") if key in task.regularizer)


def _of_f(key: str) -> Numbers:
    def put(task: Task, new: Vector) -> Task:
        old = getattr(task, key)
        new = _never_0(new, old) if key == "sample_weight" else new.reshape(old.shape)
        changed: dict[str, Any] = {key: new}
        return in_domain(replace(task, **changed))

    return Numbers(lambda task: getattr(task, key).ravel(), put)


def _of_g(key: str) -> Numbers:
    def put(task: Task, new: Vector) -> Task:
        old = task.regularizer[key]
        value = _never_0(new, old).reshape(np.shape(old)).tolist()
        return replace(task, regularizer=task.regularizer | {key: value})

    return Numbers(lambda task: np.array(task.regularizer[key], dtype=float, ndmin=1), put)


def _never_0(new: Vector, old: Any) -> Vector:
    """Without its penalty or the weight of a class, a problem may have no minimizer."""
    return np.where(new == 0, old, new)


#: From the plainest on. Each leaves alone what an earlier one has made, so shrinking ends.
ROUNDINGS: tuple[Callable[[Vector], Vector], ...] = (
    np.zeros_like,
    np.sign,
    *(partial(rounded, digits=digits) for digits in (1, 2, 3, 6)),
)


def gaps(task: Task) -> dict[str, Indices]:
    """The empty rows and the empty columns, under their names, if there are any."""
    counts = np.diff(task.A.indptr), np.bincount(task.A.indices, minlength=task.A.shape[1])
    return {
        name: np.flatnonzero(count == 0)
        for name, count in zip(_GAPS, counts, strict=True)
        if not count.all()
    }


def gaps_filled(task: Task) -> Iterator[Feature]:
    """Empty rows and columns, which are plain enough, but may be what the failure needs."""
    # Entries go beside the largest one, so that filling a row fills no empty column.
    entries = task.A.tocoo()
    at = abs(entries.data).argmax() if entries.nnz else None
    largest = (0, 0) if at is None else (entries.row[at], entries.col[at])
    for name, empty in gaps(task).items():
        places = [np.full_like(empty, index) for index in largest]
        places[_GAPS.index(name)] = empty
        filling = csr_array((np.ones(len(empty)), tuple(places)), shape=task.A.shape)
        # Small entries leave the run as it was, and large ones show a fault that it hides.
        sizes = (1e-3 * (abs(task.A).max() or 1), 1)
        yield Feature(name, [replace(task, A=task.A + size * filling) for size in sizes])
