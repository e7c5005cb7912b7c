"""What a port is asked to solve."""

from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from irpn_ref import Parameters, Problem, catalogue
from irpn_ref.catalogue import Json, regularizer_of, spelled
from irpn_ref.files.scaling import scale_to_unit_rows
from irpn_ref.numerics.arithmetic import Vector
from verification.families import LOSSES
from verification.families.base import LossFamily
from verification.reach.spelling import Spelling

CONSTANTS = tuple(constant.name for constant in fields(Parameters))
#: What may differ between two problems in a row, and the first of the two in words.
CHANGES = {
    "lam": "the same A and three times the penalty",
    "x0": "the same A and another x0",
    "sample_weight": "the same A and other sample weights",
    "b": "the same A and other targets",
    "A": "other values in a matrix of the same shape",
}


@dataclass(frozen=True, eq=False)
class Task:
    """A problem, a start and the constants of one run.

    Attributes
    ----------
    loss : str
        A name of docs/port/vectors.md. "Quadratic" is least squares on A and b, multiplied out.
    A, b
        The data. A becomes a CSR array.
    regularizer : dict
        As in docs/port/vectors.md, such as ``{"name": "L1", "lam": 0.1}``.
    x0 : array_like
        The start, in dom g.
    sample_weight, intercept, linear, offset
        The options of the loss.
    unit_rows : bool
        Whether the port is to scale the rows of A itself.
    spelling : Spelling
        How the data are written for a port that reads files.
    earlier : Task, optional
        Over the protocol, the port is started anew and asked to solve this one first.
    follows : str
        One of `CHANGES`. The same process first solves this problem with that one thing changed.
    """

    loss: str
    A: Any
    b: Vector
    regularizer: Json
    x0: Vector
    parameters: Parameters = field(default_factory=Parameters)
    tol: float = 1e-8
    sample_weight: Vector | None = None
    intercept: bool = False
    linear: Vector | None = None
    offset: Vector | None = None
    unit_rows: bool = False
    spelling: Spelling = field(default_factory=Spelling)
    earlier: "Task | None" = None
    follows: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "A", csr_array(self.A, dtype=float))
        self.A.sum_duplicates()
        for name in ("b", "x0", "sample_weight", "linear", "offset"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, np.asarray(value, dtype=float))

    @property
    def constants(self) -> dict[str, float]:
        """The numbers of a trace's header."""
        return asdict(self.parameters) | {"tol": self.tol}

    @property
    def plain_labels(self) -> Vector:
        """b, with -1 and +1 for two classes, and 0, 1, ... for a loss that takes more."""
        classes = catalogue.LOSSES[self.loss].labels.classes
        ranks = np.unique(self.b, return_inverse=True)[1].astype(float) if classes else self.b
        return 2 * ranks - 1 if classes == 2 else ranks

    @property
    def preceding(self) -> list["Task"]:
        """What the same process is to solve first, in that order."""
        tasks = [] if self.earlier is None else [*self.earlier.preceding, self.earlier]
        if self.follows:
            other = replace(self.bare(), **self._changed(self.follows))
            tasks.append(replace(other, x0=self.family.start(other.problem, other.x0)))
        return tasks

    def _changed(self, what: str) -> dict[str, Any]:
        """It follows from the task, so that the two keep their matrix while they are shrunk."""
        m, g = self.A.shape[0], self.regularizer
        uneven = 1.0 + 3 * (np.arange(m) % 2)
        match what:
            case "lam":  # a larger one, as on a path
                strengths = catalogue.REGULARIZERS[g["name"]].names(catalogue.Kind.STRENGTH)
                return {"regularizer": g | {key: 3 * g[key] for key in strengths}}
            case "x0":
                other = 0 * self.x0 if self.x0.any() else self.x0 + 0.1 / (1 + abs(self.A).max())
                return {"x0": other}
            case "sample_weight":
                return {what: uneven * (1 if self.sample_weight is None else self.sample_weight)}
            case "b":
                return {"b": np.roll(self.b, 1, axis=0)}
            case "A":
                return {"A": self.A.multiply(uneven[:, None] / 2)}
        raise ValueError(f"follows must be one of {', '.join(CHANGES)}, but is {what!r}")

    @property
    def is_valid(self) -> bool:
        """Whether F is finite at x0, also in the problems before it."""
        return all(task.problem.at(task.x0).is_finite for task in (self, *self.preceding))

    def bare(self) -> "Task":
        """The same without its history, and without what has been computed from it."""
        return replace(self, earlier=None, follows="")

    @property
    def family(self) -> LossFamily:
        """What the harness knows of its loss."""
        return LOSSES[self.loss]

    @property
    def strength_key(self) -> str | None:
        """The key of its regularizer that ``{lam}`` stands for."""
        return catalogue.REGULARIZERS[self.regularizer["name"]].strength

    @property
    def matrix(self) -> Any:
        """A copy of A as the loss has it, with unit rows if the port is to scale them."""
        A = self.A.copy()
        if self.unit_rows:
            scale_to_unit_rows(A)
        return A

    @cached_property
    def problem(self) -> Problem:
        """f + g in float64."""
        loss = self.family.build(self.matrix, self.b, **self._loss_options())
        return Problem(loss, regularizer_of(self.regularizer))

    def request(self) -> Json:
        """The protocol's request to solve it."""
        return {
            "op": "solve",
            "loss": self._loss_request(),
            "regularizer": self.regularizer,
            "parameters": asdict(self.parameters),
            "x0": self.x0.tolist(),
            "tol": self.tol,
        }

    def _loss_request(self) -> Json:
        arguments = self.family.arguments(self.A.toarray(), self.b, **self._loss_options())
        return {"name": self.loss, **spelled(arguments)}

    def _loss_options(self) -> Json:
        vectors = {
            "sample_weight": self.sample_weight,
            "linear": self.linear,
            "offset": self.offset,
        }
        options = {name: v.tolist() for name, v in vectors.items() if v is not None}
        return options | ({"intercept": True} if self.intercept else {})
