"""Whether the labels of a file suit the loss, said with the line and the flag that would help."""

from dataclasses import replace

import numpy as np

from irpn_ref.catalogue import Entry
from irpn_ref.files import Dataset
from irpn_ref.files.cells import is_truth
from irpn_ref.files.source import quoted
from irpn_ref.numerics.arithmetic import Vector


def check_labels(dataset: Dataset, entry: Entry, counts: Vector) -> list[str]:
    """Refuses a label that the loss cannot take, in a sample that `counts`. Returns notes."""
    b, loss, takes = dataset.b, entry.command, entry.labels
    if b.ndim > 1:
        if not takes.responses:
            raise ValueError(f"there are {b.shape[1]} responses, which needs --loss least-squares")
        return [f"{b.shape[1]} responses"]
    if _has_words(dataset) and not takes.classes:
        place, label = _place(dataset, 0), _label(dataset, 0)
        raise ValueError(f"{place}: the {loss} loss needs numbers as labels, not {label}")
    if (outside := np.flatnonzero(((b < takes.least) | (b > takes.largest)) & counts)).size:
        place, label = _place(dataset, outside[0]), _label(dataset, outside[0])
        raise ValueError(f"{place}: the {loss} loss {takes.rule}: {label}")
    if takes.classes != 2:
        return []
    if len(np.unique(b)) > 2:  # as in the loss, only a third label is overlooked
        dataset = replace(dataset, b=np.where(counts, b, b[counts.argmax()]))
    return _check_two_classes(dataset, entry)


def _check_two_classes(dataset: Dataset, entry: Entry) -> list[str]:
    labels, firsts = np.unique(dataset.b, return_index=True)
    if len(labels) > 2:
        first, second, third = (_label(dataset, sample) for sample in np.sort(firsts)[:3])
        are_proportions = labels[0] >= 0 and labels[-1] <= 1
        raise ValueError(
            f"{_place(dataset, np.sort(firsts)[2])}: label {third} follows {first} and {second}, "
            f"but the {entry.command} loss takes two classes, not {len(labels)}; use --loss "
            f"{'binomial' if are_proportions else 'multinomial'} or --loss least-squares"
        )
    names = [_label(dataset, sample) for sample in firsts]
    if len(labels) == 1:
        if _has_words(dataset):
            raise ValueError(f"the only label is {names[0]}, which could stand for either class")
        return [f"the only label is {names[0]}"]
    return [] if labels.tolist() == [-1, 1] else [f"label {names[1]} is +1 and {names[0]} is -1"]


def _has_words(dataset: Dataset) -> bool:
    return not all(map(is_truth, dataset.classes or ()))


def _place(dataset: Dataset, sample: int) -> str:
    return f"sample {sample + 1}" if dataset.lines is None else f"line {dataset.lines[sample]}"


def _label(dataset: Dataset, sample: int) -> str:
    label = dataset.b[sample]
    return f"{label:.15g}" if dataset.classes is None else quoted(dataset.classes[int(label)])
