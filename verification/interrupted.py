"""Ctrl-C in the middle of a long check."""

from verification.report import Report


class Unfinished(KeyboardInterrupt):
    """It ends a program as any KeyboardInterrupt does, and its `report` holds what was known."""

    def __init__(self, report: Report) -> None:
        super().__init__(report)
        self.report = report
