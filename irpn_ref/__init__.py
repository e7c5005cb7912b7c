"""The inexact regularized proximal Newton method of Yue, Zhou and So."""

from irpn_ref.errors import AccuracyWarning, Violation
from irpn_ref.files import read_libsvm
from irpn_ref.version import __version__

__all__ = ["AccuracyWarning", "Violation", "__version__", "read_libsvm"]
