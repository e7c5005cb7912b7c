"""What must hold at every scale, from every start and in every storage."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from irpn_ref import AccuracyWarning, Problem, irpn
from irpn_ref.losses import LeastSquares
from irpn_ref.regularizers import L1
from irpn_ref.run.inner_choice import fitting_solvers
from verification.generate import LOSSES, REGULARIZERS, generated_data

DATA_LOSSES = [name for name in LOSSES if name != "quadratic"]
SEEDS = st.integers(0, 10**6)


def exact_residual(problem, x):
    """r(x) by the plain formula (3), with the error that the formula carries."""
    gradient = problem.loss.gradient(x)
    r = np.linalg.norm(x - problem.g.prox(x - gradient))
    return r, 1e-14 * (np.linalg.norm(x) + np.linalg.norm(gradient))


@pytest.mark.parametrize("loss", LOSSES)
@settings(max_examples=60)
@given(SEEDS, st.sampled_from(list(REGULARIZERS)), st.integers(-8, 8), st.data())
def test_any_scale_and_start_ends_honestly(loss, seed, regularizer, exponent, data):
    A, b = generated_data(loss, 8, 12, seed)
    scale, rng = 10.0**exponent, np.random.default_rng(seed)
    A *= scale * 10 ** rng.uniform(-1, 1, 12)
    f = LOSSES[loss](A, b)
    problem = Problem(f, REGULARIZERS[regularizer](0.05 * scale, f.n))
    far = data.draw(st.sampled_from([0, 1, 5] if loss == "poisson" else [0, 1, 1e3, 1e8]))
    x0 = far * rng.standard_normal(f.n) / scale / 10
    inner = data.draw(st.sampled_from(fitting_solvers(problem)))
    rho, before = data.draw(st.sampled_from([0, 0.5, 1])), (A.copy(), b.copy(), x0.copy())

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        with np.errstate(all="ignore"):
            overflows = not np.isfinite(problem.start(x0).fun)  # the simplex forces a large z
        if overflows:
            with pytest.raises(ValueError, match="not finite at x0"):
                irpn(problem, x0)
            return
        result = irpn(problem, x0, rho=rho, inner=inner, max_iter=15, max_inner=30)

    assert np.isfinite([*result.x, result.fun, result.residual, result.gap or 0]).all()
    assert result.success == (result.residual <= 1e-8)
    r, error = exact_residual(problem, result.x)
    assert result.residual == pytest.approx(r, abs=error)
    assert all(map(np.array_equal, before, (A, b, x0)))


@pytest.mark.parametrize("loss", DATA_LOSSES)
@given(SEEDS)
def test_permutations_and_repeated_rows_leave_the_optimum(loss, seed):
    A, b = generated_data(loss, 8, 12, seed)
    rng = np.random.default_rng(seed)
    counts, rows, columns = rng.integers(1, 4, 8), rng.permutation(8), rng.permutation(12)
    optima = [
        irpn(Problem(f, L1(0.05)), tol=1e-11).fun
        for f in (
            LOSSES[loss](A, b, sample_weight=counts),
            LOSSES[loss](A[rows][:, columns], b[rows], sample_weight=counts[rows]),
            LOSSES[loss](A.repeat(counts, axis=0), b.repeat(counts, axis=0)),
        )
    ]
    assert optima == pytest.approx([optima[0]] * 3, abs=1e-12)


@given(
    SEEDS,
    st.sampled_from(["bool", "int8", "uint8", "int64", "float32", "float64", "longdouble"]),
    st.sampled_from(["csr", "csc", "coo", "bsr", "lil", "dok", "dia"]),
    st.sampled_from(["array", "matrix"]),
    st.sampled_from(["auto", "cd"]),
)
def test_every_type_and_format_gives_the_dense_iterates(seed, dtype, form, kind, inner):
    rng = np.random.default_rng(seed)
    A = (rng.integers(0, 120, (12, 5)) * (rng.random((12, 5)) < 0.6)).astype(dtype)
    b, stored = rng.standard_normal(12), getattr(sparse, f"{form}_{kind}")(A)
    results = [
        irpn(Problem(LeastSquares(data, b), L1(0.01)), inner=inner)
        for data in (A.astype(float), A, stored)
    ]
    for result in results[1:]:
        assert result.nit == results[0].nit
        np.testing.assert_allclose(result.x, results[0].x, atol=1e-10)
    assert stored.dtype == dtype
    assert np.array_equal(stored.toarray(), A)


def test_unsorted_sparse_input_is_left_as_it_is():
    A = sparse.csr_array((np.array([1.0, 2.0, 3.0]), np.array([1, 0, 1]), np.array([0, 3])))
    assert irpn(Problem(LeastSquares(A, [9]), L1(4))).x == pytest.approx([0, 2])
    assert (A.data.tolist(), A.indices.tolist()) == ([1, 2, 3], [1, 0, 1])
