"""The non-smooth part g."""

from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.separable import L1, Box, ElasticNet, NonNegative, Zero

__all__ = ["L1", "Box", "ElasticNet", "NonNegative", "Regularizer", "Zero"]
