"""Is a point optimal?"""

from verification.solution.verdict import RTOL, SolutionReport, assert_optimal, check_solution

__all__ = ["RTOL", "SolutionReport", "assert_optimal", "check_solution"]
