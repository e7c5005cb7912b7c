"""Calling a function in a copy of this process, which may hang or crash without harm."""

import faulthandler
import os
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any, NoReturn

from verification.reach.process import PortFault, ending

_KEPT_STDERR = 600  # bytes; a crash names its innermost frames first


class Fork:
    """One child serves all calls, and is forked again after it has been closed or has died.

    Attributes
    ----------
    stderr : str
        The start of what it wrote to standard error during the last call.
    """

    def __init__(self, function: Callable[[Any], Any], log: Path) -> None:
        if not hasattr(os, "fork"):
            raise ValueError("isolate must not be set on a system that cannot fork")
        self._function, self._log, self._pid, self.stderr = function, log, 0, ""

    @property
    def is_running(self) -> bool:
        """Whether the next call finds a child."""
        return bool(self._pid)

    def call(self, argument: Any, timeout: float) -> Any:
        """The function's value. A `PortFault` that it raises is raised here."""
        self._log.write_bytes(b"")
        if not self._pid:
            self._start()
        try:
            self._pipe.send(argument)
            if not self._pipe.poll(timeout):
                self.close()
                raise PortFault(f"the function did not return within {timeout:g} s", "hang")
            reply = self._pipe.recv()
        except (EOFError, OSError):
            raise PortFault(f"the function's process {ending(self.close())}", "crash") from None
        finally:
            with self._log.open("rb") as stream:
                self.stderr = stream.read(_KEPT_STDERR).decode(errors="replace").strip()
        if isinstance(reply, PortFault):
            raise reply
        return reply

    def close(self) -> int:
        """Kill the child and its children, and return its exit status."""
        pid, self._pid = self._pid, 0
        if not pid:
            return 0
        self._pipe.close()
        for kill in (os.killpg, os.kill):  # it may not yet have a group of its own
            with suppress(ProcessLookupError, PermissionError):
                kill(pid, signal.SIGKILL)
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])

    def _start(self) -> None:
        self._pipe, other_end = Pipe()
        self._pid = os.fork()
        if self._pid == 0:
            self._serve(other_end)
        other_end.close()

    def _serve(self, pipe: Any) -> NoReturn:
        try:
            self._pipe.close()
            os.setsid()
            sys.stderr = self._log.open("a", buffering=1)
            os.dup2(sys.stderr.fileno(), 2)
            faulthandler.enable(sys.stderr, all_threads=False)
            while True:
                try:
                    pipe.send(self._function(pipe.recv()))
                except PortFault as fault:
                    pipe.send(fault)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)  # the clean-up of the parent, such as that of its folders, must not run
