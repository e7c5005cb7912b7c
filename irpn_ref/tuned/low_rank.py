"""The prox of the nuclear norm from the leading singular vectors alone.

Successive points of a descent differ little, so one step of subspace iteration for each keeps up
with their singular vectors. The subspace is to the rank what the working set is to the support.
"""

from functools import cached_property

import numpy as np

from irpn_ref.numerics.arithmetic import Scalar, Vector, all_finite

_SPARE = 8  # vectors beyond the rank, which speed up the iteration and reveal new directions
_WIDEST = 0.5  # of the shorter side; a wider subspace costs as much as the whole SVD
_HEADWAY = 0.95  # a subspace that is too narrow is kept while its last value falls by this factor


class TruncatedSVD:
    """Soft thresholding of singular values, for a slowly changing matrix.

    If the subspace does not reach down to the threshold, its last singular value takes the place
    of the threshold and `truncated` is set. That keeps the rank low while the point is far from the
    minimizer, much as a path of decreasing penalties would.
    """

    def __init__(self) -> None:
        self.truncated = False
        self._basis = np.empty((0, 0))  # rows: right singular vectors
        self._excess = np.inf  # the last singular value over the threshold

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(0)

    def shrink(self, M: Vector, threshold: Scalar) -> Vector:
        """M with its singular values lowered by about `threshold` > 0, and none below zero."""
        self.truncated = False
        if not all_finite(M):
            return M
        if self._basis.shape[1] != M.shape[1]:
            self._basis = self._rng.standard_normal((2 * _SPARE, M.shape[1]))
        if len(self._basis) > _WIDEST * min(M.shape):
            U, sigma, Vt = np.linalg.svd(M, full_matrices=False)
            level = threshold
        else:
            Q = np.linalg.qr(M @ self._basis.T)[0]
            V, sigma, turn = np.linalg.svd(M.T @ Q, full_matrices=False)
            U, Vt, level = Q @ turn.T, V.T, max(threshold, sigma[-1])
        rank = int(np.count_nonzero(sigma > level))

        self.truncated, excess = bool(level > threshold), level / threshold
        width = max(rank + _SPARE, 2 * _SPARE)
        if self.truncated:
            width = len(Vt) if excess < _HEADWAY * self._excess else 3 * len(Vt) // 2
        self._excess = excess if self.truncated and width == len(Vt) else np.inf
        fresh = self._rng.standard_normal((max(width - len(Vt), 0), M.shape[1]))
        self._basis = np.concatenate([Vt[:width], fresh])
        return (U[:, :rank] * (sigma[:rank] - level)) @ Vt[:rank]
