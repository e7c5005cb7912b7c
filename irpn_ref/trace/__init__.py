"""The irpn-trace/1 format: the steps of a run as JSON Lines."""

from irpn_ref.trace.reader import Claims, Record, TraceError, read_trace, read_trace_with_claims
from irpn_ref.trace.writer import TraceWriter, write_trace

__all__ = [
    "Claims",
    "Record",
    "TraceError",
    "TraceWriter",
    "read_trace",
    "read_trace_with_claims",
    "write_trace",
]
