"""Warm timings, peak memory, and the loosest tolerance that suffices."""

import ctypes
import multiprocessing
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

_STATUS, _RESET = Path("/proc/self/status"), Path("/proc/self/clear_refs")


def seconds(
    *tasks: Callable[[], object],
    summary: Callable[[list[float]], float] = min,
    clock: Callable[[], float] = time.process_time,
) -> list[float]:
    """The least CPU time of each task, over at least two runs and about three seconds.

    The tasks take turns, so that a slow spell of the machine does not fall on one alone.
    """
    times: list[list[float]] = [[] for _ in tasks]
    for turn in range(1, 11):
        for task, own in zip(tasks, times, strict=True):
            while len(own) < min(turn, 2) or sum(own) < 0.3 * turn:
                began = clock()
                task()
                own.append(clock() - began)
    return [summary(own) for own in times]


def peak_bytes(task: Callable[[], object]) -> int | None:
    """How far the task raises the resident memory, compiled code included; None off Linux."""
    try:
        ctypes.CDLL(None).malloc_trim(0)
        _RESET.write_text("5")  # resets the high-water mark
    except (OSError, AttributeError, TypeError):
        return None
    before = _status_bytes("VmRSS")
    task()
    return _status_bytes("VmHWM") - before


def _status_bytes(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", _STATUS.read_text())[0])


def program_peak_bytes(*command: str) -> int:
    """The most resident memory that a program takes, in Linux's reckoning."""
    # A child inherits the peak of the process that starts it, so a small one stands between.
    go_between = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    arguments = sys.executable, "-c", go_between, *command
    return 1024 * int(subprocess.run(arguments, check=True, capture_output=True).stdout.split()[-1])


@contextmanager
def half_the_cores_taken() -> Iterator[None]:
    """Keeps that many other processes spinning."""
    spin = sys.executable, "-c", "while True: pass"
    spinners = [subprocess.Popen(spin) for _ in range(max(1, (os.cpu_count() or 1) // 2))]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()


def within(limit: float, test: Callable[[], bool]) -> bool:
    """The answer of `test`, run in a child process so that compiled code can be stopped.

    Raises
    ------
    TimeoutError
        If it takes more than `limit` seconds.
    """
    child = multiprocessing.get_context("fork").Process(target=lambda: sys.exit(not test()))
    child.start()
    child.join(limit)
    status = child.exitcode
    child.kill()
    child.join()
    if status is None:
        raise TimeoutError(f"over {limit:g} s")
    return status == 0


def loosest_tolerance(suffices: Callable[[float], bool], guess: float) -> float | None:
    """The largest of guess * 10^(i/2) that suffices, found by walking from `guess`."""
    ladder = [guess * 10 ** (i / 2) for i in range(-12, 9)]
    position = 12
    if not suffices(guess):
        return next((tol for tol in reversed(ladder[:position]) if suffices(tol)), None)
    while position + 1 < len(ladder) and suffices(ladder[position + 1]):
        position += 1
    return ladder[position]
