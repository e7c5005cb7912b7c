"""The checker on certificates written by hand, stored, altered and malformed."""

import ast
import json
import math
import shutil
import subprocess
import sys
from copy import deepcopy
from decimal import Context, Decimal
from fractions import Fraction
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from verification import checker
from verification.checker import BadInput, Certificate, Unproved

STORED = Path(__file__).parent / "certificates" / "stored"
WIDE = Context(prec=100)
LN2, LN3, LN5 = (Fraction(WIDE.ln(k)) for k in (2, 3, 5))

# (x - 3)^2 / 2 + |x| has its minimum 2.5 at x = 2, where the slope is -1.
SQUARES = {"name": "LeastSquares", "A": [[1]], "b": [3]}
L1, ZERO = {"name": "L1", "lam": 1}, {"name": "Zero"}
LASSO = {"format": checker.FORMAT, "loss": SQUARES, "regularizer": L1, "x": [2], "dual": [-1]}
SPARSE = {"shape": [1, 1], "rows": [0], "columns": [0], "values": [1]}
# |x - (3, 4)|^2 / 2
PLANE = {"name": "LeastSquares", "A": [[1]], "b": [[3, 4]]}
GROUP = {"name": "GroupNorm", "lam": 1, "groups": [[0, 1]], "p": 2}
NUCLEAR = {"name": "NuclearNorm", "lam": 1, "shape": [1, 2]}


def text(**changes):
    return json.dumps(LASSO | changes).encode()


def bounds(content):
    return tuple(Fraction(Decimal(t)) for t in Certificate(content).bounds().values())


def plane(regularizer, x=(0, 0), dual=(0, 0), **more):
    return text(loss=PLANE, regularizer=regularizer, x=x, dual=dual, **more)


def data(name, b, x, dual, **options):
    loss = {"name": name, "A": [[1]] * len(b), "b": b, **options}
    return text(loss=loss, regularizer=ZERO, x=x, dual=dual)


def quadratic(Q, regularizer=ZERO):
    zeros = [0] * len(Q)
    loss = {"name": "Quadratic", "Q": Q, "linear": zeros}
    return text(loss=loss, regularizer=regularizer, x=zeros, dual=zeros)


def assert_just_outside(content, least, value, within=1e-28):
    lower, upper = bounds(content)
    assert 0 <= least - lower <= within and 0 <= upper - value <= within


@pytest.mark.parametrize(
    ("content", "least", "value"),
    [
        (text(), Fraction(5, 2), Fraction(5, 2)),
        (text(x=[0], dual=["-1/3"]), Fraction(17, 18), Fraction(9, 2)),
        (text(loss=SQUARES | {"A": SPARSE, "offset": [1]}), Fraction(3, 2), 2),
        (text(loss=SQUARES | {"linear": [1]}, x=[1], dual=[-2]), 4, 4),
        (text(regularizer={"name": "ElasticNet", "l1": 1, "l2": 1}, x=[1], dual=[-2]), 3.5, 3.5),
        (text(regularizer={"name": "Box", "lower": "-inf", "upper": 1}, x=[1], dual=[-2]), 2, 2),
        (text(regularizer=L1 | {"lam": 0, "weights": ["inf"]}, x=[0], dual=[-3]), 4.5, 4.5),
        (data("Logistic", [2, 7, 7], [0], ["2/3", "-1/3", "-1/3"]), LN3 - LN2 * 2 / 3, LN2),
        (data("Logistic", [1], [0], [0]), 0, LN2),
        (data("Binomial", [0.25], [0], [0]), 2 * LN2 - LN3 * 3 / 4, LN2),
        (data("Poisson", [0, 3], [0], [2, -1], sample_weight=[1, 2]), 2 - 2 * LN2, 1),
        (data("Multinomial", [0, 5], [0, 0], [-0.5, 0.5, 0.5, -0.5]), LN2, LN2),
        (plane(GROUP | {"p": 1}, [2, 3], [-1, -1]), 6, 6),
        (plane(GROUP | {"p": "inf"}, [3, 3], [0, -1]), 3.5, 3.5),
        (plane(GROUP, [3, 4], [-0.5, -0.5]), 3.25, 5),
        (plane(GROUP | {"p": 1.5}, [0, 4], [-0.75, -0.75]), 4.6875, 8.5),
        (plane(NUCLEAR, [0, 4], ["-3/5", "-4/5"], factors=[[[2]], [[0], [2]]]), 4.5, 8.5),
        (plane(NUCLEAR, [3, 4], factors=[[[0]], [[0], [0]]]), 0, 7),
        (plane({"name": "Simplex", "total": 1}, [0, 1], [-3, -3]), 9, 9),
        (quadratic([[1, 3], [-1, 1]]), 0, 0),
    ],
)
def test_bounds_worked_out_by_hand(content, least, value):
    assert_just_outside(content, Fraction(least), Fraction(value))


@pytest.mark.parametrize(
    ("name", "least", "value"),
    [
        ("logistic", LN5 - LN3 * 3 / 5 - LN2 * 2 / 5, math.log1p(math.exp(0.4)) - 0.24),
        ("nuclear", Fraction(9, 4), 2.25),
        ("quadratic", -8, -8),
    ],
)
def test_stored_certificates_still_hold(name, least, value):
    """These files stand for the format, and are never written again."""
    lower, upper = bounds((STORED / f"{name}.json").read_bytes())
    assert 0 <= least - lower < 1e-15 and least <= upper == pytest.approx(value, rel=1e-15)


def test_a_point_that_misses_the_simplex_by_rounding():
    x = [0.1, 0.9]
    miss = sum(map(Fraction, x)) - 1
    value = ((Fraction(x[0]) - 3) ** 2 + (Fraction(x[1]) - 4) ** 2) / 2
    lower, upper = bounds(plane({"name": "Simplex"}, x, [-3, -3]))
    assert miss > 0 and value < upper < value + 1e-15 and lower < 9
    assert "misses" in str(Certificate(plane({"name": "Simplex"}, x)))


TRIFLE = "1" + "0" * 80 + "1/1" + "0" * 81  # 1 + 1e-81


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (text(dual=["-" + TRIFLE]), "dom g\\*"),
        (text(dual=[TRIFLE]), "dom g\\*"),
        (text(regularizer=ZERO, dual=[5e-324]), "dom g\\*"),
        (text(regularizer=L1 | {"upper": 1}), "x lies outside"),
        (text(regularizer=L1 | {"weights": ["inf"]}), "x lies outside"),
        (text(loss=SQUARES | {"intercept": True}, x=[2, 0]), "intercept"),
        (data("Logistic", [0, 1], [0], [TRIFLE, "-" + TRIFLE]), "conjugate"),
        (data("Logistic", [0, 1], [0], [-1e-300, 1e-300]), "conjugate"),
        (data("Poisson", [1, 1], [0], [TRIFLE, "-" + TRIFLE]), "conjugate"),
        (data("Poisson", [1], [1e300], [0]), "too large"),
        (data("Multinomial", [0, 1], [0, 0], [-0.5, 0.25, 0.5, -0.25]), "sum to zero"),
        (plane(GROUP, dual=[-0.75, -0.75]), "dom g\\*"),
        (plane(GROUP | {"p": 1.5}, dual=[-0.8, -0.8]), "dom g\\*"),
        (plane(GROUP | {"p": 1 + 2**-52}, dual=[-1, -1]), "dom g\\*"),
        (plane(GROUP | {"p": "inf"}, dual=[0.5, -0.51]), "dom g\\*"),
        (plane(GROUP | {"groups": [[0]]}, dual=[0, 1e-300]), "dom g\\*"),
        (plane(GROUP | {"weights": ["inf"]}, x=[0, 1]), "x lies outside"),
        (plane(NUCLEAR, dual=[1, 1e-300], factors=[[[0]], [[0], [0]]]), "dom g\\*"),
        (plane({"name": "Simplex"}, [0.5, 0.5 + 1e-13]), "x lies outside"),
        (plane({"name": "Simplex"}, [-1e-300, 1]), "x lies outside"),
        (quadratic([[1, 1], [1, 1 - 2**-53]]), "semidefinite"),
        (quadratic([[0, 1e-300], [1e-300, 1]]), "semidefinite"),
        (quadratic([[1, 0], [4, 1]]), "semidefinite"),
    ],
)
def test_a_false_argument_proves_nothing(content, cause):
    with pytest.raises(Unproved, match=cause):
        bounds(content)


MALFORMED = {
    "empty": (b"", "not JSON"),
    "not UTF-8": (b'"\xff"', "not JSON"),
    "deep": (b"[" * 10**5 + b"]" * 10**5, "not JSON"),
    "wide": (b"[" + b"[]," * (2 * 10**6), "size limit"),
    "a list": (b"[]", "must be an object"),
    "repeated key": (text()[:-1] + b', "x": [2]}', "repeats a key"),
    "huge": (text().replace(b"[2]", b"[1e999999999999]"), "range"),
    "tiny": (text().replace(b"[2]", b"[1e-999999999999]"), "range"),
    "long": (text().replace(b"[2]", b"[" + b"9" * 10**6 + b"]"), "range"),
    "NaN": (text(x=[math.nan]), "range"),
    "spelled nan": (text(x=["nan"]), "finite"),
    "boolean": (text(x=[True]), "finite"),
    "boolean slope": (text(dual=[True]), "finite"),
    "null": (text(loss=SQUARES | {"offset": None}), "needs a value"),
    "format": (text(format="irpn-certificate/2"), "format"),
    "claimed bound": (text(lower="7"), "unknown field"),
    "needless factors": (text(factors=[]), "unknown field"),
    "loss field": (text(loss=SQUARES | {"scale": 2}), "unknown field"),
    "other g's field": (text(regularizer=L1 | {"l2": 1}), "unknown field"),
    "matrix field": (text(loss=SQUARES | {"A": SPARSE | {"base": 1}}), "unknown field"),
    "name": (text(loss=SQUARES | {"name": ["x"]}), "one of"),
    "exponent in a string": (text(dual=["1e999999999"]), "fraction"),
    "zero denominator": (text(dual=["1/0"]), "fraction"),
    "other digits": (text(dual=["\u0661"]), "fraction"),
    "long fraction": (text(dual=["1/" + "7" * 10**6]), "size limit"),
    "large fraction": (text(dual=["7" * 400]), "size limit"),
    "denominators": (plane(L1, dual=[f"1/{k * 10**4}{'3' * 15000}" for k in (1, 2)]), "size limit"),
    "short x": (text(x=[]), "1 entries"),
    "long dual": (text(dual=[0, 0]), "1 entries"),
    "ragged": (text(loss=SQUARES | {"A": [[1], [1, 2]]}), "each row"),
    "no rows": (text(loss=SQUARES | {"A": []}), "no rows"),
    "no columns": (text(loss=SQUARES | {"A": [[]]}), "no columns"),
    "intercept": (text(loss=SQUARES | {"intercept": 1}), "true or false"),
    "vast shape": (text(loss=SQUARES | {"A": SPARSE | {"shape": [1, 1e15]}}), "whole numbers"),
    "negative index": (text(loss=SQUARES | {"A": SPARSE | {"rows": [-1]}}), "whole numbers"),
    "repeated entry": (
        text(loss=SQUARES | {"A": {k: t * 2 for k, t in SPARSE.items()} | {"shape": [1, 1]}}),
        "repeats a place",
    ),
    "negative sample weight": (data("Poisson", [1, 1], [0], [0, 0], sample_weight=[2, -1]), "neg"),
    "no weight": (data("Poisson", [1], [0], [0], sample_weight=[0]), "all zero"),
    "negative count": (data("Poisson", [-1], [0], [0]), "between"),
    "proportion": (data("Binomial", [1.5], [0], [0]), "between"),
    "three labels": (data("Logistic", [0, 1, 2], [0], [0] * 3), "two labels"),
    "one class": (data("Multinomial", [0], [0], [0]), "two labels"),
    "many classes": (data("Multinomial", list(range(500)), [0], [0]), "size limit"),
    "oblong Q": (quadratic([[1, 0]]), "square"),
    "negative lam": (text(regularizer=L1 | {"lam": -1}), "negative"),
    "negative weight": (text(regularizer=L1 | {"weights": [-1]}), "negative"),
    "empty box": (text(regularizer=L1 | {"lower": 3, "upper": 1}), "no point"),
    "fixed outside": (text(regularizer=L1 | {"lower": 1, "weights": ["inf"]}), "no point"),
    "lower is inf": (text(regularizer=L1 | {"lower": "inf"}), "finite"),
    "overlap": (plane(GROUP | {"groups": [[0, 1], [1]]}), "overlap"),
    "empty group": (plane(GROUP | {"groups": [[]]}), "empty"),
    "half an index": (plane(GROUP | {"groups": [[0.5]]}), "whole numbers"),
    "p": (plane(GROUP | {"p": 0.5}), "p must"),
    "shape": (plane(NUCLEAR | {"shape": [1, 1]}), "cover"),
    "rank": (plane(NUCLEAR, factors=[[[0, 0]], [[0, 0]] * 2]), "rank"),
    "total": (plane({"name": "Simplex", "total": 0}), "positive total"),
}


@pytest.mark.parametrize("name", MALFORMED)
def test_bad_input(name):
    content, cause = MALFORMED[name]
    with pytest.raises(BadInput, match=cause):
        Certificate(content)


def places(value, path=()):
    """The path to each part of a JSON value."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


WORDS = st.sampled_from(["inf", "-inf", "nan", "1/3", "", *checker.LOSSES, *checker.REGULARIZERS])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers(-1, 4) | st.floats() | WORDS | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=4,
)
SEEDS = [
    *(path.read_bytes() for path in sorted(STORED.iterdir())),
    data("Multinomial", [0, 5], [0, 0], [-0.5, 0.5, 0.5, -0.5], offset=[[0, 1], [1, 0]]),
    plane({"name": "Simplex", "total": 1}, [0, 1], [-3, -3]),
]


def assert_ends_cleanly(content):
    try:
        certificate = Certificate(content)
        assert str(certificate).isascii()
        lower, upper = map(Decimal, certificate.bounds().values())
        assert lower <= upper
    except (BadInput, Unproved) as error:
        assert str(error).isascii() and str(error).isprintable() and len(str(error)) < 600


@settings(max_examples=200)
@given(st.sampled_from(SEEDS), st.data())
def test_any_value_in_any_place_ends_cleanly(seed, draws):
    fields = json.loads(seed)
    *path, key = draws.draw(st.sampled_from(list(places(fields))))
    parent = reduce(getitem, path, fields)
    if draws.draw(st.integers(0, 5)):
        parent[key] = deepcopy(draws.draw(JSON))
    else:
        del parent[key]
    assert_ends_cleanly(json.dumps(fields).encode())


@settings(max_examples=100)
@given(st.sampled_from(SEEDS), st.integers(0, 600), st.integers(0, 3), st.binary(max_size=2))
def test_any_bytes_end_cleanly(seed, start, removed, inserted):
    assert_ends_cleanly(seed[:start] + inserted + seed[start + removed :])


@given(st.fractions(-300, 300), st.integers(-90, 0))
def test_rounding_is_upwards_and_slight(t, exponent):
    t *= Fraction(10) ** exponent
    for rounded, exact, s in (checker.exp_up, WIDE.exp, t), (checker.log_up, WIDE.ln, 1 + abs(t)):
        true = Fraction(exact(WIDE.divide(s.numerator, s.denominator)))
        assert -1e-97 <= (rounded(s) - true) / max(1, true) <= 1e-56
    assert 0 <= checker.sum_up([t, Fraction(1, 3), -t]) - Fraction(1, 3) <= 1e-56


@pytest.mark.parametrize("seed", range(20))
def test_semidefiniteness_is_decided_to_the_last_unit(seed):
    """B'B is singular. Its null vector has no zero, so lowering any diagonal entry spoils it."""
    rng = np.random.default_rng(seed)
    B = rng.integers(-9, 10, (rng.integers(1, 8), 6)).astype(object)
    B[:, -1] -= B.sum(axis=1)
    M, j = B.T @ B * 2 ** int(rng.integers(0, 600)), rng.integers(6)
    assert checker.is_semidefinite(M.tolist())
    M[j, j] -= 1
    assert not checker.is_semidefinite(M.tolist())


def test_the_exact_test_has_a_limit():
    with pytest.raises(BadInput, match="size limit"):
        checker.is_semidefinite([[2**200_000] * 20] * 20)


def test_the_product_for_the_nuclear_norm_has_a_limit():
    loss, factors = PLANE | {"b": [[0] * 10_000]}, [[[0]] * 100] * 2
    dual = ["1/" + "3" * 1800, "1/2"] + [0] * 9998
    g = NUCLEAR | {"shape": [100, 100]}
    with pytest.raises(BadInput, match="V'V"):
        bounds(text(loss=loss, regularizer=g, x=[0] * 10_000, dual=dual, factors=factors))


def test_it_runs_when_copied_out(tmp_path):
    shutil.copy(checker.__file__, tmp_path)

    def run(content):
        (tmp_path / "proof.json").write_bytes(content)
        command = [sys.executable, "-I", "-S", "checker.py", "proof.json"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    done = run(text())
    assert (done.returncode, json.loads(done.stdout)) == (0, {"lower": "2.5", "upper": "2.5"})
    assert "LeastSquares" in done.stderr and "L1(lam 1.0)" in done.stderr
    for content, status in (text(dual=[2]), 1), (text(**{"\x1b[2J\n": 1}), 2):
        done = run(content)
        assert (done.returncode, done.stdout) == (status, "") and "\x1b" not in done.stderr


def test_a_missing_file_or_argument_is_bad_input(tmp_path):
    assert checker.main([]) == checker.main([str(tmp_path / "none")]) == 2


def test_it_imports_only_the_standard_library():
    nodes = list(ast.walk(ast.parse(Path(checker.__file__).read_text("utf-8"))))
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {name.split(".")[0] for name in names} <= sys.stdlib_module_names


def test_the_digest_tells_problems_apart_but_not_spellings():
    def digest(content):
        return next(line for line in str(Certificate(content)).split("\n") if "problem:" in line)

    assert digest(text()) == digest(
        text(x=[0], loss=dict(reversed(SQUARES.items())) | {"b": [3.0]})
    )
    assert digest(text()) != digest(text(loss=SQUARES | {"b": [3 + 2**-51]}))
