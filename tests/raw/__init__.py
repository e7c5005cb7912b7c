"""Small regressions in raw units, and their optima in 100-digit arithmetic.

``python -m tests.raw COUNT`` judges the bounds, verdicts and warnings on that many of them.
"""
