import numpy as np
import pytest

from irpn_ref.files import read_dataset

BOATS = "hull,length,masts,y\nwood,3.5,10,1\nGlass,4,2,2\nalu,5,2.0,3\nnone,6,3,4\n"


def test_dummies_stand_in_place_of_their_column_as_in_model_matrix(saved):
    dataset = read_dataset(saved(BOATS), factor_columns=["hull", 3])
    names = ("hullGlass", "hullnone", "hullwood", "length", "masts3", "masts10")
    assert dataset.feature_names == names
    assert dataset.A.tolist() == [
        [0, 0, 1, 3.5, 0, 1],
        [1, 0, 0, 4, 0, 0],
        [0, 0, 0, 5, 0, 0],
        [0, 1, 0, 6, 1, 0],
    ]
    assert "'hull' has 4 levels, of which 'alu' has no dummy" in dataset.notes


def test_levels_that_look_alike_are_named(saved):
    notes = read_dataset(saved(BOATS.replace("none", "Wood.")), factor_columns=["hull"]).notes
    assert any("'wood' and 'Wood.' look alike" in note for note in notes)


def test_a_cell_in_quotes_may_run_over_several_lines(saved):
    text = BOATS.replace("Glass", '"glass,\n""fibre"""')
    dataset = read_dataset(saved(text), factor_columns=["hull"])
    assert (dataset.factors[0].levels[1], dataset.lines.tolist()) == (
        'glass, "fibre"',
        [2, 3, 5, 6],
    )
    with pytest.raises(ValueError, match="line 3: a quotation mark is not closed"):
        read_dataset(saved(BOATS.replace("Glass", '"glass')), factor_columns=["hull"])


def test_another_reference_level(saved):
    dataset = read_dataset(saved(BOATS), factor_columns=["hull=wood"], ignore_columns=[2, 3])
    assert dataset.feature_names == ("hullalu", "hullGlass", "hullnone")
    assert dataset.A.argmax(axis=1).tolist()[1:] == [1, 0, 2] and not dataset.A[0].any()


@pytest.mark.parametrize("header", ["", "hull;sail;sold\n", "Boats\nhull;sail;sold\n"])
def test_a_table_without_any_number(saved, header):
    rows = "wood;red;yes\nsteel plate;red;no\nwood;blue;no\n"
    dataset = read_dataset(saved(header + rows), factor_columns=[1, 2], label_column=3)
    assert (dataset.A.tolist(), dataset.b.tolist()) == ([[1, 1], [0, 1], [1, 0]], [1, 0, 0])


def test_many_levels_make_a_sparse_matrix(saved):
    ids = np.arange(3000) % 1500
    dataset = read_dataset(
        saved("id,u,y\n" + "".join(f"{10**17 + k},{k % 2},1\n" for k in ids)), factor_columns=["id"]
    )
    assert dataset.A.nnz == 2998 + 1500
    assert np.array_equal(dataset.A.toarray(), np.c_[np.eye(1500)[ids, 1:], ids % 2])


@pytest.mark.parametrize(
    ("content", "factors", "message"),
    [
        (BOATS, [], "--factor-columns hull makes dummies"),
        ("a b,c,y\nu,v,yes\nw,v,no\n", [], "--factor-columns 'a b' c makes"),
        (BOATS.replace("alu", "NA"), ["hull"], r"line 4: 'NA' is a missing value.*'hull'"),
        (BOATS, ["hull", "y"], "holds the labels and cannot be a factor"),
        (BOATS, ["hull=oak"], "has no level 'oak'"),
    ],
)
def test_refusals(saved, content, factors, message):
    with pytest.raises(ValueError, match=message):
        read_dataset(saved(content), factor_columns=factors)


def test_a_stray_word_among_numbers_is_not_called_a_factor(saved):
    with pytest.raises(ValueError, match=r"'x' is not a number \(in column 1 \('u'\)\)"):
        read_dataset(saved("u,y\nx,1\n2,1\n3,0\n"))
