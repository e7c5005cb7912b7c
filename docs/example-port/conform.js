// Answers the requests of docs/port/vectors.md: irpn-verify conform -- node conform.js
"use strict";

const readline = require("node:readline");
const { makeModel, solve } = require("./irpn.js");
const { makeLoss, makeProblem, makeRegularizer } = require("./problem.js");

const ANSWERS = {
  hello: () => ({
    format: "irpn-vectors/1",
    name: "example port",
    supports: [
      ...["loss", "prox", "point", "decrease", "step", "solve"],
      ...["LeastSquares", "Logistic", "Poisson", "Zero", "L1", "ElasticNet", "Box"],
      ...["sample_weight", "intercept", "weights", "bounds", "validation"],
    ],
  }),

  loss({ loss, x, v }) {
    const f = makeLoss(loss).at(x);
    return { value: f.value, gradient: f.gradient, hessian_product: f.hessianProduct(v) };
  },

  prox({ regularizer, v, tau }) {
    const g = makeRegularizer(regularizer, v.length);
    return { value: g.value(v), prox: v.map((entry, j) => g.prox(j, entry, tau)) };
  },

  point(request) {
    const { f, g, x, r } = makeProblem(request).at(request.x);
    return { fun: f.value + g.value(x), residual: r };
  },

  decrease: (request) => ({ decrease: makeProblem(request).at(request.x).decrease(request.y) }),

  step(request) {
    const model = makeModel(makeProblem(request).at(request.x), request.parameters);
    const { residual, linear, quadratic, admissible } = model.judge(request.x_hat);
    const step = admissible ? model.backtrack(request.x_hat) : null;
    return {
      mu: model.mu,
      model_residual: residual,
      linear_decrease: linear,
      model_decrease: quadratic,
      admissible,
      alpha: step?.alpha,
      x_next: step?.y,
    };
  },

  solve: (request) => solve(makeProblem(request), request.x0, request.tol, request.parameters),
};

// JSON has no numbers that are not finite, so the protocol spells them.
const SPELLED = new Map([["inf", Infinity], ["-inf", -Infinity], ["nan", NaN]]);
const unspell = (_, value) => SPELLED.get(value) ?? value;
const spell = (_, value) => [...SPELLED].find(([, t]) => Object.is(t, value))?.[0] ?? value;

function answer(request) {
  try {
    return ANSWERS[request.op](request);
  } catch (error) {
    if (error instanceof RangeError) return { error: error.message };
    throw error;
  }
}

readline.createInterface({ input: process.stdin }).on("line", (line) => {
  console.log(JSON.stringify(answer(JSON.parse(line, unspell)), spell));
});
