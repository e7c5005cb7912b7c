"""The non-smooth part g."""

from irpn_ref.regularizers.base import Regularizer
from irpn_ref.regularizers.capabilities import Blocks, Dual, Scalable
from irpn_ref.regularizers.custom import CustomRegularizer
from irpn_ref.regularizers.fused_lasso import FusedLasso
from irpn_ref.regularizers.group_norm import GroupNorm
from irpn_ref.regularizers.nuclear_norm import NuclearNorm
from irpn_ref.regularizers.separable import L1, Box, ElasticNet, NonNegative, Zero
from irpn_ref.regularizers.simplex import Simplex

__all__ = [
    "L1",
    "Blocks",
    "Box",
    "CustomRegularizer",
    "Dual",
    "ElasticNet",
    "FusedLasso",
    "GroupNorm",
    "NonNegative",
    "NuclearNorm",
    "Regularizer",
    "Scalable",
    "Simplex",
    "Zero",
]
