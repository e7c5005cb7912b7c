"""irpn-ref solve with several strengths: a row, and a row of coefficients, for each."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np

from irpn_ref.cli.command import FAILURE, SUCCESS, print_json, say
from irpn_ref.cli.interruption import Signals, result_at_start
from irpn_ref.cli.path_plot import write_plot
from irpn_ref.cli.problem_options import Description
from irpn_ref.cli.progress import heartbeat
from irpn_ref.cli.summary import PATH_HEADER, path_row, summary_fields
from irpn_ref.files import write_whole
from irpn_ref.numerics.arithmetic import Vector
from irpn_ref.path import path_results
from irpn_ref.problem import Problem
from irpn_ref.result import Interrupted, Result


def run_path(
    args: argparse.Namespace,
    method: Callable[..., Result],
    description: Description,
    x0: Vector | None,
    is_piped: bool,
    signals: Signals,
) -> int:
    """Solves for each lam, prints its row at once, and writes the files at the end."""
    lams, notes = description.lams, iter(description.notes)
    results: list[Result] = []

    def show(line: str) -> None:
        if not (args.json or is_piped):
            print(line, flush=True)
        elif not (args.json and args.quiet):
            say(line)

    def activity() -> str | None:
        return None if args.quiet else f"solving {len(results) + 1} of {len(lams)}"

    def add(result: Result) -> None:
        for note in notes:
            say(note)
        if not results:
            show(PATH_HEADER)
        show(path_row(lams[len(results)], result))
        results.append(result)

    with heartbeat(activity, notes):
        try:
            for result in _results(args, method, description, x0):
                with signals.held():
                    add(result)
            signals.hold()
        except Interrupted as interruption:
            add(interruption.result)
        except KeyboardInterrupt:
            if signals.count > 1:
                raise
            for g in description.regularizers[len(results) :][:1]:
                add(result_at_start(Problem(description.loss, g), results[-1].x if results else x0))
    if not args.json:
        for sentence in dict.fromkeys(s for result in results for s in result.assumptions):
            show(f"Assumed for a gap: {sentence}")
    lams, points = lams[: len(results)], [result.x for result in results]
    if args.out is not None:
        _write_rows(args.out, points)
    if args.plot is not None:
        write_plot(args.plot, lams, points, description)
    success = len(results) == len(description.lams) and all(result.success for result in results)
    if args.json:
        rows = [
            {"lam": lam, "non_zeros": np.count_nonzero(result.x), **summary_fields(result)}
            for lam, result in zip(lams, results, strict=True)
        ]
        print_json({"success": success, "path": rows})
    return SUCCESS if success else FAILURE


def _results(
    args: argparse.Namespace,
    method: Callable[..., Result],
    description: Description,
    x: Vector | None,
) -> Iterator[Result]:
    """The result for each lam."""
    loss, regularizers = description.loss, description.regularizers
    if args.method == "irpn":
        yield from path_results(loss, regularizers, x0=x, **cast(partial[Result], method).keywords)
        return
    for g in regularizers:
        result = method(Problem(loss, g), x)
        yield result
        x = result.x


def _write_rows(path: str, points: list[Vector]) -> None:
    """A matrix with a row for each point, as .npy or as text that reads back exactly."""
    is_npy = Path(path).suffix.lower() == ".npy"
    with write_whole(path, binary=is_npy) as stream:
        if is_npy:
            header = np.lib.format.header_data_from_array_1_0(points[0])
            shape = len(points), len(points[0])
            np.lib.format.write_array_header_1_0(stream, header | {"shape": shape})
        for x in points:
            stream.write(x.tobytes() if is_npy else " ".join(map("{:.17g}".format, x)) + "\n")
