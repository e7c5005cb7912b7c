"""The benchmark's problems: real data sets, and generated ones of any seed."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.signal import lfilter

from irpn_ref import Problem, irpn, read_libsvm
from irpn_ref.losses import LeastSquares, Logistic, Multinomial, Poisson
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.regularizers import L1, ElasticNet, GroupNorm, NonNegative, NuclearNorm, Regularizer
from verification.extras import require

REAL = ("colon-cancer", "reuters", "newsgroups")
GENERATED = ("tall", "badly-scaled", "large-support")
GROUP_SIZE = 10
#: The share of lam that goes to the l1 norm; the rest goes to half the squared norm.
L1_SHARES = {"l1": 1.0, "elastic-net": 0.5, "ridge": 0.0}


class Case(NamedTuple):
    """One problem, or a path of them if there are several `lams`.

    A is dense if most of its entries are, and CSC otherwise. Two labels are -1 and 1.
    """

    name: str
    A: Any
    b: Vector
    lams: tuple[float, ...]
    loss: type[SampleLoss] = Logistic
    penalty: str = "l1"
    peers: tuple[str, ...] = ("LIBLINEAR", "skglm", "celer", "adelie")
    intercept: bool = False

    def f(self) -> SampleLoss:
        """The loss on the data."""
        return self.loss(self.A, self.b, intercept=self.intercept)

    def regularizer(self, lam: float) -> Regularizer:
        """g at one strength."""
        n = self.A.shape[1]
        if self.penalty == "groups":
            return GroupNorm(lam, np.arange(n).reshape(-1, GROUP_SIZE))
        if self.penalty == "rows":
            return GroupNorm(lam, np.arange(n * self.b.shape[1]).reshape(n, -1))
        if self.penalty in ("elastic-net", "ridge"):
            return ElasticNet(lam * L1_SHARES[self.penalty], lam * (1 - L1_SHARES[self.penalty]))
        if self.penalty == "nuclear":
            return NuclearNorm(lam, (round(n**0.5), round(n**0.5)))
        return NonNegative() if self.penalty == "non-negative" else L1(lam)

    def residual(self, points: list[Vector]) -> float:
        """The largest r, given a point for each of `lams`."""
        loss, pairs = self.f(), zip(self.lams, points, strict=True)
        return max(Problem(loss, self.regularizer(lam)).residual(x) for lam, x in pairs)


def real_cases(name: str, path: Path) -> Iterator[Case]:
    """l1-logistic on a data set with rows of unit length, at the paper's lam and a tenth of it."""
    A, b = _real_data(path)
    for lam in (5e-4, 5e-5):
        yield Case(name, A, b, (lam,))


def _real_data(path: Path) -> tuple[Any, Vector]:
    A, b = read_libsvm(path, unit_rows=True)
    stored = A.toarray(order="F") if 2 * A.nnz > A.shape[0] * A.shape[1] else A.tocsc()
    return stored, np.where(b == b.max(), 1.0, -1.0)


def generated_case(name: str, seed: int = 0) -> Case:
    """One of the l1-logistic problems `GENERATED`."""
    rng = np.random.default_rng(GENERATED.index(name) + len(GENERATED) * seed)
    if name == "tall":
        A = rng.standard_normal((50_000, 50)) + 0.5 * rng.standard_normal((50_000, 1))
        return Case(name, np.asfortranarray(A), _labels(A, 30, rng), (1e-3,))
    if name == "badly-scaled":
        A = rng.standard_normal((2000, 1000)) + 0.5
        b = _labels(A, 40, rng)
        return Case(name, np.asfortranarray(A * np.logspace(-3, 3, 1000)), b, (1e-2,))
    rows, columns = rng.integers(20_000, size=1_000_000), rng.integers(30_000, size=1_000_000)
    A = _compressed(rng.standard_normal(len(rows)) / 7, rows, columns, (20_000, 30_000))
    return Case(name, A, _labels(A, 10_000, rng), (3e-5,))


def text_like_case(stretch: int) -> Case:
    """Word presence with Zipf's law, 350 words in a row, `stretch` times the size of newsgroups."""
    rng, documents = np.random.default_rng(0), 20_000 * stretch
    n, words = 70 * documents, 430
    columns = (n ** rng.random(documents * words)).astype(np.int32) - 1
    rows = np.arange(documents, dtype=np.int32).repeat(words)
    A = _compressed(np.ones(len(rows)), rows, columns, (documents, n))
    A.data = 1 / np.sqrt(np.bincount(A.indices))[A.indices]
    return Case(f"text-like, {documents:,} rows", A, _labels(A[:, 20:220], 200, rng), (5e-4,))


def text_case(name: str, path: Path) -> Case:
    """One of `TEXT_MODELS` on a real data set."""
    return _relative(TEXT_MODELS[name](*_real_data(path))._replace(name=name))


def model_case(name: str, seed: int = 0, **size: int) -> Case:
    """One of `MODELS`. For those in `STRETCHED`, `stretch` multiplies the longer side."""
    return _relative(MODELS[name](np.random.default_rng(seed), **size)._replace(name=name))


def _relative(case: Case) -> Case:
    """The case with its `lams` read as fractions of the least lam at which x = 0 is optimal.

    A ridge has no such lam. Its `lams` are read as 1 / C, for scikit-learn's C.
    """
    if case.penalty == "ridge":
        return case._replace(lams=tuple(lam / len(case.b) for lam in case.lams))
    loss = case.f()
    x, penalised = np.zeros(loss.n), loss.n - loss.intercepts
    if case.intercept:
        x[penalised:] = irpn(Problem(case._replace(A=np.empty((len(case.b), 0))).f())).x
    share = L1_SHARES.get(case.penalty, 1.0)
    norm = L1(1e-100 * share) if case.penalty in L1_SHARES else case.regularizer(1e-100)
    shrinkage = norm.dual_scale(-loss.gradient(x)[:penalised])
    return case._replace(lams=tuple(float(1e-100 / shrinkage * lam) for lam in case.lams))


def _wide_regression(rng: np.random.Generator, lams: Any, penalty: str, stretch: int = 1) -> Case:
    A = _correlated(rng, (500, 5000 * stretch), 0.8)
    z = A @ _grouped_signal(rng, A.shape[1], 10)
    b = z + z.std() / 3 * rng.standard_normal(500)
    peers = ("adelie", "skglm", "celer") + ("scikit-learn",) * (penalty == "l1")
    return Case("", A, b, tuple(lams), LeastSquares, penalty, peers)


def _wide_classification(rng: np.random.Generator, penalty: str) -> Case:
    A = _correlated(rng, (1000, 4000), 0.6)
    z = A @ _grouped_signal(rng, 4000, 10)
    b = np.where(4 * z / z.std() + rng.logistic(size=1000) > 0, 1.0, -1.0)
    peers = ("adelie", "skglm") + ("celer", "LIBLINEAR") * (penalty == "l1")
    return Case("", A, b, (0.05,), Logistic, penalty, peers)


def _completion(rng: np.random.Generator) -> Case:
    X = rng.standard_normal((200, 5)) @ rng.standard_normal((5, 200))
    seen = np.sort(rng.choice(X.size, X.size // 4, replace=False))
    A = _compressed(np.ones(len(seen)), np.arange(len(seen)), seen, (len(seen), X.size))
    b = X.ravel()[seen] + 0.1 * rng.standard_normal(len(seen))
    return Case("", A, b, (0.03,), LeastSquares, "nuclear", ("soft-impute",))


def _counts(rng: np.random.Generator, stretch: int = 1) -> Case:
    A = _correlated(rng, (30_000 * stretch, 200), 0.3)
    z = A @ _grouped_signal(rng, 200, 4)
    b = rng.poisson(np.exp(0.7 * z / z.std())).astype(float)
    return Case("", A, b, (0.002,), Poisson, "l1", ("glum", "skglm", "adelie"))


def _non_negative(rng: np.random.Generator) -> Case:
    A = _correlated(rng, (2000, 1000), 0.0)
    b = A @ np.maximum(rng.standard_normal(1000), 0) + rng.standard_normal(2000)
    return Case("", A, b, (0.0,), LeastSquares, "non-negative", ("nnls",))


def _digits(rng: np.random.Generator, penalty: str) -> Case:
    A, b = require("sklearn.datasets", "benchmark").load_digits(return_X_y=True)
    if penalty == "ridge":
        return Case("", A / 16, b, (1.0,), Multinomial, penalty, _NEWTON, intercept=True)
    return Case("", A / 16, b, (0.01,), Multinomial, penalty, ("saga",))


def _tall_regression(rng: np.random.Generator, stretch: int = 1) -> Case:
    A = _correlated(rng, (100_000 * stretch, 200), 0.8)
    A += rng.uniform(0, 10, 200)
    z = A @ _grouped_signal(rng, 200, 5)
    b = z + z.std() * rng.standard_normal(len(z))
    return Case("", A, b, (0.002,), LeastSquares, "l1", ("Gram", "glum"), intercept=True)


def _tall_classification(rng: np.random.Generator, stretch: int = 1) -> Case:
    A = _correlated(rng, (100_000 * stretch, 100), 0.6)
    return Case("", A, _labels(A, 100, rng), (1.0,), Logistic, "ridge", _NEWTON, intercept=True)


def _classification_path(rng: np.random.Generator) -> Case:
    A, lams = _correlated(rng, (200, 5000), 0.5), tuple(np.geomspace(1, 0.01, 100))
    return Case("", A, _labels(A, 20, rng), lams, Logistic, "l1", ("adelie",), intercept=True)


def _factors(rng: np.random.Generator, stretch: int = 1) -> Case:
    """Counts, with ten factors of fifty levels that are not equally frequent."""
    m = 200_000 * stretch
    levels = [rng.choice(50, m, p=rng.dirichlet(np.full(50, 2.0))) + 50 * j for j in range(10)]
    A = _compressed(np.ones(10 * m), np.tile(np.arange(m), 10), np.concatenate(levels), (m, 500))
    z = A @ (0.3 * rng.standard_normal(500) * (rng.random(500) < 0.5))
    b = rng.poisson(np.exp(z - 1)).astype(float)
    return Case("", A, b, (0.001,), Poisson, "elastic-net", ("glum",), intercept=True)


def _tasks(rng: np.random.Generator) -> Case:
    A = _correlated(rng, (300, 4000), 0.6)
    Z = A[:, rng.choice(4000, 30, replace=False)] @ rng.standard_normal((30, 20))
    b = Z + Z.std() / 2 * rng.standard_normal(Z.shape)
    return Case("", A, b, (0.2,), LeastSquares, "rows", ("skglm", "scikit-learn"), intercept=True)


def _text(loss: type[SampleLoss], penalty: str, lam: float, *peers: str, **more: bool) -> Any:
    return lambda A, b: Case("", A, b, (lam,), loss, penalty, peers, **more)


def _text_classes(A: Any, b: Vector, penalty: str) -> Case:
    """Twenty classes in place of b, drawn from a sparse model on the 2,000 commonest words."""
    rng, common = np.random.default_rng(0), np.argsort(-np.diff(A.indptr))[:2000]
    Z = A[:, common] @ (
        rng.standard_normal((len(common), 20)) * (rng.random((len(common), 20)) < 0.1)
    )
    b = (3 * (Z - Z.mean(axis=0)) / Z.std(axis=0) + rng.gumbel(size=Z.shape)).argmax(axis=1)
    if penalty == "ridge":
        return Case("", A, b, (1.0,), Multinomial, penalty, ("newton-cg",), intercept=True)
    return Case("", A, b, (0.02,), Multinomial, penalty, ("saga",), intercept=True)


_NEWTON = "newton-cg", "newton-cholesky"


#: The problems beyond sparse l1-logistic regression.
MODELS: dict[str, Callable[..., Case]] = {
    "group-lasso": partial(_wide_regression, lams=[0.05], penalty="groups"),
    "lasso-path": partial(_wide_regression, lams=np.geomspace(0.95, 0.02, 50), penalty="l1"),
    "lasso": partial(_wide_regression, lams=[0.02], penalty="l1"),
    "completion": _completion,
    "dense-logistic": partial(_wide_classification, penalty="l1"),
    "group-logistic": partial(_wide_classification, penalty="groups"),
    "poisson": _counts,
    "non-negative": _non_negative,
    "multinomial": partial(_digits, penalty="l1"),
    "tall-lasso": _tall_regression,
    "ridge-multinomial": partial(_digits, penalty="ridge"),
    "logistic-path": _classification_path,
    "one-hot-poisson": _factors,
    "multi-task": _tasks,
    "tall-ridge": _tall_classification,
}
STRETCHED = ("lasso", "poisson", "tall-lasso", "one-hot-poisson", "tall-ridge")

#: Those on the words and labels of a real data set.
TEXT_MODELS: dict[str, Callable[[Any, Vector], Case]] = {
    "text-lasso": _text(LeastSquares, "l1", 0.002, "skglm", "celer", "scikit-learn", "adelie"),
    "text-ridge": _text(Logistic, "ridge", 1.0, "newton-cg", intercept=True),
    "text-elastic-net": _text(LeastSquares, "elastic-net", 0.002, "skglm", intercept=True),
    "text-classes-l1": partial(_text_classes, penalty="l1"),
    "text-classes-ridge": partial(_text_classes, penalty="ridge"),
}


def _correlated(rng: np.random.Generator, shape: tuple[int, int], correlation: float) -> Vector:
    """Standard normal columns, each with the given correlation to its neighbours."""
    noise = rng.standard_normal(shape)
    noise[:, 1:] *= np.sqrt(1 - correlation**2)
    return np.asfortranarray(lfilter([1], [1, -correlation], noise))


def _grouped_signal(rng: np.random.Generator, n: int, groups: int) -> Vector:
    x = np.zeros((n // GROUP_SIZE, GROUP_SIZE))
    x[rng.choice(len(x), groups, replace=False)] = rng.standard_normal((groups, GROUP_SIZE))
    return x.ravel()


def _compressed(values: Vector, rows: Vector, columns: Vector, shape: tuple[int, int]) -> Any:
    indices = rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False)
    return sparse.csc_array((values, indices), shape=shape)


def _labels(A: Any, support: int, rng: np.random.Generator) -> Vector:
    """Noisy labels from a linear model on `support` random columns."""
    x = np.zeros(A.shape[1])
    x[rng.choice(len(x), support, replace=False)] = rng.standard_normal(support)
    z = A @ x
    return np.where(4 * (z - z.mean()) / z.std() + rng.logistic(size=len(z)) > 0, 1.0, -1.0)
