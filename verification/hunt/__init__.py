"""Finding a port's bugs on generated problems."""

from verification.hunt.report import Failure, HuntReport
from verification.hunt.run import assert_survives_hunt, hunt_port

__all__ = ["Failure", "HuntReport", "assert_survives_hunt", "hunt_port"]
