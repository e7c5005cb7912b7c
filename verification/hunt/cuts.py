"""A task with fewer rows or columns, which is still within the port's scope."""

from dataclasses import replace
from typing import Any

import numpy as np

from irpn_ref.catalogue import Json
from irpn_ref.numerics.arithmetic import Indices
from verification.families.draws import matrix_shape, rounded
from verification.hunt.tasks import largest_slope
from verification.reach import Scope, Task

_MODEST_TOL = 1e-4  # within the reach of float32


def classes_of(task: Task) -> Any:
    """The labels that must all occur. Without one, the rest would mean something else."""
    return np.unique(task.b if task.family.entry.labels.classes else [])


def with_rows(task: Task, rows: Indices, scope: Scope) -> Task:
    """The task on these rows, of which there are at least as many as classes."""
    b = task.b[rows]
    for missing in np.setdiff1d(classes_of(task), b):
        labels, counts = np.unique(b, return_counts=True)
        b[np.flatnonzero(b == labels[counts.argmax()])[-1]] = missing
    weights = None if task.sample_weight is None else task.sample_weight[rows]
    weights = weights if weights is None or weights.any() else weights + 1
    offset = None if task.offset is None else task.offset[rows]
    return mended(replace(task, A=task.A[rows], b=b, sample_weight=weights, offset=offset), scope)


def with_columns(task: Task, columns: Indices, scope: Scope) -> Task:
    """The task on these columns."""
    width = task.A.shape[1]
    layout = np.arange(len(task.x0)).reshape(width + task.intercept, -1)
    layout = layout[:, columns] if task.family.is_square else layout
    penalised = layout[columns].ravel()
    kept = np.concatenate([penalised, layout[width:].ravel()])
    g = _restricted(task.regularizer, penalised)
    if "shape" in g:
        g["shape"] = matrix_shape(len(columns), layout.shape[1])
    linear = None if task.linear is None else task.linear[kept]
    smaller = replace(task, A=task.A[:, columns], x0=task.x0[kept], regularizer=g, linear=linear)
    return mended(smaller, scope)


def _restricted(regularizer: Json, coordinates: Indices) -> Json:
    g, kept = dict(regularizer), coordinates.tolist()
    if "groups" in g:
        place = {j: new for new, j in enumerate(kept)}
        groups = [[place[j] for j in group if j in place] for group in g["groups"]]
        kept = [number for number, group in enumerate(groups) if group]
        g["groups"] = groups
    for key in ("groups", "weights", "lower", "upper"):
        if isinstance(g.get(key), list):
            g[key] = [g[key][j] for j in kept]
    return g


def mended(task: Task, scope: Scope) -> Task:
    """The task after a change of its data, again with a run for the port to get wrong."""
    m, n = task.A.shape
    if scope.by_files and not task.A[:, [n - 1]].count_nonzero():  # its last index is its width
        A = task.A.tolil()
        A[m - 1, n - 1] = 1
        task = replace(task, A=A)
    if (suited := task.family.suited(task.A)) is not task.A:
        task = replace(task, A=suited)
    key = task.strength_key
    if (
        key
        and "lam" in scope.varied
        and 0 < (slope := largest_slope(task)) <= task.regularizer[key]
    ):
        task = replace(task, regularizer=task.regularizer | {key: float(rounded(slope / 4, 1))})
    task = in_domain(task)
    is_ours = "tol" in scope.varied and not scope.results_only
    if is_ours and 10 * _MODEST_TOL < task.problem.residual(task.x0) <= 3 * task.tol:
        task = replace(task, tol=_MODEST_TOL)
    return task


def in_domain(task: Task) -> Task:
    """The task with its x0 where F is finite."""
    if task.problem.at(task.x0).is_finite:
        return task
    x0 = task.family.start(task.problem, task.x0)
    return task if np.array_equal(x0, task.x0) else replace(task, x0=x0)
