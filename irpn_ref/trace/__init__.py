"""The irpn-trace/1 format: the steps of a run as JSON Lines."""

from irpn_ref.trace.reader import Record, TraceError, read_trace
from irpn_ref.trace.writer import TraceWriter, write_trace

__all__ = ["Record", "TraceError", "TraceWriter", "read_trace", "write_trace"]
