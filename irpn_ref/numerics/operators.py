"""What can be learnt of a linear map from its products alone."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from irpn_ref.numerics.arithmetic import Scalar, Vector, epsilon, norm
from irpn_ref.numerics.validation import real_array


def checked_operator(name: str, A: LinearOperator, ones_column: bool) -> LinearOperator:
    """A in float64, after a test that its rmatvec is the transpose of its matvec."""
    m, n = A.shape
    rng = np.random.default_rng(0)
    v, u = rng.standard_normal(n), rng.standard_normal(m)
    try:
        image, coimage = A.matvec(v), A.rmatvec(u)
    except NotImplementedError:
        raise ValueError(f"{name} is a LinearOperator without rmatvec") from None
    if np.float32 in (image.dtype, coimage.dtype):
        raise ValueError(f"{name} must compute in float64, but returned float32")
    image, coimage = real_array(name, image), real_array(name, coimage)
    size = norm(image) * norm(u) + norm(coimage) * norm(v)
    if abs(u @ image - v @ coimage) > np.sqrt(epsilon(v)) * size:
        raise ValueError(f"the rmatvec of {name} is not the transpose of its matvec in float64")

    def matvec(x: Vector) -> Vector:
        z = np.array(A.matvec(x.ravel()[:n].copy()), dtype=np.float64)
        return z + x.ravel()[n] if ones_column else z

    def rmatvec(y: Vector) -> Vector:
        x = np.array(A.rmatvec(y.flatten()), dtype=np.float64)
        return np.append(x, y.sum()) if ones_column else x

    return LinearOperator((m, n + ones_column), matvec, rmatvec, dtype=np.float64)


def mean_square_response(product: Callable[[Vector], Vector], n: int) -> Vector:
    """An estimate of the squared row lengths of a linear map, from a few seeded probes."""
    rng = np.random.default_rng(0)
    return np.mean([product(rng.standard_normal(n)) ** 2 for _ in range(4)], axis=0)


def largest_eigenvalue(product: Callable[[Vector], Vector], n: int, tight: bool = True) -> Scalar:
    """The norm of a symmetric positive semidefinite map, rounded up past the method's error.

    Where the top of the spectrum is a cluster, Lanczos's method would take very long to resolve
    it, and a coarser bound is returned.
    """
    start = np.random.default_rng(0).standard_normal(n)
    scale = norm(product(start)) / norm(start)
    if not 0 < scale < np.inf:
        return np.float64(0 if scale == 0 else np.inf)
    if n <= 20:  # Lanczos would build the whole space anyway, and ARPACK refuses n = 1
        value = np.linalg.eigvalsh([product(unit) / scale for unit in np.eye(n)])[-1]
        return value * scale * (1 + 1e-10)
    operator = LinearOperator((n, n), lambda v: product(v) / scale, dtype=np.float64)
    lanczos = partial(eigsh, operator, k=1, v0=start, return_eigenvectors=False)
    if tight:
        with suppress(ArpackNoConvergence):
            return lanczos(tol=1e-10, maxiter=30)[0] * scale * (1 + 1e-10)
    return lanczos(tol=1e-2)[0] * scale * (1.05 if tight else 2)
