"""Making some entries of v exactly zero, as an intercept needs, by equations in fractions."""

import math
from fractions import Fraction

import numpy as np
from scipy.linalg import qr

from verification.certificates.digits import Array
from verification.certificates.tangents import Tangents
from verification.checker import Vector, integers

#: The exact solution of so many dense equations has some 6,000 digits, and takes ten seconds.
MAX_PINS = 300

_PRIME = 33_554_393  # below 2^25, so that a sum of MAX_PINS products fits in 63 bits


def pinned(
    f: Tangents, dual: Vector, at_most_zero: Array, at_least_zero: Array, summed: Array = ()
) -> Vector:
    """A dual point nearby whose v has the required signs, and sums to zero on `summed`, if found.

    Each v_j with a wrong sign is made zero. That changes as few entries of the dual point as there
    are independent equations, so only those get long denominators.
    """
    # The sum counts as one more entry of v.
    at_most_zero, at_least_zero = (
        np.append(m, len(summed) > 0) for m in (at_most_zero, at_least_zero)
    )
    pins, dual = at_most_zero & at_least_zero, list(dual)
    is_first = True
    while (at_most_zero | at_least_zero).any():
        entries = f.f.v(dual)
        v = np.array([*entries, sum(entries[j] for j in summed)])
        wrong = (at_most_zero & (v > 0)) | (at_least_zero & (v < 0))
        if is_first:
            start, first_v = dual, v
        if not (wrong if is_first else wrong & ~pins).any() or (pins | wrong).sum() > MAX_PINS:
            break
        pins, is_first = pins | wrong, False
        dual = _zeroed(f, start, np.flatnonzero(pins[:-1]), summed, list(first_v[pins]))
    return dual


def _zeroed(f: Tangents, dual: Vector, chosen: Array, summed: Array, v: Vector) -> Vector:
    effects, room, pull = f.levers(dual, np.append(chosen, summed).astype(int))
    if len(summed):
        sums = [sum(map(Fraction, column[column != 0])) for column in effects[len(chosen) :].T]
        effects = np.vstack([effects[: len(chosen)], np.array(sums, dtype=object)])
    usable = np.flatnonzero((room > 0) & (effects != 0).any(axis=0))
    if not len(usable):
        return dual
    # Pivoting prefers levers that are strong and unlike each other, so that the pulls are small.
    strengths = effects[:, usable].astype(float) * (room[usable] / room.max())
    strengths /= np.maximum(abs(strengths).max(axis=1, keepdims=True), np.finfo(float).tiny)
    order = usable[qr(strengths, mode="r", pivoting=True)[1]]
    # The best few are enough, unless float64 could not tell the equations apart.
    for levers in order[: 2 * len(v)], order:
        rows, units = zip(*(integers(row.tolist()) for row in effects[:, levers]), strict=True)
        right, unit = integers([t * u for t, u in zip(v, units, strict=True)])
        pulls = solve_exactly(np.array(rows, dtype=object), np.array(right, dtype=object))
        if pulls is not None:
            dual = list(dual)
            for place, q in pulls.items():
                pull(dual, levers[place], q / unit)
            break
    return dual


def solve_exactly(E: Array, right: Array) -> dict[int, Fraction] | None:
    """A solution of E q = right in integer data that uses the earliest columns, if one is found.

    This is Dixon's method: an inverse modulo a prime gives q digit by digit in that base.
    """
    rows, columns, inverse = _independent(E)
    T, rest = E[np.ix_(rows, columns)], right[rows]
    # By Cramer's rule and Hadamard's inequality, numerators and denominator are below `bound`.
    bound = math.prod(math.isqrt(column @ column) + 1 for column in T.T)
    bound *= math.isqrt(rest @ rest) + 1
    residues, modulus, enough = np.zeros(len(rows), dtype=object), 1, 2 * bound * bound
    while modulus <= enough:
        digits = (inverse @ (rest % _PRIME).astype(np.int64) % _PRIME).astype(object)
        residues, modulus = residues + digits * modulus, modulus * _PRIME
        rest = (rest - T @ digits) // _PRIME
    denominator = 1
    for residue in residues:
        denominator *= _denominator(residue * denominator % modulus, modulus, bound)
    numerators = (residues * denominator + bound) % modulus - bound
    if (E[:, columns] @ numerators != right * denominator).any():
        return None
    return {j: Fraction(p, denominator) for j, p in zip(columns, numerators, strict=True)}


def _independent(E: Array) -> tuple[list[int], list[int], Array]:
    """Rows and columns of a largest part of E that has an inverse modulo the prime, and that."""
    count, width = E.shape
    M = np.hstack([(E % _PRIME).astype(np.int64), np.eye(count, dtype=np.int64)])
    rows, columns = [], []
    for i in range(count):
        if M[i, :width].any():
            j = int(np.flatnonzero(M[i])[0])
            pivot = M[i] * pow(int(M[i, j]), -1, _PRIME) % _PRIME
            M = (M - np.outer(M[:, j], pivot)) % _PRIME
            M[i] = pivot
            rows.append(i)
            columns.append(j)
    return rows, columns, M[:, width:][np.ix_(rows, rows)]


def _denominator(residue: int, modulus: int, bound: int) -> int:
    """That of the fraction with this residue and a numerator within the bound, by Euclid."""
    a, b, before, factor = modulus, residue, 0, 1
    while b > bound:
        quotient, remainder = divmod(a, b)
        a, b, before, factor = b, remainder, factor, before - quotient * factor
    return abs(factor)
