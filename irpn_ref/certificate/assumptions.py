"""The sentences that say what a bound or a verdict takes on trust."""

from collections.abc import Sequence

from irpn_ref.losses.base import Loss
from irpn_ref.numerics.arithmetic import Indices
from irpn_ref.numerics.provenance import users_methods
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.capabilities import Dual

ZERO_OPTIMUM = (
    "F* was taken for zero, since a point fits the data to within rounding. The error in F is "
    "therefore measured against the fit without any feature."
)
STATIONARY = (
    "No dual point bounds F*. It was taken to be F at a point where the slope of F vanishes in "
    "each coordinate, in that coordinate's own units."
)
ROUNDED_DATA = "The data and x were rounded to float64, and the bounds are those of that problem."

_MOST_NAMED = 8  # columns in one sentence, and such sentences


def users_code(loss: Loss, g: Regularizer) -> tuple[str, ...]:
    """A sentence for f and for g, if the user wrote a part of it."""
    sentences = []
    for part in (loss, g._given):
        names = [*getattr(part, "_functions", ()), *sorted(users_methods(part))]
        if part is not loss and not names and not isinstance(part, Dual):
            names = ["value", "prox"]
        if names:
            whose = f"{_listed(names)} of {type(part).__name__}"
            sentences.append(f"Your own code was taken to be right, and convex: {whose}.")
    return tuple(sentences)


def dependent_columns(loss: Loss, dependent: Sequence[Indices]) -> tuple[str, ...]:
    """A sentence for each column, given as its coordinate and then those that it depends on."""
    outputs, penalised = getattr(loss, "outputs", 1), loss.n - loss.intercepts

    def name(j: int) -> str:
        return "the intercept" if j >= penalised else f"column {j // outputs}"

    sentences: dict[str, None] = {}
    for first, *others in dependent:
        names = [n for n in dict.fromkeys(map(name, others)) if n != name(first)] or ["itself"]
        sentence = (
            f"{name(first).capitalize()} was taken as dependent on {_listed(names)}, since only "
            "rounding sets it apart. Columns count from 0."
        )
        sentences[sentence] = None
    if len(sentences) <= _MOST_NAMED:
        return tuple(sentences)
    names = list(dict.fromkeys(name(columns[0]) for columns in dependent))
    return (
        "These were taken as dependent on other columns, since only rounding sets them apart: "
        f"{', '.join(names)}. Columns count from 0.",
    )


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
