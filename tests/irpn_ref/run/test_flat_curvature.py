import re

import numpy as np

from irpn_ref import Problem, irpn
from irpn_ref.losses import CustomSampleLoss, Poisson
from irpn_ref.regularizers import L1
from tests.irpn_ref.losses.own_losses import OWN


def test_a_run_on_the_huber_loss_names_a_c_that_lengthens_its_steps():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(30, 100))
    loss = CustomSampleLoss(A, 10 * A[:, 0] + rng.normal(size=30), *OWN["huber"].functions)
    problem = Problem(loss, L1(0.08))
    stranded = irpn(problem, max_iter=3)
    assert max(entry.alpha for entry in stranded.history) < 1e-4
    assert "lower IRPN's c" not in stranded.message
    c = float(re.search(r"In 3 of 3 steps f had almost no .* try c=(\S+)\.", stranded.message)[1])
    helped = irpn(problem, c=c)
    assert helped.success and "Raise c" not in helped.message
    assert min(entry.alpha for entry in helped.history) > 0.01


def test_steps_that_are_short_for_another_reason_get_no_such_advice():
    result = irpn(Problem(Poisson([[1.0]], [1e4])), max_iter=1)
    assert result.history[0].alpha < 0.01 and "Raise c" not in result.message
