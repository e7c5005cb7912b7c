"""Labels in the cells of a table: numbers, True and False, or the names of classes."""

from collections.abc import Container, Sequence
from contextlib import suppress

import numpy as np

from irpn_ref.files.cells import MISSING, TRUTHS, NumberReader, is_numeral, is_truth
from irpn_ref.files.source import quoted
from irpn_ref.numerics.arithmetic import Vector


def read_labels(
    labels: list[str], lines: Sequence[int], reader: NumberReader, may_be_header: bool
) -> tuple[Vector, tuple[str, ...] | None]:
    """The labels as numbers, and the words that these stand for if there are any."""
    if all(map(is_truth, labels)):
        spellings = {"false": "False", "true": "True"} | {word.lower(): word for word in labels}
        return read_numbers(labels, lines, reader), tuple(spellings.values())
    are_numbers = 2 * sum(map(is_numeral, labels)) >= len(labels)
    for line, label in zip(lines, labels, strict=True):
        if _is_missing(label):
            raise ValueError(f"line {line}: the label is missing: {quoted(label)}")
        if is_numeral(label) != are_numbers:
            raise ValueError(
                f"line {line}: the label {quoted(label)} stands among "
                + ("numbers" if are_numbers else "words")
                + "; --header takes this line as names" * (may_be_header and line == lines[0])
            )
    if are_numbers:
        return read_numbers(labels, lines, reader), None
    classes = tuple(sorted(set(labels)))
    if may_be_header and len(classes) > 2 and labels.count(labels[0]) == 1:
        raise ValueError(
            f"line {lines[0]} is ambiguous: no other line has the label {quoted(labels[0])}; "
            "give --header or --no-header"
        )
    codes = {name: float(k) for k, name in enumerate(classes)}
    return np.array([codes[label] for label in labels]), classes


def read_numbers(cells: list[str], lines: Sequence[int], reader: NumberReader) -> Vector:
    """Labels that must be numbers, or True and False."""
    pairs = zip(lines, cells, strict=True)
    return np.array([reader.read(line, [TRUTHS.get(c.lower(), c)])[0] for line, c in pairs])


def _is_missing(label: str) -> bool:
    # "none" or "-" may well be the name of a class.
    return label.lower() in MISSING - {"none", "-"} or label.startswith("#")


def with_stand_ins(labels: list[str], unused: Container[int], reader: NumberReader) -> list[str]:
    """The labels, with that of another sample for each faulty one of an unused sample."""
    model = next((label for i, label in enumerate(labels) if i not in unused), "")

    def is_sound(label: str) -> bool:
        if not is_numeral(model):
            is_word = not (is_numeral(label) or _is_missing(label))
            return is_word and is_truth(label) == is_truth(model)
        with suppress(ValueError):
            return bool(reader.read(0, [label]))
        return False

    return [model if i in unused and not is_sound(c) else c for i, c in enumerate(labels)]
