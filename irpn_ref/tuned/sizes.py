"""What the size of the data means for the solver."""

from typing import NamedTuple

import numpy as np

from irpn_ref.losses.base import Loss
from irpn_ref.numerics.matrix import Matrix, StoredMatrix
from irpn_ref.tuned.gram import product_cost

#: Above this many bytes of data, a matrix may have one entry for each so many of them. With the
#: three copies that its factor takes, it then needs twice the memory of the data.
_LARGE_DATA, _BYTES_PER_ENTRY = 1e7, 16


class Sizes(NamedTuple):
    """Those of one loss."""

    rank: int  # a bound on the rank of the Hessian
    room: float  # the rows of the largest matrix whose memory is in proportion to that of the data
    product_cost: float  # of a product with the whole Hessian, in nanoseconds; 0 if unknown


def sizes_of(loss: Loss) -> Sizes:
    """They are known for a loss that offers its data as `A` and its number of `outputs`."""
    A, outputs = getattr(loss, "A", None), getattr(loss, "outputs", None)
    if not (isinstance(A, Matrix) and outputs):
        return Sizes(loss.n, np.inf, 0.0)
    if not isinstance(A, StoredMatrix):
        return Sizes(A.shape[0] * outputs, np.inf, 0.0)
    data = A.size * (12 if A.is_sparse else 8)
    room = (data / _BYTES_PER_ENTRY) ** 0.5 if data > _LARGE_DATA else np.inf
    return Sizes(A.shape[0] * outputs, room, product_cost(A.size, A.is_sparse) * (1 + outputs / 4))
