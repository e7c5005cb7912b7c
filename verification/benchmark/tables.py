"""The benchmark's measurements, as rows of Markdown tables."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from irpn_ref import Problem, read_libsvm
from irpn_ref.losses import Logistic
from irpn_ref.regularizers import L1
from verification.benchmark.cases import Case, text_like_case
from verification.benchmark.measure import loosest_tolerance, peak_bytes, seconds, within
from verification.benchmark.solvers import PEERS, Solve, ours
from verification.extras import require

RESIDUAL = 1e-8
LIMIT = 30  # seconds for one solve


def header(*titles: str) -> str:
    """The two lines that open a table."""
    return f"\n{_row(*titles)}\n{'|---' * len(titles)}|"


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _megabytes(size: int | None) -> str:
    return "n/a" if size is None else f"{size / 1e6:.0f}"


def _matrix_bytes(case: Case) -> int:
    A = case.A
    return A.data.nbytes + A.indices.nbytes + A.indptr.nbytes if sparse.issparse(A) else A.nbytes


def race(case: Case, with_cd: bool) -> Iterator[str]:
    """One table: every solver's time to RESIDUAL on one case."""
    problem = Problem(Logistic(case.A, case.b), L1(case.lam))

    def suffices(solve: Solve, tol: float) -> bool:
        return within(LIMIT, lambda: problem.residual(solve(tol)) <= RESIDUAL)

    solvers = {name: prepare(case) for name, (prepare, _) in PEERS.items()}
    solvers |= {"irpn": ours(case, check=False), "irpn, checked": ours(case)}
    if sparse.issparse(case.A):
        solvers["irpn, from CSR"] = ours(case, case.A.tocsr(), check=False)
    if with_cd:
        solvers["irpn, cd, checked"] = ours(case, inner="cd")
    tolerances, excuses = {}, {}
    for name, solve in solvers.items():
        test = partial(suffices, solve)
        try:
            if name in PEERS:
                solve(0.1)  # compiles what needs it
                tolerances[name] = loosest_tolerance(test, PEERS[name][1])
            else:
                tolerances[name] = RESIDUAL if test(RESIDUAL) else None
        except TimeoutError as error:
            excuses[name] = str(error)

    tasks = {name: partial(solvers[name], tol) for name, tol in tolerances.items() if tol}
    transpose = case.A.T
    product, *others = seconds(lambda: transpose @ case.b, *tasks.values())
    times = dict(zip(tasks, others, strict=True))
    fastest = min((times[name] for name in PEERS if name in times), default=None)
    support = np.count_nonzero(solvers["irpn"](RESIDUAL))
    yield (
        f"\n{case.name}, lam = {case.lam:g}: {case.A.shape[0]:,} x {case.A.shape[1]:,} in "
        f"{_megabytes(_matrix_bytes(case))} MB, {support:,} non-zeros in x"
    )
    yield header("solver", "tolerance", "ms", "over the fastest peer", "products", "peak MB")
    for name in solvers:
        if (tol := tolerances.get(name)) is None:
            yield _row(name, excuses.get(name, "none suffices"), "", "", "", "")
            continue
        t, peak = times[name], _megabytes(peak_bytes(tasks[name]))
        ratio = "n/a" if fastest is None else f"{t / fastest:.2f}"
        yield _row(name, f"{tol:.0e}", f"{1e3 * t:.1f}", ratio, f"{t / product:.0f}", peak)


def growth() -> Iterator[str]:
    """One table: time and memory on generated text, and on ten times as much."""
    yield header("data", "non-zeros", "matrix MB", "ms", "peak MB")
    for documents in (20_000, 200_000):
        case = text_like_case(documents)
        task = partial(ours(case, check=False), RESIDUAL)
        (t,), peak = seconds(task), peak_bytes(task)
        size = _megabytes(_matrix_bytes(case))
        yield _row(case.name, f"{case.A.nnz:,}", size, f"{1e3 * t:.0f}", _megabytes(peak))


def reading(plain: Path) -> Iterator[str]:
    """One table: the time to read an uncompressed LIBSVM file."""
    theirs = require("sklearn.datasets", "peers").load_svmlight_file
    t, peer = seconds(partial(read_libsvm, plain), partial(theirs, str(plain)))
    yield header("file", "read_libsvm, s", "scikit-learn, s", "ratio")
    yield _row(plain.name, f"{t:.2f}", f"{peer:.2f}", f"{t / peer:.2f}")
