"""The group norm with a ridge term or signs, against its definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from irpn_ref.regularizers import GroupNorm
from irpn_ref.regularizers.separable import Separable
from verification.solution.group_net import GroupNet


@given(st.integers(0, 2**32), st.sampled_from([0.0, 0.7]))
def test_prox_and_conjugate_meet_the_fenchel_young_inequality(seed, l2):
    rng = np.random.default_rng(seed)
    ridge = Separable(0, l2, rng.choice([0, -np.inf], 6), rng.choice([0, np.inf, np.inf], 6))
    g = GroupNet(GroupNorm(0.8, [[0, 3], [1, 4, 5]]), ridge)
    v, tau = 2 * rng.normal(size=6), rng.uniform(0.2, 3)
    u = g.prox(v, tau)
    slope = (v - u) / tau
    assert g.dual_projection(slope) == pytest.approx(slope, abs=1e-12)
    assert g.value(u) + g.conjugate(slope) == pytest.approx(slope @ u, abs=1e-12)
    dual = g.dual_projection(g.dual_scale(v) * v)
    radius = rng.uniform(0, 2, 6)
    t = g.dual_scale_within(v, radius)
    for w in v + radius * rng.choice([-1, 1], (20, 6)):
        assert g.dual_scale(w) >= t
        w = g.dual_projection(w) if l2 == 0 else w
        if np.all(abs(w - v) <= 1.000001 * radius):
            assert g.value(u) + g.conjugate(w) - w @ u <= g.fenchel_gap(u, v, radius)
    for y in map(g.project, 3 * rng.normal(size=(20, 6))):
        assert g.change(u, y) == pytest.approx(g.value(y) - g.value(u), abs=1e-12)
        assert g.change(u, y) >= slope @ (y - u) - 1e-12
        assert g.value(y) + g.conjugate(dual) >= dual @ y - 1e-12
