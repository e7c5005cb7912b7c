"""Ctrl-C at a moment when the result and the trace agree."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def deferred_interrupt() -> Iterator[Callable[[], None]]:
    """Holds back the first SIGINT or SIGTERM; the function given raises it as KeyboardInterrupt.

    A second signal raises it at once.
    """
    pending = False

    def raise_if_pending() -> None:
        if pending:
            raise KeyboardInterrupt

    def handle(*_: object) -> None:
        nonlocal pending
        raise_if_pending()
        pending = True

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):
                    stack.callback(signal.signal, number, signal.signal(number, handle))
        yield raise_if_pending
