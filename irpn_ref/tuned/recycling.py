"""A preconditioner that learns from the directions of earlier systems.

The Hessian changes little from one step to the next, so conjugate gradients would search the same
directions again. Those directions and their products update the preconditioner as in L-BFGS
(Morales and Nocedal), here in the compact form of Byrd, Nocedal and Schnabel.
"""

from collections import deque

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, Vector, all_finite, norm
from irpn_ref.tuned.preconditioners import Solver

_MOST = 60  # directions; older ones belong to a Hessian that has changed too much
#: The nanoseconds of a product that pay for an entry of a direction. Using the directions then
#: costs at most a quarter of a product, and they take less memory than the data.
_COST_PER_ENTRY = 3


class Directions:
    """The latest pairs s and H s with s' H s = 1, in single precision."""

    def __init__(self, length: int, product_cost: float):
        most = min(_MOST, int(product_cost / (_COST_PER_ENTRY * length)))
        self._pairs: deque[Vector] = deque(maxlen=most)

    def add(self, direction: Vector, image: Vector, bend: Scalar) -> None:
        """Takes in a direction, its product, and the inner product of the two."""
        if self._pairs.maxlen:
            pair, size = np.empty((2, len(image)), np.float32), 1 / np.sqrt(bend)
            np.multiply(direction, size, out=pair[0], casting="same_kind")
            np.multiply(image, size, out=pair[1], casting="same_kind")
            self._pairs.append(pair)

    def improve(self, solve: Solver, free: Vector) -> Solver:
        """`solve`, updated by the pairs so far."""
        if not self._pairs:
            return solve
        S, Y = np.array(self._pairs).swapaxes(0, 1)
        if not (all_finite(overlaps := np.triu(S @ Y.T)) and overlaps.diagonal().min() > 0.5):
            return solve  # the pairs have left the range of single precision
        inverse = np.linalg.inv(overlaps)

        def improved(right: Vector) -> Vector:
            size = norm(right) or 1.0
            right = right / size
            c = inverse @ (S @ right.astype(np.float32))
            v = solve(right - c @ Y)
            v += ((c - Y @ v.astype(np.float32)) @ inverse) @ S
            return v * (size * free)

        return improved
