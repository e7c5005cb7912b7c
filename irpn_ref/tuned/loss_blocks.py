"""The cheapest form of the block of f's second derivative that f allows."""

import numpy as np

from irpn_ref.losses.base import Expansion
from irpn_ref.losses.samples import SampleExpansion
from irpn_ref.numerics.arithmetic import Indices, Vector
from irpn_ref.numerics.matrix import StoredMatrix
from irpn_ref.numerics.means import Poll, carry_on
from irpn_ref.tuned.block import LossBlock
from irpn_ref.tuned.gram_block import GramBlock
from irpn_ref.tuned.output_blocks import CoupledBlock, RepeatedBlock


def loss_block(
    f: Expansion,
    W: Indices,
    previous: LossBlock | None = None,
    rough: bool = False,
    poll: Poll = carry_on,
) -> LossBlock:
    """The block on the increasing coordinates W. `rough` products need only six digits."""
    samples = f if isinstance(f, SampleExpansion) else None
    if (factors := f.hessian_factors()) is not None:
        return GramBlock(samples, *factors, W, previous, rough, poll)
    if not (samples and isinstance(A := samples.loss.A, StoredMatrix) and samples.z.ndim == 2):
        return ProductBlock(f, W, poll)
    curvatures = samples.terms.curvatures
    if type(samples).bend is SampleExpansion.bend and (curvatures == curvatures[:, :1]).all():
        return RepeatedBlock(samples, A, W, previous, poll)
    return CoupledBlock(samples, A, W, previous, rough, poll)


class ProductBlock(LossBlock):
    """For an f that offers only products with its whole Hessian."""

    exact_diagonal = False

    def __init__(self, f: Expansion, W: Indices, poll: Poll):
        self.f, self.W, self._poll = f, W, poll
        self.product_cost = 50_000 + 10 * len(f.x)  # a guess on the low side
        self.matrix_cost = len(W) * self.product_cost

    def times(self, v: Vector) -> Vector:
        whole = np.zeros(len(self.f.x))
        whole[self.W] = v
        return self.f.hessian_product(whole)[self.W]

    def diagonal(self) -> Vector:
        return self.f.column_scales[self.W] ** 2

    def matrix(self) -> Vector:
        matrix = np.eye(len(self.W))
        for row in matrix:
            self._poll()
            row[:] = self.times(row)
        return matrix
