"""Problems and correct ports, drawn from a seed."""

import numpy as np

from tests.ports import parts
from tests.ports.correct import Port


def draw_data(rng, loss, m, n):
    A = rng.standard_normal((m, n))
    z = A @ (rng.standard_normal(n) * (rng.random(n) < 0.7)) / n**0.5
    if isinstance(loss, parts.Logistic):
        return A, np.where(rng.random(m) < 1 / (1 + np.exp(-2 * z)), 1.0, -1.0)
    if isinstance(loss, parts.Poisson):
        return A, rng.poisson(np.exp(z + 1)).astype(float)
    return A, z + 0.3 * rng.standard_normal(m)


def draw_port(seed):
    """A correct port on a problem of its own, not yet run."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    dtype = pick(*[np.float64] * 5, np.float32)
    loss = pick(parts.Logistic(), parts.LeastSquares(), parts.Poisson())
    kind = pick("l1", "l1", "elastic net", "box", "l1 in a box", "pairs", "nuclear", "simplex")
    is_separable = kind not in ("pairs", "nuclear", "simplex")
    inner = pick("cyclic", "shuffled", "over-relaxed") if is_separable else "accelerated"
    inner = pick(inner, inner, inner, "accelerated")
    m, n = pick(5, 30, 30, 100, 1000), pick(2, 4, 6)
    A, b = draw_data(rng, loss, m, n)
    if n > 2 and rng.random() < 0.3:  # a singular Hessian
        A[:, 1] = pick(A[:, 0], -A[:, 0], 0)
    scale = pick(1, 1, 1, 1e-3, 0.03, 30, 1e3) if dtype is np.float64 else pick(1, 0.1, 10)
    A *= scale
    lam = pick(0.03, 0.1, 0.5, 0.9) * abs(A.T @ loss.slopes(np.zeros(m), b)).max() / m
    if inner != "accelerated" and rng.random() < 0.3:
        A *= 10 ** rng.uniform(-1, 1, n)
    low, high = pick((-0.3, 0.1), (0.1, 0.7), (0, 1.3))
    g = {
        "l1": parts.Separable(lam),
        "elastic net": parts.Separable(lam, lam * scale),
        "box": parts.Separable(0, 0, low / scale, high / scale),
        "l1 in a box": parts.Separable(lam, 0, low / scale, high / scale),
        "pairs": parts.Pairs(lam),
        "nuclear": parts.Nuclear(lam),
        "simplex": parts.Simplex(1 / scale),
    }[kind]
    theta, zeta = pick((0.25, 0.4), (1e-4, 0.1), (0.45, 0.49))
    return Port(
        A,
        b,
        loss,
        g,
        x0=pick(0, 0, 1, 3) * rng.standard_normal(n) / abs(A).max(),
        c=pick(1e-6, 1e-6, 1e-3, 1e-2) * min(1, scale**2),
        rho=pick(0, 0.3, 0.5, 1),
        eta=pick(0.5, 0.5, 0.01, 0.9),
        theta=theta,
        zeta=zeta,
        beta=pick(0.25, 0.5, 0.1, 0.7),
        tol=pick(1e-12, 1e-12, 1e-12, 1e-8, 1e-5) if dtype is np.float64 else pick(1e-4, 1e-6),
        dtype=dtype,
        inner=inner,
        floor=pick(2.0, 4.0),
        serial_sums=pick(False, True),
        keeps_direction=pick(False, True),
        update=pick("direction", "direction", "blend", "copy"),
        sparse=pick(False, True),
        writes_mu=pick(False, True),
        subtracts=pick(False, True) or inner == "accelerated",
    )


def correlated_problem(seed):
    """The arguments of a Port for l1 logistic regression that takes its inner solver some work."""
    rng = np.random.default_rng(seed)
    A, b = draw_data(rng, parts.Logistic(), 60, 6)
    A += 0.8 * rng.standard_normal((60, 1))
    return {"A": A, "b": b, "loss": parts.Logistic(), "g": parts.Separable(0.02)}


def varied_problem(seed, settings, dtype=np.float64):
    """The arguments of a faulty Port: its own `settings`, and all else drawn from the seed."""
    rng = np.random.default_rng([seed, 1])
    m, n = rng.choice([3, 8, 60, 200]), rng.choice([2, 6, 12])
    A, b = draw_data(rng, parts.Logistic(), m, n)
    A += rng.choice([0, 0.8]) * rng.standard_normal((m, 1))
    A, b[:2] = A.round(rng.choice([0, 15])), (1, -1)
    lam = round(rng.choice([0.1, 0.5]) * abs(A.T @ b).max() / (2 * m) + 0.001, 3)
    drawn = {"A": A, "b": b, "loss": parts.Logistic(), "g": parts.Separable(lam), "dtype": dtype}
    drawn |= {"rho": rng.choice([0, 0.5, 1]), "eta": rng.choice([0.1, 0.5, 0.9]), "max_steps": 30}
    drawn |= {"tol": 1e-8 if dtype is np.float64 else 1e-5, "c": rng.choice([1e-6, 1e-2])}
    return drawn | settings | ({"x0": np.full(n, 3.0)} if "x0" in settings else {})
