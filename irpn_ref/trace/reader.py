"""Reading a trace, one line at a time."""

import json
import re
from collections.abc import Callable, Generator, Iterator
from itertools import accumulate
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from irpn_ref.files.limits import MAX_NESTING, MAX_TRACE_LINE, TRACE_LINE_PER_VARIABLE
from irpn_ref.files.source import (
    FileError,
    FilePath,
    content_lines,
    naming,
    open_text,
    quoted,
    read_blocks,
)
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.trace.writer import FORMAT, PARAMETERS

Kind: TypeAlias = Literal["empty", "cut-off", "malformed", "non-finite"]

_KEYS = {"format", *PARAMETERS, "x", "x_hat", "alpha", "mu", "n", "index", "value"}
_STRING = r'"[^"\\]*(?:\\.[^"\\]*)*"?'
# What C, Fortran, Julia, Rust and Microsoft's runtimes print for nan and inf.
_NON_FINITE = r"[-+]?(?:nan(?:\(\w*\))?|inf(?:inity)?|1\.#[a-z]+\d*)"


class Record(NamedTuple):
    """A step, or the point returned if `x_hat` and `alpha` are None."""

    line: int
    x: Vector
    x_hat: Vector | None
    alpha: float | None
    mu: float | None


class Claims(NamedTuple):
    """What a line says of the port's own state; None where it says nothing that can be read."""

    r: float | None = None
    gradient: Vector | None = None
    status: str | None = None


class TraceError(FileError):
    """A trace that cannot be read to its end.

    Attributes
    ----------
    kind : {"empty", "cut-off", "malformed", "non-finite"}
    line : int or None
        Counted from 1; None if the fault is not in one line.
    step : int or None
        The number of steps before the fault; None if the header was not read.
    length : float or None
        The number of entries that a vector has, if the fault is that it should have another.
    """

    def __init__(
        self,
        message: str,
        kind: Kind,
        line: int | None,
        step: int | None,
        length: float | None = None,
    ) -> None:
        super().__init__(message, kind, line, step, length)
        self.kind, self.line, self.step, self.length = kind, line, step, length

    def __str__(self) -> str:
        return str(self.args[0])


class _Fault(Exception):
    """A cause whose place in the file is yet to be added."""

    def __init__(self, cause: str, kind: Kind = "malformed", length: float | None = None) -> None:
        super().__init__(cause)
        self.kind, self.length = kind, length


def read_trace(path: FilePath, n: int) -> tuple[dict[str, float], Iterator[Record]]:
    """Opens a trace and reads its header.

    Parameters
    ----------
    path : path
        A file or a pipe, compressed or not.
    n : int
        The number of entries that each vector must have.

    Returns
    -------
    parameters : dict
        The values of c, rho, eta, theta, zeta, beta and tol.
    records : iterator of Record
        The steps and then the point returned, each read when it is asked for.

    Raises
    ------
    TraceError
        From this call for the header, and from the iterator for a later line.
    """
    parameters, entries = read_trace_with_claims(path, n)
    return {key: parameters[key] for key in PARAMETERS}, (record for record, _ in entries)


def read_trace_with_claims(
    path: FilePath, n: int
) -> tuple[dict[str, float], Iterator[tuple[Record, Claims]]]:
    """As `read_trace`, with the optional r, gradient and status beside each record.

    The parameters include `rescaled`: 1 if the run is in the variables of `irpn_ref.rescaled`.
    """
    items = _read(path, n)
    return next(items), items


def _read(path: FilePath, n: int) -> Generator[Any, None, None]:
    """The parameters, then the records with their claims."""
    line = step = closing = None
    try:
        with naming(path), open_text(path) as stream:
            lines = content_lines(read_blocks(stream, MAX_TRACE_LINE + TRACE_LINE_PER_VARIABLE * n))
            for line, text in lines:
                if closing is not None:
                    raise _Fault(
                        f"more follows line {closing[0].line}, which has no x_hat or alpha and so "
                        "ends the run; a trace holds one run and nothing else"
                    )
                fields = _parse_object(text, lines)
                if step is None:
                    yield _parameters(fields)
                    step = 0
                elif (record := _record(fields, line, n)).x_hat is None:
                    closing = record, _claims(fields, n)
                else:
                    yield record, _claims(fields, n)
                    step += 1
        if step is None:
            raise _Fault("the trace is empty", "empty")
        if closing is None:
            raise _Fault('the trace is cut off: no closing {"x": ...} follows', "cut-off")
    except _Fault as fault:
        place = f"{path}: " if line is None else f"{path}: line {line}: "
        raise TraceError(f"{place}{fault}", fault.kind, line, step, fault.length) from None
    except FileError as error:
        kind: Kind = "cut-off" if isinstance(error.__cause__, EOFError) else "malformed"
        raise TraceError(str(error), kind, None, step) from None
    yield closing


def _parse_object(text: str, later_lines: Iterator[tuple[int, str]]) -> dict[str, Any]:
    if text.count("[") + text.count("{") > MAX_NESTING and _is_too_deep(text):
        raise _Fault(f"JSON is nested more than {MAX_NESTING} deep, the limit")
    try:
        fields = _decode(text)
    except json.JSONDecodeError as error:
        is_unclosed = text.lstrip().startswith("{") and sum(_depth_changes(text)) > 0
        if is_unclosed and next(later_lines, None) is None:
            raise _Fault("the trace is cut off within this line", "cut-off") from None
        near = quoted(error.doc[max(error.pos - 10, 0) :])
        raise _Fault(f"not one JSON object: {error.msg.lower()} near {near}") from None
    if not isinstance(fields, dict):
        raise _Fault(f"not a JSON object: {quoted(text)}")
    return fields


def _depth_changes(text: str) -> Iterator[int]:
    brackets = re.finditer(r"[][{}]", re.sub(_STRING, "", text))
    return (1 if bracket[0] in "[{" else -1 for bracket in brackets)


def _is_too_deep(text: str) -> bool:
    return any(depth > MAX_NESTING for depth in accumulate(_depth_changes(text)))


def _decode(text: str) -> Any:
    # Integers become floats: %.17g prints 1e16 and -0.0 without a point.
    decoder = json.JSONDecoder(parse_int=float, object_pairs_hook=_without_repeats, strict=False)
    try:
        return decoder.decode(text)
    except json.JSONDecodeError:
        pattern = re.compile(f"({_STRING})|{_NON_FINITE}", re.IGNORECASE)
        return decoder.decode(pattern.sub(lambda match: match[1] or "NaN", text))


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields and key in _KEYS:
            raise _Fault(f'"{key}" is repeated')
        fields[key] = value
    return fields


def _parameters(fields: dict[str, Any]) -> dict[str, float]:
    if "format" not in fields:
        raise _Fault(f'the header with "format": "{FORMAT}" must come first')
    if fields["format"] != FORMAT:
        raise _Fault(f"the format is {quoted(str(fields['format']))}, but only {FORMAT} is known")
    rescaled = float(fields.get("rescaled") == 1)
    return {key: _number(fields, key) for key in PARAMETERS} | {"rescaled": rescaled}


def _record(fields: dict[str, Any], line: int, n: int) -> Record:
    x = _vector(fields, "x", n)
    if fields.get("x_hat") is None and fields.get("alpha") is None:
        return Record(line, x, None, None, None)
    x_hat, alpha = _vector(fields, "x_hat", n), _number(fields, "alpha")
    mu = None if fields.get("mu") is None else _number(fields, "mu")
    return Record(line, x, x_hat, alpha, mu)


def _claims(fields: dict[str, Any], n: int) -> Claims:
    status = fields.get("status")
    if isinstance(status, bool):
        status = json.dumps(status)
    return Claims(
        _if_readable(_number, fields, "r"),
        _if_readable(_vector, fields, "gradient", n),
        status if isinstance(status, str) else None,
    )


def _if_readable(read: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return read(*arguments)
    except _Fault:
        return None


def _field(fields: dict[str, Any], key: str) -> Any:
    if key not in fields:
        raise _Fault(f'"{key}" is missing')
    return fields[key]


def _number(fields: dict[str, Any], key: str) -> float:
    return float(_numbers([_field(fields, key)], f'"{key}"')[0])


def _numbers(values: Any, name: str) -> Vector:
    if not isinstance(values, list):
        raise _Fault(f"{name} must be a list of numbers")
    # Several JSON libraries write null for nan and inf, and NumPy reads it back as nan.
    if not set(map(type, values)) <= {float, type(None)}:
        raise _Fault(f"{name} holds something other than a number")
    array = np.array(values, dtype=np.float64)
    if not np.isfinite(array).all():
        raise _Fault(f"{name} is not finite", "non-finite")
    return array


def _vector(fields: dict[str, Any], key: str, n: int) -> Vector:
    given = _field(fields, key)
    if isinstance(given, list):
        _check_length(key, len(given), n)
    if not isinstance(given, dict):
        return _numbers(given, f'"{key}"')
    _check_length(key, _number(given, "n"), n)
    index = _numbers(_field(given, "index"), f'"index" of "{key}"')
    value = _numbers(_field(given, "value"), f'"{key}"')
    if len(index) != len(value):
        raise _Fault(f'"{key}" has {len(index)} indices but {len(value)} values')
    if np.any((index < 0) | (index >= n) | (index != np.floor(index))):
        raise _Fault(f'"{key}" has an index that is not a whole number from 0 to {n - 1}')
    if len(np.unique(index)) != len(index):
        raise _Fault(f'"{key}" has a repeated index')
    vector = np.zeros(n)
    vector[index.astype(np.intp)] = value
    return vector


def _check_length(key: str, length: float, n: int) -> None:
    if length != n:
        cause = f'"{key}" has {length:.15g} entries, but the problem has {n} variables'
        raise _Fault(cause, length=length)
