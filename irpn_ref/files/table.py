"""Tables with one sample on each line: CSV, TSV and their kin."""

import array
import shlex
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from irpn_ref.errors import ArgumentError
from irpn_ref.files.cells import MARK_NAMES, MISSING, TRUTHS, NumberReader, is_numeral
from irpn_ref.files.factors import NO_LEVEL, about_levels, coded, with_dummies
from irpn_ref.files.labels import read_labels, read_numbers, with_stand_ins
from irpn_ref.files.layout import LABEL_NAMES, Column, Layout, Row, find_layout
from irpn_ref.files.samples import ALL_PARTS, Dataset, Wanted
from irpn_ref.files.source import NAMES_LISTED, Block, content_lines, quoted
from irpn_ref.numerics.arithmetic import Vector


class _Roles(NamedTuple):
    """The columns by what they hold. `factors` are among the features, with any reference level."""

    responses: list[int]
    features: list[int]
    factors: dict[int, str | None]
    notes: list[str]

    @property
    def numeric(self) -> list[int]:
        return [k for k in self.features if k not in self.factors]


def parse_table(
    blocks: Iterable[Block],
    wanted: Wanted = ALL_PARTS,
    label_column: Column | Sequence[Column] | None = None,
    ignore_columns: Sequence[Column] = (),
    factor_columns: Sequence[Column] = (),
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Dataset:
    """The samples in a table; `read_dataset` describes the options."""
    if decimal not in (None, *MARK_NAMES):
        raise ArgumentError("decimal", f"must be '.' or ',', but is {decimal!r}")
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ArgumentError("delimiter", f"must be one character, but is {delimiter!r}")
    has_words = bool(factor_columns) or not wanted.features
    layout, rows = find_layout(content_lines(blocks), delimiter, header, has_words)
    roles = _roles(layout, wanted, label_column, ignore_columns, factor_columns)
    reader = NumberReader(decimal, layout.delimiter != ";", "give --decimal point or comma")
    numbers, lines, texts = _read_rows(layout, rows, roles, reader, wanted)
    labels = [with_stand_ins(texts[k], wanted.unused, reader) for k in roles.responses]
    if len(labels) == 1:
        b, classes = read_labels(labels[0], lines, reader, header is None and layout.names is None)
    else:
        b, classes = np.array([read_numbers(cells, lines, reader) for cells in labels]).T, None
    factors = {
        j: coded(layout.name(k), list(zip(lines, texts[k], strict=True)), roles.factors[k], reader)
        for j, k in enumerate(roles.features)
        if k in roles.factors
    }
    reader.finish()
    notes = [*layout.notes, *roles.notes, *(about_levels(factor) for factor, _ in factors.values())]
    notes += ["decimal commas"] * (reader.mark == ",")
    notes += ["True is 1 and False is 0"] * bool(layout.truths.intersection(roles.numeric))
    if classes is not None:
        listed = [f"{quoted(name)} = {k}" for k, name in enumerate(classes[:NAMES_LISTED])]
        notes.append("labels " + ", ".join(listed) + ", ..." * (len(classes) > len(listed)))
    feature_names = tuple(
        layout.name(k) + level
        for j, k in enumerate(roles.features)
        for level in (factors[j][0].levels[1:] if j in factors else [""])
    )
    return Dataset(
        with_dummies(numbers, factors) if factors else numbers,
        b,
        tuple(notes),
        np.array(lines),
        classes,
        None if layout.names is None else feature_names,
        None if layout.names is None else tuple(map(layout.name, roles.responses)),
        tuple(factor for factor, _ in factors.values()),
    )


def _roles(
    layout: Layout,
    wanted: Wanted,
    label_column: Column | Sequence[Column] | None,
    ignore_columns: Sequence[Column],
    factor_columns: Sequence[Column],
) -> _Roles:
    responses = _label_columns(layout, label_column, wanted) if wanted.labels else []
    notes = [f"labels in {', '.join(map(layout.describe, responses))}"] * wanted.labels
    if not wanted.features:
        return _Roles(responses, [], {}, notes)
    ignored = {layout.find(choice) for choice in ignore_columns}
    factors = dict(_factor(layout, choice) for choice in factor_columns)
    if clash := ignored.intersection(responses):
        raise ValueError(f"{layout.describe(min(clash))} holds the labels and cannot be ignored")
    if clash := factors.keys() & {*responses, *ignored}:
        role = "is ignored" if min(clash) in ignored else "holds the labels"
        raise ValueError(f"{layout.describe(min(clash))} {role} and cannot be a factor")
    notes += [f"{layout.describe(k)} ignored" for k in sorted(ignored)]
    ignored |= layout.blank
    if layout.has_row_names and 0 in responses:
        notes.append("column 1 is fitted as the labels, but has no name and may be row names")
    elif layout.has_row_names and 0 not in ignored and 0 not in factors:
        ignored.add(0)
        notes.append("column 1 has no name and is skipped as row names")
    features = [k for k in range(layout.width) if k not in ignored and k not in responses]
    notes += [
        f"{layout.describe(k)} is fitted as a feature, since the labels are in another file"
        for k in features
        if not wanted.labels and layout.name(k).lower() in LABEL_NAMES
    ]
    return _Roles(responses, features, factors, notes)


def _label_columns(
    layout: Layout, choice: Column | Sequence[Column] | None, wanted: Wanted
) -> list[int]:
    if choice is None:
        return [layout.evident_label(has_features=wanted.features)]
    choices: Any = choice if isinstance(choice, list | tuple) else [choice]
    columns = [layout.find(column) for column in choices]
    if not 0 < len(columns) == len(set(columns)):
        raise ValueError(f"the label columns must be one or more different ones, not {choice!r}")
    return columns


def _factor(layout: Layout, choice: Column) -> tuple[int, str | None]:
    """The column and the reference level in COLUMN or COLUMN=LEVEL."""
    if isinstance(choice, str) and "=" in choice and choice not in (layout.names or ()):
        column, _, level = choice.partition("=")
        return layout.find(column), level
    return layout.find(choice), None


def _read_rows(
    layout: Layout, rows: Iterator[Row], roles: _Roles, reader: NumberReader, wanted: Wanted
) -> tuple[Vector, Sequence[int], dict[int, list[str]]]:
    """The numeric features, the line of each sample, and the cells of the labels and factors."""
    numeric, values, lines = roles.numeric, array.array("d"), array.array("q")
    truths = sorted(layout.truths.intersection(numeric))
    texts: dict[int, list[str]] = {k: [] for k in (*roles.responses, *roles.factors)}

    def read(line: int, cells: list[str]) -> list[float]:
        layout.check_width(line, cells)
        for k in truths:
            cells[k] = TRUTHS.get(cells[k].lower(), cells[k])
            if cells[k] not in ("0", "1") and is_numeral(cells[k]):
                raise ValueError(f"line {line}: {quoted(cells[k])} stands among True and False")
        for k in roles.factors:
            if cells[k].lower() in NO_LEVEL:
                raise ValueError(
                    f"line {line}: {quoted(cells[k])} is a missing value; fill it in or drop the "
                    f"row (in {layout.describe(k)})"
                )
        try:
            return reader.read(line, [cells[k] for k in numeric])
        except ValueError as error:
            raise ValueError(f"{error}{_hint(layout, cells, numeric, not lines)}") from None

    for line, cells in rows:
        try:
            values.extend(read(line, cells))
        except ValueError:
            if len(lines) not in wanted.unused:
                raise
            values.extend([0.0] * len(numeric))
        for k, column in texts.items():
            column.append(cells[k] if len(cells) == layout.width else "")
        lines.append(line)
    if not lines:
        raise ValueError("the table has a header but no samples")
    return np.frombuffer(values).reshape(len(lines), len(numeric)), lines, texts


def _hint(layout: Layout, cells: list[str], numeric: list[int], is_first: bool) -> str:
    """The remedies for a word among the features. All columns of words are named at once."""
    column = next((k for k in numeric if not is_numeral(cells[k])), None)
    if column is None:
        return ""
    hint = f" (in {layout.describe(column)}"
    if layout.has_words(column):
        names = {k: layout.names and layout.names[k] for k in numeric if layout.has_words(k)}
        listed = [name if name and name.isprintable() else str(k + 1) for k, name in names.items()]
        words = shlex.join(listed[:NAMES_LISTED]) + " ..." * (len(listed) > NAMES_LISTED)
        hint += f"; --factor-columns {words} makes dummies of categories"
        hint += ", and --ignore-columns drops a column"
    elif is_first and layout.names is None and cells[column].lower() not in MISSING:
        hint += "; --header takes this line as names"
    return hint + ")"
