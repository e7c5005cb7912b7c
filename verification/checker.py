"""Check a certificate of the format irpn-certificate/1: python checker.py FILE

It prints {"lower": "...", "upper": "..."} with lower <= F* and F(x) <= upper, for the F = f + g
and the x in the file, and says on standard error what problem it read. The exit status is 1 if
the certificate proves nothing, and 2 for bad input. This file needs only the standard library.

The dual point gives an affine function below f, so that f(y) >= -height - <v, y> for all y. Adding
g(y) and minimizing over y gives F* >= -height - g*(v), where g*(v) = sup <v, y> - g(y).

Arithmetic is in integers and fractions. All that is ever rounded is f(x), g(x), height and g*(v),
always upwards, by the four functions under "Rounding".
"""

import hashlib
import json
import math
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from functools import cached_property, partial, reduce
from itertools import pairwise
from operator import mul
from typing import Any, NamedTuple

FORMAT = "irpn-certificate/1"
MAX_BYTES = 10**8
MAX_ENTRIES = 2_000_000  # stored in A or Q, times the number of classes or responses
MAX_LENGTH = 200_000  # of x, and of the dual point
MAX_ORDER = 500  # of a matrix that must be semidefinite
MAX_BITS = 2**16  # of the common denominator of the dual point, and less for a large problem

Vector = list[Fraction]
ZERO, ONE = Fraction(0), Fraction(1)


class BadInput(ValueError):
    """The file is no certificate, or is too large to check."""


class Unproved(ValueError):
    """The certificate is well formed, but its argument fails."""


def need(condition: object, message: str, error: type[Exception] = BadInput) -> None:
    if not condition:
        raise error(message)


# Rounding. The decimal module rounds exp and ln to the nearest, so the next number lies above.

UP = Context(prec=60, rounding=ROUND_CEILING, Emin=-2000)
SHOWN = Context(prec=30, rounding=ROUND_CEILING)


def up(t: Fraction, context: Context = UP) -> Decimal:
    return context.divide(t.numerator, t.denominator)


def sum_up(terms: Iterable[Fraction]) -> Fraction:
    return Fraction(reduce(UP.add, map(up, terms), Decimal(0)))


def exp_up(t: Fraction) -> Fraction:
    need(t <= 2000, "F(x) is too large to bound", Unproved)
    return Fraction(UP.next_plus(UP.exp(up(max(t, Fraction(-2000)))))) if t else ONE


def log_up(t: Fraction) -> Fraction:
    return ZERO if t == 1 else min(t - 1, Fraction(UP.next_plus(UP.ln(up(t)))))


# Exact linear algebra


def integers(values: Iterable[Any]) -> tuple[list[int], int]:
    """The numerators of floats or fractions over their common denominator, and that."""
    ratios = [value.as_integer_ratio() for value in values]
    common = math.lcm(*{q for _, q in ratios})
    return [p * (common // q) for p, q in ratios], common


def dot(a: Iterable[Any], b: Iterable[Any]) -> Any:
    return sum(map(mul, a, b))


def split(values: list[Any], width: int) -> list[list[Any]]:
    return [values[start : start + width] for start in range(0, len(values), width)]


class Matrix:
    """The entries values[k] / unit at (rows[k], columns[k])."""

    def __init__(self, shape: Sequence[int], rows: list[int], columns: list[int], values: list):
        self.shape, self.rows, self.columns = shape, rows, columns
        self.values, self.unit = integers(values)

    def times(self, x: Vector, transposed: bool = False) -> Vector:
        """A X or A' X, where X and the product are matrices that are listed row by row."""
        places = (self.columns, self.rows) if transposed else (self.rows, self.columns)
        width, (numerators, unit) = len(x) // self.shape[not transposed], integers(x)
        product = [0] * (self.shape[transposed] * width)
        for k in range(width):
            for i, j, a in zip(*places, self.values, strict=True):
                product[i * width + k] += a * numerators[j * width + k]
        return [Fraction(p, unit * self.unit) for p in product]


def is_semidefinite(M: list[list[int]]) -> bool:
    """For a symmetric M, by elimination, which meets no negative pivot just if M is so."""
    used = [i for i, row in enumerate(M) if any(row)]
    upper = [[M[i][j] for j in used if j >= i] for i in used]
    return least_pivots(upper) is not None or pivots(upper, exact=True) is not None


def least_pivots(upper: list[list[int]]) -> Vector | None:
    """The pivots of a semidefinite matrix below the one with this upper triangle, if one is found.

    They come with rounding, from a copy whose diagonal entries have about 200 bits. Each entry is
    rounded at most n times by less than 1, which moves an eigenvalue by less than n^2.
    """
    h = [row[0].bit_length() // 2 for row in upper]
    rough = [[a << 200 >> h[i] + h[j] for j, a in enumerate(row, i)] for i, row in enumerate(upper)]
    for row in rough:
        row[0] -= len(upper) ** 2
    found = pivots(rough, exact=False)
    return found and [Fraction(p << 2 * k, 2**200) for p, k in zip(found, h, strict=True)]


def pivots(upper: list[list[int]], exact: bool) -> list[Any] | None:
    previous, work, found = 1, 0, []
    while upper:
        (pivot, *top), *upper = upper
        if pivot < 0 or any(t * t > pivot * row[0] for t, row in zip(top, upper, strict=True)):
            return None  # a principal minor of order 1 or 2 is negative
        found.append(pivot)
        if pivot == 0:  # and so the whole row is zero
            continue
        work += sum(len(row) * row[0].bit_length() ** 2 for row in upper)
        need(work < 3e12, "a matrix is nearly singular, and over the size limit of the exact test")
        for i, row in enumerate(upper):
            t, pairs = top[i], zip(row, top[i:], strict=True)
            if exact:  # Bareiss: a positive multiple of the Schur complement, with no remainder
                upper[i] = [(a * pivot - t * b) // previous for a, b in pairs]
            elif t:
                upper[i] = [a - t * b // pivot for a, b in pairs]
        previous = pivot
    return found


def minus_log_det(M: Vector, p: int, failure: str) -> Fraction:
    """An upper bound, for a symmetric M that is listed row by row and must be definite."""
    numerators, unit = integers(M)
    found = least_pivots([row[i:] for i, row in enumerate(split(numerators, p))])
    need(found and all(found), failure, Unproved)
    return sum_up(log_up(unit / pivot) for pivot in found or ())


# Reading. Every JSON number arrives as a float, and stands for exactly that binary number.


class Fields:
    """A JSON object, each of whose fields must be taken."""

    def __init__(self, value: Any, what: str):
        need(isinstance(value, dict), f"{what} must be an object")
        self.left, self.what = dict(value), what

    def take(self, key: str, default: Any = None) -> Any:
        value = self.left.pop(key, default)
        need(value is not None, f"{self.what} needs a value for {key}")
        return value

    def choose(self, entries: dict[str, Any]) -> Any:
        name = self.take("name")
        need(name in list(entries), f"the name of {self.what} must be one of {', '.join(entries)}")
        return entries[name]

    def finish(self) -> None:
        for key in self.left:
            raise BadInput(f"{self.what} has the unknown field {key[:40]!a}")


def items(value: Any, what: str, length: int | None = None) -> list[Any]:
    need(isinstance(value, list), f"{what} must be a list")
    need(length in (None, len(value)), f"{what} must have {length} entries, not {len(value)}")
    return value


def floats(value: Any, what: str, length: int | None = None) -> list[float]:
    is_number = (type(t) is float and math.isfinite(t) for t in items(value, what, length))
    need(all(is_number), f"{what} must hold finite numbers")
    return value


def vector(value: Any, what: str, length: int | None = None) -> Vector:
    return list(map(Fraction, floats(value, what, length)))


def strength(value: Any, what: str) -> Fraction:
    need(floats([value], what)[0] >= 0, f"{what} must not be negative")
    return Fraction(value)


def indices(value: Any, what: str, end: int, length: int | None = None) -> list[int]:
    is_index = (t.is_integer() and 0 <= t < end for t in floats(value, what, length))
    need(all(is_index), f"{what} must hold whole numbers from 0 to {end - 1}")
    return list(map(int, value))


def table(rows: Any, what: str, count: int, width: int | None = None) -> list[Vector]:
    """Rows of one width, by default that of the first. A plain number counts as a row of one."""
    rows = [row if isinstance(row, list) else [row] for row in items(rows, what, count)]
    need(rows[0], f"{what} has no columns")
    return [vector(row, f"each row of {what}", width or len(rows[0])) for row in rows]


def entries(value: Any, what: str) -> tuple[int, int, list[int], list[int], list[Any]]:
    """The shape of a dense or sparse matrix, and the places and unread values of its entries."""
    if isinstance(value, dict):
        fields = Fields(value, what)
        m, n = indices(fields.take("shape"), f"the shape of {what}", MAX_LENGTH + 1, 2)
        values = list(items(fields.take("values"), f"the values of {what}"))
        rows = indices(fields.take("rows"), f"the rows of {what}", m, len(values))
        columns = indices(fields.take("columns"), f"the columns of {what}", n, len(values))
        need(len(set(zip(rows, columns, strict=True))) == len(values), f"{what} repeats a place")
        fields.finish()
    else:
        m, n = len(items(value, what)), len(items(value[0], f"a row of {what}")) if value else 0
        values = [t for row in value for t in items(row, f"each row of {what}", n)]
        rows, columns = [i for i in range(m) for _ in range(n)], list(range(n)) * m
    need(m > 0, f"{what} has no rows")
    return m, n, rows, columns, values


def require_size(stored: int = 0, n: int = 0, duals: int = 0, order: int = 0) -> None:
    for size, limit, what in (
        (stored, MAX_ENTRIES, "stored entries, counted for each class or response"),
        (n, MAX_LENGTH, "coefficients"),
        (duals, MAX_LENGTH, "samples, counted for each class or response"),
        (order, MAX_ORDER, "rows in a matrix that must be proved semidefinite"),
    ):
        need(size <= limit, f"the problem has {size:,} {what}, and the size limit is {limit:,}")


# Losses. Each has n, intercepts, duals, stored and text; value(x) >= f(x); and minorant(dual),
# which returns a height and a v.


BAD_SLOPE = "a slope lies outside the domain of the loss's conjugate"


def entropy(p: Vector) -> Fraction:
    need(min(p) >= 0, BAD_SLOPE, Unproved)
    return sum((t * log_up(t) for t in p if t), ZERO)


def log_sum_exp(z: Vector) -> Fraction:
    top = max(z)
    return top + log_up(sum((exp_up(t - top) for t in z), ZERO))


def simplex_entropy(p: Vector) -> Fraction:
    need(sum(p) == 1, "the slopes of a sample's classes do not sum to zero", Unproved)
    return entropy(p)


def quantities(b: Any, m: int, most: float = math.inf) -> list[Vector]:
    need(all(0 <= t <= most for t in floats(b, "b", m)), f"b must lie between 0 and {most}")
    return table(b, "b", m)


def two_labels(b: Any, m: int) -> list[Vector]:
    labels = sorted(set(floats(b, "b", m)))
    need(len(labels) == 2 or labels in ([-1], [0], [1]), "b must hold two labels")
    return [[ONE if t == (labels[1] if len(labels) == 2 else 1) else ZERO] for t in b]


def many_labels(b: Any, m: int) -> list[Vector]:
    labels = sorted(set(floats(b, "b", m)))
    need(len(labels) >= 2, "b must hold at least two labels")
    require_size(duals=m * len(labels))
    return [[ONE if t == label else ZERO for label in labels] for t in b]


class Family(NamedTuple):
    """The loss h(z) = phi(z) - <b, z> + constant(b) of a sample, so h*(s) = phi*(s + b) - that."""

    targets: Callable[[Any, int], list[Vector]]
    phi: Callable[[Vector], Fraction]
    conjugate: Callable[[Vector], Fraction]
    constant: Callable[[Vector], Fraction] = lambda b: ZERO

    def value(self, z: Vector, b: Vector) -> Fraction:
        return self.phi(z) - dot(b, z) + self.constant(b)

    def dual_value(self, s: Vector, b: Vector) -> Fraction:
        return self.conjugate(plus(s, b)) - self.constant(b)


class LinearPoisson:
    """h(z) = z - b log z, with h*(s) = b log(b / (1 - s)) - b. For b = 0 they are z, and 0 at 1."""

    targets = staticmethod(quantities)

    def value(self, z: Vector, b: Vector) -> Fraction:
        need(z[0] > 0 or not b[0], "x lies outside dom f", Unproved)
        return z[0] + b[0] * log_up(1 / z[0]) if b[0] else z[0]

    def dual_value(self, s: Vector, b: Vector) -> Fraction:
        need(s[0] < 1 if b[0] else s[0] == 1, BAD_SLOPE, Unproved)
        return b[0] * (log_up(b[0] / (1 - s[0])) - 1) if b[0] else ZERO


def half_square(z: Vector) -> Fraction:
    return dot(z, z) / 2


SQUARES = Family(lambda b, m: table(b, "b", m), half_square, half_square, half_square)
LOGISTIC = Family(two_labels, lambda z: log_sum_exp([*z, ZERO]), lambda p: entropy([*p, 1 - p[0]]))
BINOMIAL = LOGISTIC._replace(targets=partial(quantities, most=1))
POISSON = Family(quantities, lambda z: exp_up(z[0]), lambda p: entropy(p) - p[0])
MULTINOMIAL = Family(many_labels, log_sum_exp, simplex_entropy)


class DataLoss:
    """The weighted mean of h(z_i) with z = A X + offset, plus <linear, x>.

    The dual point is a slope s_i for each sample, and h(z_i) >= <s_i, z_i> - h*(s_i).
    """

    def __init__(self, h: Family | LinearPoisson, fields: Fields):
        m, n, rows, columns, values = entries(fields.take("A"), "A")
        weights = items(fields.take("sample_weight", [1.0] * m), "sample_weight", m)
        self.h, self.w = h, [strength(t, "sample_weight") for t in weights]
        self.mass = sum(self.w, ZERO)
        need(self.mass > 0, "sample_weight must not be all zero")
        self.b = h.targets(fields.take("b"), m)
        self.width = width = len(self.b[0])
        intercept = fields.take("intercept", False)
        need(isinstance(intercept, bool), "intercept must be true or false")
        need(n or intercept, "A has no columns")
        self.text = f"{m} samples, {n} features, {width} output(s)"
        if intercept:
            rows, columns, values = rows + list(range(m)), columns + [n] * m, values + [1.0] * m
        self.n, self.intercepts = (n + intercept) * width, intercept * width
        self.duals, self.stored = m * width, len(values) * width
        require_size(self.stored, self.n, self.duals)
        self.A = Matrix((m, n + intercept), rows, columns, floats(values, "A"))
        self.offset = table(fields.take("offset", [[0.0] * width] * m), "offset", m, width)
        self.linear = vector(fields.take("linear", [0.0] * self.n), "linear", self.n)

    def predictor(self, x: Vector) -> list[Vector]:
        rows = zip(split(self.A.times(x), self.width), self.offset, strict=True)
        return [plus(z, offset) for z, offset in rows]

    def value(self, x: Vector) -> Fraction:
        h, samples = self.h, zip(self.w, self.predictor(x), self.b, strict=True)
        terms = (w * h.value(z, b) for w, z, b in samples if w)
        return sum_up(terms) / self.mass + dot(self.linear, x)

    def v(self, dual: Vector) -> Vector:
        weighted = [self.w[k // self.width] * s for k, s in enumerate(dual)]
        pairs = zip(self.A.times(weighted, transposed=True), self.linear, strict=True)
        return [-t / self.mass - c for t, c in pairs]

    def minorant(self, dual: Vector) -> tuple[Fraction, Vector]:
        h, samples = self.h, zip(self.w, split(dual, self.width), self.b, self.offset, strict=True)
        terms = (w * (h.dual_value(s, b) - dot(s, offset)) for w, s, b, offset in samples if w)
        return sum_up(terms) / self.mass, self.v(dual)


def plus(a: Vector, b: Vector) -> Vector:
    return [s + t for s, t in zip(a, b, strict=True)]


class Quadratic:
    """x'Qx / 2 + <linear, x>. The dual point is a y, whose tangent is below f if f is convex."""

    def __init__(self, fields: Fields):
        m, n, rows, columns, values = entries(fields.take("Q"), "Q")
        need(m == n, "Q must be square")
        self.n, self.intercepts, self.duals, self.stored = n, 0, n, len(values)
        require_size(self.stored, n, n, order=n)
        self.linear, self.text = vector(fields.take("linear"), "linear", n), f"order {n}"
        # x'Qx depends only on the symmetric part of Q, and we hold twice that.
        self.twice = Matrix((n, n), rows + columns, columns + rows, floats(values, "Q") * 2)

    def value(self, x: Vector) -> Fraction:
        return dot(x, self.twice.times(x)) / 4 + dot(self.linear, x)

    def v(self, dual: Vector) -> Vector:
        return [-t / 2 - c for t, c in zip(self.twice.times(dual), self.linear, strict=True)]

    @cached_property
    def is_convex(self) -> bool:
        M, Q = [[0] * self.n for _ in range(self.n)], self.twice
        for i, j, a in zip(Q.rows, Q.columns, Q.values, strict=True):
            M[i][j] += a
        return is_semidefinite(M)

    def minorant(self, dual: Vector) -> tuple[Fraction, Vector]:
        need(self.is_convex, "Q is not positive semidefinite in exact arithmetic", Unproved)
        return sum_up(map(mul, dual, self.twice.times(dual))) / 4, self.v(dual)


class LogDet:
    """<S, X> - log det((X + X') / 2). The dual point is v itself, a symmetric matrix.

    If M = S + v is definite, then -log det Y >= log det M + p - <M, Y> for all definite Y.
    """

    def __init__(self, fields: Fields):
        self.p = p = len(rows := items(fields.take("S"), "S"))
        need(p > 0, "S has no rows")
        self.n, self.intercepts, self.duals, self.stored = p * p, 0, p * p, p**3 // 4
        require_size(n=p * p, order=p)
        self.S, self.text = [t for row in table(rows, "S", p, p) for t in row], f"order {p}"
        need(self.S == self.transposed(self.S), "S must be symmetric")

    def transposed(self, M: Vector) -> Vector:
        return [t for j in range(self.p) for t in M[j :: self.p]]

    def value(self, x: Vector) -> Fraction:
        X = [t / 2 for t in plus(x, self.transposed(x))]
        return dot(self.S, x) + minus_log_det(X, self.p, "X is not shown to be positive definite")

    def v(self, dual: Vector) -> Vector:
        return dual

    def minorant(self, dual: Vector) -> tuple[Fraction, Vector]:
        need(dual == self.transposed(dual), "the dual point is not symmetric", Unproved)
        failure = "S plus the dual point is not shown to be positive definite"
        return minus_log_det(plus(self.S, dual), self.p, failure) - self.p, dual


LOSSES: dict[str, Callable[[Fields], Any]] = {
    "LeastSquares": partial(DataLoss, SQUARES),
    "Logistic": partial(DataLoss, LOGISTIC),
    "Binomial": partial(DataLoss, BINOMIAL),
    "Poisson": partial(DataLoss, POISSON),
    "Multinomial": partial(DataLoss, MULTINOMIAL),
    "LinearPoisson": partial(DataLoss, LinearPoisson()),
    "Quadratic": Quadratic,
    "LogDet": LogDet,
}


# Regularizers. Each is read with the penalised part of x; value() >= g(x); conjugate(v) >= g*(v).

OUTSIDE, INFEASIBLE = "x lies outside dom g", "the dual point gives a v outside dom g*"


class Regularizer:
    stretch = ONE  # the multiple of x that lies in dom g exactly


def penalty_weights(fields: Fields, count: int) -> list[Fraction | None]:
    """None stands for an infinite weight, which fixes its coefficients at 0."""
    weights = items(fields.take("weights", [1.0] * count), "weights", count)
    return [None if t == "inf" else strength(t, "weights") for t in weights]


class Separable(Regularizer):
    """The sum of l1_j |x_j| + l2_j x_j^2 / 2, for lower_j <= x_j <= upper_j."""

    def __init__(self, l1: str, l2: str, bounded: bool, fields: Fields, x: Vector, _: Fields):
        self.x, n = x, len(x)
        a, b = (strength(fields.take(key), key) if key else ZERO for key in (l1, l2))
        weights = penalty_weights(fields, n) if l1 else [ONE] * n
        ends = []
        for key, word in ("lower", "-inf"), ("upper", "inf"):
            given = fields.take(key, word) if bounded else word
            given = items(given, key, n) if isinstance(given, list) else [given] * max(n, 1)
            ends.append([float(t) if t == word else vector([t], key)[0] for t in given][:n])
        self.terms = []
        for w, low, high in zip(weights, *ends, strict=True):
            need(low <= 0 <= high if w is None else low <= high, "the bounds leave no point")
            self.terms.append((ZERO,) * 4 if w is None else (a * w, b * w, low, high))

    def value(self) -> Fraction:
        pairs = list(zip(self.x, self.terms, strict=True))
        need(all(low <= t <= high for t, (_, _, low, high) in pairs), OUTSIDE, Unproved)
        return sum_up(l1 * abs(t) + l2 * t * t / 2 for t, (l1, l2, _, _) in pairs)

    def conjugate(self, v: Vector) -> Fraction:
        def term(v: Fraction, l1: Fraction, l2: Fraction, low: Any, high: Any) -> Fraction:
            excess = v - min(max(v, -l1), l1)
            best = excess / l2 if l2 else high if excess > 0 else low if excess < 0 else ZERO
            best = min(max(best, low), high)
            need(isinstance(best, Fraction), INFEASIBLE, Unproved)  # the floats are infinite
            return v * best - l1 * abs(best) - l2 * best * best / 2

        return sum_up(term(t, *part) for t, part in zip(v, self.terms, strict=True))


def norm_up(x: Vector, p: Any) -> Fraction:
    sizes = [abs(t) for t in x if t]
    top = max(sizes, default=ZERO)
    if p in (1, math.inf) or len(sizes) < 2:
        return sum(sizes, ZERO) if p == 1 else top
    shares = (t / top for t in sizes)
    powers = (t * t if p == 2 else exp_up(p * log_up(t)) for t in shares)
    return top * exp_up(log_up(sum_up(powers)) / p)


class GroupNorm(Regularizer):
    """lam times the sum of w_J ||x_J||_p. g* is 0 if each ||v_J||_q <= lam w_J, 1/p + 1/q = 1."""

    def __init__(self, fields: Fields, x: Vector, _: Fields):
        lam, p = strength(fields.take("lam"), "lam"), fields.take("p", 2.0)
        self.x, self.p = x, math.inf if p == "inf" else strength(p, "p")
        need(p == "inf" or 1 <= p <= 2, "p must lie in [1, 2] or be inf")
        self.q = 1 if p == "inf" else math.inf if p == 1 else self.p / (self.p - 1)
        groups = [indices(J, "a group", len(x)) for J in items(fields.take("groups"), "groups")]
        members = [j for J in groups for j in J]
        need(groups and all(groups), "groups and each group must not be empty")
        need(len(set(members)) == len(members), "groups must not overlap")
        radii = [None if w is None else lam * w for w in penalty_weights(fields, len(groups))]
        free = [([j], ZERO) for j in sorted(set(range(len(x))) - set(members))]
        self.groups = [*zip(groups, radii, strict=True), *free]

    def value(self) -> Fraction:
        parts = [([self.x[j] for j in J], radius) for J, radius in self.groups]
        need(not any(any(part) for part, radius in parts if radius is None), OUTSIDE, Unproved)
        return sum_up(radius * norm_up(part, self.p) for part, radius in parts if radius)

    def conjugate(self, v: Vector) -> Fraction:
        for J, radius in self.groups:
            is_inside = radius is None or norm_up([v[j] for j in J], self.q) <= radius
            need(is_inside, INFEASIBLE, Unproved)
        return ZERO


class NuclearNorm(Regularizer):
    """lam times the sum of the singular values of X. g* is 0 if lam^2 I - V'V is semidefinite."""

    def __init__(self, fields: Fields, x: Vector, certificate: Fields):
        self.x, self.lam = x, strength(fields.take("lam"), "lam")
        self.shape = m, n = indices(fields.take("shape"), "shape", len(x) + 1, 2)
        need(m * n == len(x) > 0, f"shape must cover the {len(x)} penalised coefficients")
        require_size(order=min(m, n))
        left, right = items(certificate.take("factors"), "factors", 2)
        L = table(left, "the first factor", m)
        R = table(right, "the second factor", n, len(L[0]))
        need(len(L[0]) <= min(m, n), "the factors have more columns than X can have rank")
        self.factors = [[t for row in rows for t in row] for rows in (L, R)]

    def value(self) -> Fraction:
        # The norm of L R' is at most (|L|^2 + |R|^2) / 2, and that of the rest at most its l1 norm.
        (L, a), (R, b) = map(integers, self.factors)
        rank = len(L) // self.shape[0]
        rows, columns = split(L, rank), split(R, rank)
        product = (Fraction(dot(row, column), a * b) for row in rows for column in columns)
        rest = sum_up(abs(t - p) for t, p in zip(self.x, product, strict=True))
        return self.lam * (sum(map(half_square, self.factors)) + rest)

    def conjugate(self, v: Vector) -> Fraction:
        (lam, *V), (m, n) = integers([self.lam, *v])[0], self.shape
        size = max(map(abs, V))
        need(size <= lam, INFEASIBLE, Unproved)
        need(m * n * min(m, n) * size.bit_length() ** 2 < 3e13, "V'V is over the size limit")
        lines = split(V, n) if m <= n else [V[j::n] for j in range(n)]
        M = [[lam * lam * (a is b) - dot(a, b) for b in lines] for a in lines]
        need(is_semidefinite(M), INFEASIBLE, Unproved)
        return ZERO


class Simplex(Regularizer):
    """0 where x >= 0 and sum(x) = total.

    Floats seldom meet that sum. If x misses it by rounding, the bounds hold for both sums.
    """

    def __init__(self, fields: Fields, x: Vector, _: Fields):
        self.x, self.total, self.sum = x, strength(fields.take("total", 1.0), "total"), sum(x, ZERO)
        need(x and self.total, "a simplex needs a coefficient and a positive total")
        self.stretch = self.total / self.sum if self.sum else ONE

    def value(self) -> Fraction:
        is_near = abs(self.sum - self.total) <= 5 * len(self.x) * self.total / 2**52
        need(is_near and min(self.x) >= 0, OUTSIDE, Unproved)
        return ZERO

    def conjugate(self, v: Vector) -> Fraction:
        return max(self.total * max(v), self.sum * max(v))


class FusedLasso(Regularizer):
    """l1 sum |x_j| + tv sum |x_(j+1) - x_j|.

    g* is 0 if v_j = a_j + u_j - u_(j-1), where |a_j| <= l1, |u_j| <= tv, and u is 0 at both ends.
    """

    def __init__(self, fields: Fields, x: Vector, _: Fields):
        self.x, self.l1, self.tv = x, *(strength(fields.take(key), key) for key in ("l1", "tv"))

    def value(self) -> Fraction:
        jumps = (abs(b - a) for a, b in pairwise(self.x))
        return self.l1 * sum_up(map(abs, self.x)) + self.tv * sum_up(jumps)

    def conjugate(self, v: Vector) -> Fraction:
        low = high = ZERO  # the range of u_j
        for j, t in enumerate(v, 1):
            most = self.tv if j < len(v) else ZERO
            low, high = max(low + t - self.l1, -most), min(high + t + self.l1, most)
            need(low <= high, INFEASIBLE, Unproved)
        return ZERO


REGULARIZERS: dict[str, Callable[[Fields, Vector, Fields], Any]] = {
    "Zero": partial(Separable, "", "", False),
    "Box": partial(Separable, "", "", True),
    "L1": partial(Separable, "lam", "", True),
    "ElasticNet": partial(Separable, "l1", "l2", True),
    "GroupNorm": GroupNorm,
    "NuclearNorm": NuclearNorm,
    "Simplex": Simplex,
    "FusedLasso": FusedLasso,
}


class Certificate:
    """What a file holds. Reading raises BadInput, and the two bounds raise Unproved."""

    def __init__(self, text: bytes):
        fields = Fields(parse(text), "the certificate")
        need(fields.take("format") == FORMAT, f"the format must be {FORMAT}")
        self.problem = {key: fields.take(key) for key in ("loss", "regularizer")}
        loss, regularizer = (Fields(value, f"the {key}") for key, value in self.problem.items())
        self.f = f = loss.choose(LOSSES)(loss)
        self.x, self.penalised = vector(fields.take("x"), "x", f.n), f.n - f.intercepts
        self.g = regularizer.choose(REGULARIZERS)(regularizer, self.x[: self.penalised], fields)
        # The work on a stored entry grows with the bits, and that on a fraction with their square.
        count = f.n + f.duals
        self.bits = min(MAX_BITS, 2**34 // (f.stored + 32 * count), math.isqrt(2**41 // count))
        dual = items(fields.take("dual"), "dual", f.duals)
        for part in fields, loss, regularizer:
            part.finish()
        self.dual = short(map(ratio, dual), self.bits)

    def upper(self) -> Fraction:
        penalty, head, tail = self.g.value(), self.x[: self.penalised], self.x[self.penalised :]
        points = ([t * scale for t in head] + tail for scale in {ONE, self.g.stretch})
        return max(map(self.f.value, points)) + penalty

    def lower(self, dual: Vector) -> Fraction:
        height, v = self.f.minorant(dual)
        need(not any(v[self.penalised :]), "v is not zero at an intercept", Unproved)
        return -height - self.g.conjugate(v[: self.penalised])

    def bounds(self) -> dict[str, str]:
        upper, lower = up(self.upper(), SHOWN), SHOWN.minus(up(-self.lower(self.dual), SHOWN))
        return {"lower": str(lower), "upper": str(upper)}

    def __str__(self) -> str:
        lines = []
        for part, spec in self.problem.items():
            shown = (
                f"{key} {'[...]' if isinstance(value, list | dict) else json.dumps(value)}"
                for key, value in spec.items()
                if key != "name"
            )
            lines.append(f"{part}: {spec['name']}({', '.join(shown)})")
        lines.append(f"size: {self.f.text}; {self.f.n} coefficients")
        for name, value in ("the problem", self.problem), ("x", list(map(float, self.x))):
            digest = hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()
            lines.append(f"SHA-256 of {name}: {digest}")
        if self.g.stretch != 1:
            lines.append("note: x misses the total of the simplex; any bounds hold for both sums")
        return "\n".join(lines)


def ratio(value: Any) -> Fraction:
    """An entry of the dual point: a float, or a string such as "-22/7"."""
    if not isinstance(value, str):
        return vector([value], "dual")[0]
    need(len(value) <= MAX_BITS, "an entry of dual is over the size limit")
    need(re.fullmatch("-?[0-9]+(/[1-9][0-9]*)?", value), "a string in dual must be a fraction")
    return Fraction(*(int(Decimal(part)) for part in value.split("/")))


def short(dual: Iterable[Fraction], bits: int) -> Vector:
    """The dual point, unless computing with it would take too long."""
    kept, common = [], 1
    for t in dual:
        common = math.lcm(common, t.denominator)
        need(common.bit_length() <= bits and abs(t) < 2**1024, "dual is over the size limit")
        kept.append(t)
    return kept


def parse(text: bytes) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        need(len(dict(pairs)) == len(pairs), "an object repeats a key")
        return dict(pairs)

    def number(word: str) -> float:
        value = float(word)
        is_lost = value == 0 and word.lower().partition("e")[0].strip("-0.")
        need(math.isfinite(value) and not is_lost, "a number is outside the range of float64")
        return value + 0.0  # -0 is 0, also in a digest

    marks = text.count(b",") + 8 * (text.count(b"[") + text.count(b"{"))  # a measure of memory
    need(len(text) <= MAX_BYTES and marks <= 5 * MAX_ENTRIES, "the file is over the size limit")
    hooks: dict[str, Any] = dict.fromkeys(["parse_float", "parse_int", "parse_constant"], number)
    try:
        return json.loads(text.decode("utf-8"), object_pairs_hook=unique, **hooks)
    except (UnicodeDecodeError, json.JSONDecodeError, RecursionError) as error:
        raise BadInput(f"the file is not JSON that can be read: {str(error)[:80]!a}") from None


def main(arguments: list[str]) -> int:
    try:
        need(len(arguments) == 1, "usage: python checker.py FILE")
        with open(arguments[0], "rb") as file:
            certificate = Certificate(file.read(MAX_BYTES + 1))
        sys.stderr.write(f"{certificate}\n")
        sys.stdout.write(json.dumps(certificate.bounds()) + "\n")
    except Unproved as error:
        sys.stderr.write(f"the certificate proves nothing: {error}\n")
        return 1
    except (BadInput, OSError) as error:
        sys.stderr.write(f"bad input: {error}\n")
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
