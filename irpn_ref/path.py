"""A sequence of regularizers on one loss, each solve starting where the last one ended."""

from collections.abc import Iterable, Iterator
from inspect import signature
from typing import Any

from irpn_ref.losses.base import Loss
from irpn_ref.problem import Problem
from irpn_ref.regularizers.base import Regularizer
from irpn_ref.result import Interrupted, Result
from irpn_ref.run.inner_choice import inner_solver
from irpn_ref.run.relay import Relay
from irpn_ref.solve import irpn


def irpn_path(loss: Loss, regularizers: Iterable[Regularizer], **options: Any) -> list[Result]:
    """Minimize f + g for each g in turn, starting from the solution for the one before.

    Parameters
    ----------
    loss : Loss
        f.
    regularizers : iterable of Regularizer
        Each g. The path is quickest from the strongest penalty to the weakest.
    **options
        As for `irpn`. `x0` is the start of the first solve; all else, limits included, applies to
        each solve by itself. A solve that fails does not end the path.

    Returns
    -------
    list of Result
        One for each regularizer, in their order.

    Raises
    ------
    ValueError
        If an argument is bad. Every regularizer is examined before the first solve.
    Interrupted
        On Ctrl-C. Its `path` holds the results so far, an interrupted one last.

    Examples
    --------
    >>> from irpn_ref.losses import LeastSquares
    >>> from irpn_ref.regularizers import L1
    >>> path = irpn_path(LeastSquares([[1]], [3]), [L1(4), L1(2), L1(1)])
    >>> [round(float(result.x[0]), 6) for result in path]
    [0.0, 1.0, 2.0]
    """
    results: list[Result] = []
    try:
        results.extend(path_results(loss, regularizers, **options))
    except Interrupted as interruption:
        interruption.path = [*results, interruption.result]
        raise
    except KeyboardInterrupt:  # between two solves
        if not results:
            raise
        between = Interrupted(results[-1])
        between.path = results
        raise between from None
    return results


def path_results(
    loss: Loss, regularizers: Iterable[Regularizer], **options: Any
) -> Iterator[Result]:
    """The results of `irpn_path`, each as soon as it is known."""
    if not isinstance(regularizers, Iterable):
        raise ValueError(f"regularizers must be a list of regularizers, but is {regularizers!r}")
    problems = [Problem(loss, g) for g in regularizers]
    arguments = signature(irpn).bind(None, **options)
    arguments.apply_defaults()
    inner, seed = (arguments.arguments[name] for name in ("inner", "seed"))
    for problem in problems:
        inner_solver(inner, problem, seed)  # refuses a pairing that cannot work
    relay = Relay(options.pop("x0", None))
    while problems:
        result = irpn(problems.pop(0), relay, **options)
        relay.hand_on(result)
        yield result
