"""Tables with one sample on each line: CSV, TSV and their kin."""

import array
from collections.abc import Iterable, Sequence

import numpy as np

from irpn_ref.files.cells import MARK_NAMES, MISSING, NumberReader, is_numeral
from irpn_ref.files.layout import Layout, find_layout
from irpn_ref.files.samples import Dataset
from irpn_ref.files.source import Block, content_lines, quoted
from irpn_ref.numerics.arithmetic import Vector

_CLASSES_LISTED = 10


def parse_table(
    blocks: Iterable[Block],
    label_column: str | int | None = None,
    ignore_columns: Sequence[str | int] = (),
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
    label, features, notes = _assign_columns(layout, label_column, ignore_columns)
    reader = NumberReader(decimal, layout.delimiter != ";", "give --decimal point or comma")
    values, lines, labels = array.array("d"), array.array("q"), []
    for line, cells in rows:
        if len(cells) != layout.width or any(cells[k] for k in layout.blank):
            filled, usual = sum(map(bool, cells)), layout.width - len(layout.blank)
            raise ValueError(f"line {line}: {filled} filled cells, where the table has {usual}")
        try:
            values.extend(reader.read(line, [cells[k] for k in features]))
        except ValueError as error:
            raise ValueError(f"{error}{_hint(layout, cells, features, not lines)}") from None
        labels.append(cells[label])
        lines.append(line)
    if not labels:
        raise ValueError("the table has a header but no samples")
    may_be_header = header is None and layout.names is None
    b, classes = _read_labels(labels, lines, reader, may_be_header)
    reader.finish()
    if reader.mark == ",":
        notes.append("decimal commas")
    if classes is not None:
        listed = [f"{quoted(name)} = {k}" for k, name in enumerate(classes[:_CLASSES_LISTED])]
        notes.append("labels " + ", ".join(listed) + ", ..." * (len(classes) > len(listed)))
    A = np.frombuffer(values).reshape(len(b), len(features))
    names = layout.names_of(features), layout.names_of([label])
    return Dataset(A, b, (*layout.notes, *notes), np.array(lines), classes, *names)


def _assign_columns(
    layout: Layout, label_column: str | int | None, ignore_columns: Sequence[str | int]
) -> tuple[int, list[int], list[str]]:
    """The column of the labels, those of the features, and notes on them."""
    label = layout.evident_label() if label_column is None else layout.find(label_column)
    ignored = {layout.find(choice) for choice in ignore_columns}
    if label in ignored:
        raise ValueError(f"{layout.describe(label)} holds the labels and cannot be ignored")
    notes = [f"labels in {layout.describe(label)}"]
    notes += [f"{layout.describe(k)} ignored" for k in sorted(ignored)]
    ignored |= layout.blank | {label}
    if layout.has_row_names and 0 not in ignored:
        ignored.add(0)
        notes.append("column 1 has no name and is skipped as row names")
    features = [k for k in range(layout.width) if k not in ignored]
    if not features:
        raise ValueError("the table has no column besides the labels")
    return label, features, notes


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
        return np.array([reader.read(n, [c])[0] for n, c in zip(lines, labels, strict=True)]), None
    classes = tuple(sorted(set(labels)))
    if may_be_header and len(classes) > 2 and labels.count(labels[0]) == 1:
        raise ValueError(
            f"line {lines[0]} is ambiguous: no other line has the label {quoted(labels[0])}; "
            "give --header or --no-header"
        )
    codes = {name: float(k) for k, name in enumerate(classes)}
    return np.array([codes[label] for label in labels]), classes
