"""The harness that verifies irpn_ref and judges ports of it.

What is imported here needs only NumPy and SciPy.
"""

from verification.audit import AuditReport, Finding, assert_admissible, audit_trace
from verification.liblinear import LiblinearModel, read_liblinear_model
from verification.solution import SolutionReport, assert_optimal, check_solution

__all__ = [
    "AuditReport",
    "Finding",
    "LiblinearModel",
    "SolutionReport",
    "assert_admissible",
    "assert_optimal",
    "audit_trace",
    "check_solution",
    "read_liblinear_model",
]
