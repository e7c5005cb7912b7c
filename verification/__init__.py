"""The harness that verifies irpn_ref and judges ports of it.

What is imported here needs only NumPy and SciPy.
"""

from verification.audit import AuditReport, Diagnosis, Finding, assert_admissible, audit_trace
from verification.certificates import Bounds, NoCertificate, write_certificate
from verification.conform import ConformReport, Outcome, assert_conforms, conform_port
from verification.hunt import Failure, HuntReport, assert_survives_hunt, hunt_port
from verification.port_order import measure_port_order
from verification.solution import SolutionReport, assert_optimal, check_fit, check_solution
from verification.solution.liblinear import LiblinearModel, read_liblinear_model
from verification.theory.error_bound import LocalKappa
from verification.theory.margins import TheoryReport, check_theory, check_theory_of_trace
from verification.theory.minimizers import SolutionSet, solution_set
from verification.theory.order import FiniteTermination, Order, TooFewPoints
from verification.theory.order_report import OrderReport
from verification.theory.problem_order import measure_order
from verification.vectors import load_vectors, write_vectors

__all__ = [
    "AuditReport",
    "Bounds",
    "ConformReport",
    "Diagnosis",
    "Failure",
    "Finding",
    "FiniteTermination",
    "HuntReport",
    "LiblinearModel",
    "LocalKappa",
    "NoCertificate",
    "Order",
    "OrderReport",
    "Outcome",
    "SolutionReport",
    "SolutionSet",
    "TheoryReport",
    "TooFewPoints",
    "assert_admissible",
    "assert_conforms",
    "assert_optimal",
    "assert_survives_hunt",
    "audit_trace",
    "check_fit",
    "check_solution",
    "check_theory",
    "check_theory_of_trace",
    "conform_port",
    "hunt_port",
    "load_vectors",
    "measure_order",
    "measure_port_order",
    "read_liblinear_model",
    "solution_set",
    "write_certificate",
    "write_vectors",
]
