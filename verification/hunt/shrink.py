"""Reducing a task for as long as the port still fails on it."""

import time
from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Indices, Vector
from verification.hunt.cuts import classes_of, with_columns, with_rows
from verification.hunt.plainer import ROUNDINGS, Numbers, finders, gaps, gaps_filled, roundable
from verification.reach import Scope, Task

# A pass removes or rounds ever smaller parts of a list. It takes a short list one by one, and a
# longer one only down to eighths, and a long one as a whole, since each run then takes its time.
_SHORT, _MAX_PARTS, _LONG = 40, 8, 5000
_MANY_ENTRIES = 100  # fewer are no clue


class Shrunk(NamedTuple):
    """The plainest task found, what it could not do without, and whether time sufficed.

    If `is_erratic`, the port fails on it in some runs and passes in others.
    """

    task: Task
    needs: tuple[str, ...]
    finished: bool
    is_erratic: bool = False


class _OutOfTime(Exception):
    pass


def shrink(task: Task, scope: Scope, fails: Callable[[Task], bool], deadline: float) -> Shrunk:
    """Apply every pass until none has an effect, or `time.monotonic` reaches the deadline.

    `fails` says whether the port fails on a task in the way in which it does on `task`.
    """
    shrinker, finished = _Shrinker(task, scope, fails, deadline), True
    try:
        shrinker.run()
    except _OutOfTime:
        finished = False
    return Shrunk(shrinker.task, tuple(filter(None, shrinker.needs.values())), finished)


class _Axis(NamedTuple):
    number: int
    noun: str
    least: int
    cut: Callable[[Task, Indices, Scope], Task]


class _Shrinker:
    def __init__(
        self, task: Task, scope: Scope, fails: Callable[[Task], bool], deadline: float
    ) -> None:
        self.task, self.scope, self.fails, self.deadline = task, scope, fails, deadline
        #: For each pass, what it last tried in vain to remove.
        self.needs: dict[object, str] = {"rows": "", "columns": "", "entries": ""}
        self._passed: set[int] = set()  # on plain data, different cuts give the same task
        # Rounding to zero makes gaps that a run then rests on. They are a clue only if no failure
        # was seen without them.
        self._gaps = set(gaps(task))

    def run(self) -> None:
        original = self.task
        rows = _Axis(0, "rows", max(1, len(classes_of(self.task))), with_rows)
        columns = _Axis(1, "columns", 1, with_columns)
        if not self._is_long():  # a looser tol and a plain start make all later runs quick
            self._drop_features()
        before = None
        while self.task is not before:
            before = self.task
            # The longer side comes first: if it can be cut, all later runs are quick.
            for axis in sorted([rows, columns], key=lambda axis: -before.A.shape[axis.number]):
                self._shorten(axis)
            self._drop_features()
            for axis in (rows, columns):
                self._remove_parts(axis)
            for numbers in roundable(self.task, self.scope):
                self._round(numbers)
            m, n = self.task.A.shape
            is_clue = (entries := self.task.A.nnz) > max(_MANY_ENTRIES, 2 * m, 2 * n)
            self.needs["entries"] = f"{entries:,} non-zero entries" if is_clue else ""
        for task in (self.task, original):
            for gap in gaps_filled(task):
                if gap.name in self._gaps:
                    any(map(self._fails, gap.without))
        self.needs |= {name: name for name in sorted(self._gaps)}

    def _fails(self, task: Task) -> bool:
        if time.monotonic() > self.deadline:
            raise _OutOfTime
        if (fingerprint := _fingerprint(task)) in self._passed:
            return False
        if fails := task.is_valid and self.fails(task):
            self._gaps &= set(gaps(task))
        else:
            self._passed.add(fingerprint)
        return fails

    def _adopt(self, task: Task) -> bool:
        """Go on with this task if the port fails on it too."""
        if fails := self._fails(task):
            self.task = task
        return fails

    def _shorten(self, axis: _Axis) -> None:
        """Faults have thresholds, so the usual ones are tried in rising order before bisecting."""
        size, too_few = self.task.A.shape[axis.number], axis.least - 1
        if size > _LONG and self.needs[axis.noun]:  # once is dear enough
            return
        for count in _thresholds(axis.least, size):
            if self._keep(axis, count):
                size = count
                break
            too_few = count
        size = self._bisect(axis, too_few, size)
        # A fault in the tail of a loop spares the round sizes, so that one may have misled.
        for count in (size - 2, size - 8):
            if count > _SHORT and self._keep(axis, count):
                self._bisect(axis, count // 2, count)
                break
        self._note_size(axis)

    def _bisect(self, axis: _Axis, too_few: int, size: int) -> int:
        """Steps of falling powers of two keep the remainder by a vector width until the last."""
        for k in reversed(range(size.bit_length())):
            if size - 2**k > too_few and self._keep(axis, size - 2**k):
                size -= 2**k
        return size

    def _keep(self, axis: _Axis, count: int) -> bool:
        """Keep the first, the last or the longest `count` rows or columns."""
        size = self.task.A.shape[axis.number]
        lengths = abs(self.task.A).sum(axis=1 - axis.number)
        longest = np.sort(np.argsort(-lengths, kind="stable")[:count])
        choices = {
            c.tobytes(): c for c in (longest, np.arange(count), np.arange(size - count, size))
        }
        return any(self._adopt(axis.cut(self.task, kept, self.scope)) for kept in choices.values())

    def _remove_parts(self, axis: _Axis) -> None:
        def size() -> int:
            return self.task.A.shape[axis.number]

        for length in _part_lengths(size()):
            for start in reversed(range(0, size(), length)):
                kept = np.delete(np.arange(size()), slice(start, start + length))
                if len(kept) >= axis.least:
                    self._adopt(axis.cut(self.task, kept, self.scope))
        self._note_size(axis)

    def _note_size(self, axis: _Axis) -> None:
        size = self.task.A.shape[axis.number]
        self.needs[axis.noun] = f"{size:,} {axis.noun}" if size > axis.least else ""

    def _is_long(self) -> bool:
        return max(self.task.A.shape) > _LONG

    def _drop_features(self) -> None:
        for number, find in enumerate(finders()):
            feature = find(self.task, self.scope)
            is_needed = feature is not None and not any(map(self._adopt, feature.without))
            self.needs[number] = feature.name if feature and is_needed else ""

    def _round(self, numbers: Numbers) -> None:
        size = len(numbers.of(self.task))
        for length in [size, *_part_lengths(size)] if size else []:
            # From the end, since a zeroed entry of A leaves the list.
            for start in reversed(range(0, len(numbers.of(self.task)), length)):
                values = numbers.of(self.task)
                parts = _rounded_parts(values, slice(start, start + length))
                tasks = (numbers.put(self.task, new) for new in parts)
                # Putting them in may undo the rounding, as when x0 is moved back into dom g.
                any(self._adopt(t) for t in tasks if _roundness(numbers.of(t)) > _roundness(values))


def _fingerprint(task: Task) -> int:
    A = task.A
    parts = [A.shape, A.indptr, A.indices, A.data]
    parts += [getattr(task, field.name) for field in fields(task) if field.name != "A"]
    return hash(tuple(p.tobytes() if isinstance(p, np.ndarray) else repr(p) for p in parts))


def _thresholds(least: int, size: int) -> list[int]:
    """Small counts, and the powers of two with their successors."""
    powers = (2**k + extra for k in range(3, size.bit_length()) for extra in (0, 1))
    return [count for count in (*range(1, 6), *powers) if least <= count < size]


def _part_lengths(size: int) -> Iterator[int]:
    length, most = size, size if size <= _SHORT else _MAX_PARTS if size <= _LONG else 0
    while length > 1 and size <= most * (length := (length + 1) // 2):
        yield length


def _rounded_parts(values: Vector, part: slice) -> Iterator[Vector]:
    """The values with this part rounded, in each distinct way."""
    seen = [values[part]]
    for rounding in ROUNDINGS:
        new = rounding(values[part])
        if not any(np.array_equal(new, old) for old in seen):
            seen.append(new)
            yield np.concatenate([values[: part.start], new, values[part.stop :]])


def _roundness(values: Vector) -> int:
    """Minus the number of roundings that would change a value, summed over the values."""
    return -sum(int(np.count_nonzero(rounding(values) != values)) for rounding in ROUNDINGS)
