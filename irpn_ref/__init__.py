"""The inexact regularized proximal Newton method of Yue, Zhou and So."""

from irpn_ref.errors import AccuracyWarning, Violation
from irpn_ref.files import read_libsvm
from irpn_ref.parameters import Parameters
from irpn_ref.problem import Problem
from irpn_ref.result import Interrupted, Result, Status
from irpn_ref.solve import irpn
from irpn_ref.step import Step
from irpn_ref.version import __version__

__all__ = [
    "AccuracyWarning",
    "Interrupted",
    "Parameters",
    "Problem",
    "Result",
    "Status",
    "Step",
    "Violation",
    "__version__",
    "irpn",
    "read_libsvm",
]
