"""Files that list groups of variables."""

import re
from collections.abc import Iterable, Iterator

from irpn_ref.files.limits import MAX_COLUMNS
from irpn_ref.files.source import FilePath, content_lines, naming, open_text, quoted, read_blocks

_WORD = re.compile(r"""[][]|[^][\s,;"]+""")


def read_groups(
    path: FilePath, n: int | None = None, *, zero_based: bool | None = None
) -> list[list[int]]:
    """Reads disjoint groups of indices: one group on each line, or a JSON list of lists.

    Parameters
    ----------
    path : path
        Blanks, commas or semicolons separate the indices.
    n : int, optional
        The number of variables that the indices refer to.
    zero_based : bool, optional
        Whether the file counts from 0. By default it does if a 0 appears.

    Returns
    -------
    list of list of int
        Counted from 0, as `GroupNorm` takes them.
    """
    return read_groups_and_base(path, n, zero_based)[0]


def read_groups_and_base(
    path: FilePath, n: int | None, zero_based: bool | None
) -> tuple[list[list[int]], int]:
    """The groups counted from 0, and the index that the first variable has in the file."""
    groups: list[list[int]] = [[]]
    line_of: dict[int, int] = {}
    with naming(path), open_text(path) as stream:
        for line, word in _words(content_lines(read_blocks(stream))):
            if word is None:
                groups.append([])
                continue
            index = _index(line, word)
            if index in line_of:
                raise ValueError(
                    f"line {line}: index {index} is repeated from line {line_of[index]}; "
                    "each line lists the indices of one group, and groups must not overlap"
                )
            line_of[index] = line
            groups[-1].append(index)
        if not line_of:
            raise ValueError("the file is empty: it holds no groups")
        base = int(0 not in line_of if zero_based is None else not zero_based)
        count = MAX_COLUMNS if n is None else n
        for index in (min(line_of), max(line_of)):
            if not 0 <= index - base < count:
                raise ValueError(
                    f"line {line_of[index]}: index {index} is not among the {count:,} variables "
                    f"counted from {base}"
                )
    return [[index - base for index in group] for group in groups if group], base


def _words(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str | None]]:
    """The words, and None where a group ends: at a closing bracket, or at a line's end."""
    depth = line = 0
    for line, text in lines:
        for word in _WORD.findall(text.split("#")[0]):
            depth += (word == "[") - (word == "]")
            yield line, None if word in "[]" else word
        if depth == 0:
            yield line, None
    if depth != 0:
        raise ValueError(f"line {line}: the brackets do not match; the list may be cut off")


def _index(line: int, word: str) -> int:
    # MATLAB's save -ascii and numpy.savetxt write whole numbers as 3.0000000e+00.
    if re.fullmatch(r"\d{1,18}(?:\.\d*)?(?:e\+?\d\d?)?", word, re.A) and float(word).is_integer():
        return int(float(word))
    raise ValueError(f"line {line}: {quoted(word)} is not an index")
