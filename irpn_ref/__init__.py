"""The inexact regularized proximal Newton method of Yue, Zhou and So."""

from irpn_ref import literal
from irpn_ref.baselines.cgd import cgd
from irpn_ref.baselines.fista import fista
from irpn_ref.baselines.irpn_authors import irpn_authors
from irpn_ref.baselines.newglmnet import newglmnet
from irpn_ref.baselines.sparsa import sparsa
from irpn_ref.errors import AccuracyWarning, Violation
from irpn_ref.files import read_libsvm
from irpn_ref.parameters import Parameters
from irpn_ref.path import irpn_path
from irpn_ref.problem import Problem
from irpn_ref.result import Interrupted, Result, Status
from irpn_ref.scaling.rescaling import rescaled
from irpn_ref.solve import irpn
from irpn_ref.step import Step

__version__ = "0.2.0"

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
    "cgd",
    "fista",
    "irpn",
    "irpn_authors",
    "irpn_path",
    "literal",
    "newglmnet",
    "read_libsvm",
    "rescaled",
    "sparsa",
]
