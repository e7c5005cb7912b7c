"""What each problem of a hunt is for: its loss, regularizer, options and size.

These take turns instead of being left to chance, so that a short hunt meets every one of them.
"""

from collections.abc import Sequence
from typing import NamedTuple

from numpy.random import Generator

from verification.families import LOSSES, REGULARIZERS
from verification.families.draws import pick
from verification.hunt.shapes import Shape, shape_at
from verification.reach import Scope

#: Those with a strength, which keeps the minimizer sparse or bounded.
PENALTIES = tuple(name for name, g in REGULARIZERS.items() if g.entry.strength)
_PLAIN = 5  # one problem in so many is the paper's, or the nearest that the port has
_FAST_LOSSES, _FAST_PENALTIES = ("Logistic", "LeastSquares", "Poisson"), ("L1", "ElasticNet")


class Plan(NamedTuple):
    """`scope` is the port's, with only those options among its features that are to be used.

    A problem that is to follow a like one has a `sequence`, which counts such problems.
    """

    loss: str
    regularizer: str
    shape: Shape
    scope: Scope
    is_plain: bool
    sequence: int | None


def missing_feature(scope: Scope) -> str | None:
    """What the port would have to declare for any problem to be within its scope."""
    needs = {'"solve"': ["solve"], "a loss": [*LOSSES], "a regularizer": [*REGULARIZERS]}
    missing = (what for what, names in needs.items() if scope.features.isdisjoint(names))
    return next(missing, None if _paired(scope) else "a regularizer that suits its loss")


def _paired(scope: Scope) -> dict[str, list[str]]:
    """The port's losses, each with those of its regularizers that may go with it."""
    pairs = {
        name: [g for g in family.partners or REGULARIZERS if g in scope.features]
        for name, family in LOSSES.items()
    }
    return {name: pairs[name] for name in pairs if name in scope.features and pairs[name]}


def plan_at(index: int, scope: Scope, rng: Generator) -> Plan:
    """The plan of the problem with this number."""
    shape, turn = shape_at(index, rng)
    pairs, is_plain = _paired(scope), turn % _PLAIN == 0
    if is_plain:
        loss = next(iter(pairs))
        regularizer = _preferred(pairs[loss], ["L1"])[0]
    elif shape.is_large:  # there are few of these, so they go to the parts with the fastest code
        loss = pick(rng, *_preferred([*pairs], _FAST_LOSSES))
        regularizer = pick(rng, *_preferred(_preferred(pairs[loss], PENALTIES), _FAST_PENALTIES))
    else:
        lap, place = divmod(turn - turn // _PLAIN - 1, len(pairs))
        loss = [*pairs][place]
        regularizer = pairs[loss][(place + lap + 1) % len(pairs[loss])]
    if regularizer not in PENALTIES and not shape.is_large and shape.m < 2 * shape.n:
        # Without a penalty, only enough rows keep the minimizer in reach.
        shape = shape._replace(m=max(shape.m, shape.n), n=max(1, min(shape.m, shape.n) // 2))
    is_second = turn % _PLAIN in (2, 4) and not (shape.is_large or scope.by_files)
    sequence = 2 * turn // _PLAIN if is_second else None
    return Plan(
        loss, regularizer, shape, _with_some_options(scope, is_plain, rng), is_plain, sequence
    )


def _preferred(names: Sequence[str], favourites: Sequence[str]) -> list[str]:
    return [name for name in names if name in favourites] or [*names]


def _with_some_options(scope: Scope, is_plain: bool, rng: Generator) -> Scope:
    """Alone, an option shows its own faults. Together, options show those between them."""
    options = scope.features - {"solve", *LOSSES, *REGULARIZERS}
    if not scope.by_protocol:  # a port that is told its bounds cannot do without
        options -= {"bounds", "elastic_bounds"}
    chance = 0 if is_plain else pick(rng, 0.25, 0.5, 0.75)
    unused = {name for name in sorted(options) if rng.random() >= chance}
    return scope._replace(features=scope.features - unused)
