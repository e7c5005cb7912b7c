import numpy as np
import pytest
from numpy.testing import assert_array_equal

from verification.generate import LOSSES, generated_data, generated_problem


@pytest.mark.parametrize("loss", LOSSES)
def test_data_is_seeded_and_has_repeated_columns(loss):
    A, b = generated_data(loss, 10, 20, seed=3)
    assert np.unique(A, axis=1).shape == (10, 15)
    assert_array_equal(b, generated_data(loss, 10, 20, seed=3)[1])
    assert not np.array_equal(A, generated_data(loss, 10, 20, seed=4)[0])


@pytest.mark.parametrize(("loss", "classes"), [("logistic", 2), ("multinomial", 3)])
def test_overlapping_rows_carry_every_label(loss, classes):
    A, b = generated_data(loss, 25, 30, overlapping=True)
    for row in A:
        assert set(b[(row == A).all(axis=1)]) == set(range(classes))


@pytest.mark.parametrize(
    "argument",
    [
        {"loss": "hinge"},
        {"regularizer": "l0"},
        {"m": 1},
        {"n": 2},
        {"offset": True, "loss": "quadratic"},
    ],
)
def test_bad_arguments(argument):
    with pytest.raises(ValueError, match=f"^{next(iter(argument))} must be"):
        generated_problem(**argument)
