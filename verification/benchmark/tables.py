"""The benchmark's measurements, as rows of Markdown tables."""

import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

from irpn_ref import read_libsvm
from verification.benchmark.cases import STRETCHED, Case, model_case, text_like_case
from verification.benchmark.measure import (
    half_the_cores_taken,
    loosest_tolerance,
    peak_bytes,
    program_peak_bytes,
    seconds,
    within,
)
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

    def suffices(solve: Solve, tol: float) -> bool:
        return within(LIMIT, lambda: case.residual(solve(tol)) <= RESIDUAL)

    solvers = {name: PEERS[name][0](case) for name in case.peers}
    solvers |= {"irpn": ours(case), "irpn, unchecked": ours(case, check=False)}
    if sparse.issparse(case.A):
        solvers["irpn, from CSR"] = ours(case._replace(A=case.A.tocsr()))
    else:
        solvers["irpn, from rows"] = ours(case._replace(A=case.A.copy("C")))
    if with_cd:
        solvers["irpn, cd"] = ours(case, inner="cd")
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
    support = np.count_nonzero(solvers["irpn"](RESIDUAL)[-1])
    yield (
        f"\n{case.name}, lam = {case.lams[-1]:.3g}: {case.A.shape[0]:,} x {case.A.shape[1]:,} in "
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
    """One table: time and memory on generated data, and on ten times as much."""
    yield header("data", "entries", "matrix MB", "ms", "peak MB")
    for name in ("text", *STRETCHED):
        for factor in (1, 10):
            case = text_like_case(factor) if name == "text" else model_case(name, stretch=factor)
            task = partial(ours(case), RESIDUAL)
            (t,), peak = seconds(task), peak_bytes(task)
            size = _megabytes(_matrix_bytes(case))
            yield _row(case.name, f"{case.A.size:,}", size, f"{1e3 * t:.0f}", _megabytes(peak))


def rescaling(seed: int) -> Iterator[str]:
    """One table: what `rescale` costs on a path."""
    yield header("path", "ms", "with rescale, ms", "ratio")
    for name in ("lasso-path", "logistic-path"):
        case = model_case(name, seed)._replace(intercept=True)
        t, scaled = seconds(*(partial(ours(case, rescale=r), RESIDUAL) for r in (False, True)))
        yield _row(name, f"{1e3 * t:.0f}", f"{1e3 * scaled:.0f}", f"{scaled / t:.2f}")


def watching(case: Case, path: Path) -> Iterator[str]:
    """One table: what a callback costs, and the command's memory beside that of reading alone."""
    callbacks = {
        "none": None,
        "reads F and r": lambda step: (step.end.fun, step.end.r),
        "reads x": lambda step: step.x_next,
    }
    tasks = [partial(ours(case, callback=callback), RESIDUAL) for callback in callbacks.values()]
    times = seconds(*tasks)
    yield header("callback", "ms", "over none")
    for name, t in zip(callbacks, times, strict=True):
        yield _row(name, f"{1e3 * t:.0f}", f"{t / times[0]:.2f}")
    read = f"import irpn_ref; irpn_ref.read_libsvm({str(path)!r}, unit_rows=True)"
    solve = "-m", "irpn_ref", "solve", str(path), "--unit-rows", "--lam", str(case.lams[0])
    yield header("program", "peak MB")
    for name, arguments in [("read_libsvm alone", ("-c", read)), ("irpn-ref solve", solve)]:
        yield _row(name, _megabytes(program_peak_bytes(sys.executable, *arguments)))


def busy_machine(case: Case) -> Iterator[str]:
    """One table: BLAS's default threads against one, with all cores free and with half of them."""
    limits = require("threadpoolctl", "benchmark").ThreadpoolController().limit
    task = partial(ours(case, check=False), RESIDUAL)

    def on_one_thread() -> None:
        with limits(limits=1):
            task()

    def row(cores: str) -> str:
        default, one = seconds(task, on_one_thread, summary=np.median, clock=time.perf_counter)
        return _row(cores, f"{1e3 * default:.0f}", f"{1e3 * one:.0f}", f"{default / one:.2f}")

    yield f"\n{case.name}, lam = {case.lams[0]:.3g}"
    yield header("cores", "default threads, ms", "one thread, ms", "ratio")
    yield row("free")
    with half_the_cores_taken():
        yield row("half taken")


def reading(plain: Path) -> Iterator[str]:
    """One table: the time to read an uncompressed LIBSVM file."""
    theirs = require("sklearn.datasets", "peers").load_svmlight_file
    t, peer = seconds(partial(read_libsvm, plain), partial(theirs, str(plain)))
    yield header("file", "read_libsvm, s", "scikit-learn, s", "ratio")
    yield _row(plain.name, f"{t:.2f}", f"{peer:.2f}", f"{t / peer:.2f}")
