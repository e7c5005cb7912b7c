"""Writing a trace."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from irpn_ref.files.output import write_whole
from irpn_ref.files.source import FilePath
from irpn_ref.numerics.arithmetic import Scalar, Vector

FORMAT = "irpn-trace/1"
PARAMETERS = ("c", "rho", "eta", "theta", "zeta", "beta", "tol")
_MAX_PLAIN_LIST = 10_000


class TraceWriter:
    """Takes the steps of a run in order, and then the point returned."""

    def __init__(self, stream: IO[str], header: Mapping[str, float]) -> None:
        self._stream = stream
        self.finished = False
        self._write({"format": FORMAT} | {key: float(value) for key, value in header.items()})

    def step(self, x: Vector, x_hat: Vector, alpha: Scalar, mu: Scalar | None = None) -> None:
        """Records the step from x to x + alpha (x_hat - x)."""
        record = {"x": _encode(x), "x_hat": _encode(x_hat), "alpha": float(alpha)}
        self._write(record if mu is None else record | {"mu": float(mu)})

    def finish(self, x: Vector) -> None:
        """Records the point returned."""
        self._write({"x": _encode(x)})
        self.finished = True

    def _write(self, record: dict[str, Any]) -> None:
        if self.finished:
            raise ValueError("the trace is finished and takes no more lines")
        try:
            line = json.dumps(record, allow_nan=False)
        except ValueError:
            raise ValueError("a trace holds only finite numbers") from None
        self._stream.write(line + "\n")


@contextmanager
def write_trace(path: FilePath, header: Mapping[str, float]) -> Iterator[TraceWriter]:
    """Opens a trace, which appears at `path` once it is finished and the block has ended.

    Parameters
    ----------
    path : path
        It is left as it was if the block raises an exception.
    header : mapping
        The values of c, rho, eta, theta, zeta, beta and tol.
    """
    if missing := [key for key in PARAMETERS if key not in header]:
        raise ValueError(f"header lacks {', '.join(missing)}")
    with write_whole(path) as stream:
        writer = TraceWriter(stream, header)
        yield writer
        if not writer.finished:
            raise ValueError("the trace lacks the point returned: call finish(x)")


def _encode(vector: Vector) -> Any:
    values = np.asarray(vector, dtype=np.float64)
    if len(values) <= _MAX_PLAIN_LIST:
        return values.tolist()
    index = np.flatnonzero(values != 0)
    return {"n": len(values), "index": index.tolist(), "value": values[index].tolist()}
