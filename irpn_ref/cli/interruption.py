"""Ctrl-C and SIGTERM. They act at once, except while something is being written."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.problem import Problem
from irpn_ref.result import Result, Status


class Signals:
    """Raises KeyboardInterrupt for a signal. The first can be held back, but a second cannot."""

    def __init__(self) -> None:
        self.count, self._is_held = 0, False

    def handle(self, *_: object) -> None:
        """The handler of both signals."""
        self.count += 1
        if self.count > 1 or not self._is_held:
            raise KeyboardInterrupt

    def hold(self) -> None:
        """Holds back the first signal from now on, when only the output is left to write."""
        self._is_held = True

    @contextmanager
    def held(self) -> Iterator[None]:
        """Lets the block finish before the first signal acts."""
        self._is_held = True
        try:
            yield
        finally:
            self._is_held = False
        if self.count:
            raise KeyboardInterrupt


@contextmanager
def handling_signals() -> Iterator[Signals]:
    """Takes over SIGINT and SIGTERM, unless the parent process has asked to ignore them."""
    signals = Signals()
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    stack.callback(signal.signal, number, signal.signal(number, signals.handle))
        yield signals


@np.errstate(all="ignore")
def result_at_start(problem: Problem, x0: Vector | None) -> Result:
    """The result of a run that is interrupted while it prepares, before it has one of its own."""
    start = problem.start(x0)
    return Result(
        x=start.x,
        fun=float(start.fun),
        residual=float(start.r),
        gap=None,
        nit=0,
        success=False,
        status=Status.INTERRUPTED,
        message=Status.INTERRUPTED.explain("before its first step"),
        inner_iterations=0,
        rounding_limited_steps=0,
        checks={},
        history=(),
    )
