"""Whether a case fails by itself, or only after what the same process was asked before."""

from collections.abc import Callable, Sequence

from irpn_ref.catalogue import Json


def blame(case: Json, history: Sequence[Json], fails: Callable[[Sequence[Json]], bool]) -> str:
    """A sentence on the earlier cases that a failure needs; empty if it needs none.

    Parameters
    ----------
    case : dict
        It failed after the cases in `history`.
    fails : callable
        Sends cases to a new process, and says whether the last one fails.
    """
    if fails([case]):
        return ""
    if not fails([*history, case]):
        return "It fails only in some runs, as with a race or uninitialised memory"
    enough, too_late = 0, len(history)  # the failure needs what came from some case on
    while too_late - enough > 1:
        middle = (enough + too_late) // 2
        enough, too_late = (
            (middle, too_late) if fails([*history[middle:], case]) else (enough, middle)
        )
    first, others = history[enough], len(history) - enough - 1
    more = f" and the {others} after it" if others and not fails([first, case]) else ""
    return f"It passes in a new process, and fails only after {first['id']}{more}"
