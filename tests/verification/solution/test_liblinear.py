import numpy as np
import pytest
from scipy import sparse

from irpn_ref import Problem
from irpn_ref.losses import Logistic
from irpn_ref.regularizers import L1, ElasticNet
from verification import assert_optimal, read_liblinear_model
from verification.generate import generated_data

MODEL = "solver_type L1R_LR\nnr_class 2\nlabel 1 -1\nnr_feature 2\nbias -1\nw\n0.5 \n-2 \n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "model").write_text(text)
        return read_liblinear_model(tmp_path / "model")

    return read


@pytest.mark.parametrize(("labels", "sign"), [("1 -1", 1), ("0 1", -1), ("2 1", 1), ("1 2", -1)])
def test_the_larger_label_is_positive(read, labels, sign):
    model = read(MODEL.replace("1 -1", labels).replace("bias -1", "bias 4") + "0.25\n")
    assert (model.weights.tolist(), model.intercept) == ([0.5 * sign, -2 * sign], sign)


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("L1R_LR", "L2R_L2LOSS_SVC", "not logistic"),
        ("nr_class 2", "nr_class 3", "two classes"),
        ("label 1 -1\n", "", "lacks label"),
        ("label 1 -1", "label 1", "label: expected 2"),
        ("\nw\n", "\n", '"w"'),
        ("-2 \n", "", "holds 1 weights, but its header announces 2"),
        ("0.5", "nan", "line 7"),
        ("0.5", "0,5", "line 7"),
    ],
)
def test_faulty_models(read, right, wrong, cause):
    with pytest.raises(ValueError, match=f"model: .*{cause}"):
        read(MODEL.replace(right, wrong))


def test_a_model_of_another_problem(read):
    def problem(columns, intercept=False):
        return Problem(Logistic(np.eye(2, columns), [0, 1], intercept=intercept))

    with pytest.raises(ValueError, match="2 features, but the problem has 3"):
        read(MODEL).solution(problem(3))
    with pytest.raises(ValueError, match="-B 1 -R"):
        read(MODEL).solution(problem(2, intercept=True))
    with pytest.raises(ValueError, match="--intercept"):
        read(MODEL.replace("bias -1", "bias 1") + "1\n").solution(problem(2))


@pytest.mark.parametrize("first_label", [0, 1])
@pytest.mark.parametrize("bias", ["", "-B 1 -R"])
@pytest.mark.parametrize(("solver", "g"), [(6, L1(0.01)), (0, ElasticNet(0, 0.01))])
def test_models_that_liblinear_wrote(tmp_path, solver, g, bias, first_label):
    liblinear = pytest.importorskip("liblinear.liblinearutil")
    A, b = generated_data("logistic", 50, 6, 0)
    b = np.where(b == b[0], first_label, 1 - first_label)
    model = liblinear.train(b, sparse.csr_matrix(A), f"-s {solver} -c 2 -e 1e-8 -q {bias}")
    liblinear.save_model(str(tmp_path / "model"), model)
    problem = Problem(Logistic(A, b, intercept=bool(bias)), g)
    assert_optimal(problem, read_liblinear_model(tmp_path / "model").solution(problem))
