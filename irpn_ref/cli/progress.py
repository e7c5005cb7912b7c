"""Signs of life on standard error."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from irpn_ref.cli.command import say
from irpn_ref.model import Trial
from irpn_ref.run.driver import Iteration
from irpn_ref.step import Step

PATIENCE = 3.0  # seconds of silence that a user is asked to bear
_ROW = "{:>6} {:>20} {:>9} {:>9} {:>9} {:>7} {:>8}"
_FULL_ROWS = 100


@contextmanager
def heartbeat(activity: Callable[[], str | None], notes: Iterable[str] = ()) -> Iterator[None]:
    """Reports what `activity` says, if anything, every few seconds while the block runs.

    The notes wait for the first beat or the block's success, so that a refusal is the only line.
    """
    done, began, unsaid = threading.Event(), time.perf_counter(), iter(notes)

    def beat() -> None:
        while not done.wait(PATIENCE):
            _say_all(unsaid)
            if text := activity():
                say(f"... {text} ({time.perf_counter() - began:.0f} s)")

    thread = threading.Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
    _say_all(unsaid)


def _say_all(lines: Iterator[str]) -> None:
    for line in lines:
        say(line)


class StepTable:
    """One line for each step, with F and r at the point that it reached."""

    def __init__(self) -> None:
        self.k = 0
        self._began = self.last_row = time.perf_counter()

    def add(self, step: Iteration) -> None:
        """Prints a step. Of a first-order method's thousands, the later ones are thinned out."""
        if self.k == 0:
            say(_ROW.format("k", "F", "r", "mu", "alpha", "inner", "seconds"))
            if isinstance(step, Step):
                start = f"{step.start.fun:#.13g}", f"{step.r:.2e}"
                say(_ROW.format("start", *start, "", "", "", "").rstrip())
        if isinstance(step, Step) or self.k < _FULL_ROWS or self.k % _FULL_ROWS == 0:
            self.last_row = time.perf_counter()
            row = _ROW.format(
                self.k,
                f"{step.end.fun:#.13g}",
                f"{step.end.r:.2e}",
                "-" if step.mu is None else f"{step.mu:.2e}",
                "-" if step.alpha is None else f"{step.alpha:.3g}",
                step.inner_iterations,
                f"{self.last_row - self._began:.2f}",
            )
            say(row + "  limited by rounding" * step.limited_by_rounding)
        self.k += 1


class Progress:
    """The notes on the input and, unless quiet, the table and the state of a long step.

    The notes wait until the method has begun, so that a refusal is the only line.
    """

    def __init__(self, notes: list[str], quiet: bool) -> None:
        self._notes, self._quiet = iter(notes), quiet
        self._table = StepTable()
        self._inner = ""

    def print_notes(self) -> None:
        """Prints the notes, unless that was done."""
        _say_all(self._notes)

    def add_step(self, step: Iteration) -> None:
        """Shows a finished step."""
        self.print_notes()
        self._inner = ""
        if not self._quiet:
            self._table.add(step)

    def add_candidate(self, count: int, trial: Trial) -> None:
        """Takes note of how far the inner solver has come."""
        goal = trial.model.accuracy
        self._inner = f": inner iteration {count}, r_k = {trial.r:.2e}, (6a) asks for {goal:.2e}"

    def activity(self) -> str | None:
        """What the method is doing, if the last line is a while ago."""
        self.print_notes()
        if self._quiet or time.perf_counter() - self._table.last_row < PATIENCE:
            return None
        return f"step {self._table.k}{self._inner}"
