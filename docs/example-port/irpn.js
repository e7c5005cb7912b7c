// Algorithm 1 with cyclic coordinate descent, as in docs/port/porting.md.
"use strict";

const { dot, minus, norm, times } = require("./problem.js");

const MAX_STEPS = 2000;
const MAX_SWEEPS = 1e6;

// The model q_k at a point, and the tests that define a step.
function makeModel(point, { c, rho, eta, theta, zeta, beta }) {
  if (!(0 <= rho && rho <= 1 && c > 0 && 0 < eta && eta < 1 && 0 < beta && beta < 1)) {
    throw new RangeError("rho, c, eta or beta is out of range");
  }
  if (!(0 < theta && theta < zeta && zeta < 0.5)) throw new RangeError("need theta < zeta < 1/2");
  const { loss, g, x, f, r } = point;
  const mu = c * r ** rho;
  const accuracy = eta * Math.min(r, r ** (1 + rho));
  const diagonal = loss.columns.map((a) => dot(a, times(f.D, a)));
  const s = diagonal.map(Math.sqrt);
  const t = loss.columns.map((a) => dot(a.map(Math.abs), f.slopes.map(Math.abs)));

  function floor(y) {
    const response = norm(s) * (norm(times(s, x)) + norm(times(s, y)));
    return 2 * Number.EPSILON * (mu * norm(y) + norm(t) + response);
  }

  const linearDecrease = (y) => -(dot(f.gradient, minus(y, x)) + g.change(x, y));

  function judge(y) {
    const d = minus(y, x);
    const Hd = f.hessianProduct(d).map((entry, j) => entry + mu * d[j]);
    const residual = norm(g.residual(y, f.gradient.map((entry, j) => entry + Hd[j])));
    const linear = linearDecrease(y);
    const quadratic = linear - dot(d, Hd) / 2;
    const accurate = residual <= accuracy; // (6a)
    const descends = linear > 0 && quadratic >= zeta * linear; // (6b)
    const admissible = (accurate || residual <= floor(y)) && descends;
    return { residual, linear, quadratic, admissible, limited: !accurate };
  }

  // The step size of (7) and the next point, or null.
  function backtrack(xHat) {
    for (let alpha = 1; ; alpha *= beta) {
      const y = alpha === 1 ? xHat : x.map((entry, j) => entry + alpha * (xHat[j] - entry));
      if (norm(minus(y, x)) === 0) return null;
      if (point.decrease(y) >= theta * linearDecrease(y)) return { alpha, y };
    }
  }
  return { point, mu, diagonal, floor, judge, backtrack };
}

// One candidate after each sweep, until a sweep moves nothing.
function* coordinateDescent({ point: { loss, g, x, f }, mu, diagonal }) {
  const y = [...x];
  for (let sweep = 0; sweep < MAX_SWEEPS; sweep++) {
    const u = loss.image(minus(y, x));
    let moved = false;
    loss.columns.forEach((a, j) => {
      const G = f.gradient[j] + dot(a, times(f.D, u)) + mu * (y[j] - x[j]);
      const H = diagonal[j] + mu;
      const next = g.prox(j, y[j] - G / H, 1 / H);
      if (next === y[j]) return;
      a.forEach((entry, i) => (u[i] += entry * (next - y[j])));
      y[j] = next;
      moved = true;
    });
    if (!moved) return;
    yield [...y];
  }
}

function firstAdmissible(model) {
  for (const xHat of coordinateDescent(model)) {
    const { admissible, limited } = model.judge(xHat);
    if (admissible) return { xHat, limited };
  }
  return null;
}

// `trace` holds one line of the trace format for each step.
function solve(problem, x0, tol, parameters) {
  const trace = [];
  let point = problem.at(problem.g.project(x0));
  let previous = Infinity;
  const end = (message) => ({ x: point.x, success: point.r <= tol, message, trace });

  while (!(point.r <= tol)) {
    if (trace.length === MAX_STEPS) return end("too many steps");
    const model = makeModel(point, parameters);
    if (point.r <= model.floor(point.x) && point.r >= previous) return end("r is at its floor");
    const candidate = firstAdmissible(model);
    if (!candidate) return end("the inner solver found no admissible point");
    const step = model.backtrack(candidate.xHat);
    if (!step) return end("the line search failed");
    const { xHat, limited } = candidate;
    trace.push({ x: point.x, x_hat: xHat, alpha: step.alpha, mu: model.mu, limited });
    previous = point.r;
    point = problem.at(step.y);
  }
  return end("converged");
}

module.exports = { makeModel, solve };
