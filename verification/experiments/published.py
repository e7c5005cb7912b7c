"""The settings and iteration counts in Section 5 of Yue, Zhou and So."""

LAMBDA = 5e-4
TOLERANCES = (1e-4, 1e-6, 1e-8)

#: The columns of Tables 2 to 4.
COLUMNS = ("fista", "sparsa", "cgd", "newglmnet", "irpn-0", "irpn-0.5", "irpn-1")

#: The rows and columns of A, from Table 1.
SHAPES = {"colon-cancer": (62, 2000), "rcv1": (20242, 47236), "news20": (19996, 1355191)}

# One tuple for each tolerance. Only the last four columns have outer iterations.
_OUTER = {
    ("colon-cancer", "zero"): [(10, 6, 4, 4), (19, 14, 5, 5), (25, 24, 6, 6)],
    ("colon-cancer", "far"): [(14, 11, 10, 7), (25, 17, 9, 8), (25, 24, 6, 6)],
    ("rcv1", "zero"): [(9, 5, 3, 3), (17, 11, 5, 5), (23, 16, 5, 5)],
    ("rcv1", "far"): [(12, 8, 5, 5), (19, 12, 7, 7), (26, 19, 8, 8)],
    ("news20", "zero"): [(9, 5, 3, 3), (17, 12, 4, 4), (23, 18, 4, 4)],
    ("news20", "far"): [(13, 7, 6, 5), (20, 14, 7, 6), (26, 21, 7, 7)],
}
_INNER = {
    ("colon-cancer", "zero"): [
        (904, 104, 18, 33, 26, 37, 87),
        (3856, 397, 55, 92, 84, 85, 183),
        (5202, 756, 100, 144, 162, 142, 273),
    ],
    ("colon-cancer", "far"): [
        (1185, 124, 33, 39, 39, 110, 126),
        (3536, 422, 71, 101, 85, 113, 268),
        (4932, 727, 100, 173, 175, 118, 373),
    ],
    ("rcv1", "zero"): [
        (113, 30, 8, 20, 19, 20, 34),
        (377, 280, 35, 55, 48, 36, 106),
        (697, 549, 61, 90, 77, 61, 126),
    ],
    ("rcv1", "far"): [
        (308, 50, 15, 25, 23, 27, 44),
        (595, 286, 47, 54, 47, 57, 112),
        (1009, 591, 67, 101, 87, 97, 141),
    ],
    ("news20", "zero"): [
        (182, 48, 33, 41, 37, 54, 127),
        (566, 220, 98, 115, 100, 107, 223),
        (978, 580, 155, 189, 170, 157, 248),
    ],
    ("news20", "far"): [
        (647, 296, 57, 76, 67, 89, 95),
        (1055, 302, 108, 166, 154, 155, 179),
        (1430, 946, 182, 212, 189, 191, 286),
    ],
}


def published_counts(
    data: str, start: str, column: str, tol: float
) -> tuple[int | None, int | None]:
    """The outer and inner iterations in one cell; None where the paper gives none."""
    if (data, start) not in _INNER:
        return None, None
    row, position = TOLERANCES.index(tol), COLUMNS.index(column)
    outer = (None, None, None, *_OUTER[data, start][row])
    return outer[position], _INNER[data, start][row][position]
