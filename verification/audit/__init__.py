"""Was every step of a trace one that Algorithm 1 allows?"""

from verification.audit.precision import PRECISIONS
from verification.audit.report import AuditReport, Diagnosis, Finding
from verification.audit.run import assert_admissible, audit_trace

__all__ = ["PRECISIONS", "AuditReport", "Diagnosis", "Finding", "assert_admissible", "audit_trace"]
