"""Bounds as text. Each is rounded outwards, so that it stays a bound."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def rounded_up(value: float, digits: int) -> str:
    """An upper bound to that many digits."""
    return f"{float(Context(digits, ROUND_CEILING).create_decimal(float(value))):.{digits}g}"


def rounded_down(value: float, digits: int) -> str:
    """A lower bound to that many digits."""
    return f"{float(Context(digits, ROUND_FLOOR).create_decimal(float(value))):.{digits}g}"
