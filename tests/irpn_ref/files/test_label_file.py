"""Features in one file and labels in another, Matrix Market, and rows of weight 0."""

import gzip
import io

import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite, savemat

from irpn_ref.files import read_dataset

A = np.array([[1.5, 0], [0, -2], [4, 0]])


def written(write, *values, **named):
    write(stream := io.BytesIO(), *values, **named)
    return stream.getvalue()


def dense(dataset):
    return sparse.csr_array(dataset.A).toarray().tolist()


FEATURES = {
    "table": "u,v\n1.5,0\n0,-2\n4,0\n",
    "LIBSVM": "0 1:1.5\n0 2:-2\n0 1:4\n",
    "array": written(mmwrite, A),
    "coordinate": gzip.compress(written(mmwrite, sparse.coo_array(A))),
    "by columns": written(mmwrite, sparse.coo_array(A.T)),
    "npy": written(np.save, A),
    "npz": written(sparse.save_npz, sparse.csr_array(A)),
    "mat": written(savemat, {"M": A}),
}
LABELS = [
    "1\n0\n1\n",
    "1,0,1",
    '"","x"\n"1",1\n"2",0\n"3",1\n',
    "True\nFalse\nTrue\n",
    "yes\nno\nyes\n",
    "sold\nyes\nno\nyes\n",
    '"","x"\n"1","yes"\n"2","no"\n"3","yes"\n',
    '"x"\n"1" "yes"\n"2" "no"\n"3" "yes"\n',
    "id,price,label\n7,0.5,1\n8,1.5,0\n9,2.5,1\n",
    written(np.save, np.array([1, 0, 1])),
    written(mmwrite, np.array([[1], [0], [1]])),
]


@pytest.mark.parametrize(
    ("kind", "labels"), [(k, LABELS[0]) for k in FEATURES] + [("table", b) for b in LABELS[1:]]
)
def test_the_same_data_in_two_files(saved, kind, labels):
    dataset = read_dataset(saved(FEATURES[kind]), labels=saved(labels, "labels"))
    assert (dense(dataset), dataset.b.tolist()) == (A.tolist(), [1, 0, 1])


def test_the_label_columns_are_those_of_the_second_file(saved):
    labels = saved(LABELS[8], "labels")
    dataset = read_dataset(saved(FEATURES["npy"]), labels=labels, label_column=["price", "id"])
    assert (dataset.b[0].tolist(), dataset.label_names) == ([0.5, 7], ("price", "id"))


@pytest.mark.parametrize(
    ("kind", "labels", "message"),
    [
        ("table", "1\n0\n", "labels: it holds 2 labels, but .*data has 3 rows"),
        ("table", "0\n1\n0\n1\n", "is the first a header"),
        ("array", "1\nNA\n1\n", "labels: line 2: the label is missing"),
        ("array", "a,b\n1.5,2\n3,4\n5,6\n", "--label-column"),
        *((kind, None, "--labels FILE") for kind in ("array", "npy", "npz", "mat")),
    ],
)
def test_refusals(saved, kind, labels, message):
    with pytest.raises(ValueError, match=message):
        read_dataset(saved(FEATURES[kind]), labels=labels and saved(labels, "labels"))


@pytest.mark.parametrize(
    ("body", "outcome"),
    [
        ("coordinate pattern symmetric\n2 2 1\n2 1\n", [[0, 1], [1, 0]]),
        ("array integer symmetric\r\n%\r\n2 2\r\n1\r\n2\r\n3", [[1, 2], [2, 3]]),
        ("array real general\n2 1\n1e+2\n+1E-1\n", [[100], [0.1]]),
        ("array real general\n2 1\n1,5\n2\n", "line 3: '1,5' is not an entry"),
        ("array integer general\n2 1\n1\n2.5\n", "line 4: '2.5' is not an entry"),
        ("array real general\n2 1\n1\nnan\n", "sample 2 has nan"),
        ("coordinate real general\n2 2 1\n3 1 1\n", "damaged"),
        ("coordinate real general\n2 2 99999999999\n1 1 1\n", "holds 1 entries, but its header"),
        ("coordinate real general\n2 99999999999 1\n1 1 1\n", "limit"),
        ("array complex general\n2 1\n1 0\n2 0\n", "real numbers"),
        ("array real general\n", "damaged or cut off"),
    ],
)
def test_matrix_market(saved, body, outcome):
    files = {"path": saved("%%MatrixMarket matrix " + body), "labels": saved("1\n0\n", "labels")}
    if isinstance(outcome, list):
        assert dense(read_dataset(**files)) == outcome
    else:
        with pytest.raises(ValueError, match=outcome):
            read_dataset(**files)


HOLED = np.array([[1.5, 0], [np.nan, np.inf], [4, 0]])


@pytest.mark.parametrize(
    "content",
    [
        "u,v,y\n1.5,0,1\nNA,7,NA\n4,0,0\n",
        "u,v,y\n1.5,0,1\nnot measured\n4,0,0\n",
        "u,v,y\n1.5,0,yes\n,,?\n4,0,no\n",
        "1 1:1.5\nNA 1:NA 2:inf\n0 1:4\n",
        written(np.savez, X=HOLED, y=[1, np.nan, 0]),
        written(savemat, {"X": sparse.csc_array(HOLED), "y": [1, np.nan, 0]}),
    ],
)
def test_only_an_unused_row_may_hold_anything(saved, content):
    dataset = read_dataset(saved(content), unused_rows=[1])
    assert (dense(dataset), dataset.b.tolist()) == ([[1.5, 0], [0, 0], [4, 0]], [1, 1, 0])
    with pytest.raises(ValueError, match=r"line [23]|sample 2"):
        read_dataset(saved(content), unused_rows=[0, 2])
