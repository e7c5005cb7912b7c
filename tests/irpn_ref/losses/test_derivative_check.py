import math

import numpy as np
import pytest
from scipy.special import expit

from irpn_ref.losses import CustomLoss, check_derivatives

N = 5
A, (C, DIRECTION) = np.split(np.random.default_rng(0).normal(size=(11, N)), [9])
SCALES = [(1, 1), (1e-60, 1e8), (1e60, 1e-8), (1e-8, 1e-60), (1e8, 1e60)]


def single(x):
    return A.astype(np.float32) @ x.astype(np.float32)


def of_samples(h, slope, curvature, image=A.dot, ridge=0.0):
    return (
        lambda x: h(image(x)).sum() + ridge * x @ x / 2,
        lambda x: A.T @ slope(image(x)) + ridge * x,
        lambda x, v: A.T @ (curvature(image(x)) * image(v)) + ridge * v,
    )


SOFTPLUS = lambda z: np.log(1 + np.exp(z)), expit, lambda z: expit(z) * (1 - expit(z))
CORRECT = {
    "naive logistic": of_samples(*SOFTPLUS),
    "hidden constant": of_samples(lambda z: (1e8 + SOFTPLUS[0](z)) - 1e8, *SOFTPLUS[1:], ridge=1),
    "exponential": of_samples(np.exp, np.exp, np.exp),
    "kink in the Hessian": of_samples(
        lambda z: np.maximum(z, 0) ** 2 / 2, lambda z: np.maximum(z, 0), lambda z: z > 0
    ),
    "flat minimum": of_samples(lambda z: z**4, lambda z: 4 * z**3, lambda z: 12 * z**2),
    "swallowed term": of_samples(
        lambda z: np.sqrt(1 + z * z) - 1,
        lambda z: z / np.sqrt(1 + z * z),
        lambda z: (1 + z * z) ** -1.5,
        ridge=1e-3,
    ),
    "linear": (C.dot, lambda x: C, lambda x, v: 0 * v),
}


def rescaled(functions, length=1, height=1):
    """x -> height * f(x / length)."""
    value, gradient, product = functions
    return CustomLoss(
        N,
        lambda x: float(value(x / length)) * height,
        lambda x: gradient(x / length) * (height / length),
        lambda x, v: product(x / length, v / length) * (height / length),
    )


@pytest.mark.parametrize("name", CORRECT)
@pytest.mark.parametrize(("length", "height"), SCALES)
def test_no_false_alarm(name, length, height):
    for distance in (0, 1e-30, 1e-9, 1, 10):
        check_derivatives(rescaled(CORRECT[name], length, height), DIRECTION * distance * length)


@pytest.mark.parametrize("length", [1e-8, 1, 1e8])
@pytest.mark.parametrize("distance", [0, 1e-9, 1])
def test_single_precision_passes(length, distance):
    loss = rescaled(of_samples(*SOFTPLUS, image=single), length)
    check_derivatives(loss, DIRECTION * distance * length)


def test_a_probe_may_leave_the_domain():
    barrier = (lambda x: -math.log(1 - x[0]), lambda x: 1 / (1 - x), lambda x, v: v / (1 - x) ** 2)
    check_derivatives(CustomLoss(1, *barrier), [1 - 1e-13])


VALUE, GRADIENT, PRODUCT = CORRECT["naive logistic"]
FIRST = np.eye(N)[0]
MISTAKES = {
    "sign": ("gradient", lambda x: -GRADIENT(x), PRODUCT),
    "one entry": ("gradient", lambda x: GRADIENT(x) + 0.01 * FIRST, PRODUCT),
    "term that is flat at 0": (
        "gradient",
        lambda x: GRADIENT(x) + x,
        lambda x, v: PRODUCT(x, v) + v,
    ),
    "factor": ("hessian_product", GRADIENT, lambda x, v: 1.001 * PRODUCT(x, v)),
    "zero": ("hessian_product", GRADIENT, lambda x, v: 0 * v),
    "not symmetric": ("hessian_product", GRADIENT, lambda x, v: PRODUCT(x, v) + FIRST * v[1]),
}


@pytest.mark.parametrize("mistake", MISTAKES)
@pytest.mark.parametrize(("length", "height"), SCALES)
@pytest.mark.parametrize("distance", [0, 1])
def test_the_wrong_function_is_named(mistake, length, height, distance):
    culprit, *derivatives = MISTAKES[mistake]
    loss = rescaled((VALUE, *derivatives), length, height)
    with pytest.raises(ValueError, match=f"^the loss's {culprit} does not match"):
        check_derivatives(loss, DIRECTION * distance * length)


def test_bad_arguments():
    with pytest.raises(ValueError, match="loss must come from"):
        check_derivatives(VALUE, np.zeros(N))
    with pytest.raises(ValueError, match="x must have 5 entries"):
        check_derivatives(rescaled(CORRECT["linear"]), [0])
    with pytest.raises(ValueError, match="hessian_product is not finite"):
        check_derivatives(CustomLoss(N, VALUE, GRADIENT, lambda x, v: v / x), np.zeros(N))
