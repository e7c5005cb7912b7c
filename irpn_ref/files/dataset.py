"""Reading a data set in whichever format it has."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse

from irpn_ref.files.arrays import lone_matrix
from irpn_ref.files.cells import is_numeral
from irpn_ref.files.label_file import joined, read_label_file
from irpn_ref.files.layout import LAYOUT_LINES
from irpn_ref.files.libsvm import parse_libsvm
from irpn_ref.files.mat import is_mat, parse_mat
from irpn_ref.files.matrix_market import MATRIX_MARKET_MAGIC, read_matrix_market
from irpn_ref.files.npy import NPY_MAGIC, read_npy
from irpn_ref.files.npz import parse_npz
from irpn_ref.files.row_numbers import row_number_notes
from irpn_ref.files.samples import Dataset, Wanted
from irpn_ref.files.scaling import scale_to_unit_rows
from irpn_ref.files.source import (
    ZIP_MAGIC,
    Block,
    FilePath,
    content_lines,
    decode,
    naming,
    open_binary,
    read_blocks,
    seekable,
)
from irpn_ref.files.table import parse_table

_OTHER_FORMATS = {
    b"\x80": "this looks like a pickle, which is never loaded; save it with numpy.savez",
    b"\x89HDF": "HDF5 is not read; save the data as .npz, or as .mat with '-v7'",
    b"\xd0\xcf\x11\xe0": "this is a workbook; save the sheet as CSV",
    b"PAR1": "Parquet is not read; save the table as CSV",
    b'{"': "this is JSON, not a data set in LIBSVM format or a table",
}
_LONE_MATRICES: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    NPY_MAGIC: ("a single array", read_npy),
    MATRIX_MARKET_MAGIC: ("a Matrix Market file", read_matrix_market),
}
_LIBSVM_START = re.compile(r"\s*[-+.\w]+\s+(?:qid|\d+):[^\s,;:]+(?:\s+\d+:|\s*$)")


def read_dataset(
    path: FilePath,
    *,
    unit_rows: bool = False,
    zero_based: bool | None = None,
    n_features: int | None = None,
    label_column: str | int | Sequence[str | int] | None = None,
    ignore_columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    variables: Sequence[str] | None = None,
    allow_no_features: bool = False,
    factor_columns: Sequence[str | int] | None = None,
    labels: FilePath | None = None,
    unused_rows: Iterable[int] = (),
) -> Dataset:
    """Reads LIBSVM text, a table, Matrix Market, or a file of NumPy or MATLAB, compressed or not.

    What an option leaves open is decided from the file and stated in the notes, or refused if
    the file is ambiguous. Messages name the options as the command line spells them.

    Parameters
    ----------
    path : path
        A file or a pipe.
    unit_rows : bool
        Whether to scale each non-zero row to unit Euclidean length.
    zero_based, n_features : optional
        For LIBSVM text, as in `read_libsvm`.
    label_column : str or int, or a list of them, optional
        For a table: a name, "first", "last" or a number (1 is the first, -1 the last). Several
        make `b` a matrix of responses.
    ignore_columns : sequence of str or int, optional
        For a table: the columns that are not features.
    header : bool, optional
        For a table: whether a row of names stands above the samples.
    delimiter : str, optional
        For a table: one character. A space stands for any run of blanks.
    decimal : {".", ","}, optional
        For a table: the decimal mark. The other one may then separate thousands.
    variables : (str, str), optional
        For .npz and .mat: the names of the matrix and of the labels.
    allow_no_features : bool
        Whether the file may hold labels only, from which just an intercept can be fitted.
    factor_columns : sequence of str or int, optional
        For a table: columns of categories. Each level but the first in sorted order gets a dummy.
        "COLUMN=LEVEL" chooses the level that gets none.
    labels : path, optional
        A second file that holds the labels. `label_column` then refers to that file.
    unused_rows : iterable of int
        The samples of weight 0, counted from 0. What cannot be read in them is not refused, but
        replaced by 0 or by another sample's label.

    Returns
    -------
    Dataset
        With the attributes `A`, `b` and `notes`.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If it is faulty or ambiguous, or an option does not apply to its format.
    """
    options = {
        "zero_based": zero_based,
        "n_features": n_features,
        "label_column": label_column,
        "ignore_columns": ignore_columns,
        "factor_columns": factor_columns,
        "header": header,
        "delimiter": delimiter,
        "decimal": decimal,
        "variables": variables,
    }
    given = {name: value for name, value in options.items() if value is not None}
    wanted = Wanted(labels=labels is None, unused=frozenset(map(int, unused_rows)))
    if labels is None:
        dataset = _read(path, wanted, given)
    elif variables is not None:
        raise ValueError("--variables and --labels both say where the labels are; give one of them")
    else:
        of_labels = read_label_file(labels, given.pop("label_column", None), wanted.unused)
        dataset = joined(_read(path, wanted, given), path, of_labels, labels)
    with naming(path):
        if dataset.A.shape[1] == 0 and not allow_no_features:
            raise ValueError(
                "there is no column besides the labels, and no index:value pair; "
                "only --intercept could be fitted"
            )
        _clear_unused(dataset, wanted.unused)
    is_table = dataset.lines is not None and not scipy.sparse.issparse(dataset.A)
    dataset = replace(dataset, notes=(*dataset.notes, *row_number_notes(dataset, is_table)))
    if unit_rows:
        scale_to_unit_rows(dataset.A)
    return dataset


def _read(path: FilePath, wanted: Wanted, given: dict) -> Dataset:
    suffixes = {suffix.lower() for suffix in Path(path).suffixes}
    expect_table = bool(_options_of(parse_table) & set(given) or suffixes & {".csv", ".tsv"})
    with naming(path), open_binary(path) as (head, stream):
        if is_mat(path, head):
            return _parse(parse_mat, "a MATLAB file", seekable(stream), wanted, given)
        if head.startswith(ZIP_MAGIC):
            return _parse(parse_npz, "a NumPy archive", stream, wanted, given)
        for magic, (kind, read) in _LONE_MATRICES.items():
            if head.startswith(magic):
                _refuse_options(given, set(), kind)
                if wanted.labels:
                    raise ValueError(f"this is {kind}; give the labels with --labels FILE")
                return lone_matrix(kind, read(stream))
        return _parse_text(head, stream, expect_table, wanted, given)


def _options_of(parser: Callable[..., Dataset]) -> set[str]:
    return set(inspect.signature(parser).parameters)


def _refuse_options(given: dict, allowed: set[str], kind: str) -> None:
    for name in given:
        if name not in allowed:
            raise ValueError(f"--{name.replace('_', '-')} does not apply to {kind}")


def _parse(
    parser: Callable[..., Dataset], kind: str, source: Any, wanted: Wanted, given: dict
) -> Dataset:
    _refuse_options(given, _options_of(parser), kind)
    return parser(source, wanted, **given)


def _parse_text(
    head: bytes, stream: IO[bytes], expect_table: bool, wanted: Wanted, given: dict
) -> Dataset:
    for magic, cause in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise ValueError(cause)
    with decode(head, stream) as text:
        blocks: Iterator[Block] = read_blocks(text)
        first = next((block for block in blocks if any(content_lines([block]))), None)
        if first is None:
            raise ValueError("the file is empty: it holds no samples")
        blocks = chain([first], blocks)
        if _is_libsvm(first, expect_table or not wanted.labels):
            return _parse(parse_libsvm, "LIBSVM text", blocks, wanted, given)
        return _parse(parse_table, "a table", blocks, wanted, given)


def _clear_unused(dataset: Dataset, unused: frozenset[int]) -> None:
    """Refuses nan and inf, except in an unused row. There they are overwritten."""
    A, b = dataset.A, dataset.b
    is_used = ~np.isin(np.arange(len(b)), list(unused))
    values = A.data if scipy.sparse.issparse(A) else A.reshape(-1)
    faults = np.flatnonzero(~np.isfinite(values))
    is_sparse = scipy.sparse.issparse(A)
    rows = (
        np.searchsorted(A.indptr, faults, "right") - 1
        if is_sparse
        else faults // max(A.shape[1], 1)
    )
    without_label = np.flatnonzero(~np.isfinite(b).reshape(len(b), -1).all(axis=1))
    for what, samples in [("the matrix", rows), ("the labels", without_label)]:
        for sample in samples[is_used[samples]][:1]:
            raise ValueError(f"{what} must be finite, but sample {sample + 1} has nan or inf")
    if len(faults):
        values[faults] = 0.0
    if len(without_label):
        b[without_label] = b[is_used.argmax()]


def _is_libsvm(block: Block, expect_table: bool) -> bool:
    """Whether the first lines hold pairs. Faulty ones count, so that they get the right message."""
    lines = [text.split("#")[0].strip() for _, text in islice(content_lines([block]), LAYOUT_LINES)]
    if expect_table:
        return 2 * sum(bool(_LIBSVM_START.match(line)) for line in lines) > sum(
            bool(re.search(r"[\s,;|]", line)) for line in lines
        )
    several = [line for line in lines if re.search(r"[\s,;|:]", line)]
    if not several:  # labels only, which LIBSVM text would give as numbers
        return is_numeral(lines[0])
    return 2 * sum(bool(re.search(r"\d:|:\S", line)) for line in several) >= len(several)
