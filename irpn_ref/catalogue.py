"""The built-in losses and regularizers, and how one is written down as JSON and read back.

The flags of the command line, the schema of the test vectors and the hunt follow from the entries
here. docs/adding.md says how to add one, and docs/port/vectors.md describes the JSON.
"""

import math
from collections.abc import Callable, Iterable
from enum import Enum
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from irpn_ref import losses, regularizers
from irpn_ref.losses import Loss
from irpn_ref.numerics.arithmetic import Scalar
from irpn_ref.numerics.provenance import users_methods
from irpn_ref.problem import Problem
from irpn_ref.regularizers import Regularizer

Json: TypeAlias = dict[str, Any]

#: The default of an argument that has none.
REQUIRED: Any = object()


class Kind(Enum):
    """What an argument holds."""

    MATRIX = "a matrix with a row for each sample"
    SQUARE = "a square matrix"
    TARGETS = "a number, or a row of numbers, for each sample"
    VECTOR = "a vector"
    SWITCH = "true or false"
    STRENGTH = "a number >= 0; multiplying all strengths by t multiplies g by t"
    NUMBER = "a number"
    EXPONENT = "the p of a p-norm"
    BOUND = "a number or a vector, which may be infinite"
    GROUPS = "lists of indices into x"
    SHAPE = "the numbers of rows and columns of x as a matrix"


class Argument(NamedTuple):
    """An argument of a constructor, which is also a key of the JSON form.

    Attributes
    ----------
    default
        The value that stands for it if it is left out.
    always : bool
        Whether the JSON form holds it even at its default.
    of : callable, optional
        Recovers it from the object, if the attribute of that name is something else.
    flag : str
        Its name on the command line, if that is another.
    help : str
        What `--help` says of the flag of a regularizer.
    """

    name: str
    kind: Kind
    default: Any = REQUIRED
    always: bool = False
    of: Callable[[Any], Any] | None = None
    flag: str = ""
    help: str = ""

    @property
    def option(self) -> str:
        """Its name on the command line."""
        return self.flag or self.name

    @property
    def is_always_written(self) -> bool:
        """Whether the JSON form always holds it."""
        return self.always or self.default is REQUIRED


class Labels(NamedTuple):
    """The labels that a data loss takes.

    Attributes
    ----------
    classes : float
        The largest number of classes, or 0 if the labels are quantities.
    responses : bool
        Whether a sample may have several labels.
    least, largest, rule
        The range of a label, and the same in words.
    """

    classes: float = 0
    responses: bool = False
    least: float = -math.inf
    largest: float = math.inf
    rule: str = ""

    @property
    def has_columns(self) -> bool:
        """Whether the coefficients can form a matrix, with a column for each class or response."""
        return self.responses or self.classes > 2


class Entry(NamedTuple):
    """A built-in f or g.

    Attributes
    ----------
    cls : type
    command : str or None
        The value of --loss or --reg that chooses it, if there is one.
    arguments : tuple of Argument
        The first argument of a loss is its matrix.
    labels : Labels
        For a data loss.
    written_as : str
        For a special case of another entry, the name of that entry.
    is_restricted : bool
        Whether the loss is finite on only a part of the space.
    """

    cls: type
    command: str | None
    arguments: tuple[Argument, ...] = ()
    labels: Labels = Labels()
    written_as: str = ""
    is_restricted: bool = False

    @property
    def name(self) -> str:
        """The name of its class, which is also its name in JSON."""
        return self.cls.__name__

    @property
    def strength(self) -> str | None:
        """The argument that --lam sets."""
        return next((a.name for a in self.arguments if a.option == "lam"), None)

    def names(self, *kinds: Kind) -> list[str]:
        """The names of its arguments of these kinds."""
        return [argument.name for argument in self.arguments if argument.kind in kinds]


def _features(f: Any) -> Any:
    """A as it was given, without the intercept's column."""
    if isinstance(f.A.data, LinearOperator):
        raise ValueError("A is a LinearOperator, whose entries cannot be written down")
    return f.A.data[:, :-1] if f.intercepts else f.A.data


def _data(b: Callable[[Any], Any] | None = None) -> tuple[Argument, ...]:
    return (
        Argument("A", Kind.MATRIX, of=_features),
        Argument("b", Kind.TARGETS, of=b),
        Argument("offset", Kind.TARGETS, None),
        Argument("sample_weight", Kind.VECTOR, None),
        Argument("intercept", Kind.SWITCH, False, of=lambda f: f.intercepts > 0),
        Argument("linear", Kind.VECTOR, None),
    )


def _by_name(*entries: Entry) -> dict[str, Entry]:
    return {entry.name: entry for entry in entries}


_COUNTS = Labels(least=0, rule="takes no negative label")
_PROPORTIONS = Labels(
    least=0, largest=1, rule="takes proportions from 0 to 1, with the trials as --sample-weights"
)
_Q = Argument("Q", Kind.SQUARE, of=lambda f: f.Q.data)

# New entries go at the end, since the order decides what the hunt draws from a seed.
LOSSES = _by_name(
    Entry(losses.Logistic, "logistic", _data(), Labels(classes=2)),
    Entry(losses.LeastSquares, "least-squares", _data(), Labels(responses=True)),
    Entry(losses.Poisson, "poisson", _data(), _COUNTS),
    Entry(losses.Binomial, "binomial", _data(), _PROPORTIONS),
    Entry(losses.Multinomial, "multinomial", _data(lambda f: f.b.argmax(1)), Labels(math.inf)),
    Entry(losses.Quadratic, None, (_Q, Argument("linear", Kind.VECTOR, None, always=True))),
    Entry(losses.LinearPoisson, "linear-poisson", _data(), _COUNTS, is_restricted=True),
    Entry(losses.LogDet, "log-det", (Argument("S", Kind.SQUARE),), is_restricted=True),
)

_LAM = Argument("lam", Kind.STRENGTH)
_L1 = Argument("l1", Kind.STRENGTH, of=lambda g: g.strengths[0], flag="lam")
_L2 = Argument("l2", Kind.STRENGTH, of=lambda g: g.strengths[1], help="the factor of ||x||^2 / 2")
_FUSED_L1 = Argument("l1", Kind.STRENGTH, flag="lam")
_TV = Argument("tv", Kind.STRENGTH, help="the factor of the sum of |x_(j+1) - x_j|")
_WEIGHTS = Argument("weights", Kind.VECTOR, None, help="one for each entry or group")
_BOUNDS = (
    Argument("lower", Kind.BOUND, -math.inf, help="a number or a file (default: -inf)"),
    Argument("upper", Kind.BOUND, math.inf, help="a number or a file (default: inf)"),
)
_GROUPS = Argument("groups", Kind.GROUPS, help="one line of indices for each")
_P = Argument("p", Kind.EXPONENT, 2, True, help="the norm in a group, 1 to 2 or inf (default: 2)")
_SHAPE = Argument("shape", Kind.SHAPE, help="the shape of x")
_TOTAL = Argument("total", Kind.NUMBER, 1, True, help="the sum of x (default: 1)")

REGULARIZERS = _by_name(
    Entry(regularizers.L1, "l1", (_LAM, _WEIGHTS, *_BOUNDS)),
    Entry(regularizers.ElasticNet, "elastic-net", (_L1, _L2, _WEIGHTS, *_BOUNDS)),
    Entry(regularizers.GroupNorm, "group", (_LAM, _GROUPS, _P, _WEIGHTS)),
    Entry(regularizers.NuclearNorm, "nuclear", (_LAM, _SHAPE)),
    Entry(regularizers.Box, "box", tuple(bound._replace(always=True) for bound in _BOUNDS)),
    Entry(regularizers.NonNegative, "nonnegative", written_as="Box"),
    Entry(regularizers.Simplex, "simplex", (_TOTAL,)),
    Entry(regularizers.Zero, "zero"),
    Entry(regularizers.FusedLasso, "fused-lasso", (_FUSED_L1, _TV)),
)


def by_command(entries: dict[str, Entry]) -> dict[str, Entry]:
    """Those of `LOSSES` or `REGULARIZERS` that the command line has, under their names there."""
    return {entry.command: entry for entry in entries.values() if entry.command}


def options(*kinds: Kind) -> dict[str, Argument]:
    """The regularizers' arguments of these kinds, under their names on the command line."""
    found: dict[str, Argument] = {}
    for entry in by_command(REGULARIZERS).values():
        for argument in entry.arguments:
            if argument.kind in kinds:
                found.setdefault(argument.option, argument)
    return found


def find_entry(part: Loss | Regularizer) -> Entry | None:
    """The entry under which f or g is written down.

    A user's own has none. Nor has a subclass of a built-in one, or an object with a replaced
    method, since it may be another function.
    """
    entries = LOSSES | REGULARIZERS
    entry = entries.get(type(part).__name__)
    if entry is None or entry.cls is not type(part) or users_methods(part):
        return None
    return entries[entry.written_as or entry.name]


def _entry(part: Loss | Regularizer) -> Entry:
    if entry := find_entry(part):
        return entry
    what, name = "loss" if isinstance(part, Loss) else "regularizer", type(part).__name__
    raise ValueError(f"the {what} {name} is not a built-in one, so it cannot be written down")


def arguments_of(part: Loss | Regularizer) -> dict[str, Any]:
    """The arguments that build f or g again, without the optional ones that are at their defaults.

    They are those that f computes with: labels are -1 and +1 or count from 0, and Q is symmetric.
    """
    arguments = {}
    for argument in _entry(part).arguments:
        value = argument.of(part) if argument.of else getattr(part, argument.name)
        if argument.is_always_written or np.ndim(value) or value != argument.default:
            arguments[argument.name] = value
    return arguments


def rebuilt(part: Any, **changes: Any) -> Any:
    """A built-in f or g with some other arguments."""
    return _entry(part).cls(**arguments_of(part) | changes)


def to_json(part: Loss | Regularizer) -> Json:
    """f or g in strict JSON: the `name` of its class, and its arguments.

    Raises
    ------
    ValueError
        If it is not a built-in one, or its data are not arrays of float64.
    """
    name, written = _entry(part).name, {}
    for key, value in arguments_of(part).items():
        if isinstance(value, LinearOperator):
            raise ValueError(f"{key} is a LinearOperator, whose entries cannot be written down")
        written[key] = _sparse_form(value) if sparse.issparse(value) else value
    return spelled({"name": name, **written})


def problem_to_json(problem: Problem) -> Json:
    """`to_json` of f and of g, under the keys "loss" and "regularizer"."""
    return {"loss": to_json(problem.loss), "regularizer": to_json(problem.regularizer)}


def loss_of(spec: Json, convert: Callable[[Any], Any] = lambda matrix: matrix) -> Loss:
    """f from its JSON form. Its precision is that of what `convert` makes of its matrix."""
    entry, arguments = _read(spec, "loss", LOSSES)
    key = entry.arguments[0].name
    arguments[key] = convert(_matrix(key, arguments[key]))
    return entry.cls(**arguments)


def regularizer_of(spec: Json) -> Regularizer:
    """g from its JSON form."""
    entry, arguments = _read(spec, "regularizer", REGULARIZERS)
    return entry.cls(**arguments)


def problem_of(
    request: Json, convert: Callable[[Any], Any] = lambda matrix: matrix, eps: Scalar | None = None
) -> Problem:
    """f + g from the keys "loss" and "regularizer". Without the second, g = 0."""
    g = regularizer_of(request.get("regularizer", {"name": "Zero"}))
    return Problem(loss_of(request.get("loss", {}), convert), g, eps=eps)


def _read(spec: Json, what: str, entries: dict[str, Entry]) -> tuple[Entry, Json]:
    name = spec.get("name") if isinstance(spec, dict) else None
    if not isinstance(name, str) or name not in entries:
        raise ValueError(f"the name of a {what} must be one of {', '.join(entries)}, not {name!r}")
    entry = entries[name]
    defaults = {argument.name: argument.default for argument in entry.arguments}
    arguments = defaults | {key: unspelled(value) for key, value in spec.items() if key != "name"}
    for key, value in arguments.items():
        if key not in defaults:
            raise ValueError(f"{name} has no argument {key!r}")
        if value is REQUIRED:
            raise ValueError(f"{name} needs the argument {key!r}")
    return entry, arguments


def _sparse_form(matrix: Any) -> Json:
    """The entries that are stored, row by row. No place repeats."""
    entries = matrix.tocsr().tocoo()
    places = {"rows": entries.row, "columns": entries.col}
    return {"shape": entries.shape, **places, "values": entries.data}


def _matrix(key: str, written: Any) -> Any:
    try:
        if not isinstance(written, dict):
            return np.array(written, dtype=float)
        places = _indices(written["rows"]), _indices(written["columns"])
        values = np.array(written["values"], dtype=float)
        matrix = sparse.csr_array((values, places), shape=tuple(_indices(written["shape"])))
        if matrix.nnz < len(values):
            raise ValueError("a place repeats")
        return matrix
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        forms = "a list of rows, or an object with shape, rows, columns and values"
        raise ValueError(f"{key} must be {forms}: {error}") from None


def _indices(written: Iterable[Any]) -> Any:
    if any(type(index) is not int for index in written):
        raise ValueError("an index or a size is not a whole number")
    return np.array(written, dtype=np.int64)


#: Strict JSON has no number that is not finite. These are also what Python prints for them.
SPELLINGS = ("inf", "-inf", "nan")


def spelled(value: Any) -> Any:
    """Numbers, arrays, lists and dictionaries as strict JSON values."""
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind in "biuf" and np.isfinite(value).all():
            return value.tolist()
        value = value.tolist()
    if isinstance(value, dict):
        return {key: spelled(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [spelled(item) for item in value]
    if not isinstance(value, float | int | str | None):
        raise ValueError(f"only float64 numbers can be written down, not {type(value).__name__}")
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def unspelled(value: Any) -> Any:
    """A JSON value with each spelling replaced by its number."""
    if isinstance(value, dict):
        return {key: unspelled(item) for key, item in value.items()}
    if isinstance(value, list):
        return [unspelled(item) for item in value]
    return float(value) if isinstance(value, str) and value in SPELLINGS else value
