"""A port that is a Python function."""

import inspect
import os
import signal
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, issparse

from irpn_ref.numerics.arithmetic import Vector
from verification.reach.fork import Fork
from verification.reach.placeholders import NAMES, applies, values_of
from verification.reach.process import PortFault
from verification.reach.solver import Run, Scope, Solver, trace_text
from verification.reach.task import Task
from verification.solution.files.arrangement import Arrangement
from verification.solution.files.names import Columns

_NAMES = ("A", "b", *NAMES)
_FIRST_CALL = 6  # time limits; a function may import or compile its solver on first use
_AGAIN = 0.1  # seconds between interruptions, for a function that swallows one
_KEPT_WARNINGS = 3
_RETURNS = "the function must return x, or x and a list of steps, or None"


def parameters_of(function: Callable[..., Any], reg: str) -> frozenset[str]:
    """The parameters that it is given. Any other must have a default, which it then keeps."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (ValueError, TypeError):
        raise ValueError(
            "the function has no signature; wrap it in one that names A and b"
        ) from None
    named = set()
    for parameter in parameters:
        name, is_required = parameter.name, parameter.default is parameter.empty
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        if name in _NAMES and (is_required or applies(name, reg)):
            named.add(name)
        elif is_required:
            raise ValueError(
                f"the function's parameter {name} is no placeholder, and has no default; "
                f"there are {', '.join(_NAMES)}"
            )
    return frozenset(named)


class _Reply(NamedTuple):
    """What a call gave, in a form that can pass between processes. x is None if it gave up."""

    x: Vector | None
    trace: str
    seconds: float
    warned: str


class FunctionSolver(Solver):
    """It is called in this process, or with `isolate` in a child that a fault cannot take along.

    Its scope is `results_only` until it shows that it takes a tol and returns its steps.
    """

    def __init__(
        self, caller: "Caller", timeout: float, folder: Path, scope: Scope, isolate: bool
    ) -> None:
        super().__init__([caller.name], timeout, folder)
        self.scope, self.forgets, self._caller, self._is_warm = scope, isolate, caller, False
        self._fork = Fork(caller, folder / "stderr") if isolate else None

    def solve(self, task: Task, timeout: float | None = None) -> Run:
        self.trace = self.stderr = ""
        if task.earlier is not None:
            self.close(at_once=True)
        for each in (*task.preceding, task):
            reply = self._call(each, timeout or self.timeout)
        self.trace, self.stderr = reply.trace, self.stderr or reply.warned
        if not reply.trace:
            return self._result(task, reply.x, reply.seconds)
        has_tol = "tol" in self.scope.varied
        self.scope = self.scope._replace(results_only=not has_tol)
        return self._read(task, True, reply.seconds)._replace(stops_by_r=has_tol)

    def close(self, *, at_once: bool = False) -> None:
        if self._fork is not None:
            self._fork.close()

    def _call(self, task: Task, timeout: float) -> _Reply:
        if not (self._is_warm and (self._fork is None or self._fork.is_running)):
            timeout, self._is_warm = timeout * _FIRST_CALL, True
        if self._fork is None:
            with _time_limit(timeout):
                return self._caller(task)
        try:
            return self._fork.call(task.bare(), timeout)
        finally:
            self.stderr = self._fork.stderr


class Caller:
    """Hands a task to a function, and takes what it returns apart.

    The function gets copies, and may overwrite them. While the matrix stays the same it gets the
    same object, as it would on a path of lams, so that a cache by identity is put to the test.
    """

    def __init__(self, function: Callable[..., Any], named: frozenset[str]) -> None:
        self.name: str = getattr(function, "__name__", "function")
        self._function, self._named, self._A = function, named, csr_array((1, 1))

    def __call__(self, task: Task) -> _Reply:
        bound = inspect.signature(self._function).bind_partial()
        bound.arguments.update(self._arguments(task))
        bound.apply_defaults()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("default")
            began = time.monotonic()
            try:
                returned = self._function(*bound.args, **bound.kwargs)
            except (Exception, SystemExit) as error:
                raise _fault_of(error) from None
            seconds = time.monotonic() - began
        warned = "; ".join(f"{w.category.__name__}: {w.message}" for w in caught[:_KEPT_WARNINGS])
        if returned is None:
            return _Reply(None, "", seconds, warned)
        x, steps = returned if _has_steps(returned) else (returned, None)
        x = _point(x, task)
        if steps is None:
            return _Reply(x, "", seconds, warned)
        # Without a tol it may stop where it likes, so no step can come too late.
        tol = task.tol if "tol" in self._named else np.finfo(float).tiny
        return _Reply(x, trace_text(task.constants | {"tol": tol}, steps, x, True), seconds, warned)

    def _arguments(self, task: Task) -> dict[str, Any]:
        if not _is_same(self._A, task.A):
            # 32 bits are what SciPy chooses where they suffice, and all that scikit-learn takes.
            indices = (part.astype(np.int32) for part in (task.A.indices, task.A.indptr))
            self._A = csr_array((task.A.data.copy(), *indices), shape=task.A.shape)
        values = values_of(task) | {"b": task.plain_labels}
        return {n: self._A if n == "A" else deepcopy(values[n]) for n in self._named}


def _is_same(A: Any, B: Any) -> bool:
    parts = ("shape", "dtype", "indptr", "indices", "data")
    return all(np.array_equal(getattr(A, part), getattr(B, part)) for part in parts)


def _has_steps(returned: Any) -> bool:
    is_pair = isinstance(returned, tuple | list) and len(returned) == 2
    return is_pair and (
        returned[1] is None
        or (
            isinstance(returned[1], tuple | list)
            and all(isinstance(s, Mapping) for s in returned[1])
        )
    )


def _point(x: Any, task: Task) -> Vector:
    """A matrix of coefficients may come either way round, as in a solution's file."""
    try:
        values = np.array(x.toarray() if issparse(x) else x)
    except (ValueError, TypeError):
        values = np.array(None)
    if values.dtype.kind not in "biuf":
        raise PortFault(f"{_RETURNS}, but returned this {type(x).__name__}: {x!r:.60}")
    values = values.astype(float)
    if sum(side > 1 for side in values.shape) <= 1:
        return values.ravel()
    try:
        return Arrangement(task.problem, Columns(None)).point(values)[0]
    except ValueError:
        raise PortFault(f"x has the shape {values.shape}, which does not fit", "length") from None


def _fault_of(error: BaseException) -> PortFault:
    last = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{os.path.basename(last.filename)}, line {last.lineno}"
    rule = "memory" if isinstance(error, MemoryError) else "crash"
    site = f"{type(error).__name__} in {place}"
    return PortFault(f"the function raised {type(error).__name__}: {error} ({place})", rule, site)


class _Expired(BaseException):
    """It is no Exception, so that the function's own handlers let it pass."""


@contextmanager
def _time_limit(seconds: float) -> Iterator[None]:
    """Python runs a signal's handler only in the main thread, and between two bytecodes."""
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        yield
        return
    is_armed, began = True, time.monotonic()

    def expire(*_: object) -> None:
        if is_armed:
            raise _Expired

    handler = signal.signal(signal.SIGALRM, expire)
    delay, interval = signal.setitimer(signal.ITIMER_REAL, seconds, _AGAIN)
    try:
        try:
            yield
        finally:
            is_armed = False
    except _Expired:
        raise PortFault(f"the function did not return within {seconds:g} s", "hang") from None
    finally:  # a test runner may have a timer of its own
        left = delay and max(delay - (time.monotonic() - began), _AGAIN)
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL if handler is None else handler)
        signal.setitimer(signal.ITIMER_REAL, left, interval)
