"""The form in which a family states its test vectors, and the data that they share.

An ordinary problem has six penalised coordinates, so that any f goes with any g.
"""

from collections.abc import Mapping, Sequence
from random import Random
from typing import Any, NamedTuple

from irpn_ref.catalogue import Json


class Pair(NamedTuple):
    """An ordinary problem, which gets a case of the operations `point` and `solve`.

    Attributes
    ----------
    name : str
        The names of an ordinary f and an ordinary g, of any family, joined by "+".
    scenario : str
        The scenario of Fact 3 that it belongs to, if any.
    setting : int
        Which of the four settings of the constants its solve has.
    steps : str
        The kinds of step that are searched for, from `vectors/builder/steps.py`.
    moves : bool
        Whether it also gets cases of the operation `decrease`.
    """

    name: str
    scenario: str
    setting: int
    steps: str = ""
    moves: bool = False


class Hard(NamedTuple):
    """A hard case of the operation `op`, or for "refuse" a solve that a port must refuse.

    `given` holds the loss, the regularizer and the points of the request. For a solve it holds
    whatever differs from the usual x0, tol and constants.
    """

    op: str
    name: str
    about: str
    given: Json


class Examples(NamedTuple):
    """The test vectors of a family.

    Attributes
    ----------
    ordinary : dict
        Ordinary f or g by name. Each gets cases of the operation `loss` or `prox`.
    points : dict
        For those of them whose domain a random point would miss, a point in it.
    """

    ordinary: Mapping[str, Json]
    pairs: Sequence[Pair]
    hard: Sequence[Hard] = ()
    points: Mapping[str, Sequence[float]] = {}


def spec(name: str, **arguments: object) -> Json:
    """A loss or a regularizer."""
    return {"name": name, **arguments}


def hard_loss(name: str, about: str, loss: Json, x: Any) -> Hard:
    """f and its derivatives at x."""
    return Hard("loss", name, about, {"loss": loss, "x": x})


def hard_prox(name: str, about: str, regularizer: Json, v: Any) -> Hard:
    """g and its prox at v, with tau = 1."""
    return Hard("prox", name, about, {"regularizer": regularizer, "v": v, "tau": 1})


def with_l1(loss: str, A: Any, b: Any, lam: float, **options: Any) -> Json:
    """The problem of a data loss and the l1 norm."""
    return {"loss": spec(loss, A=A, b=b, **options), "regularizer": spec("L1", lam=lam)}


def short_numbers(seed: str, count: int, size: float = 1) -> list[float]:
    """Numbers in [-size, size] with two decimals, the same under every version of Python."""
    generator = Random(seed)
    return [round(size * (2 * generator.random() - 1), 2) for _ in range(count)]


def matrix(rows: int, columns: int, size: float) -> list[list[float]]:
    """A matrix of such numbers."""
    return [short_numbers(f"row {i} of {rows}", columns, size) for i in range(rows)]


TALL, WIDE = matrix(9, 6, 2.5), matrix(4, 6, 2)
ROWS = [[1, 0.5], [-1, 2], [0.25, -3]]
WEIGHTS = [1, 0, 2.5, 0.5, 1, 4]
LOWER = [0.2, -1, -float("inf"), -0.1, 0, -float("inf")]

_OPTIONS: dict[str, Json] = {
    "weighted": {"sample_weight": [2, 0.5, 1, 0, 3, 1, 1, 4, 0.25]},
    "intercept": {"intercept": True},
    "offset": {"offset": short_numbers("offsets", 9, 1.5)},
    "no-features": {"intercept": True, "A": [[]] * 9},
}


def variants(name: str, loss: Json, options: str) -> dict[str, Json]:
    """A data loss on nine samples, and the same with each of the options named in the string."""
    return {name: loss} | {f"{name}-{o}": loss | _OPTIONS[o] for o in options.split()}
