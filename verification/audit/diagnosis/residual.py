"""The causes of a wrong mu, and of an r or a gradient that is not the true one."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
from scipy.optimize import brentq

from irpn_ref.losses.samples import SampleLoss
from irpn_ref.numerics.arithmetic import Scalar, Vector, norm
from irpn_ref.numerics.matrix import StoredMatrix
from verification.audit.diagnosis.claims import Comparison
from verification.audit.diagnosis.explanation import Explanation, spelled
from verification.audit.diagnosis.variants import (
    Variant,
    tells_variants_apart,
    wrong_gradients,
    wrong_norms,
    wrong_penalties,
)
from verification.audit.replay import Replay
from verification.audit.visit import Visit

_FACTORS = np.logspace(-6, 6, 25)  # the grid on which a factor on g is sought
_APART = 0.1  # in log r
_CLOSER = 1e-4  # a fitted law counts if it misses by this part of what the header's misses by


def of_shift(comparison: Comparison) -> Explanation:
    """The rule mu, where the port's r is not to blame."""
    cause = comparison.shift_cause
    if "%.17g" in cause:
        return Explanation(cause, voids_guarantees=None)
    if cause:
        return Explanation(cause)
    law = _law_of_mu(comparison)
    if comparison.params.rho == 0:
        cause = "mu is not the header's c, although rho = 0 (both need %.17g)"
    else:
        cause = "the port's r is right, but mu is not c * r^rho of it"
    return Explanation(cause).observing(_limit_of_mu(comparison), law and f"mu is {law}")


def of_residual(comparison: Comparison) -> Explanation:
    """The first rule that fails once the port's r is wrong, or may be."""
    replay = comparison.replay
    visit = next(visit for visit in replay if visit.k in comparison.doubted)
    problem = replay.standard.problem
    gradients = wrong_gradients(problem) if tells_variants_apart(problem) else ()
    cause = comparison.cause_among(chain(wrong_penalties(problem), gradients, wrong_norms()))
    cause = cause or comparison.cause_among(_other_strengths(comparison, visit))
    found = Explanation(cause).observing(_difference(comparison, visit), _onset(comparison, visit))

    if (errors := comparison.gradient_errors(visit)).any():
        found = found._replace(cause=cause or "the port's gradient is wrong")
        return found.carried_by(errors, "the error of its gradient").observing(
            _common_trait(errors != 0, replay)
        )
    if comparison.has_right_gradient(visit):
        if not cause and comparison.has_wrong_r(visit):
            found = found._replace(
                cause="r is computed wrongly from the gradient, or for another g"
            )
        return found.observing("its gradient gives the true r there")
    if cause or visit.claims.gradient is not None:
        return found
    if comparison.gives_r:
        return found.observing("print the gradient to learn where they differ")
    if law := _law_of_mu(comparison):
        reasons = "its c or rho is not the header's, or its r is off by a factor or a power"
        return Explanation(f"mu is not c * r^rho, but {law}: {reasons}")
    return found.observing(
        _limit_of_mu(comparison), "print r and the gradient to learn where they differ"
    )


def _difference(comparison: Comparison, visit: Visit) -> str:
    claimed, r = comparison.claimed_r(visit), visit.point.r
    if claimed is None:
        return ""
    source = "the port's r" if visit.claims.r is not None else "the r that the port's mu implies"
    values = f"{claimed:.6g} against {r:.6g}"
    if abs(claimed - r) < 1e-4 * r:  # six digits would hardly show it
        values = f"{r:.3g}, by {abs(claimed - r):.1e}"
    return f"{source} differs from ours at step {visit.k}: {values}"


def _onset(comparison: Comparison, visit: Visit) -> str:
    """What comes before the first difference."""
    agreeing = [k for k in comparison.confirmed if k < visit.k]
    if not agreeing:
        return ""
    steps = f"step {agreeing[0]}" + f" to {agreeing[-1]}" * (len(agreeing) > 1)
    # At x = 0, r shows neither the sign of the labels nor an l2 term.
    before = [(r.x.any(), r.alpha) for r, _ in islice(comparison.replay.entries(), visit.k)]
    moved = any(before[k][0] for k in agreeing)
    fact = f"they agree at {steps}, " + (
        "which shows the same problem there" if moved else "where x = 0"
    )
    shortened = [k for k, (_, alpha) in enumerate(before) if alpha != 1]
    return fact + ", and the fault follows the first alpha < 1" * (shortened == [visit.k - 1])


def _limit_of_mu(comparison: Comparison) -> str:
    wrong = [visit.record.mu for visit in comparison.replay.violating("mu")]
    is_limit = len(wrong) > 1 and len(set(wrong)) == 1
    return f"mu is {wrong[0]:.6g} wherever it is wrong" if is_limit else ""


def _law_of_mu(comparison: Comparison) -> str:
    """mu as a power of the true r, if that fits every step far better than the header does."""
    rows = [(v.point.r, v.record.mu) for v in comparison.replay if v.is_finite and not v.is_last]
    r, mu = np.array(rows, dtype=float).reshape(-1, 2).T
    # Two values of r fit any such law, and so do two clusters.
    if not ((mu > 0) & (r > 0)).all() or np.sum(np.diff(np.sort(np.log(r))) > _APART) < 2:
        return ""
    (rho, log_c), *_ = np.linalg.lstsq(np.c_[np.log(r), np.ones_like(r)], np.log(mu), rcond=None)
    misses = abs(log_c + rho * np.log(r) - np.log(mu))
    is_close = misses.max() < _CLOSER * abs(np.log(mu / comparison.params.mu(r))).max()
    return f"{np.exp(log_c):.7g} * r^{round(rho, 5) + 0:g} at every step" if is_close else ""


def _other_strengths(comparison: Comparison, visit: Visit) -> Iterator[Variant]:
    """g times each factor that gives the port's r at one line."""
    point, claimed = visit.point, comparison.claimed_r(visit)
    if claimed is None:
        return

    def miss(factor: float) -> Scalar:
        R = Variant("", g=factor).residual(point.problem, point.x, point.f.gradient)
        return norm(R) - claimed

    signs = np.sign([miss(factor) for factor in _FACTORS])
    for i in np.flatnonzero(signs[:-1] * signs[1:] < 0):
        factor = brentq(miss, _FACTORS[i], _FACTORS[i + 1], xtol=1e-300, disp=False)
        mistake = f"the port's penalty is {spelled(factor)} times this one: compare lam"
        yield Variant(mistake, g=factor, fitted=1)


def _common_trait(wrong: Vector, replay: Replay) -> str:
    """What sets the wrong entries of a gradient apart from all the others."""
    n, count, loss = len(wrong), int(wrong.sum()), replay.standard.problem.loss
    if count == n:
        return "every entry of it is wrong" * (n > 1)
    if wrong[n - count :].all():
        return f"it is wrong from coordinate {n - count} on, and right before"
    if isinstance(loss, SampleLoss) and isinstance(loss.A, StoredMatrix) and loss.outputs == 1:
        lengths = np.asarray((loss.A.data != 0).sum(axis=0)).ravel()
        if (shortest := lengths[wrong].min()) > lengths[~wrong].max():
            return f"it is wrong in just the columns that have {shortest} or more non-zeros"
    return f"{count} of its {n} entries are wrong"
