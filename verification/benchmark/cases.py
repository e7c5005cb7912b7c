"""The benchmark's problems: real data sets, and generated ones on which nothing was tuned."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from irpn_ref import read_libsvm
from irpn_ref.numerics.arithmetic import Vector

REAL = ("colon-cancer", "reuters", "newsgroups")
GENERATED = ("tall", "badly-scaled", "large-support")


class Case(NamedTuple):
    """A is dense if most of its entries are, and CSC otherwise. b holds -1 and 1."""

    name: str
    A: Any
    b: Vector
    lam: float


def real_cases(name: str, path: Path) -> Iterator[Case]:
    """A data set with rows of unit length, at the paper's lam and at a tenth of it."""
    A, b = read_libsvm(path, unit_rows=True)
    stored = A.toarray(order="F") if 2 * A.nnz > A.shape[0] * A.shape[1] else A.tocsc()
    for lam in (5e-4, 5e-5):
        yield Case(name, stored, np.where(b == b.max(), 1.0, -1.0), lam)


def generated_case(name: str) -> Case:
    """One of `GENERATED`."""
    rng = np.random.default_rng(GENERATED.index(name))
    if name == "tall":
        A = rng.standard_normal((50_000, 50)) + 0.5 * rng.standard_normal((50_000, 1))
        return Case(name, np.asfortranarray(A), _labels(A, 30, rng), 1e-3)
    if name == "badly-scaled":
        A = rng.standard_normal((2000, 1000)) + 0.5
        b = _labels(A, 40, rng)
        return Case(name, np.asfortranarray(A * np.logspace(-3, 3, 1000)), b, 1e-2)
    rows, columns = rng.integers(20_000, size=1_000_000), rng.integers(30_000, size=1_000_000)
    A = _compressed(rng.standard_normal(len(rows)) / 7, rows, columns, (20_000, 30_000))
    return Case(name, A, _labels(A, 10_000, rng), 3e-5)


def text_like_case(documents: int) -> Case:
    """Word presence with Zipf's law, 350 words in a row; 20,000 rows are the size of newsgroups."""
    rng = np.random.default_rng(0)
    n, words = 70 * documents, 430
    columns = (n ** rng.random(documents * words)).astype(np.int32) - 1
    rows = np.arange(documents, dtype=np.int32).repeat(words)
    A = _compressed(np.ones(len(rows)), rows, columns, (documents, n))
    A.data = 1 / np.sqrt(np.bincount(A.indices))[A.indices]
    return Case(f"text-like, {documents:,} rows", A, _labels(A[:, 20:220], 200, rng), 5e-4)


def _compressed(values: Vector, rows: Vector, columns: Vector, shape: tuple[int, int]) -> Any:
    indices = rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False)
    return sparse.csc_array((values, indices), shape=shape)


def _labels(A: Any, support: int, rng: np.random.Generator) -> Vector:
    """Noisy labels from a linear model on `support` random columns."""
    x = np.zeros(A.shape[1])
    x[rng.choice(len(x), support, replace=False)] = rng.standard_normal(support)
    z = A @ x
    return np.where(4 * (z - z.mean()) / z.std() + rng.logistic(size=len(z)) > 0, 1.0, -1.0)
