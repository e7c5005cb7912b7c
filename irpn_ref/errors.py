"""The exceptions and the warning that the package adds to Python's own."""


class Violation(AssertionError):
    """An inequality of the paper failed by more than its rounding allowance.

    It is raised explicitly, so ``python -O`` does not switch it off.
    """

    def __init__(self, message: str, rule: str, step: int | None, observed: float, bound: float):
        super().__init__(message, rule, step, observed, bound)
        self.rule, self.step, self.observed, self.bound = rule, step, observed, bound

    def __str__(self) -> str:
        return str(self.args[0])


class AccuracyWarning(UserWarning):
    """r(x) <= tol holds, but there is evidence that x is far from a minimizer."""


class ArgumentError(ValueError):
    """A refused argument. A command shows the complaint after the flag that stands for it."""

    def __init__(self, argument: str, complaint: str):
        super().__init__(argument, complaint)
        self.argument, self.complaint = argument, complaint

    def __str__(self) -> str:
        return f"{self.argument} {self.complaint}"
