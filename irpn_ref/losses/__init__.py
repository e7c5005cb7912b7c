"""The smooth part f."""

from irpn_ref.losses.base import Loss
from irpn_ref.losses.custom import CustomLoss
from irpn_ref.losses.custom_samples import CustomSampleLoss
from irpn_ref.losses.derivative_check import check_derivatives
from irpn_ref.losses.least_squares import LeastSquares
from irpn_ref.losses.linear_poisson import LinearPoisson
from irpn_ref.losses.log_det import LogDet
from irpn_ref.losses.logistic import Binomial, Logistic
from irpn_ref.losses.multinomial import Multinomial
from irpn_ref.losses.poisson import Poisson
from irpn_ref.losses.quadratic import Quadratic
from irpn_ref.losses.samples import SampleLoss
from irpn_ref.losses.terms import Terms

__all__ = [
    "Binomial",
    "CustomLoss",
    "CustomSampleLoss",
    "LeastSquares",
    "LinearPoisson",
    "LogDet",
    "Logistic",
    "Loss",
    "Multinomial",
    "Poisson",
    "Quadratic",
    "SampleLoss",
    "Terms",
    "check_derivatives",
]
