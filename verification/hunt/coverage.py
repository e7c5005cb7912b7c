"""What a port declares, and how often a hunt has put each part of that to the test."""

from collections.abc import Iterator

import numpy as np

from irpn_ref import catalogue
from verification.conform.report import plain
from verification.families import REGULARIZERS
from verification.hunt.report import HuntReport
from verification.reach import Scope, Task

#: These say what a port can be asked, and not which problems it solves.
_OPERATIONS = {"loss", "prox", "point", "decrease", "step", "solve", "validation"}
_START, _SEQUENCE, _VAST = "x0", "sequence", "rows times columns over 2^32"


def features_of(task: Task) -> Iterator[str]:
    """What a port must declare to be sent the task, in the words of docs/port/vectors.md."""
    g = task.regularizer
    yield from (task.loss, g["name"])
    options = ("sample_weight", "linear", "offset")
    yield from (name for name in options if getattr(task, name) is not None)
    yield from ["intercept"] * task.intercept
    yield from task.family.label_features(task.b)
    yield from REGULARIZERS[g["name"]].features(catalogue.unspelled(g))


def misfit(task: Task, scope: Scope) -> str:
    """Why the port cannot be given a task that was made for another; empty if it can."""
    # A function gets its labels translated, and `fixed` says whether a port has an intercept.
    granted = {*["labels"] * scope.by_call, *["intercept"] * ("intercept" in scope.fixed)}
    if missing := sorted(set(features_of(task)) - scope.features - granted):
        return f"it needs {', '.join(missing)}"
    g = catalogue.unspelled(task.regularizer)
    has = g | {"lam": g.get(task.strength_key), "unit_rows": task.unit_rows}
    has["intercept"] = task.intercept
    for name, value in ({"unit_rows": False} | dict(scope.fixed)).items():
        if has.get(name) != value:
            return f"its {name} is not {value}"
    return ""


class Coverage:
    """It keeps the `coverage` and the `plain` counts of a report."""

    def __init__(self, scope: Scope, report: HuntReport) -> None:
        self._report = report
        own = [_START] * ("x0" in scope.varied) + [_SEQUENCE] * (not scope.by_files)
        own += [_VAST] * (not scope.by_protocol)
        parts = [
            name for name in catalogue.LOSSES | catalogue.REGULARIZERS if name in scope.features
        ]
        options = sorted(map(plain, scope.features - _OPERATIONS - set(parts)))
        report.coverage = dict.fromkeys([*parts, *options, *own], 0)

    def add(self, task: Task) -> list[str]:
        """Count a problem that was tried, and return the names under which it counts."""
        names, report = list(features_of(task)), self._report
        if len(names) == 2:
            pair = " + ".join(names)
            report.plain[pair] = report.plain.get(pair, 0) + 1
        names += [_START] * (not np.array_equal(task.x0, task.problem.start().x))
        names += [_SEQUENCE] * bool(task.preceding)
        names += [_VAST] * (int(task.A.shape[0]) * int(task.A.shape[1]) > 2**32)
        for name in names:
            report.coverage[name] = report.coverage.get(name, 0) + 1
        return names
