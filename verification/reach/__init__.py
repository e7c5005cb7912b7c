"""Having a port solve a problem, by the protocol, by files or as a function."""

from verification.reach.connect import TIMEOUT, reach_port
from verification.reach.process import PortFault
from verification.reach.solver import Run, Scope, Solver
from verification.reach.task import CONSTANTS, Task

__all__ = ["CONSTANTS", "TIMEOUT", "PortFault", "Run", "Scope", "Solver", "Task", "reach_port"]
