// Prints the trace of an l1-regularized logistic regression on a small LIBSVM file.
"use strict";

const fs = require("node:fs");
const { solve } = require("./irpn.js");
const { makeProblem } = require("./problem.js");

// The larger of the two labels becomes +1.
function readLibsvm(path) {
  const lines = fs.readFileSync(path, "utf8").trim().split("\n");
  const samples = lines.map((line) => line.trim().split(/\s+/));
  const entries = samples.map((words) => words.slice(1).map((w) => w.split(":").map(Number)));
  const n = entries.flat().reduce((top, [index]) => Math.max(top, index), 0);
  const A = entries.map(() => Array(n).fill(0));
  entries.forEach((row, i) => row.forEach(([index, value]) => (A[i][index - 1] = value)));
  const labels = samples.map(([label]) => Number(label));
  const larger = Math.max(...new Set(labels));
  return { A, b: labels.map((label) => (label === larger ? 1 : -1)) };
}

const [path, ...numbers] = process.argv.slice(2);
const [lam, tol = 1e-8, rho = 0.5] = numbers.map(Number);
if (!(lam >= 0 && tol > 0)) {
  console.error("usage: node trace.js FILE LAM [TOL [RHO]]");
  process.exit(2);
}

const { A, b } = readLibsvm(path);
const problem = makeProblem({ loss: { name: "Logistic", A, b }, regularizer: { lam } });
const parameters = { c: 1e-6, rho, eta: 0.5, theta: 0.25, zeta: 0.4, beta: 0.25 };
const { x, success, message, trace } = solve(problem, Array(A[0].length).fill(0), tol, parameters);

for (const line of [{ format: "irpn-trace/1", ...parameters, tol }, ...trace, { x }]) {
  console.log(JSON.stringify(line));
}
console.error(`${message} after ${trace.length} steps`);
process.exitCode = success ? 0 : 1;
