"""Whether the labels of a file suit the loss, said with the line and the flag that would help."""

import numpy as np

from irpn_ref.files import Dataset
from irpn_ref.files.cells import is_truth
from irpn_ref.files.source import quoted

_RANGES = {
    "poisson": (np.inf, "takes no negative label"),
    "binomial": (1, "takes proportions from 0 to 1, with the trials as --sample-weights"),
}


def check_labels(dataset: Dataset, loss: str) -> list[str]:
    """Refuses a label that the loss cannot take. Returns notes on the labels."""
    b = dataset.b
    if b.ndim > 1:
        if loss != "least-squares":
            raise ValueError(f"there are {b.shape[1]} responses, which needs --loss least-squares")
        return [f"{b.shape[1]} responses"]
    if _has_words(dataset) and loss not in ("logistic", "multinomial"):
        place, label = _place(dataset, 0), _label(dataset, 0)
        raise ValueError(f"{place}: the {loss} loss needs numbers as labels, not {label}")
    if loss in _RANGES:
        largest, rule = _RANGES[loss]
        if (outside := np.flatnonzero((b < 0) | (b > largest))).size:
            place, label = _place(dataset, outside[0]), _label(dataset, outside[0])
            raise ValueError(f"{place}: the {loss} loss {rule}: {label}")
    return _check_two_classes(dataset) if loss == "logistic" else []


def _check_two_classes(dataset: Dataset) -> list[str]:
    labels, firsts = np.unique(dataset.b, return_index=True)
    if len(labels) > 2:
        first, second, third = (_label(dataset, sample) for sample in np.sort(firsts)[:3])
        are_proportions = labels[0] >= 0 and labels[-1] <= 1
        raise ValueError(
            f"{_place(dataset, np.sort(firsts)[2])}: label {third} follows {first} and {second}, "
            f"but the logistic loss takes two classes, not {len(labels)}; use --loss "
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
