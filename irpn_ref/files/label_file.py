"""Labels in a file of their own, beside a file that holds the features."""

import io
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from irpn_ref.files.arrays import with_labels
from irpn_ref.files.mat import MAT_MAGIC
from irpn_ref.files.matrix_market import MATRIX_MARKET_MAGIC
from irpn_ref.files.npy import NPY_MAGIC
from irpn_ref.files.samples import Dataset, Wanted
from irpn_ref.files.small_table import parse_small_table
from irpn_ref.files.source import (
    ZIP_MAGIC,
    FileError,
    FilePath,
    decode,
    naming,
    open_binary,
    read_blocks,
)
from irpn_ref.files.table import parse_table


def read_label_file(path: FilePath, column: Any, unused: frozenset[int]) -> Dataset:
    """A file of labels: a vector of numbers, an array, or else a table with a column of labels."""
    with naming(path), open_binary(path) as (head, stream):
        content = stream.read()
        if head.startswith((ZIP_MAGIC, MAT_MAGIC, NPY_MAGIC, MATRIX_MARKET_MAGIC)):
            if column is not None:
                raise ValueError("--label-column does not apply to an array")
            return Dataset(None, parse_small_table(head, io.BytesIO(content), None).values, ())
        with suppress(ValueError):  # the reader of tables has the better message
            table = parse_small_table(head, io.BytesIO(content), None)
            if column is None and 1 in table.values.shape:
                excused = np.isin(np.arange(table.values.size), list(unused))
                return Dataset(None, table.checked(excused.reshape(table.values.shape)).ravel(), ())
        with decode(head, io.BytesIO(content)) as text:
            return parse_table(read_blocks(text), Wanted(features=False, unused=unused), column)


def joined(dataset: Dataset, path: FilePath, labels: Dataset, labels_path: FilePath) -> Dataset:
    """The features of one file with the labels of another. Only an array may be transposed."""
    shape, count = dataset.A.shape, len(labels.b) if labels.A is not None else max(labels.b.shape)
    is_array = dataset.lines is None
    if shape[0] not in labels.b.shape and not (is_array and shape[1] in labels.b.shape):
        doubt = "; is the first a header, as pandas writes?" * (count == shape[0] + 1)
        raise FileError(
            f"{labels_path}: it holds {count:,} labels, but {path} has {shape[0]:,} rows{doubt}"
        )
    with naming(labels_path):
        if not is_array and len(labels.b) != shape[0] and labels.b.size != shape[0]:
            raise ValueError(f"it has shape {labels.b.shape}, but needs a row for each sample")
        whole = with_labels(dataset, labels.b)
    notes = [*(whole.notes if is_array else dataset.notes), f"labels from {labels_path}"]
    notes[-1] += ", not from this file" * (not is_array and len(dataset.b) > 0)
    notes[-1] += f" ({'; '.join(labels.notes)})" * bool(labels.notes)
    return replace(
        whole, notes=tuple(notes), classes=labels.classes, label_names=labels.label_names
    )
