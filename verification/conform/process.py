"""A port's process: one line in, one line out, within limits of time and size."""

import os
import selectors
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress

MAX_REPLY = 8 << 20  # bytes
_KEPT_STDERR = 1000  # bytes
_CHUNK = 1 << 16
_TICK = 0.05  # seconds between looks at whether the process has ended


class PortFault(Exception):
    """The port broke the protocol, so its process cannot be used again."""


class Process:
    """A running command, in a process group of its own so that `close` ends its children too.

    Attributes
    ----------
    stderr : bytes
        The end of what it wrote to standard error. The owner may clear it.
    """

    def __init__(self, command: Sequence[str]) -> None:
        pipe = subprocess.PIPE
        child = subprocess.Popen(
            command, bufsize=0, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
        )
        assert child.stdin and child.stdout and child.stderr
        self._child, self._in, self._out, self._err = child, child.stdin, child.stdout, child.stderr
        self._unsent, self._unread, self.stderr = b"", bytearray(), b""
        self._selector = selectors.DefaultSelector()
        os.set_blocking(self._in.fileno(), False)
        self._selector.register(self._out, selectors.EVENT_READ)
        self._selector.register(self._err, selectors.EVENT_READ)

    def exchange(self, line: bytes, timeout: float) -> bytes:
        """Send one line, and return the next line of output."""
        deadline = time.monotonic() + timeout
        self._unsent += line + b"\n"
        while (end := self._unread.find(b"\n")) < 0:
            if len(self._unread) > MAX_REPLY:
                raise PortFault(f"the reply is longer than {MAX_REPLY >> 20} MiB")
            if time.monotonic() > deadline:
                raise PortFault(
                    f"no reply within {timeout:g} s: the port hangs, or does not end its reply "
                    "with a line feed and flush it"
                )
            self._send()
            # Its children may hold the pipes open, so the end of the output is no sign of its end.
            status = self._child.poll()
            if not self._receive(_TICK if status is None else 0) and status is not None:
                raise PortFault(f"the port {_ending(status)} without a reply")
        reply = bytes(self._unread[:end])
        del self._unread[: end + 1]
        return reply

    def _send(self) -> None:
        with suppress(BlockingIOError, BrokenPipeError):  # the time limit or its end will tell
            if self._unsent:
                self._unsent = self._unsent[os.write(self._in.fileno(), self._unsent) :]

    def _receive(self, wait: float) -> bool:
        """Read what is ready on both streams; return whether anything was."""
        ready = self._selector.select(wait)
        for key, _ in ready:
            chunk = os.read(key.fd, _CHUNK)
            if not chunk:
                self._selector.unregister(key.fileobj)
            elif key.fileobj is self._out:
                self._unread += chunk
            else:
                self.stderr = (self.stderr + chunk)[-_KEPT_STDERR:]
        return bool(ready)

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


def _ending(status: int) -> str:
    if status >= 0:
        return f"ended with exit status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"
