"""The paper's inner solvers. Each only proposes candidates; the outer loop decides (6)."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

from irpn_ref.model import QuadraticModel, Trial
from irpn_ref.numerics.arithmetic import Vector

#: A function from a model to ever better minimizers of it. A solver that has called
#: ``model.at(y)`` may yield that instead of y, which saves the caller a Hessian product.
InnerSolver: TypeAlias = Callable[[QuadraticModel], Iterable[Vector | Trial]]
