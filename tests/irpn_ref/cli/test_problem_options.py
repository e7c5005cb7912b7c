from math import log

import numpy as np
import pytest

FILES = {"w": "1\n0\n0.25\n1", "low": "4\n-inf\n0\n-1", "groups": "1 2\n3 4", "gw": "2\n0"}


@pytest.mark.parametrize(
    ("flags", "x"),
    [
        ("--lam 1", [2, -3, 0, 0]),
        ("--lam 1 --weights w", [2, -4, 0.25, 0]),
        ("--lam 1 --lower -25e-1 --upper 1", [1, -2.5, 0, 0]),
        ("--reg elastic_net --lam 1 --l2 3", [0.5, -0.75, 0, 0]),
        ("--reg elastic-net --lam 1 --l2 3 --weights w --upper 0.4", [0.4, -4, 1 / 7, 0]),
        ("--reg group --lam 1 --groups groups", [2.4, -3.2, 0, 0]),
        ("--reg group --lam 1 --groups groups --weights gw", [1.8, -2.4, 0.5, 0]),
        ("--reg group --lam 1 --groups groups --p inf", [3, -3, 0, 0]),
        ("--reg nuclear --lam 1 --shape 1 4", np.array([3, -4, 0.5, 0]) * (1 - 25.25**-0.5)),
        ("--reg box --lower low --upper inf", [4, -4, 0.5, 0]),
        ("--reg box --lower -inf --upper 1", [1, -4, 0.5, 0]),
        ("--reg NonNegative", [3, 0, 0.5, 0]),
        ("--reg simplex --total 3", [2.75, 0, 0.25, 0]),
        ("--reg zero", [3, -4, 0.5, 0]),
        ("--lam 1 --unit-rows", [2, -4, 0, 0]),
        ("--lam 1 --zero-based --n-features 6", [0, 2, -3, 0, 0, 0]),
    ],
)
def test_each_regularizer_gives_its_prox(solve, flags, x):
    assert solve(f"identity --loss least_squares {flags} --out x", **FILES).status == 0
    np.testing.assert_allclose(np.loadtxt("x"), x, atol=1e-7)


@pytest.mark.parametrize(
    ("loss", "intercept"), [("logistic", log(3)), ("least-squares", 3.5), ("poisson", log(3.5))]
)
def test_each_loss_gives_the_intercept_of_its_weighted_mean(solve, loss, intercept):
    flags = f"data --loss {loss} --lam 100 --intercept --sample-weights w --out x"
    assert solve(flags, data="2 1:1\n4 1:2\n", w="1\n3\n").status == 0
    np.testing.assert_allclose(np.loadtxt("x"), [0, intercept], atol=1e-7)


@pytest.mark.parametrize(
    ("flags", "data", "v", "x"),
    [
        ("--loss poisson --offset v", "1\n5\n", f"{log(1)}\n{log(3)}", [log(1.5)]),
        ("--loss binomial --sample-weights v", "share\n0\n1\n0.5\n", "1 3 2", [log(2)]),
        ("--loss least-squares", "ill\nTrue\nFALSE\ntrue\ntrue\n", "", [0.75]),
        (
            "--loss least-squares --label-columns q p --offset v",
            "p,q\n1,4\n2,8",
            "1 0\n3 1",
            [4, 1],
        ),
        ("--loss multinomial --offset v", "y\na\nb\n", "first,second\n2,0\n2,0", [-1, 1]),
    ],
)
def test_a_file_of_labels_only_gives_the_intercepts(solve, flags, data, v, x):
    assert solve(f"data --reg zero --intercept --out x {flags}", data=data, v=v).status == 0
    np.testing.assert_allclose(np.loadtxt("x", ndmin=1), x, atol=1e-7)


def test_the_nuclear_norm_takes_its_shape_from_the_responses(solve):
    flags = "t --loss least-squares --label-columns p q r --reg nuclear --lam 1 --out x"
    assert solve(flags, t="u,v,p,q,r\n1,0,3,0,4\n0,1,0,1,0\n").status == 0
    np.testing.assert_allclose(np.loadtxt("x"), [1.8, 0, 2.4, 0, 0, 0], atol=1e-7)


def test_proportions_as_two_classes_get_a_warning(solve):
    assert "warning: b holds 0.2 and 0.6" in solve("t --lam 1", t="0.2 1:1\n0.6 1:2").err


def test_multinomial_on_a_table_of_words_reaches_the_entropy(solve):
    table = "id;kind;u;v\nA;fir;0,5;1\nB;oak;1;2\nC;elm;2;0\nD;oak;3;1\n"
    flags = "t --loss multinomial --reg nuclear --lam 100 --intercept --json --label-column kind"
    outcome = solve(f"{flags} --ignore-columns id --delimiter semicolon --decimal comma", t=table)
    assert outcome.json["fun"] == pytest.approx(1.5 * log(2), abs=1e-12)
    assert "labels in column 2 ('kind')" in outcome.err
    assert "'elm' = 0, 'fir' = 1, 'oak' = 2" in outcome.err


def test_decisions_are_stated_even_when_quiet(solve):
    err = solve("binary --reg group --lam 1 --groups g --groups-base 0 --quiet", g="1 2\n").err
    assert err.splitlines() == [
        "binary: 30 samples, 5 features; LIBSVM format, one-based indices since no 0 appears; "
        "label 1 is +1 and 0 is -1",
        "g: zero-based indices; groups: 1; entries in no group, and so unpenalised: 3",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent --lam 1", "absent: No such file"),
        (". --lam 1", ".: "),
        ("cut --lam 1", "cut: line 2: '2:' is cut off"),
        ("identity --lam 1", "identity: line 3: label 1 follows 6 and -8"),
        ("identity --lam 1 --loss poisson", "identity: line 2: the poisson loss takes no negative"),
        (
            "words --lam 1 --loss least-squares",
            "words: line 2: the least-squares loss needs numbers",
        ),
        ("identity --lam 1 --loss binomial", "line 1: the binomial loss takes proportions"),
        ("shares --lam 1", "use --loss binomial"),
        ("shares --lam 1 --label-columns u y", "2 responses, which needs --loss least-squares"),
        ("shares --lam 1 --label-columns u y --label-column y", "not allowed with"),
        ("words --lam 1 --label-columns u y --loss least-squares", "line 2: 'yes' is not a number"),
        ("shares --lam 1 --loss binomial --reg nuclear", "needs --shape"),
        (
            "shares --lam 1 --loss least-squares --reg nuclear",
            "needs --shape, or several responses",
        ),
        ("w --lam 1 --loss poisson", "only --intercept could be fitted"),
        ("w --reg simplex --intercept --loss poisson", "--reg simplex needs features"),
        ("binary --lam 1 --offset w", "w: it holds 4 numbers, but 30 are needed"),
        ("binary --lam 1 --offset w --loss multinomial", "(30, 2) is needed"),
        ("binary --lam 1 --offset w --out w", "would overwrite the input w"),
        ("word --lam 1", "the only label is 'yes'"),
        ("binary", "--reg l1 needs --lam"),
        ("binary --lam -1e-3", "--lam must not be negative"),
        ("binary --lam nan", "--lam must be finite"),
        ("binary --lam 0,5", "--lam: invalid float value"),
        ("binary --lam 1 --loss hinge", "--loss: invalid choice"),
        ("binary --lam 1 --l2 1", "--l2 does not apply to --reg l1"),
        ("binary --lam 1 --reg zero", "--lam does not apply to --reg zero"),
        ("binary --reg box", "needs --lower or --upper"),
        ("binary --reg box --lower 1 --upper 0", "--lower must not exceed upper"),
        ("binary --reg simplex --total 0", "--total must be positive"),
        ("identity --loss least-squares --lam 1 --sample-weights minus", "--sample-weights must"),
        ("binary --reg nuclear --lam 1", "needs --shape"),
        ("binary --reg nuclear --lam 1 --shape 2 2", "cover 4"),
        ("binary --lam 1 --weights w", "w: it holds 4 numbers, but 5 are needed"),
        ("binary --lam 1 --sample-weights w", "but 30 are needed"),
        ("binary --lam 1 --no-header", "--header does not apply to LIBSVM"),
        ("binary --lam 1 --zero-based --one-based", "not allowed with"),
    ],
)
def test_refusals(refusal, arguments, message):
    files = {"cut": "1 1:1\n0 2:", "words": "u,y\n1,yes\n2,no", "word": "u,y\n1,yes"}
    files |= {"minus": "1 1 1 -1", "shares": "u,v,y\n1,5,0.2\n2,1,0.5\n4,2,1"}
    assert message in refusal(arguments, **FILES, **files)


@pytest.mark.parametrize("S", ["2,1\n1,3\n", '"","a","b"\n"a",2,1\n"b",1,3\n'])
def test_the_graphical_lasso_of_two_variables(solve, S):
    """The inverse of X is S, moved by the penalty: up on the diagonal, and to 0 beside it."""
    for flags, added in [("", 0.25), ("--weights w", 0)]:
        solve(f"S --loss log-det --lam 0.25 --tol 1e-11 --out x {flags}", S=S, w="0 1\n1 0\n")
        inverse = np.linalg.inv(np.loadtxt("x").reshape(2, 2))
        np.testing.assert_allclose(inverse, [[2 + added, 0.75], [0.75, 3 + added]], rtol=1e-8)


@pytest.mark.parametrize(
    ("flags", "S", "cause"),
    [
        ("--intercept", "1", "--intercept does not apply to --loss log-det"),
        ("--no-header", "1", "--header does not apply"),
        ("", "1 2 3\n4 5 6\n", "S: a square matrix is needed"),
        ("", "2 1\n0 3\n", "S: S must be symmetric"),
        ("", ",a,b\nb,1,1\na,1,1\n", "different orders"),
    ],
)
def test_refusals_of_a_square_matrix(refusal, flags, S, cause):
    assert cause in refusal(f"S --loss log-det --lam 1 {flags}", S=S)
