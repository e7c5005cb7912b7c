"""The conditional random field of docs/fit/own.md, against sums over all labellings."""

import re
from itertools import pairwise, product
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp, softmax

from irpn_ref import Problem, irpn
from irpn_ref.regularizers import L1

K, D = 3, 2


@pytest.fixture(scope="module")
def chain_crf():
    page = (Path(__file__).parents[3] / "docs/fit/own.md").read_text(encoding="utf-8")
    blocks, names = re.findall(r"```python\n(.*?)```", page, re.DOTALL), {}
    while "chain_crf" not in names:
        exec(blocks.pop(0), names)
    return names["chain_crf"]


def counts(sequence, labelling):
    """The vector whose product with x is the score."""
    W, P = np.zeros((D, K)), np.zeros((K, K))
    for u, label in zip(sequence, labelling, strict=True):
        W[:, label] += u
    for pair in pairwise(labelling):
        P[pair] += 1
    return np.append(W, P)


def sample(length):
    """Data, and for each sequence the counts of every labelling less those of the true one."""
    rng = np.random.default_rng(length)
    features, labels = rng.normal(size=(6, length, D)), rng.integers(K, size=(6, length))
    tables = [
        [counts(u, y) - counts(u, truth) for y in product(range(K), repeat=length)]
        for u, truth in zip(features, labels, strict=True)
    ]
    return features, labels, np.array(tables)


@pytest.mark.parametrize("length", [1, 2, 4])
@pytest.mark.parametrize("scale", [0, 1, 300])
def test_value_gradient_and_hessian(chain_crf, length, scale):
    features, labels, tables = sample(length)
    f = chain_crf(features, labels, K)
    x, v = np.random.default_rng(0).normal(size=(2, f.n)) * [[scale], [1]]
    p = softmax(tables @ x, axis=1)
    means = np.einsum("sy,syn->sn", p, tables)
    centred = tables - means[:, None]
    covariance = np.einsum("sy,syi,syj->ij", p, centred, centred) / len(tables)
    assert f.value(x) == pytest.approx(logsumexp(tables @ x, axis=1).mean(), rel=1e-13)
    assert_allclose(f.gradient(x), means.mean(axis=0), rtol=0, atol=1e-14 * (1 + scale))
    assert_allclose(f.hessian_product(x, v), covariance @ v, rtol=0, atol=1e-14 * (1 + scale))


def test_optimum(chain_crf):
    features, labels, tables = sample(3)
    result = irpn(Problem(chain_crf(features, labels, K), L1(0.05)), tol=1e-11)
    x = cp.Variable(tables.shape[2])
    F = sum(cp.log_sum_exp(table @ x) for table in tables) / len(tables) + 0.05 * cp.norm1(x)
    assert result.success
    assert result.fun == pytest.approx(cp.Problem(cp.Minimize(F)).solve("CLARABEL"), abs=1e-7)
