"""Tables with one sample on each line: CSV, TSV and their kin."""

import array
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from irpn_ref.files.cells import MARK_NAMES, MISSING, TRUTHS, NumberReader, is_numeral, is_truth
from irpn_ref.files.layout import Column, Layout, find_layout
from irpn_ref.files.samples import Dataset
from irpn_ref.files.source import NAMES_LISTED, Block, content_lines, quoted
from irpn_ref.numerics.arithmetic import Vector


def parse_table(
    blocks: Iterable[Block],
    label_column: Column | Sequence[Column] | None = None,
    ignore_columns: Sequence[Column] = (),
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Dataset:
    """The samples in a table; `read_dataset` describes the options."""
    if decimal not in (None, *MARK_NAMES):
        raise ValueError(f"decimal must be '.' or ',', but is {decimal!r}")
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"delimiter must be one character, but is {delimiter!r}")
    layout, rows = find_layout(content_lines(blocks), delimiter, header)
    responses = _label_columns(layout, label_column)
    features, notes = _feature_columns(layout, responses, ignore_columns)
    reader = NumberReader(decimal, layout.delimiter != ";", "give --decimal point or comma")
    truths = sorted(layout.truths.intersection(features))
    values, lines, labels = array.array("d"), array.array("q"), []
    for line, cells in rows:
        layout.check_width(line, cells)
        for k in truths:
            cells[k] = TRUTHS.get(cells[k].lower(), cells[k])
            if cells[k] not in ("0", "1") and is_numeral(cells[k]):
                raise ValueError(f"line {line}: {quoted(cells[k])} stands among True and False")
        try:
            values.extend(reader.read(line, [cells[k] for k in features]))
        except ValueError as error:
            raise ValueError(f"{error}{_hint(layout, cells, features, not lines)}") from None
        labels += [cells[k] for k in responses]
        lines.append(line)
    if not labels:
        raise ValueError("the table has a header but no samples")
    if len(responses) > 1:
        b, classes = _read_numbers(labels, np.repeat(lines, len(responses)).tolist(), reader), None
        b = b.reshape(len(lines), len(responses))
    else:
        b, classes = _read_labels(labels, lines, reader, header is None and layout.names is None)
    reader.finish()
    notes += ["decimal commas"] * (reader.mark == ",") + ["True is 1 and False is 0"] * bool(truths)
    if classes is not None:
        listed = [f"{quoted(name)} = {k}" for k, name in enumerate(classes[:NAMES_LISTED])]
        notes.append("labels " + ", ".join(listed) + ", ..." * (len(classes) > len(listed)))
    A = np.frombuffer(values).reshape(len(b), len(features))
    names = layout.names_of(features), layout.names_of(responses)
    return Dataset(A, b, (*layout.notes, *notes), np.array(lines), classes, *names)


def _label_columns(layout: Layout, choice: Column | Sequence[Column] | None) -> list[int]:
    if choice is None:
        return [layout.evident_label()]
    choices: Any = choice if isinstance(choice, list | tuple) else [choice]
    columns = [layout.find(column) for column in choices]
    if not 0 < len(columns) == len(set(columns)):
        raise ValueError(f"the label columns must be one or more different ones, not {choice!r}")
    return columns


def _feature_columns(
    layout: Layout, responses: list[int], ignore_columns: Sequence[Column]
) -> tuple[list[int], list[str]]:
    """The columns of the features, and notes on the others."""
    ignored = {layout.find(choice) for choice in ignore_columns}
    if clash := ignored.intersection(responses):
        raise ValueError(f"{layout.describe(min(clash))} holds the labels and cannot be ignored")
    notes = [f"labels in {', '.join(map(layout.describe, responses))}"]
    notes += [f"{layout.describe(k)} ignored" for k in sorted(ignored)]
    ignored |= layout.blank
    if layout.has_row_names and 0 in responses:
        notes.append("column 1 is fitted as the labels, but has no name and may be row names")
    elif layout.has_row_names and 0 not in ignored:
        ignored.add(0)
        notes.append("column 1 has no name and is skipped as row names")
    return [k for k in range(layout.width) if k not in ignored and k not in responses], notes


def _hint(layout: Layout, cells: list[str], features: list[int], is_first: bool) -> str:
    """The remedies for a word among the features."""
    column = next((k for k in features if not is_numeral(cells[k])), None)
    if column is None:
        return ""
    hint = f" (in {layout.describe(column)}"
    if is_first and cells[column].lower() not in MISSING:
        hint += "; --ignore-columns drops a column"
        hint += ", and --header takes this line as names" * (layout.names is None)
    return hint + ")"


def _read_labels(
    labels: list[str], lines: Sequence[int], reader: NumberReader, may_be_header: bool
) -> tuple[Vector, tuple[str, ...] | None]:
    """The labels as numbers, and the words that these stand for if there are any."""
    if all(map(is_truth, labels)):
        spellings = {"false": "False", "true": "True"} | {word.lower(): word for word in labels}
        return _read_numbers(labels, lines, reader), tuple(spellings.values())
    are_numbers = 2 * sum(map(is_numeral, labels)) >= len(labels)
    for line, label in zip(lines, labels, strict=True):
        # "none" or "-" may well be the name of a class.
        if label.lower() in MISSING - {"none", "-"} or label.startswith("#"):
            raise ValueError(f"line {line}: the label is missing: {quoted(label)}")
        if is_numeral(label) != are_numbers:
            raise ValueError(
                f"line {line}: the label {quoted(label)} stands among "
                + ("numbers" if are_numbers else "words")
                + "; --header takes this line as names" * (may_be_header and line == lines[0])
            )
    if are_numbers:
        return _read_numbers(labels, lines, reader), None
    classes = tuple(sorted(set(labels)))
    if may_be_header and len(classes) > 2 and labels.count(labels[0]) == 1:
        raise ValueError(
            f"line {lines[0]} is ambiguous: no other line has the label {quoted(labels[0])}; "
            "give --header or --no-header"
        )
    codes = {name: float(k) for k, name in enumerate(classes)}
    return np.array([codes[label] for label in labels]), classes


def _read_numbers(cells: list[str], lines: Sequence[int], reader: NumberReader) -> Vector:
    pairs = zip(lines, cells, strict=True)
    return np.array([reader.read(line, [TRUTHS.get(c.lower(), c)])[0] for line, c in pairs])
