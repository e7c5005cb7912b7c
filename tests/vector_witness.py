"""The definitions behind the test vectors, as a textbook has them, in 80 digits.

Nothing here comes from irpn_ref or verification. With so many digits, and no limit on exponents,
no formula needs to guard against cancellation or overflow.
"""

import mpmath
import numpy as np

mp = mpmath.MPContext()
mp.dps = 80


def real(values):
    """mpmath reads the spellings "inf" and "-inf" by itself."""
    return np.frompyfunc(mp.mpf, 1, 1)(np.array(values, dtype=object))


def length(v, p=2):
    return max(abs(v)) if p == mp.inf else sum(abs(v) ** p) ** (mp.one / p)


def _sample(name, z, b, labels):
    """The value, gradient and Hessian of one sample's term, in its vector of scores z."""
    if name == "Multinomial":
        total = sum(map(mp.exp, z))
        p = np.array([mp.exp(t) / total for t in z])
        own = np.array([int(b == label) for label in labels])
        return mp.log(total) - z @ own, p - own, np.diag(p) - np.outer(p, p)
    if name == "LeastSquares":
        return (z - b) @ (z - b) / 2, z - b, np.eye(len(z), dtype=int)
    (z,) = z
    if name == "Binomial":
        p = 1 / (1 + mp.exp(-z))
        terms = mp.log(1 + mp.exp(z)) - b * z, p - b, p / (1 + mp.exp(z))
    elif name == "LinearPoisson":
        if b and z <= 0:
            return mp.inf, np.array([mp.nan]), np.array([[mp.nan]])
        terms = (z - b * mp.log(z), 1 - b / z, b / z**2) if b else (z, 1, 0)
    elif name == "Poisson":
        terms = mp.exp(z) - b * z, mp.exp(z) - b, mp.exp(z)
    else:
        sign = b if len(labels) == 1 else 1 if b == labels[1] else -1
        e = mp.exp(-sign * z)
        terms = mp.log(1 + e), -sign * e / (1 + e), e / (1 + e) ** 2
    return terms[0], np.array([terms[1]]), np.array([[terms[2]]])


def _log_det(S, x):
    def symmetric(v):
        return (v.reshape(S.shape) + v.reshape(S.shape).T) / 2

    X = mp.matrix(symmetric(x).tolist())
    eigenvalues, W = mp.eigsy(X, eigvals_only=True), np.array(mp.inverse(X).tolist())
    value = S.ravel() @ x - sum(map(mp.log, eigenvalues)) if min(eigenvalues) > 0 else mp.inf
    return value, (S - W).ravel(), lambda v: (W @ symmetric(v) @ W).ravel()


def smooth(spec, x):
    """f(x), its gradient, and the product with its Hessian as a function."""
    linear = real(spec.get("linear", [0] * len(x)))
    if spec["name"] == "Quadratic":
        Q = (real(spec["Q"]) + real(spec["Q"]).T) / 2
        return x @ Q @ x / 2 + linear @ x, Q @ x + linear, lambda v: Q @ v
    if spec["name"] == "LogDet":
        return _log_det(real(spec["S"]), x)
    A = real([row + [1] * spec.get("intercept", False) for row in spec["A"]])
    w, labels = real(spec.get("sample_weight", [1] * len(A))), np.unique(spec["b"]).tolist()
    w, shape = w / w.sum(), (A.shape[1], -1)
    offset = real(spec.get("offset", [0] * len(A))).reshape(len(A), -1)
    b = real(spec["b"]) * (w > 0 if spec["name"] == "LinearPoisson" else 1)  # 0 inf is 0 here
    pairs = zip(A @ x.reshape(shape) + offset, b, strict=True)
    terms = [_sample(spec["name"], z, b, labels) for z, b in pairs]

    def pull_back(rows):
        return ((A.T * w) @ np.array(rows)).ravel()

    def product(v):
        return pull_back([t[2] @ u for t, u in zip(terms, A @ v.reshape(shape), strict=True)])

    return (
        w @ [t[0] for t in terms] + linear @ x,
        pull_back([t[1] for t in terms]) + linear,
        product,
    )


def _coefficients(spec, n):
    strengths = spec.get("lam", spec.get("l1", 0)), spec.get("l2", 0)
    l1, l2 = (real(spec.get("weights", 1)) * real(strength) for strength in strengths)
    bounds = real(spec.get("lower", "-inf")), real(spec.get("upper", "inf"))
    return zip(*(np.broadcast_to(c, n) for c in (l1, l2, *bounds)), strict=True)


def _groups(spec):
    weights = spec.get("weights", [1] * len(spec["groups"]))
    return zip(spec["groups"], real(weights) * real(spec["lam"]), strict=True)


def _singular_pairs(X):
    """The singular values and right singular vectors, from the eigenvalues of X'X."""
    squares, V = mp.eigsy(mp.matrix((X.T @ X).tolist()))
    return [mp.sqrt(abs(square)) for square in squares], np.array(V.tolist())


def penalty(spec, x):
    if spec["name"] == "FusedLasso":
        return spec["l1"] * sum(abs(x)) + spec["tv"] * sum(abs(np.diff(x)))
    if spec["name"] == "GroupNorm":
        return sum(radius * length(x[J], real(spec["p"])) for J, radius in _groups(spec))
    if spec["name"] == "NuclearNorm":
        return spec["lam"] * sum(_singular_pairs(x.reshape(spec["shape"]))[0])
    if spec["name"] == "Simplex":  # the vectors lie on it up to the rounding of float64
        return 0 if min(x) >= 0 and abs(sum(x) - spec["total"]) < 4e-15 else mp.inf
    terms = zip(x, _coefficients(spec, len(x)), strict=True)
    return sum(
        a * abs(t) + b * t * t / 2 if lo <= t <= hi else mp.inf for t, (a, b, lo, hi) in terms
    )


def _soft(t, threshold):
    return mp.sign(t) * max(abs(t) - threshold, 0)


def _level(values, total):
    """The level above which the values add up to `total`."""
    ranked = sorted(values, reverse=True)
    return max((sum(ranked[:k]) - total) / k for k in range(1, len(ranked) + 1))


def _norm_prox(v, radius, p):
    if p == 1:
        return [_soft(t, radius) for t in v]
    if p == mp.inf:
        level = max(_level(abs(v), radius), 0)
        return [mp.sign(t) * min(abs(t), level) for t in v]
    dual = length(v, p / (p - 1))
    if dual <= radius:
        return v * 0

    # The optimality condition u + radius (u / ||u||_p)^(p - 1) = |v|, in the logarithms of u.
    moving = v != 0

    def condition(*logs):
        u = np.array([mp.exp(t) for t in logs])
        return list((u + (u / length(u, p)) ** (p - 1) * radius) / abs(v[moving]) - 1)

    logs = mp.findroot(condition, [mp.log(abs(t) * (1 - radius / dual)) for t in v[moving]])
    u = v.copy()
    u[moving] = [mp.sign(t) * mp.exp(s) for t, s in zip(v[moving], logs, strict=True)]
    return u


def _fused(v, tv):
    """Each entry is a min-max of means over the runs that hold it, moved by tv at inner ends."""
    n = len(v)

    def mean(i, j, k, m):
        """Over v[k : m + 1]. An end that it shares with v[i : j + 1] is pulled the other way."""
        left = 0 if k == 0 else -1 if k == i else 1
        right = 0 if m == n - 1 else -1 if m == j else 1
        return (sum(v[k : m + 1]) - tv * (left + right)) / (m - k + 1)

    def entry(t):
        runs = [(i, j) for i in range(t + 1) for j in range(t, n)]
        return min(max(mean(i, j, k, m) for k, m in runs if i <= k and m <= j) for i, j in runs)

    return [entry(t) for t in range(n)]


def prox(spec, v, tau=1):
    if spec["name"] == "FusedLasso":
        fused = _fused(v, mp.mpf(spec["tv"]) * tau)
        return np.array([_soft(t, mp.mpf(spec["l1"]) * tau) for t in fused])
    if spec["name"] == "GroupNorm":
        u = v.copy()
        for J, radius in _groups(spec):
            u[J] = _norm_prox(v[J], radius * tau, real(spec["p"]))
        return u
    if spec["name"] == "NuclearNorm":
        X = v.reshape(spec["shape"])
        sigma, V = _singular_pairs(X)
        kept = [_soft(s, mp.mpf(spec["lam"]) * tau) / s if s else 0 for s in sigma]
        return (X @ (V * kept) @ V.T).ravel()
    if spec["name"] == "Simplex":
        return np.maximum(v - _level(v, spec["total"]), 0)
    terms = zip(v, _coefficients(spec, len(v)), strict=True)
    return np.array(
        [min(max(_soft(t, a * tau) / (1 + b * tau), lo), hi) for t, (a, b, lo, hi) in terms]
    )


class Objective:
    """F = f + g of a request, where g leaves the intercepts alone."""

    def __init__(self, request):
        self.loss, self.regularizer = request["loss"], request["regularizer"]
        b = self.loss.get("b", [0])
        outputs = len(set(b)) if self.loss["name"] == "Multinomial" else np.size(b[0])
        self.head = -outputs if self.loss.get("intercept") else None

    def g(self, x):
        return penalty(self.regularizer, x[: self.head])

    def F(self, x):
        return smooth(self.loss, x)[0] + self.g(x)

    def r(self, x, gradient=None):
        u = x - (smooth(self.loss, x)[1] if gradient is None else gradient)
        u[: self.head] = prox(self.regularizer, u[: self.head])
        return length(x - u)


def _step(request):
    """Lines 5 to 8 of Algorithm 1, word for word."""
    P, x, x_hat = Objective(request), real(request["x"]), real(request["x_hat"])
    rho, c, eta, theta, zeta, beta = (
        mp.mpf(request["parameters"][key]) for key in ("rho", "c", "eta", "theta", "zeta", "beta")
    )
    f, gradient, hessian = smooth(P.loss, x)
    r, d = P.r(x), x_hat - x
    mu = c * r**rho
    Hd = hessian(d) + d * mu

    def ell(y):
        return f + gradient @ (y - x) + P.g(y)

    linear = ell(x) - ell(x_hat)
    reply = {"mu": mu, "model_residual": P.r(x_hat, gradient + Hd), "linear_decrease": linear}
    reply["model_decrease"] = linear - d @ Hd / 2
    reply["admissible"] = bool(
        linear > -mp.inf
        and reply["model_residual"] <= eta * min(r, r ** (1 + rho))
        and reply["model_decrease"] >= zeta * linear
    )
    if reply["admissible"]:
        alpha = mp.one
        while P.F(x) - P.F(x + d * alpha) < theta * (ell(x) - ell(x + d * alpha)):
            alpha *= beta
        reply |= {"alpha": alpha, "x_next": x + d * alpha}
    return reply


def answer(request):
    """The reply to any request but solve."""
    if request["op"] == "step":
        return _step(request)
    if request["op"] == "prox":
        g, v = request["regularizer"], real(request["v"])
        return {"value": penalty(g, v), "prox": prox(g, v, request["tau"])}
    x = real(request["x"])
    if request["op"] == "loss":
        f, gradient, hessian = smooth(request["loss"], x)
        return {"value": f, "gradient": gradient, "hessian_product": hessian(real(request["v"]))}
    P = Objective(request)
    if request["op"] == "point":
        return {"fun": P.F(x), "residual": P.r(x)}
    return {"decrease": P.F(x) - P.F(real(request["y"]))}
