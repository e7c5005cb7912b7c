"""irpn-verify check, on solutions as other programs write them."""

import gzip
import io
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from irpn_ref import Problem, irpn
from irpn_ref.losses import Logistic, Multinomial
from irpn_ref.regularizers import L1
from verification import checker
from verification.cli import main

# Least squares fits these exactly: y = -1.5 + 0.25 age + 0 dose + 2 smoker.
DATA = """age,dose (mg),smoker,y
0,0,False,-1.5
2,0,False,-1
0,1,False,-1.5
4,3,True,1.5
2,1,True,1
"""
EXACT = ["--loss", "least-squares", "--reg", "zero", "--intercept"]

rng = np.random.default_rng(0)
A = rng.normal(size=(30, 2)) * [1, 3]
Z = A @ [[1, 0, -1], [0, 0.3, 0.1]] + rng.logistic(size=(30, 3)) + [1, 0, 0]


@pytest.fixture
def check(tmp_path, monkeypatch, capsys):
    """Runs the command on a text or on the file of that name, and returns its status and output."""
    monkeypatch.chdir(tmp_path)
    Path("d.csv").write_text(DATA)

    def check(solution, flags=EXACT):
        if "\n" in solution:
            Path("x.txt").write_text(solution)
            solution = "x.txt"
        status = main(["check", "d.csv", "--solution", solution, *flags])
        return status, "".join(capsys.readouterr())

    return check


def write_data(labels, matrix=A):
    rows = [f"{u!r},{v!r},{y}" for (u, v), y in zip(matrix.tolist(), labels, strict=True)]
    Path("d.csv").write_text("\n".join(["u,v,y", *rows]))


NAMED = {
    "write.csv": '"","x"\n"(Intercept)",-1.5\n"smokerTRUE",2\n"age",0.25\n"dose..mg.",0\n',
    "write.csv2": '"";"x"\n"(Intercept)";-1,5\n"age";0,25\n"`dose (mg)`";0\n"smoker";2\n',
    "write.table": '"x"\n"(Intercept)" -1.5\n"age" 0.25\n"dose (mg)" 0\n"smoker" 2\n',
    "print in R": "(Intercept)   age  dose..mg. \n  -1.50  0.25  0.00 \n smokerTRUE \n  2.00 \n",
    "summary": '"","Estimate","Std. Error","t value"\n"(Intercept)",-1.5,0,-Inf\n'
    '"age",0.25,0,Inf\n"dose..mg.",0,0,NaN\n"smokerTRUE",2,0,Inf\n',
    "tidy": '"","term","step","estimate"\n"1","(Intercept)",1,-1.5\n"2","age",1,0.25\n'
    '"3","dose (mg)",1,0\n"4","smoker",1,2\n',
    "print in glmnet": '4 x 1 sparse Matrix of class "dgCMatrix"\n      s0\n(Intercept) -1.50\n'
    "age   0.25\ndose (mg)  .   \nsmoker  2.00\n",
    "glmnet without names": '"","s0"\n"(Intercept)",-1.5\n"V1",0.25\n"V2",0\n"V3",2\n',
    "numbered and sorted": ",0\nx3,2\nx1,0.25\nx2,0\nconst,-1.5\n",
    "Series.to_csv": ",0\nsmoker[T.True],2\nIntercept,-1.5\nage,0.25\ndose (mg),0\n",
    "named index": "feature,0\nsmoker,2\nintercept,-1.5\nage,0.25\ndose (mg),0\n",
    "no header": "smoker\t2\nb0\t-1.5\nage\t0.25\ndose (mg)\t0\n",
    "print in pandas": "const  -1.50\nsmoker  2.00\nage  0.25\ndose (mg)  0.00\ndtype: float64\n",
    "two columns": ",feature,coef\n2,smoker,2\n0,age,0.25\n1,dose (mg),0\n3,intercept,-1.5\n",
    "a title and remarks": "sep=;\nFit 7;;\n;;\nestimate;term;remark\n2;smoker;*\n0,25;age;\n"
    "0;dose (mg);\n-1,5;const;*\n;;\n",
    "one row": "intercept,smoker,age,dose (mg)\n-1.5,2,0.25,0\n",
    "one row and an index": ",intercept,smoker,age,dose (mg)\n0,-1.5,2,0.25,0\n",
    "to_json": '{"const":-1.5,"smoker":2,"age":0.25,"dose (mg)":0}\n',
    "print of a fit": "\nCall:  lm(formula = y ~ ., tol = 1e-7)\n\nCoefficients:\n"
    "(Intercept)     age  `dose (mg)`\n      -1.50    0.25         0.00\n"
    " smokerTRUE\n       2.00\n\n"
    "Degrees of Freedom: 4 Total (i.e. Null);  1 Residual\nNull Deviance:\t    9.2\n",
    "summary of a fit": "Residuals:\n Min 1Q Max\n-0.5 0.1 0.4\n\nCoefficients:\n"
    "            Estimate Std. Error t value Pr(>|t|)    \n"
    "(Intercept)    -1.50       0.01  -150.0  < 2e-16 ***\n"
    "age             0.25       0.13     1.9   0.0601 .  \n"
    "dose (mg)       0.00       0.50     0.0   1.0000    \n"
    "smokerTRUE      2.00       0.01   200.0   <2e-16 ***\n\n"
    "(Dispersion parameter for gaussian family taken to be 0.1)\n\n    Null deviance: 9.2\n",
    "summary in statsmodels": "OLS Regression Results\n=====\nDep. Variable:  y  R-squared:  0.9\n"
    "=====\n   coef  std err  [0.025  0.975]\n-----\nconst -1.5 0.1 -1.7 -1.3\n"
    "age 0.25 0.1 0 0.4\ndose (mg) 0 0.1 -0.2 0.2\nsmoker 2 0.1 1.8 2.2\n"
    "=====\nOmnibus:  2.2  Durbin-Watson:  1.9\n",
    "print of a data frame": "         term estimate\n"
    "1 (Intercept)    -1.50\n2         age     0.25\n"
    "3   dose (mg)     0.00\n4      smoker     2.00\n",
    "a second intercept": '5 x 1 sparse Matrix of class "dgCMatrix"\n  1\n(Intercept) -1.50\n'
    "(Intercept)  .\nage   0.25\ndose (mg)  .   \nsmoker  2.00\n",
    "a matrix without a header": '> x\n4 x 1 sparse Matrix of class "dgCMatrix"\n      \n'
    "[1,]  0.25\n[2,]  .   \n[3,]  2.00\n[4,] -1.50\n> \n",
    "Matrix Market": "%%MatrixMarket matrix coordinate real general\n"
    "4 1 3\n1 1 .25\n3 1 2\n4 1 -1.5\n",
    "row numbers": '"","x"\n"1",0.25\n"2",0\n"3",2\n"4",-1.5\n',
    "other names": "a,0.25\nb,0\nc,2\nd,-1.5\n",
    "decimal commas": "age\n0,25\n0,0\n2,0\n-1,5\n",
}


@pytest.mark.parametrize("form", NAMED)
def test_named_coefficients(check, form):
    assert check(NAMED[form])[0] == 0
    assert check(NAMED[form].replace("25", "35"))[0] == 1


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ('"age",0.25\n', "", "no coefficient for the feature 'age'"),
        ('"age"', '"height"', "'height' is not among the features"),
        ('"age"', '"smoker"', "'smoker' has two coefficients"),
        ('"age"', '"const"', "both '(Intercept)' and 'const'"),
        ("0.25", "NA", "line 4: 'NA' is a missing value"),
        ("0.25", "NA", "a combination of the others, which 'age' is not"),
        ("0.25", "NaN", "line 4: 'NaN' is not finite"),
        ("-1.5", "NA", "line 2: 'NA' is a missing value"),
        ('"age"', '"(Intercept)",1\n"age"', "both '(Intercept)' and '(Intercept)'"),
        ('"age"', '"factor(age)2"', "give --factor-columns age"),
        ('"(Intercept)",-1.5\n', "", "the intercept is missing; x is optimal if it ends in -1.5"),
    ],
)
def test_faulty_names(check, right, wrong, cause):
    status, output = check(NAMED["write.csv"].replace(right, wrong))
    assert (status, cause in output, output.count("\n")) == (2, True, 1)


def test_a_path_is_not_one_solution(check):
    assert "of a path, write one" in check('"","s0","s1"\n"(Intercept)",0,1\n"age",0,1\n')[1]


def test_an_intercept_that_comes_first_or_is_not_asked_for(check):
    first = "-1.5\n0.25\n0\n2\n"
    assert "--intercept-first" in check(first)[1]
    assert check(first, [*EXACT[:-1], "--intercept-first"])[0] == 0
    assert check(NAMED["write.csv"], [*EXACT, "--intercept-first"])[0] == 0
    status, output = check(NAMED["write.csv"], EXACT[:-1])
    assert (status, "(--intercept)" in output) == (2, True)


def test_the_intercept_of_zero_that_glmnet_lists(check):
    write_data(A @ [1, 2])
    assert check('"","s0"\n"(Intercept)",0\n"v",2\n"u",1\n', EXACT[:-1])[0] == 0


def test_mat_files(check):
    x = np.array([0.25, 0, 2, -1.5])
    for version, value in [("4", x), ("5", x[:, None]), ("5", sparse.csc_matrix(x))]:
        savemat("x.mat", {"beta": value, "lambda": 0.1}, format=version)
        assert check("x.mat")[0] == 0
    savemat("x.mat", {"beta": x, "start": 0 * x})
    assert "name it with --solution-variable" in check("x.mat")[1]
    assert check("x.mat", [*EXACT, "--solution-variable", "beta"])[0] == 0
    assert check("x.mat", [*EXACT, "--solution-variable", "start"])[0] == 1
    assert "'beta' (1, 4)" in check("x.mat", [*EXACT, "--solution-variable", "b"])[1]
    Path("x.mat").write_bytes(Path("x.mat").read_bytes()[:-9])
    assert "cut off" in check("x.mat")[1]


def as_text(matrix, **options):
    stream = io.StringIO()
    np.savetxt(stream, matrix, **options)
    return stream.getvalue()


@pytest.mark.parametrize("intercept", [False, True])
def test_matrices(check, intercept):
    write_data(Z.argmax(axis=1))
    X = irpn(Problem(Multinomial(A, Z.argmax(axis=1), intercept=intercept), L1(0.02))).x.reshape(
        -1, 3
    )
    flags = ["--loss", "multinomial", "--lam", "0.02", *["--intercept"] * intercept]
    for M in [X] if intercept else [X, X.T]:
        np.save("x.npy", M)
        savemat("x.mat", {"W": M})
        Path("x.gz").write_bytes(gzip.compress(as_text(M).encode()))
        texts = [as_text(M, delimiter=","), json.dumps(M.tolist()), str(M), repr(M)]
        for solution in ["x.npy", "x.mat", "x.gz", *(text + "\n" for text in texts)]:
            assert check(solution, flags)[0] == 0, solution
    assert "shape is (4, 2)" in check(as_text(np.ones((4, 2))), flags)[1]
    if intercept:  # the matrix is square, so its shape cannot tell
        assert "transposed" in check(as_text(X.T), flags)[1]
        assert check(as_text(np.roll(X, 1, axis=0)), [*flags, "--intercept-first"])[0] == 0


@pytest.mark.parametrize("classes", [["ant", "bee", "cat"], [1, 2, 3]])
def test_a_frame_is_matched_by_features_and_by_classes(check, classes):
    pandas = pytest.importorskip("pandas")
    write_data(np.array(classes)[Z.argmax(axis=1)])
    X = irpn(Problem(Multinomial(A, Z.argmax(axis=1), intercept=True), L1(0.02))).x.reshape(3, 3)
    frame = pandas.DataFrame(X, ["u", "v", "intercept"], classes).iloc[[2, 1, 0], [1, 2, 0]]
    flags = ["--loss", "multinomial", "--lam", "0.02", "--intercept"]
    for table in frame, frame.T:
        for text in table.to_csv(), table.to_csv(index_label="term"), table.to_string():
            assert check(text, flags)[0] == 0, text


def test_na_for_an_aliased_column(check):
    Path("d.csv").write_text("u,v,w,y\n1,0,3,3\n0,1,3,0\n1,1,4,2\n2,5,9,0\n")  # w = u + v + 2
    status, output = check("(Intercept) u v w\n1 2 -1 NA\n")
    assert (status, "NA is 0 for the aliased column 'w'" in output) == (0, True)
    assert check("(Intercept) u v w\n1 2.5 -1 NA\n")[0] == 1


def test_the_dummies_of_a_factor_in_each_spelling(check):
    Path("d.csv").write_text("hull,y\nalu,1\nsteel plate,3\nwood,1.5\n")
    flags = [*EXACT, "--factor-columns", "hull"]
    for name in ["hull{}", "factor(hull){}", "C(hull)[T.{}]", "hull_{}"]:
        rows = f"{name.format('wood')},0.5\n{name.format('steel plate')},2\nconst,1\n"
        assert check(rows, flags)[0] == 0
    relevelled = "(Intercept) hullalu hullsteel plate\n        1.5    -0.5             1.5\n"
    assert "--factor-columns hull=wood" in check(relevelled, flags)[1]
    assert check(relevelled, [*flags[:-1], "hull=wood"])[0] == 0


def test_classes_in_blocks_or_against_a_reference(check):
    names = np.array(["ant", "bee", "cat"])
    write_data(names[Z.argmax(axis=1)])
    X = irpn(Problem(Multinomial(A, Z.argmax(axis=1), intercept=True))).x.reshape(3, 3)
    flags = ["--loss", "multinomial", "--reg", "zero", "--intercept"]
    block = '${}\n3 x 1 sparse Matrix of class "dgCMatrix"\n   s0\n  {:f}\nv {:f}\nu {:f}\n\n'
    blocks = [block.format(names[k], *X[::-1, k]) for k in (2, 0, 1)]
    assert check("".join(blocks), flags)[0] == 0
    assert "each block must be" in check("".join(blocks).replace("\nv ", "\nw ", 1), flags)[1]
    assert "a different class" in check("".join(blocks).replace("$ant", "$cat"), flags)[1]
    for reference in range(3):
        W, others = X - X[:, [reference]], np.delete(range(3), reference)
        panels = [f"{names[k]} {W[2, k]:f} {W[0, k]:f}" for k in others]
        panels += ["      v", *(f"{names[k]} {W[1, k]:f}" for k in others)]
        text = "\n".join(["Coefficients:", "  (Intercept) u", *panels, "", "Std. Errors:", *panels])
        status, output = check(text, flags)
        assert (status, f"'{names[reference]}' is taken as the reference" in output) == (0, True)


def test_few_digits_are_blamed_only_for_what_they_can_cause(check):
    write_data(A @ [1.23456, -0.65432] + 1e-3 * Z[:, 0])
    assert "at most 3 digits" in check("1.23\n-0.65\n", EXACT[:-1])[1]
    assert "digits" not in check("1.33\n-0.65\n", EXACT[:-1])[1]


def test_a_matrix_of_low_rank(check):
    rows = [",".join(map(str, row)) for row in np.c_[np.eye(6), [9, 0, 0, 0, 7, 0]]]
    Path("d.csv").write_text("\n".join(rows))
    flags = [*EXACT[:3], "nuclear", "--lam", "1", "--shape", "2", "3", "--label-column", "last"]
    assert check("3 0 0\n0 1 0\n", flags)[0] == check("3 0\n0 1\n0 0\n", flags)[0] == 0


def test_rows_that_the_solver_did_not_scale(check):
    write_data(1 * (Z[:, 0] > 0))
    x = irpn(Problem(Logistic(A, Z[:, 0] > 0), L1(0.02))).x
    assert "optimal without --unit-rows" in check(as_text(x), ["--lam", "0.02", "--unit-rows"])[1]


@pytest.mark.parametrize(("solver", "flags"), [(6, []), (0, ["--l1-ratio", "0"])])
def test_liblinear_with_a_bias(check, solver, flags):
    liblinear = pytest.importorskip("liblinear.liblinearutil")
    b, flags = 1 * (Z[:, 0] > 0), ["--C", "2", *flags]
    write_data(b)
    for name, options in [("penalised", "-B 1.5"), ("free", "-B 1 -R"), ("none", "-B 0")]:
        model = liblinear.train(b, sparse.csr_matrix(A), f"-s {solver} -c 2 -e 1e-8 -q {options}")
        liblinear.save_model(name, model)
    assert check("free", [*flags, "--intercept"])[0] == check("none", flags)[0] == 0
    assert check("free", [*flags, "--intercept", "--lower", "0"])[0] in (0, 1)
    status, output = check("penalised", flags)
    assert (status, "penalised column of 1.5s" in output, "another" in output) == (0, True, False)
    assert "optimal with --intercept" in check("free", flags)[1]
    assert "optimal without --intercept" in check("penalised", [*flags, "--intercept"])[1]
    status, output = check("penalised", ["--C", "2", "--l1-ratio", "0.5"])
    assert (status, "the flags ask for another regularizer" in output) == (1, True)


def test_require_proof_refuses_a_verdict_on_an_assumption(check):
    write_data(A @ [1 / 3, 0.1] + 0.7)  # which is fitted exactly, but for rounding
    assert check(f"{1 / 3}\n0.1\n0.7\n")[0] == 0
    status, output = check(f"{1 / 3}\n0.1\n0.7\n", [*EXACT, "--require-proof"])
    assert (status, "UNDECIDED" in output, "Assumed" in output) == (1, True, True)


def test_a_certificate_holds_the_bounds_that_are_reported(check):
    Path("d.csv").write_text("u,y\n1,3\n")  # F = (x - 3)^2 / 2 + |x| is least at 2, with 2.5
    flags = ["--loss", "least-squares", "--lam", "1", "--require-proof", "--certificate", "c.json"]
    for x, fun in [(2, 2.5), (3, 3)]:
        status, output = check(f"{x}\n", [*flags, "--json"])
        bounds = json.loads(output.splitlines()[0])["certificate"]
        assert bounds == checker.Certificate(Path("c.json").read_bytes()).bounds()
        assert status == x - 2 and list(map(float, bounds.values())) == pytest.approx([2.5, fun])
    assert "would overwrite the input" in check("2\n", [*flags[:-1], "d.csv"])[1]
    Path("c.json").unlink()
    status, output = check("2\n", [*flags, "--upper", "1"])
    assert (status, "c.json was not written" in output, Path("c.json").exists()) == (1, True, False)


def test_a_precision_matrix_is_matched_by_name(check):
    Path("d.csv").write_text("a,b\n2,1\n1,1\n")
    flags = ["--loss", "log-det", "--reg", "zero"]
    for right in ["1 -1\n-1 2\n", "1\n-1\n-1\n2\n", ",b,a\nb,2,-1\na,-1,1\n", "b a\n2 -1\n-1 1\n"]:
        assert check(right, flags)[0] == 0, right
    assert check("2 -1\n-1 1\n", flags)[0] == check("1 2\n2 1\n", flags)[0] == 1
