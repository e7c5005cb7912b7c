import numpy as np
import pytest

from irpn_ref import read_libsvm
from irpn_ref.cli.command import Parser
from irpn_ref.cli.problem_options import add_problem_options, read_description


def parse(arguments, **options):
    parser = Parser(prog="irpn-ref")
    add_problem_options(parser, **options)
    return parser.parse_args(arguments.split())


@pytest.mark.parametrize(
    ("flags", "x"),
    [
        ("--C 0.25", [2, -3, 0, 0]),
        ("--C inf", [3, -4, 0.5, 0]),
        ("--C 0.125 --sample-weights twos", [2, -3, 0, 0]),
        ("--lam 4 --l1-ratio 0.25", [0.5, -0.75, 0, 0]),
        ("--reg elastic-net --C 0.25 --l1-ratio 0", [1.5, -2, 0.25, 0]),
    ],
)
def test_each_way_to_give_the_strength_gives_its_prox(solve, flags, x):
    assert solve(f"identity --loss least-squares {flags} --out x", twos="2 2 2 2").status == 0
    np.testing.assert_allclose(np.loadtxt("x"), x, atol=1e-7)


@pytest.mark.filterwarnings("ignore:.*(penalty|l1_ratio)")
def test_c_and_l1_ratio_mean_what_they_mean_in_scikit_learn(solve):
    linear_model = pytest.importorskip("sklearn.linear_model")
    A, b = read_libsvm("binary")
    repeats = np.random.default_rng(0).integers(0, 5, len(b))
    weights = 2 * repeats  # which makes C = 0.5 the peer's default strength
    np.savetxt("w", weights)
    peer = linear_model.LogisticRegression(l1_ratio=0.3, solver="saga", random_state=0)
    if peer.get_params().get("penalty") == "l2":  # before 1.8, l1_ratio alone is ignored
        peer.set_params(penalty="elasticnet")
    rows = np.repeat(np.arange(len(b)), repeats)  # SAGA's step is too long for weights above 1
    peer.set_params(tol=1e-11, max_iter=10_000).fit(A.toarray()[rows], b[rows])
    outcome = solve("binary --C 0.5 --l1-ratio 0.3 --intercept --sample-weights w --out x")
    np.testing.assert_allclose(np.loadtxt("x"), [*peer.coef_[0], *peer.intercept_], atol=1e-6)
    assert f"--C: lam = 1 / ({weights.sum():.15g} C)" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "file", "lams"),
    [
        ("--lam 0.1 binary", "binary", [0.1]),
        ("--lam 0.1 1e-2 binary --intercept", "binary", [0.1, 0.01]),
        ("binary --lam 3 2 1 --n-features 5", "binary", [3, 2, 1]),
        ("--lam=0.1 binary", "binary", [0.1]),
        ("--lam 1 binary --lam 2", "binary", [2]),
        ("--lam 0.1 2024", "2024", [0.1]),
        ("--C 1 2 binary", "binary", [1 / 30, 1 / 60]),
    ],
)
def test_several_strengths_leave_the_file_alone(folder, arguments, file, lams):
    (folder / "2024").write_text("1 1:1\n0 1:2\n")
    args = parse(arguments, several_lams=True)
    description = read_description(args)
    assert (args.file, description.lams) == (file, lams)
    assert [g.lam for g in description.regularizers] == lams


def test_only_a_command_that_asks_for_it_takes_several():
    with pytest.raises(ValueError, match="unrecognized arguments: 2"):
        parse("binary --lam 1 2")


@pytest.mark.parametrize("values", ["0,5", "1 -2", "1 nan"])
def test_each_of_several_strengths_is_checked(folder, values):
    with pytest.raises(ValueError, match=r"lam(: invalid| must)"):
        read_description(parse(f"binary --lam {values}", several_lams=True))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--C 0", "--C must be positive"),
        ("--C nan", "--C must be positive"),
        ("--C 1e-320", "out of range"),
        ("--C 1 --lam 1", "--C and --lam both"),
        ("--C 1 --reg zero", "--C does not apply to --reg zero"),
        ("--lam 1 --l1-ratio 1.5", "--l1-ratio must be from 0 to 1"),
        ("--lam 1 --l1-ratio 0.5 --reg l1", "--l1-ratio does not apply to --reg l1"),
        ("--lam 1 --l1-ratio 0.5 --l2 1", "--l2 and --l1-ratio both"),
        ("--reg elastic-net --C 1 --l2 1", "give --l1-ratio, not --l2"),
        ("--reg elastic-net", "needs --lam or --C, and --l2 or --l1-ratio"),
    ],
)
def test_refusals(refusal, flags, message):
    assert message in refusal(f"binary {flags}")
