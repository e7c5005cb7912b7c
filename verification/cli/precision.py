"""The option --precision, which audit, conform and hunt share."""

from typing import Any

from verification.audit import PRECISIONS


def add_precision_option(parser: Any) -> None:
    """Adds --precision to a parser or to one of its groups."""
    parser.add_argument(
        "--precision",
        choices=PRECISIONS,
        default="float64",
        help="the port's arithmetic; mixed is A in float32 and all else in float64 (%(default)s)",
    )
