// The functions f and g, as in "The problem" of docs/port/porting.md.
"use strict";

const { abs, exp, expm1, log1p, max, min, sqrt } = Math;

const sum = (v) => v.reduce((total, t) => total + t, 0);
const dot = (u, v) => u.reduce((total, t, i) => total + t * v[i], 0);
const times = (u, v) => u.map((t, i) => t * v[i]);
const minus = (u, v) => u.map((t, i) => t - v[i]);
const clip = (t, low, high) => min(max(t, low), high);

function norm(v) {
  const largest = v.reduce((top, t) => max(top, abs(t)), 0);
  return largest === 0 ? 0 : largest * sqrt(sum(v.map((t) => (t / largest) ** 2)));
}

// The probability of the other label, at the margin t.
const miss = (t) => (t >= 0 ? exp(-t) : 1) / (1 + exp(-abs(t)));

// h, h', h'' and h(z + u) - h(z) for one sample.
const TERMS = {
  LeastSquares: {
    value: (z, b) => (z - b) ** 2 / 2,
    slope: (z, b) => z - b,
    curvature: () => 1,
    change: (z, b, u) => u * (z - b + u / 2),
  },
  Logistic: {
    value: (z, b) => log1p(exp(-abs(z))) + max(-b * z, 0),
    slope: (z, b) => -b * miss(b * z),
    curvature: (z) => miss(z) * miss(-z),
    change(z, b, u) {
      if (abs(u) > 1) return this.value(z + u, b) - this.value(z, b);
      return log1p(miss(b * z) * expm1(-b * u));
    },
  },
  Poisson: {
    value: (z, b) => exp(z) - b * z,
    slope: (z, b) => exp(z) - b,
    curvature: (z) => exp(z),
    change(z, b, u) {
      if (abs(u) > 1) return this.value(z + u, b) - this.value(z, b);
      return exp(z) * expm1(u) - b * u;
    },
  },
};

function makeLoss({ name, A, b, sample_weight = b.map(() => 1), intercept = false }) {
  if (![...A.flat(), ...b].every(Number.isFinite)) throw new RangeError("A and b must be finite");
  const h = TERMS[name];
  const rows = intercept ? A.map((row) => [...row, 1]) : A;
  const columns = rows[0].map((_, j) => rows.map((row) => row[j]));
  const total = sum(sample_weight);
  const image = (x) => rows.map((row) => dot(row, x));
  const pullBack = (u) => columns.map((a) => dot(a, u));

  function at(x) {
    const z = image(x);
    const weighted = (term) => z.map((_, i) => (sample_weight[i] / total) * term(i));
    const slopes = weighted((i) => h.slope(z[i], b[i]));
    const D = weighted((i) => h.curvature(z[i]));
    return {
      slopes,
      D,
      value: sum(weighted((i) => h.value(z[i], b[i]))),
      gradient: pullBack(slopes),
      hessianProduct: (v) => pullBack(times(D, image(v))),
      change(y) {
        const u = image(minus(y, x));
        return sum(weighted((i) => h.change(z[i], b[i], u[i])));
      },
    };
  }
  return { columns, image, at, penalised: A[0].length };
}

// Zero, L1, ElasticNet or Box on the first `penalised` of n coordinates.
function makeRegularizer(spec, n, penalised = n) {
  const { lam = 0, weights = 1, l1 = 0, l2 = 0, lower = -Infinity, upper = Infinity } = spec;
  if (!(min(lam, l1, l2) >= 0)) throw new RangeError("a penalty must not be negative");
  const entry = (c, j) => (Array.isArray(c) ? c[j] : c);
  const terms = Array.from({ length: n }, (_, j) =>
    j < penalised
      ? { l1: l1 + lam * entry(weights, j), l2, lower: entry(lower, j), upper: entry(upper, j) }
      : { l1: 0, l2: 0, lower: -Infinity, upper: Infinity },
  );
  const contains = (x) => terms.every((c, j) => c.lower <= x[j] && x[j] <= c.upper);

  function change(x, y) {
    if (!contains(y)) return Infinity;
    const term = (c, s, t) => c.l1 * (abs(t) - abs(s)) + (c.l2 * (t - s) * (t + s)) / 2;
    return sum(terms.map((c, j) => term(c, x[j], y[j])));
  }
  return {
    change,
    value: (x) => change(Array(n).fill(0), x),
    project: (x) => terms.map((c, j) => clip(x[j], c.lower, c.upper)),
    prox(j, v, tau) {
      const c = terms[j];
      return clip((v - clip(v, -tau * c.l1, tau * c.l1)) / (1 + tau * c.l2), c.lower, c.upper);
    },
    residual: (x, G) =>
      terms.map((c, j) => {
        const S = G[j] + c.l2 * x[j];
        const R = clip(x[j], (S - c.l1) / (1 + c.l2), (S + c.l1) / (1 + c.l2));
        return clip(R, x[j] - c.upper, x[j] - c.lower);
      }),
  };
}

function makeProblem(specs) {
  const loss = makeLoss(specs.loss);
  const g = makeRegularizer(specs.regularizer, loss.columns.length, loss.penalised);

  function at(x) {
    const f = loss.at(x);
    const decrease = (y) => -(f.change(y) + g.change(x, y));
    return { loss, g, x, f, decrease, r: norm(g.residual(x, f.gradient)) };
  }
  return { g, at };
}

module.exports = { dot, minus, norm, times, makeLoss, makeProblem, makeRegularizer };
