"""The harness that verifies irpn_ref and judges ports of it.

What is imported here needs only NumPy and SciPy.
"""

from verification.audit import AuditReport, Finding, assert_admissible, audit_trace
from verification.conform import ConformReport, Outcome, assert_conforms, conform_port
from verification.hunt import Failure, HuntReport, assert_survives_hunt, hunt_port
from verification.solution import SolutionReport, assert_optimal, check_fit, check_solution
from verification.solution.liblinear import LiblinearModel, read_liblinear_model
from verification.vectors import load_vectors, write_vectors

__all__ = [
    "AuditReport",
    "ConformReport",
    "Failure",
    "Finding",
    "HuntReport",
    "LiblinearModel",
    "Outcome",
    "SolutionReport",
    "assert_admissible",
    "assert_conforms",
    "assert_optimal",
    "assert_survives_hunt",
    "audit_trace",
    "check_fit",
    "check_solution",
    "conform_port",
    "hunt_port",
    "load_vectors",
    "read_liblinear_model",
    "write_vectors",
]
