"""The order of convergence of a port that computes in float64.

A whole run leaves three or four usable points there, too few to tell 1.5 from 2. So the port is
started many times, at known distances from X, and only its first step is used.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from irpn_ref.numerics.arithmetic import Vector, norm
from irpn_ref.parameters import Parameters
from verification.reach import PortFault, Scope, Task, reach_port
from verification.reach.connect import Command
from verification.reach.solver import Solver
from verification.theory.degenerate import Degenerate
from verification.theory.dense import matrix_of
from verification.theory.floor import solve_to_floor
from verification.theory.order_report import Measurement, OrderReport
from verification.theory.rates import RHOS
from verification.theory.solution_sets import onto_hull

#: Every direction is tried at every distance, so that a direction's constant cannot tilt the fit.
DISTANCES, DIRECTIONS = np.geomspace(1e-2, 1e-6, 8), 5

_LARGEST_CONTRACTION = 0.15  # mu / curvature at the farthest start; it costs the fit 0.015
_NOISE = 1e-13  # of a distance, beside the length of x: some hundred roundings

# The shift is to outweigh the inexactness, which scatters the points, by this factor. But where a
# coordinate method moves along X, it needs 1 / mu passes to undo that unless (6a) admits the rest.
# So only a small share of each start's error lies in the repeated column.
_DOMINANCE, _SHARE = 8, 0.02

# The first two columns are equal, so X is a segment. The next three are correlated, so that one
# pass of an inner solver does not meet (6a) by luck. No solution uses the last one.
_COLUMNS = block_diag(
    [[2, 2, 2, -2, -2, -2]] * 2,
    [
        [0, 2, -1, 1, 1, 1, 0, 0, 0, -1, -1, -1],
        [0, 0, -1, 0, -1, 1, -2, -1, -2, 1, -2, 1],
        [2, 2, 0, 0, -1, 1, -1, -2, -2, 1, -2, 0],
        [-1, 0, 1, 1, 1, -1, 1, -1, 0, 0, 1, 1],
    ],
)
_TARGETS = {
    "Logistic": np.array([1, 1, -1, -1, -1, 1, 1, 1, -1, -1, 1, 1, -1, -1, -1, -1, -1, 1]),
    "LeastSquares": _COLUMNS[1:5].sum(axis=0),
}
_LAM = 1 / 64


class Design(NamedTuple):
    """A degenerate problem as a task, the starts, and the least curvature across X."""

    task: Task
    case: Degenerate
    starts: list[Vector]
    curvature: float

    def parameters(self, rho: float, eta: float | None = None) -> Parameters:
        """A shift that sets the rate, and an eta, unless the port is tied to one."""
        r = self.largest_residual
        c = _LARGEST_CONTRACTION * self.curvature / r**rho
        eta = eta or min(0.5, _LARGEST_CONTRACTION / _DOMINANCE / min(1, r**rho))
        c = min(c, _DOMINANCE * eta * self.curvature)
        return Parameters(rho, c=float(f"{c:.2g}"), eta=float(f"{eta:.2g}"))

    @property
    def largest_residual(self) -> float:
        """Among the starts."""
        return float(max(map(self.task.problem.residual, self.starts)))

    def measure(
        self, params: Parameters, first_step: Callable[[Task], Vector | None]
    ) -> Measurement:
        """The fit of the distances from X before and after the step, where one is taken.

        Each tol is about what a first step of the right order reaches, which spares the port more
        steps, and leaves that order even to a port that ends its last inner solve at tol.
        """
        largest, noise, pairs = self.largest_residual, _NOISE * norm(self.starts[0]), []
        residual, within_6a = self.task.problem.residual, True
        for x0 in self.starts:
            r = float(residual(x0))
            tol = 0.9 * r * (r / largest) ** params.rho
            x1 = first_step(replace(self.task, x0=x0, parameters=params, tol=tol))
            if x1 is not None and (after := self.case.distance(x1)) > noise:
                pairs.append((self.case.distance(x0), after))
                within_6a &= bool(residual(x1) <= params.accuracy(r))
        return Measurement.of_pairs(params.rho, pairs, self.case.name)._replace(within_6a=within_6a)


def design(loss: str, scope: Scope | None = None) -> Design:
    """The problem for "Logistic" or "LeastSquares", with the options that a port is tied to."""
    fixed: dict[str, Any] = dict(scope.fixed) if scope else {}
    options: dict[str, Any] = {
        name: bool(fixed.pop(name, False)) for name in ("intercept", "unit_rows")
    }
    g = {"name": "L1", "lam": _LAM, **fixed}
    scale = max(1, g["lam"] / _LAM)  # or a strong lam would leave nothing but x = 0
    A = _COLUMNS.T * scale
    task = Task(loss, A, _TARGETS[loss], g, np.zeros(A.shape[1] + options["intercept"]), **options)
    problem = task.problem
    centre = solve_to_floor(problem).x.copy()
    centre[:2] = centre[:2].mean()
    unknown = ValueError(f"no degenerate problem is known for a port with {_listed(scope)}")
    if centre[0] == 0 or not centre[2:].any():
        raise unknown
    along = np.r_[centre[0], -centre[0], 0 * centre[2:]]
    # An orthonormal basis of the directions across X that leave the zeros alone.
    basis = np.eye(problem.n)[1:][centre[1:] != 0]
    basis[:1, :2] = 0.5**0.5
    angles = np.outer(np.arange(1, DIRECTIONS + 1), np.arange(1, len(basis) + 1))
    weights = np.cos(angles) * np.r_[_SHARE, np.ones(len(basis) - 1)]
    directions = [v / norm(v) for v in weights @ basis]
    # Dividing by the scale of the Hessian keeps r the same, and with it the balance in (6a).
    starts = [centre + v * (t / scale**2) for v in directions for t in DISTANCES]
    if any(problem.g.value(x0) == np.inf for x0 in starts):
        raise unknown
    hessian = basis @ matrix_of(problem.at(centre).f.hessian_product, centre) @ basis.T
    segment = partial(onto_hull, np.array([centre + along, centre - along]))
    name = "l1-logistic" if loss == "Logistic" else "lasso"
    case = Degenerate(name, "S2", problem, tuple(starts[0]), segment)
    return Design(task, case, starts, float(np.linalg.eigvalsh(hessian)[0]))


def _listed(scope: Scope | None) -> str:
    return ", ".join(f"{name} = {value}" for name, value in (scope.fixed if scope else {}).items())


def measure_port_order(
    command: Command, rhos: Sequence[float] | None = None, **options: Any
) -> OrderReport:
    """The order of a port for each rho: the lower one, if it solves both problems.

    Parameters
    ----------
    command : sequence of str or path, or callable
        A port that answers `solve` for l1-logistic regression or the lasso, or that reads
        ``{data}`` and ``{x0}``, or a function that takes `x0` and returns its steps.
    rhos : sequence of float, optional
        `RHOS` by default; for a command without ``{rho}``, the value in the port's trace.
    **options
        Those of `verification.reach.reach_port`.

    Raises
    ------
    ValueError
        If an argument is bad, or the port cannot be asked what is needed.
    """
    wanted = None if rhos is None else [Parameters(rho).rho for rho in rhos]
    report, port = OrderReport("dist(x, X)"), None
    try:
        with reach_port(command, **options) as port:
            report.measurements.extend(_measurements(port, wanted, report.notes))
    except PortFault as fault:
        said = f"; standard error: {port.stderr}" if port is not None and port.stderr else ""
        report.fault = f"{fault}{said}"
    return report


def _measurements(
    port: Solver, rhos: list[float] | None, notes: list[str]
) -> Iterator[Measurement]:
    scope = port.scope
    losses = [loss for loss in _TARGETS if {"solve", "L1", loss} <= scope.features]
    if not losses:
        raise ValueError("an order needs a port that can solve l1-logistic regression or the lasso")
    subject, slot = ("function", "the parameter {}") if scope.by_call else ("command", "{{{}}}")
    if "x0" not in scope.varied:
        raise ValueError(
            f"the {subject} needs {slot.format('x0')}: an order is measured from many starts"
        )
    if rhos is not None and "rho" not in scope.varied:
        raise ValueError(f"the {subject} needs {slot.format('rho')} to be given another rho")
    designs = [design(loss, scope) for loss in losses]
    probe = port.solve(replace(designs[0].task, x0=designs[0].starts[0], tol=1e-6))
    if probe.success and not (probe.traced or probe.stops_by_r or "tol" in scope.varied):
        raise ValueError(f"the {subject} must give its steps, or take a tol that ends it after one")
    try:
        own = Parameters(probe.constants["rho"], eta=probe.constants["eta"])
    except ValueError as error:
        raise PortFault(f"in the port's trace, {error}") from None
    if "rho" not in scope.varied:
        rhos = [own.rho]
        notes.append(
            f"The {subject} lacks {slot.format('rho')}, so only the port's own rho is measured."
        )
    if "c" not in scope.varied:
        notes.append(
            f"The {subject} lacks {slot.format('c')}. Behind a small c, a wrong mu can go unseen."
        )
    eta = None if "eta" in scope.varied else own.eta
    first_step = partial(_first_step, port, probe.traced)
    for rho in rhos or RHOS:
        measured = [each.measure(each.parameters(rho, eta), first_step) for each in designs]
        yield min(measured, key=lambda m: (not m.too_low, m.order.order if m.order else np.inf))


def _first_step(port: Solver, is_traced: bool, task: Task) -> Vector | None:
    """x^1, or None if the port takes no step. Without a trace, tol ends the run there."""
    if not is_traced:
        x1 = port.solve(replace(task, tol=0.999 * float(task.problem.residual(task.x0)))).x
        return None if np.array_equal(x1, task.x0) else x1
    run = port.solve(task)
    if norm(run.records[0].x - task.x0) > _NOISE * norm(task.x0):
        raise PortFault("the port's trace does not begin at the x0 that it was given, to 13 digits")
    return run.records[1].x if len(run.records) > 1 else None
