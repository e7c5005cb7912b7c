"""Wrappers around scikit-learn and LIBLINEAR, as a user would write them, sound and faulty.

Each function here returns the port and the options of `hunt_port` that say what it solves.
"""

import shutil

import numpy as np
import pytest
from scipy.sparse import csr_array


def lasso(fault=None, intercept=True):
    model_of = pytest.importorskip("sklearn.linear_model").Lasso
    last = {}

    def lasso(A, b, lam, sample_weight, offset):
        (m, n), w, y = A.shape, sample_weight, b - offset
        options, kept, divisors = {}, np.arange(n), np.ones(n)
        match fault:
            case "doubled_lam":
                lam *= 2
            case "m_minus_one":
                lam *= max(m - 1, 1) / m
            case "ignored_weights":
                w = None
            case "root_of_weights":
                w = np.sqrt(w)
            case "whole_weights":
                w = np.ceil(w)
            case "zero_weights" if not w.all():
                raise ZeroDivisionError("a sample has no weight")
            case "offset_sign":
                y = b + offset
            case "clipped_targets":
                y = np.clip(y, -500, 500)
            case "few_sweeps":
                options["max_iter"] = 5
            case "positive":
                options["positive"] = True
            case "row_buffer" if m > 100 and w[:100].any():
                A, y, w = A[:100], y[:100], w[:100]
            case "empty_columns" if A.nnz:
                kept = np.unique(A.indices)
                A, kept = A[:, kept], np.arange(len(kept))
            case "standardised" if m * n < 10**6:
                divisors = np.where((spread := A.toarray().std(axis=0)) > 1e-9, spread, 1)
                A = csr_array(A.toarray() / divisors)
            case "stale_lam" | "stale_weights":
                if last.get("A") is not A:
                    last.update(A=A, lam=lam, w=w)
                lam, w = (last["lam"], w) if fault == "stale_lam" else (lam, last["w"])
            case "gives_up" if m % 3 == 0:
                return None
        options = {"tol": 1e-10, "max_iter": 100_000, **options}
        model = model_of(lam, fit_intercept=intercept and fault != "no_intercept", **options)
        x = np.zeros(n)
        x[kept] = model.fit(A, y, sample_weight=w).coef_
        x = np.where(abs(x) < 0.01, 0, x) if fault == "small_entries" else x / divisors
        if fault == "intercept_first":
            return np.r_[model.intercept_, x]
        return np.r_[x, model.intercept_] if intercept else x

    return lasso, {"loss": "least-squares", "intercept": intercept}


def logistic(fault=None, solver="liblinear"):
    model_of = pytest.importorskip("sklearn.linear_model").LogisticRegression
    intercept = fault == "penalised_intercept"

    def logistic(A, b, C, sample_weight):
        if fault == "flat_index":
            entries, n = A.tocoo(), np.uint32(A.shape[1])
            flat = entries.row.astype(np.uint32) * n + entries.col.astype(np.uint32)
            places = tuple(part.astype(np.int32) for part in np.divmod(flat, n))
            A = csr_array((entries.data, places), shape=A.shape)
        C *= sample_weight.mean() if fault == "C_without_weights" else 1
        options = {"l1_ratio": 0 if fault == "ridge" else 1, "fit_intercept": intercept}
        options["class_weight"] = "balanced" if fault == "balanced" else None
        model = model_of(C=C, solver=solver, tol=1e-8, max_iter=10_000, random_state=0, **options)
        model.fit(A, b * b[0] if fault == "first_label" else b, sample_weight=sample_weight)
        return np.r_[model.coef_[0], model.intercept_] if intercept else model.coef_

    return logistic, {"intercept": intercept}


def liblinear(fault=None):
    if not shutil.which("liblinear-train"):
        pytest.skip("needs liblinear-train, which Debian has in liblinear-tools")
    flags = {"other_solver": "-s 0 -e 1e-9", "loose": "-s 6 -e 0.3"}.get(fault, "-s 6 -e 1e-9")
    command = ["liblinear-train", "-q", *flags.split(), "-c", "{C}", "{data}", "{solution}"]
    filters = {"lost_last_line": 'head -n "$(wc -l < "$0")"', "lost_empty_rows": "grep :"}
    if fault in filters:
        script = f'{filters[fault]} "$0" > "$0.new"; mv "$0.new" "$0"; exec "$@"'
        command = ["sh", "-c", script, "{data}", *command]
    return command, {}


SOUND = {
    "liblinear": liblinear,
    "lasso": lasso,
    "lasso without intercept": lambda: lasso(intercept=False),
    "logistic": logistic,
}

#: For each fault its wrapper, and words that the report must have, given how it is planted.
FAULTS = {
    "doubled_lam": (lasso, "a penalty 2 times as strong"),
    "m_minus_one": (lasso, "times as strong"),
    "no_intercept": (lasso, "without an intercept"),
    "intercept_first": (lasso, "the intercept comes first"),
    "standardised": (lasso, "standardised columns"),
    "ignored_weights": (lasso, "needs sample weights"),
    "root_of_weights": (lasso, "needs sample weights"),
    "whole_weights": (lasso, "needs sample weights"),
    "zero_weights": (lasso, "needs a sample weight of 0"),
    "offset_sign": (lasso, "needs an offset"),
    "clipped_targets": (lasso, "needs a target as large as"),
    "few_sweeps": (lasso, "ConvergenceWarning"),
    "positive": (lasso, "not optimal"),
    "small_entries": (lasso, "not optimal"),
    "row_buffer": (lasso, "needs 101 rows"),
    "empty_columns": (lasso, "needs an empty column"),
    "stale_lam": (lasso, "the same A and three times the penalty"),
    "stale_weights": (lasso, "the same A and other sample weights"),
    "gives_up": (lasso, "needs 3 rows"),
    "penalised_intercept": (logistic, "the intercept was penalised"),
    "C_without_weights": (logistic, "needs sample weights"),
    "flat_index": (logistic, "not optimal"),
    "ridge": (logistic, "x fits an elastic net with l1 = 0"),
    "balanced": (logistic, "needs 3 rows"),
    "first_label": (logistic, "the two labels are swapped"),
    "other_solver": (liblinear, "x fits an elastic net with l1 = 0"),
    "loose": (liblinear, "not optimal"),
    "lost_last_line": (liblinear, "needs a last line without a line feed"),
    "lost_empty_rows": (liblinear, "needs an empty row"),
}
