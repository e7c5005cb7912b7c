"""A port's process and its three streams, within limits of time and size."""

import os
import selectors
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress

from irpn_ref.files.source import FilePath

MAX_REPLY = 8 << 20  # bytes
_KEPT_STDERR = 1000  # bytes
_CHUNK = 1 << 16
_TICK = 0.05  # seconds between looks at whether the process has ended


class PortFault(Exception):
    """The port broke the protocol, so its process cannot be used again.

    Attributes
    ----------
    rule : str
        The kind of fault, such as "crash", "hang" or "malformed".
    site : str
        For an exception, its type and the line that raised it, which tell one from another.
    """

    def __init__(self, message: str, rule: str = "malformed", site: str = "") -> None:
        super().__init__(message)
        self.rule, self.site = rule, site


def command_words(command: Sequence[FilePath]) -> list[str]:
    """A user's command as strings. It raises ValueError if it is no list of words."""
    if os.name != "posix":
        raise ValueError("running a port needs Linux, macOS or another POSIX system")
    is_list = isinstance(command, list | tuple)
    if not (is_list and command and all(isinstance(word, str | os.PathLike) for word in command)):
        raise ValueError(f"command must list a program and its arguments, but is {command!r}")
    return [os.fspath(word) for word in command]


class Process:
    """A running command, in a process group of its own so that `close` ends its children too.

    Attributes
    ----------
    unread : bytearray
        What it wrote to standard output and `exchange` has not yet returned.
    stderr : bytes
        The end of what it wrote to standard error. The owner may clear it.
    waited : float
        The seconds that it has kept its owner waiting. The owner may clear this too.
    """

    def __init__(self, command: Sequence[str], max_output: int = MAX_REPLY) -> None:
        pipe = subprocess.PIPE
        child = subprocess.Popen(
            command, bufsize=0, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
        )
        assert child.stdin and child.stdout and child.stderr
        self._child, self._in, self._out, self._err = child, child.stdin, child.stdout, child.stderr
        self._unsent, self.unread, self.stderr = bytearray(), bytearray(), b""
        self._max_output, self.waited = max_output, 0.0
        self._selector = selectors.DefaultSelector()
        os.set_blocking(self._in.fileno(), False)
        self._selector.register(self._out, selectors.EVENT_READ)
        self._selector.register(self._err, selectors.EVENT_READ)

    def exchange(self, line: bytes, timeout: float) -> bytes:
        """Send one line, and return the next line of output."""
        began, searched = time.monotonic(), 0
        if not self._unsent:
            self._selector.register(self._in, selectors.EVENT_WRITE)
        self._unsent += line + b"\n"
        while (end := self.unread.find(b"\n", searched)) < 0:
            searched = len(self.unread)
            if searched > self._max_output:
                raise PortFault(f"the reply is longer than {self._max_output >> 20} MiB")
            if time.monotonic() - began > timeout:
                raise PortFault(
                    f"no reply within {timeout:g} s: the port hangs, or does not end its reply "
                    "with a line feed and flush it",
                    "hang",
                )
            if (status := self._advance()) is not None:
                raise PortFault(f"the port {ending(status)} without a reply", "crash")
        self.waited += time.monotonic() - began
        reply = bytes(self.unread[:end])
        del self.unread[: end + 1]
        return reply

    def finish(self, timeout: float) -> int:
        """End the input, gather all output in `unread`, and return the exit status."""
        began = time.monotonic()
        self._in.close()
        while (status := self._advance()) is None:
            if len(self.unread) > self._max_output:
                raise PortFault(f"the port prints more than {self._max_output >> 20} MiB", "hang")
            if time.monotonic() - began > timeout:
                raise PortFault(f"the port did not end within {timeout:g} s", "hang")
        self.waited += time.monotonic() - began
        return status

    def _advance(self) -> int | None:
        """Serve the streams that are ready. Once all is read, return the exit status."""
        if not self._selector.get_map():
            with suppress(subprocess.TimeoutExpired):
                return self._child.wait(_TICK)
        # Its children may hold the pipes open, so the end of the output is no sign of its end.
        status = self._child.poll()
        ready = self._selector.select(_TICK if status is None else 0)
        for key, _ in ready:
            if key.fileobj is self._in:
                self._send()
            elif not (chunk := os.read(key.fd, _CHUNK)):
                self._selector.unregister(key.fileobj)
            elif key.fileobj is self._out:
                self.unread += chunk
            else:
                self.stderr = (self.stderr + chunk)[-_KEPT_STDERR:]
        return None if ready else status

    def _send(self) -> None:
        try:
            with suppress(BlockingIOError):
                del self._unsent[: os.write(self._in.fileno(), self._unsent)]
        except BrokenPipeError:  # the time limit or its end will tell
            self._unsent.clear()
        if not self._unsent:
            self._selector.unregister(self._in)

    def close(self, grace: float = 0) -> None:
        """End the input, give the process `grace` seconds to leave, and kill its group."""
        try:
            self._in.close()
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(grace)
        finally:
            # The group may be gone. macOS refuses one that holds only ended processes.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._child.pid, signal.SIGKILL)
            self._child.wait()
            for resource in (self._selector, self._out, self._err):
                resource.close()


def ending(status: int) -> str:
    """How a process with this exit status ended, as the predicate of a sentence."""
    if status >= 0:
        return f"ended with exit status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"


def cannot_run(command: Sequence[str], error: OSError) -> ValueError:
    """The error for a command that does not start."""
    return ValueError(f"cannot run {command[0]!r}: {error.strerror}")
