"""Which losses have minorants, and so a duality gap."""

from irpn_ref.certificate.dual import Evaluation
from irpn_ref.certificate.quadratic import QuadraticEvaluation
from irpn_ref.certificate.sample_evaluation import SampleEvaluation
from irpn_ref.losses.base import Expansion, Loss
from irpn_ref.losses.form import has_known_form
from irpn_ref.losses.quadratic import Quadratic
from irpn_ref.losses.samples import SampleExpansion


def evaluate(loss: Loss, f: Expansion, accurate: bool = False) -> Evaluation | None:
    """f with bounds on its rounding errors; None for a user's f and for other precisions."""
    if f.x.dtype == object or not has_known_form(loss):
        return None
    if isinstance(f, SampleExpansion):
        return SampleEvaluation(f, accurate)
    if isinstance(loss, Quadratic) and loss.semidefinite:
        return QuadraticEvaluation(loss, f, accurate)
    return None
