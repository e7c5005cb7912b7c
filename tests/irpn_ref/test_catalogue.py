"""Every built-in f and g has an entry, and comes back from its JSON form as the same function."""

import inspect
import json

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from irpn_ref import Problem, catalogue, losses, regularizers
from irpn_ref.catalogue import loss_of, problem_of, problem_to_json, regularizer_of, to_json
from irpn_ref.losses import CustomLoss, LeastSquares, Logistic, Multinomial, Quadratic
from irpn_ref.regularizers import L1, ElasticNet, NonNegative
from verification import load_vectors

ENTRIES = catalogue.LOSSES | catalogue.REGULARIZERS
A = np.array([[1.0, 0], [0, 0], [-2, 0.5]])


def test_every_exported_class_but_a_user_s_own_has_an_entry():
    exported = {name for name in losses.__all__ + regularizers.__all__ if name[0].isupper()}
    modules = vars(losses) | vars(regularizers)
    built_in = {
        name
        for name in exported
        if issubclass(modules[name], losses.Loss | regularizers.Regularizer)
        and not (name.startswith("Custom") or inspect.isabstract(modules[name]))
    }
    assert built_in == set(ENTRIES)


@pytest.mark.parametrize("entry", ENTRIES.values(), ids=ENTRIES)
def test_an_entry_has_the_arguments_and_defaults_of_its_class(entry):
    parameters = inspect.signature(entry.cls).parameters
    assert {argument.name for argument in entry.arguments} == set(parameters)
    for argument in entry.arguments:
        assert parameters[argument.name].default in (inspect.Parameter.empty, argument.default)


def test_each_problem_of_the_vectors_comes_back_as_the_same_function():
    requests = [case["request"] for case in load_vectors() if case["request"]["op"] == "point"]
    for request in requests:
        problem = problem_of(request)
        written = json.loads(json.dumps(problem_to_json(problem), allow_nan=False))
        assert written["regularizer"] == request["regularizer"]
        assert written["loss"].keys() == request["loss"].keys()
        x = request["x"]
        assert problem_of(written).objective(x) == pytest.approx(problem.objective(x), rel=1e-14)
    assert len(requests) > 40


def test_the_forms_are_those_of_the_manual():
    f = Multinomial(A, ["b", "a", "c"], intercept=True)
    assert to_json(f) == {"name": "Multinomial", "A": A.tolist(), "b": [1, 0, 2], "intercept": True}
    assert to_json(NonNegative()) == {"name": "Box", "lower": 0, "upper": "inf"}
    g = ElasticNet(2, 3, [0, 5])
    assert to_json(g) == {"name": "ElasticNet", "l1": 2, "l2": 3, "weights": [0, 5]}


@pytest.mark.parametrize("storage", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
@pytest.mark.parametrize("intercept", [False, True])
def test_a_sparse_matrix_stays_sparse(storage, intercept):
    f = Logistic(storage(A), [0, 1, 1], intercept=intercept)
    written = json.loads(json.dumps(to_json(f)))
    form = {"shape": [3, 2], "rows": [0, 2, 2], "columns": [0, 0, 1], "values": [1, -2, 0.5]}
    assert written["A"] == form
    assert (loss_of(written).A.data != f.A.data).nnz == 0


def test_a_sparse_matrix_may_have_no_entries():
    written = to_json(LeastSquares(sparse.csr_array((2, 3)), [1, 2]))
    assert loss_of(written).A.shape == (2, 3)


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (type("Mine", (L1,), {})(1), "regularizer Mine is not a built-in"),
        (type("L1", (L1,), {})(1), "regularizer L1 is not a built-in"),
        (CustomLoss(1, sum, np.ones_like, lambda x, v: 0 * v), "loss CustomLoss is not"),
        (LeastSquares(aslinearoperator(A), [1, 2, 3], intercept=True), "A is a LinearOperator"),
        (Quadratic(aslinearoperator(np.eye(2))), "Q is a LinearOperator"),
    ],
)
def test_what_has_no_form_is_refused_by_name(part, message):
    with pytest.raises(ValueError, match=message):
        to_json(part)


def test_a_replaced_method_makes_it_another_function():
    g = L1(1)
    g.value = lambda x: 2 * abs(x).sum()
    assert catalogue.find_entry(g) is None


def test_sample_weights_are_written_as_they_were_given():
    assert to_json(Logistic(A, [0, 1, 1], [0.1, 0.2, 7]))["sample_weight"] == [0.1, 0.2, 7]


def test_higher_precision_is_not_rounded_silently():
    mpf = pytest.importorskip("mpmath").mpf
    with pytest.raises(ValueError, match="only float64"):
        problem_to_json(Problem(LeastSquares(np.array([[mpf(1) / 3]]), [1])))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"name": "CustomRegularizer"}, "must be one of L1"),
        ([], "must be one of L1"),
        ({"name": "L1"}, "L1 needs the argument 'lam'"),
        ({"name": "L1", "lam": 1, "p": 2}, "L1 has no argument 'p'"),
    ],
)
def test_a_bad_form_is_refused(spec, message):
    with pytest.raises(ValueError, match=message):
        regularizer_of(spec)


@pytest.mark.parametrize(
    "change", [{"rows": [0, 0]}, {"rows": [0, 2]}, {"rows": [0, 1.5]}, {"values": [1]}]
)
def test_a_bad_sparse_form_is_refused(change):
    form = {"shape": [2, 1], "rows": [0, 1], "columns": [0, 0], "values": [1, 2]}
    assert loss_of({"name": "Poisson", "A": form, "b": [1, 2]}).n == 1
    with pytest.raises(ValueError, match="A must be a list of rows, or"):
        loss_of({"name": "Poisson", "A": form | change, "b": [1, 2]})
