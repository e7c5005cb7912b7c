"""--standardise against its definition, and the other flags that prepare the data."""

import numpy as np
import pytest

rng = np.random.default_rng(0)
A = np.c_[(rng.normal(size=(30, 3)) + 2) * [1, 10, 0.1], np.full(30, 0.1)]
CLASSES = (A[:, :3] / [1, 10, 0.1] + rng.gumbel(size=(30, 3))).argmax(axis=1)
W = rng.integers(0, 4, 30)


def libsvm(matrix):
    pairs = (" ".join(f"{j}:{v!r}" for j, v in enumerate(row, 1)) for row in matrix.tolist())
    return "".join(f"{label} {row}\n" for label, row in zip(CLASSES, pairs, strict=True))


@pytest.mark.parametrize(
    "flags",
    [
        "--loss poisson --weights w4",
        "--loss least-squares --l1-ratio 0.4 --weights w4",
        "--loss least-squares --l1-ratio 0",
        "--loss multinomial --reg group --groups groups",
    ],
)
def test_it_equals_a_fit_to_scaled_columns_scaled_back(solve, folder, flags):
    s = np.append(np.repeat(A, W, axis=0).std(axis=0)[:3], 1)
    np.savez("raw.npz", A=A, b=CLASSES)
    files = {"w": "\n".join(map(str, W)), "w4": "1\ninf\n0.5\n1", "raw": libsvm(A)}
    files |= {"scaled": libsvm(A / s), "groups": str(np.arange(12).reshape(4, 3).tolist())}
    flags += " --lam 0.02 --intercept --sample-weights w --tol 1e-11 --json --out x"
    expected = solve(f"scaled {flags}", **files).json["fun"], np.loadtxt("x").reshape(5, -1)[:4]
    for data in ("raw", "raw.npz"):
        assert solve(f"{data} --standardise {flags}").json["fun"] == pytest.approx(expected[0])
        x = np.loadtxt("x").reshape(5, -1)[:4]
        assert x * s[:, None] == pytest.approx(expected[1], abs=1e-6)
    assert x[0].any() and ("w4" not in flags or not x[1].any())


def test_refusals(refusal):
    assert "does not apply to --reg zero" in refusal("binary --reg zero --standardise")
    flags = "binary --reg group --groups g --lam 1 --standardise"
    assert "the same standard deviation" in refusal(flags, g="1 2\n")
    assert "only one file" in refusal("- --labels - --lam 1")
    assert "b: sample 2: the poisson" in refusal(
        "a --labels b --loss poisson --lam 1", a="1\n2", b="1\n-1"
    )


@pytest.mark.parametrize(
    ("loss", "label"), [("poisson", "-999"), ("logistic", "7"), ("poisson", "NA")]
)
def test_a_row_of_weight_0_changes_nothing(solve, loss, label):
    flags = f"--loss {loss} --lam 0.01 --json --offset v"
    rows = "u,y\n0.5,1\n-1,0\n2,1\n"
    expected = solve(f"d {flags}", d=rows, v="0.1\n0.2\n0.3\n").json["fun"]
    files = {"d": f"{rows}NA,{label}\n", "v": "0.1\n0.2\n0.3\n-Inf\n"}
    assert solve(f"d {flags} --sample-weights w", w="1 1 1 0", **files).json[
        "fun"
    ] == pytest.approx(expected)
    assert solve(f"d {flags} --sample-weights w", w="0 1 1 1").status == 2
