"""Running a port on the test vectors."""

from verification.conform.report import ConformReport, Outcome
from verification.conform.run import assert_conforms, conform_port

__all__ = ["ConformReport", "Outcome", "assert_conforms", "conform_port"]
