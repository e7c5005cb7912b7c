"""The protocol of docs/port/vectors.md, from the side that asks."""

import json
from collections.abc import Sequence
from typing import NamedTuple

from irpn_ref.files.source import quoted
from verification.reach.process import MAX_REPLY, PortFault, Process
from verification.vectors.store import FORMAT, Json

_HELLO = {"op": "hello", "format": FORMAT}
_GRACE = 1.0  # seconds for a sound port to leave, and to write its profile or coverage


class Greeting(NamedTuple):
    """What a port says of itself."""

    name: str
    supports: frozenset[str]


class Port:
    """A port, which is started again after each fault.

    Attributes
    ----------
    stderr : str
        The end of what it wrote to standard error during the last request.
    seconds : float
        How long it took over the last request that it answered.
    """

    def __init__(self, command: Sequence[str], timeout: float, max_reply: int = MAX_REPLY) -> None:
        self.command, self.timeout, self.stderr = command, timeout, ""
        self._max_reply, self.seconds = max_reply, 0.0
        self._process: Process | None = None

    @property
    def is_running(self) -> bool:
        """Whether the next request goes to the same process as the last."""
        return self._process is not None

    def greet(self) -> Greeting:
        """Start the port. It raises OSError if the command cannot be run."""
        self._process = Process(self.command, self._max_reply)
        return _greeting(self._exchange(_HELLO))

    def ask(self, request: Json, timeout: float | None = None) -> Json:
        """The reply to a request, for which `timeout` may replace the port's own.

        A hello follows it, so that stray output or a late crash falls on this request and not on
        the next one.
        """
        self.stderr = ""
        if self._process is None:
            self._restart()
        assert self._process is not None
        self._process.stderr, self._process.waited = b"", 0.0
        reply = self._exchange(request, timeout)
        self.seconds = self._process.waited
        try:
            _greeting(self._exchange(_HELLO))
        except PortFault as fault:
            raise PortFault(
                f"after its reply, when asked for a hello: {fault}", fault.rule
            ) from None
        return reply

    def _restart(self) -> None:
        try:
            self.greet()
        except (OSError, PortFault) as fault:
            raise PortFault(f"the port did not start again: {fault}", "crash") from None

    def _exchange(self, request: Json, timeout: float | None = None) -> Json:
        assert self._process is not None
        line = json.dumps(request, allow_nan=False).encode()
        try:
            return _parsed(self._process.exchange(line, timeout or self.timeout))
        finally:
            self.stderr = self._process.stderr.decode(errors="replace").strip()

    def close(self, *, at_once: bool = False) -> None:
        """End the process and its children. The next request starts another."""
        process, self._process = self._process, None
        if process is not None:
            process.close(0 if at_once else _GRACE)


def _parsed(line: bytes) -> Json:
    text = line.decode(errors="replace")
    try:
        reply = json.loads(text, parse_int=float)
    except (ValueError, RecursionError):
        reply = None
    if not isinstance(reply, dict):
        raise PortFault(f"the reply is not one JSON object on one line: {quoted(text)}")
    return reply


def _greeting(reply: Json) -> Greeting:
    name, supports = reply.get("name"), reply.get("supports")
    if reply.get("format") != FORMAT:
        raise PortFault(f'the reply to hello must hold "format": "{FORMAT}"')
    if not (isinstance(supports, list) and all(isinstance(word, str) for word in supports)):
        raise PortFault('the reply to hello must hold "supports", a list of strings')
    return Greeting(name if isinstance(name, str) else "", frozenset(supports))
