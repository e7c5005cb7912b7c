"""The flags that describe a problem, the same for both commands."""

import argparse
from dataclasses import dataclass, replace

import numpy as np

from irpn_ref.catalogue import LOSSES, Entry, Kind, by_command
from irpn_ref.cli.command import given, input_path, refuse_others, spelling_of
from irpn_ref.cli.labels import check_labels
from irpn_ref.cli.progress import heartbeat
from irpn_ref.cli.regularizer_options import (
    add_regularizer_options,
    check_regularizer_options,
    load_regularizers,
    regularizer_files,
)
from irpn_ref.cli.standardisation import column_deviations, standardised
from irpn_ref.cli.strength_options import strengths
from irpn_ref.files import Dataset, read_dataset
from irpn_ref.files.cells import MARK_NAMES
from irpn_ref.files.layout import DELIMITERS
from irpn_ref.files.matrices import read_matrix, read_square
from irpn_ref.files.small_table import read_small_table
from irpn_ref.files.source import naming
from irpn_ref.files.vectors import as_vector
from irpn_ref.losses import Loss
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.problem import Problem
from irpn_ref.regularizers import Regularizer

_LOSSES = by_command(LOSSES)
_READING = (
    "zero_based",
    "n_features",
    "label_column",
    "ignore_columns",
    "factor_columns",
    "labels",
    "header",
    "delimiter",
    "decimal",
    "variables",
)
_CHARACTERS = {name: c for c, name in (DELIMITERS | MARK_NAMES).items()} | {"\\t": "\t"}


@dataclass(frozen=True)
class Description:
    """All that FILE and the flags describe.

    Attributes
    ----------
    dataset : Dataset
        What FILE holds, with the names of its columns and classes.
    loss : Loss
    regularizers : list of Regularizer
        One for each value of --lam or --C, in their order, or the one that has no strength.
    lams : list of float
        These values as lam, before --l1-ratio divides them. Empty if g has no strength.
    notes : list of str
        One line for each file or flag about which something was decided.
    """

    dataset: Dataset
    loss: Loss
    regularizers: list[Regularizer]
    lams: list[float]
    notes: list[str]

    def problem(self) -> Problem:
        """The problem, where there is only one."""
        (regularizer,) = self.regularizers
        return Problem(self.loss, regularizer)


def add_problem_options(parser: argparse.ArgumentParser, *, several_lams: bool = False) -> None:
    """Adds FILE and the flags from which `read_description` builds f and g."""
    parser.add_argument(
        "file",
        metavar="FILE",
        type=input_path,
        help="LIBSVM text, CSV, TSV, Matrix Market, .npz, .npy or .mat",
    )
    add = parser.add_argument_group("the loss f").add_argument
    add(
        "--loss",
        type=spelling_of(_LOSSES),
        choices=_LOSSES,
        default="logistic",
        help="default: logistic",
    )
    add("--unit-rows", action="store_true", help="scale each row of the data to unit length")
    add("--intercept", action="store_true", help="add an unpenalised intercept at the end of x")
    add(
        "--sample-weights",
        dest="sample_weight",
        metavar="FILE",
        type=input_path,
        help="one weight for each sample; binomial: the numbers of trials",
    )
    add(
        "--offset",
        metavar="FILE",
        type=input_path,
        help="v in z = Ax + v: a row for each sample, a column for each class or response",
    )
    add_regularizer_options(parser, several_lams)
    _add_reading_options(parser)


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading FILE")
    base = group.add_mutually_exclusive_group().add_argument
    for flag, value in [("--zero-based", True), ("--one-based", False)]:
        text = f"LIBSVM: the first column has index {int(not value)}"
        base(flag, dest="zero_based", action="store_const", const=value, help=text)
    add = group.add_argument
    add("--n-features", metavar="N", type=int, help="LIBSVM: the number of columns")
    labels = group.add_mutually_exclusive_group().add_argument
    labels("--label-column", metavar="COLUMN", help="table: a name, a number from 1, first or last")
    labels(
        "--label-columns",
        dest="label_column",
        metavar="COLUMN",
        nargs="+",
        help="table: several responses, for least-squares",
    )
    add(
        "--ignore-columns",
        metavar="COLUMN",
        nargs="+",
        action="extend",
        help="table: columns that are not features",
    )
    add(
        "--factor-columns",
        metavar="COLUMN",
        nargs="+",
        action="extend",
        help="table: code categories as dummies; COLUMN=LEVEL sets the reference level",
    )
    add("--labels", metavar="FILE", type=input_path, help="take the labels from this second file")
    add("--header", action=argparse.BooleanOptionalAction, help="table: is there a row of names?")
    add("--delimiter", type=_character, help="table: comma, semicolon, tab, space or a character")
    add("--decimal", type=_character, help="table: point or comma")
    add("--variables", nargs=2, metavar=("A", "B"), help=".npz, .mat: the matrix and the labels")


def _character(text: str) -> str:
    return _CHARACTERS.get(text, text)


def problem_files(args: argparse.Namespace) -> list[str | None]:
    """The files that `read_description` reads."""
    return [args.file, args.labels, args.sample_weight, args.offset, *regularizer_files(args)]


def read_problem(args: argparse.Namespace) -> tuple[Problem, list[str]]:
    """The problem and the notes of `read_description`."""
    description = read_description(args)
    return description.problem(), description.notes


def read_description(args: argparse.Namespace) -> Description:
    """Reads each file once."""
    check_regularizer_options(args)
    if problem_files(args).count(input_path("-")) > 1:
        raise ValueError("only one file can come from standard input")
    entry = _LOSSES[args.loss]
    return (_of_square if entry.names(Kind.SQUARE) else _of_samples)(args, entry)


def _of_square(args: argparse.Namespace, entry: Entry) -> Description:
    """A loss that has no samples. FILE is its square matrix, and x is one of the same size."""
    switches = [name for name in ("unit_rows", "intercept", "standardise") if getattr(args, name)]
    others = given(args, [*_READING, "sample_weight", "offset", "C"])
    refuse_others([*switches, *others], [], f"--loss {args.loss}")
    with heartbeat(lambda: None if getattr(args, "quiet", False) else f"reading {args.file}"):
        dataset = read_square(args.file)
    with naming(args.file):
        loss, size = entry.cls(dataset.A), len(dataset.A)
    lams, _ = strengths(args, np.ones(size))
    regularizers, notes = load_regularizers(args, lams, size, size)
    about = f"{args.file}: a matrix of {size:,} variables"
    about += "; the diagonal is penalised too (see --weights)" * (bool(lams) and not args.weights)
    return Description(dataset, loss, regularizers, lams, [about, *notes])


def _of_samples(args: argparse.Namespace, entry: Entry) -> Description:
    dataset, weights = _read_samples(args)
    m, columns = dataset.A.shape
    with naming(args.labels or args.file):
        # The lines are those of the features.
        located = dataset if args.labels is None else replace(dataset, lines=None)
        label_notes = check_labels(located, entry, weights != 0)
    shape = (m, len(np.unique(dataset.b))) if entry.labels.classes > 2 else dataset.b.shape
    offset = None if args.offset is None else read_matrix(args.offset, shape, weights == 0)
    loss = entry.cls(dataset.A, dataset.b, weights, args.intercept, offset=offset)
    lams, lam_notes = strengths(args, weights)
    regularizers, notes = load_regularizers(args, lams, columns, loss.outputs)
    if args.standardise and columns:
        scales, note = column_deviations(dataset.A, loss.weights)
        regularizers = [standardised(g, scales.repeat(loss.outputs)) for g in regularizers]
        notes.append(note)
    about = "; ".join([f"{m:,} samples, {columns:,} features", *dataset.notes, *label_notes])
    return Description(
        dataset, loss, regularizers, lams, [f"{args.file}: {about}", *lam_notes, *notes]
    )


def _read_samples(args: argparse.Namespace) -> tuple[Dataset, Vector]:
    """The data and the sample weights. These come first, since they excuse the rows of weight 0."""
    # The size only settles that a lone 1,5 is two weights.
    table = None if args.sample_weight is None else read_small_table(args.sample_weight, size=2)
    with naming(args.sample_weight):
        unused = () if table is None else np.flatnonzero(as_vector(table, None) == 0)
    options = {"allow_no_features": args.intercept, "unused_rows": unused}
    options |= given(args, ["unit_rows", *_READING])
    with heartbeat(lambda: None if getattr(args, "quiet", False) else f"reading {args.file}"):
        dataset = read_dataset(args.file, **options)
    with naming(args.sample_weight):
        m = len(dataset.b)
        return dataset, np.ones(m) if table is None else as_vector(table, m)
