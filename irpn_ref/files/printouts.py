"""What programs print around a table: brackets, headings and the rest of a model's summary."""

import json
import re
from itertools import pairwise, takewhile

from irpn_ref.files.grid import (
    ESTIMATE_TITLES,
    REMEDY,
    Expected,
    Grid,
    Lines,
    count_last_values,
    find_grid,
    side_by_side,
)
from irpn_ref.files.layout import LAYOUT_LINES

_COMMENT = re.compile(r"(?<=[\d.,;\]])\s+#.*|\s#\s.*")
_FRAMES = [
    r"(?:Name: .*, )?dtype: \w+",  # under a series of pandas
    r"(?:<\w+>\s*)+",  # the types of a tibble's columns
    r">(?: .*)?",  # R's prompt
    r'"?sep=."?',
    r"-{3,}|={3,}|```\w*",
]
_FRAME = re.compile("|".join(_FRAMES))
_SPARSE_MATRIX = re.compile(r"\s*\d+ x \d+ (?:sparse )?Matrix of class .*")
_BLOCK = re.compile(r"\s*\$(\S.*)")
_SECTION = re.compile(r"\s*Coefficients:(?: \(.*\))?\s*")
_HEADING = re.compile(r"\s*[A-Za-z][A-Za-z .-]*:(?:[\s,]|$)")
_SIGNIFICANCE = re.compile(r"<(?= ?\d)|(?<=\d) +(?:\*+|\.) *$")
_POSITION = re.compile(r"\s*\[\d+\] +(?=\S)")  # as R starts each line of a vector without names
_LIST_START = re.compile(r"\s*(?:\w+\s*=\s*)?(?:(?:np\.)?array\()?(\[+)(?!,\d+\]|\d+,\] )")
_NESTED_LIST = re.compile(r"(?:(?:np\.)?array\()?\[\s*(\[.*\])\s*\]\)?", re.DOTALL)
_NUMPY_SCALAR = re.compile(r"np\.float(?:32|64)\(([^()]*)\)")


def parse_printout(lines: Lines, expected: Expected) -> Grid:
    """The one table in these lines."""
    lines = [(n, _COMMENT.sub("", text) if "#" in text else text) for n, text in lines]
    lines = [line for line in lines if not _FRAME.fullmatch(line[1].strip())]
    if not lines:
        return Grid([])
    if grid := _json_object(lines):
        return grid
    if starts := [k for k, (_, text) in enumerate(lines) if _BLOCK.fullmatch(text)]:
        return _blocks([lines[a:b] for a, b in pairwise([*starts, len(lines)])], expected)
    frames = [k for k, (_, text) in enumerate(lines) if _SPARSE_MATRIX.fullmatch(text)]
    if frames and frames[0] + 1 < len(lines):
        return find_grid(lines[frames[0] + 1 :], expected, is_untitled=True)
    lines = _coefficients(lines, expected)
    return _list(lines) or find_grid(lines, expected)


def _blocks(blocks: list[Lines], expected: Expected) -> Grid:
    """An R list with a column of coefficients for each class, under the name of that class."""
    grids = [parse_printout(block[1:], expected) for block in blocks]
    grids = [  # a named vector is printed as a row
        Grid([(g.rows[0][0], [cell]) for cell in g.rows[0][1]], g.column_names)
        if len(g.rows) == 1 and not g.row_names
        else g
        for g in grids
    ]
    titles = [block[0][1].strip()[1:].strip("`") for block in blocks]
    whole = side_by_side([g._replace(column_names=[t]) for g, t in zip(grids, titles, strict=True)])
    if whole is None or not whole.rows or len(whole.rows[0][1]) != len(blocks):
        raise ValueError(
            f"line {blocks[0][0][0]}: each block must be one column with the same rows; "
            "of a path, print the coefficients at one value of lambda"
        )
    return whole


def _coefficients(lines: Lines, expected: Expected) -> Lines:
    """Of a model's summary, the lines of the coefficients. Other text is returned as it is."""
    starts = [k + 1 for k, (_, text) in enumerate(lines[:-1]) if _SECTION.fullmatch(text)]
    if len(starts) > 1:
        raise ValueError(f"line {lines[starts[1] - 1][0]}: a second model follows the first")
    starts = starts or [
        k for k, (_, text) in enumerate(lines[:LAYOUT_LINES]) if _is_summary_header(text)
    ]
    if not starts:
        return lines
    with_colons = tuple(name for name in expected.names if ":" in name)

    def is_inside(line: tuple[int, str]) -> bool:
        return not _HEADING.match(line[1]) or line[1].lstrip().startswith(with_colons)

    header, body = lines[starts[0]], list(takewhile(is_inside, lines[starts[0] + 1 :]))
    if _is_summary_header(header[1]):
        body = [(n, _SIGNIFICANCE.sub(" ", text)) for n, text in body]
        while body and not count_last_values(re.split(r"[\s,;]+", body[-1][1].strip(" \t,;"))):
            body.pop()  # a remark, or the stars that did not fit on their lines
    return [header, *body]


def _is_summary_header(text: str) -> bool:
    words = re.split(r"[\s,]+", text.strip(" \t,").casefold(), maxsplit=2)
    return len(words) > 1 and words[0] in ESTIMATE_TITLES and words[1].startswith("std")


def _json_object(lines: Lines) -> Grid | None:
    if not lines[0][1].lstrip().startswith("{"):
        return None
    try:  # a dict would hide a repeated name
        pairs = json.loads("\n".join(text for _, text in lines), object_pairs_hook=tuple)
    except (ValueError, RecursionError):
        raise ValueError(f"line {lines[0][0]}: the JSON object is malformed or cut off") from None
    return Grid([(lines[0][0], [json.dumps(value)]) for _, value in pairs], [k for k, _ in pairs])


def _list(lines: Lines) -> Grid | None:
    """A list as R, JSON, Python, NumPy, Julia or MATLAB prints it, perhaps under a title."""
    for k, (_, text) in enumerate(lines):
        if _POSITION.match(text) and all(_POSITION.match(text) for _, text in lines[k:]):
            return _entries([(n, _POSITION.sub("", text, 1)) for n, text in lines[k:]])
        if opening := _LIST_START.match(text):
            return _nested_list(lines[k:]) or _bracketed(lines[k:], opening)
        if count_last_values(re.split(r"[\s,;]+", text.strip())[-1:]) or "[," in text:
            break
    return None


def _nested_list(lines: Lines) -> Grid | None:
    whole = _NESTED_LIST.fullmatch("\n".join(text for _, text in lines).strip())
    if whole is None or re.sub(r"\[[^][]*\]|[\s,]", "", whole[1]):
        return None
    texts = re.findall(r"\[([^][]*)\]", _NUMPY_SCALAR.sub(r"\1", whole[1]))
    rows = [(lines[0][0], text.replace(",", " ").split()) for text in texts]
    return Grid(rows) if len({len(cells) for _, cells in rows}) == 1 else None


def _bracketed(lines: Lines, opening: re.Match[str]) -> Grid:
    lines = [(lines[0][0], lines[0][1][opening.end() :]), *lines[1:]]
    line, text = lines[-1][0], lines[-1][1].rstrip("; \t")
    closing = "]" * len(opening[1]) + ")" * ("(" in opening[0])
    if not text.endswith(closing):
        raise ValueError(
            f"line {line}: the list is cut off, or does not end in {closing!r}; {REMEDY}"
        )
    return _entries([*lines[:-1], (line, text.removesuffix(closing))])


def _entries(lines: Lines) -> Grid:
    texts = [(line, _NUMPY_SCALAR.sub(r"\1", text.strip(" \t,;"))) for line, text in lines]
    separator = re.compile(r"\s*[,;]\s*|\s+")
    return Grid([(line, [cell]) for line, text in texts if text for cell in separator.split(text)])
