"""Which losses have minorants, and so a duality gap."""

from irpn_ref.certificate.dual import Evaluation
from irpn_ref.certificate.linear_poisson import LinearPoissonEvaluation
from irpn_ref.certificate.log_det import LogDetEvaluation
from irpn_ref.certificate.quadratic import QuadraticEvaluation
from irpn_ref.certificate.sample_evaluation import SampleEvaluation
from irpn_ref.losses.base import Expansion, Loss
from irpn_ref.losses.form import has_known_form
from irpn_ref.losses.linear_poisson import LinearPoisson
from irpn_ref.losses.log_det import LogDetExpansion
from irpn_ref.losses.quadratic import Quadratic
from irpn_ref.losses.samples import SampleExpansion


def evaluate(loss: Loss, f: Expansion, accurate: bool = False) -> Evaluation | None:
    """f with bounds on its rounding errors; None for a user's f and for other precisions."""
    if f.x.dtype == object or not has_known_form(loss):
        return None
    if isinstance(f, SampleExpansion):
        kind = LinearPoissonEvaluation if isinstance(loss, LinearPoisson) else SampleEvaluation
        return kind(f, accurate)
    if isinstance(f, LogDetExpansion):
        return LogDetEvaluation(f)
    if isinstance(loss, Quadratic) and loss.semidefinite:
        return QuadraticEvaluation(loss, f, accurate)
    return None
