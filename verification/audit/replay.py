"""A trace that has been judged, kept so that hypotheses can be tested on all of it."""

import pickle
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import IO, Any, NamedTuple

import numpy as np

from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.trace import Claims, Record
from verification.audit.visit import Entry, Standard, Visit, visits

# A recomputed step holds some twenty vectors, so this many entries of x and z take about 16 MB.
_KEPT_ENTRIES = 100_000


class _Sparse(NamedTuple):
    indices: Vector
    values: Vector


class Replay:
    """The lines of a trace, to be read any number of times.

    A trace may come through a pipe and be larger than memory, so its lines go to `spool`, an
    anonymous file. A short trace is recomputed only once.

    Attributes
    ----------
    broken : dict of str to set of int
        For each rule, the steps that violate it in its own right.
    """

    def __init__(self, standard: Standard, spool: IO[bytes]) -> None:
        self.standard, self._spool = standard, spool
        self.broken: dict[str, set[int]] = {}
        self.length = 0

    def recording(self, entries: Iterable[Entry]) -> Iterator[Entry]:
        """The entries, each of which is kept as it passes."""
        for entry in entries:
            pickle.dump([list(map(_packed, part)) for part in entry], self._spool)
            self.length += 1
            yield entry

    def entries(self) -> Iterator[Entry]:
        """The lines as they were read."""
        position = 0
        for _ in range(self.length):
            self._spool.seek(position)  # several readings may be under way
            record, claims = pickle.load(self._spool)
            position = self._spool.tell()
            yield Record(*map(self._unpacked, record)), Claims(*map(self._unpacked, claims))

    def __iter__(self) -> Iterator[Visit]:
        yield from self._head
        if len(self._head) < self.length:
            yield from islice(visits(self.standard, self.entries()), len(self._head), None)

    def steps(self) -> Iterator[Visit]:
        """The visits that have a `step`."""
        return (visit for visit in self if visit.step is not None)

    def violating(self, rule: str) -> Iterator[Visit]:
        """The visits that violate a rule in its own right."""
        return (visit for visit in self if self.violates(visit, rule))

    def violates(self, visit: Visit, *rules: str) -> bool:
        """Whether the visit violates one of these rules in its own right."""
        return any(visit.k in self.broken.get(rule, ()) for rule in rules)

    @cached_property
    def last(self) -> Visit:
        """The point returned, or the last step of a trace that is cut off."""
        return next(islice(self, self.length - 1, None))

    @cached_property
    def _head(self) -> list[Visit]:
        problem = self.standard.problem
        entries = problem.n + np.size(getattr(problem.loss, "b", ()))
        return list(islice(visits(self.standard, self.entries()), 1 + _KEPT_ENTRIES // entries))

    def _unpacked(self, packed: Any) -> Any:
        if not isinstance(packed, _Sparse):
            return packed
        vector = np.zeros(self.standard.problem.n)
        vector[packed.indices] = packed.values
        return vector


def _packed(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return value
    indices = np.flatnonzero(value != 0)
    return _Sparse(indices, value[indices])
