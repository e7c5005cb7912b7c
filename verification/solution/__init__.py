"""Is a point optimal?"""

from verification.solution.fitted import check_fit
from verification.solution.verdict import RTOL, SolutionReport, assert_optimal, check_solution

__all__ = ["RTOL", "SolutionReport", "assert_optimal", "check_fit", "check_solution"]
