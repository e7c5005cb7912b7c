"""The refusals that the baselines share."""

from irpn_ref.errors import ArgumentError
from irpn_ref.problem import Problem
from irpn_ref.regularizers.separable import Separable


def require_problem(problem: Problem) -> None:
    """Refuse anything but a Problem."""
    if not isinstance(problem, Problem):
        raise ValueError(f"problem must be a Problem, but is {type(problem).__name__}")


def require_separable(problem: Problem, method: str) -> None:
    """Refuse a problem whose g a coordinate method cannot take."""
    require_problem(problem)
    if not isinstance(problem.g, Separable):
        raise ValueError(
            f"{method} needs a separable regularizer, which splits over coordinates, and "
            f"{type(problem.regularizer).__name__} is not one; use irpn, fista or sparsa"
        )


def is_variant(variant: str, other: str) -> bool:
    """Whether `variant` names a method's other form, and not the printed one."""
    if not isinstance(variant, str) or variant not in ("printed", other):
        raise ArgumentError("variant", f"must be 'printed' or {other!r}, but is {variant!r}")
    return variant == other
