import numpy as np
import pytest

from irpn_ref.files import read_dataset


def table(name, column):
    return f"{name},dose,y\n" + "".join(f"{cell},0.5,1\n" for cell in column.split())


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("rownames", "1 2"),
        ("Unnamed: 0", "7 3 12"),
        ("", "0 1 2 0 1"),
        ("X", "1 2 3"),
        ("patient", "1001 1002 1003"),
        ("shuffled", "3 0 5 1 4 2"),
        ("filtered", "2 3 7 8 11 15"),
    ],
)
def test_row_numbers_are_kept_with_a_note(saved, name, column):
    dataset = read_dataset(saved(table(name, column)), unit_rows=True)
    assert dataset.feature_names == (name, "dose")
    assert f"feature 1 ({name!r}) is fitted, but may be row numbers" in dataset.notes[-1]
    assert "fitted" not in str(read_dataset(saved(table(name, column)), ignore_columns=[1]).notes)


@pytest.mark.parametrize(
    ("name", "column"),
    [("age", "31 45 28 52 39 40"), ("no", "0 1 1"), ("index", "1.5 2.5 3.5"), ("u", "1 2")],
)
def test_an_ordinary_feature_gets_no_note(saved, name, column):
    assert "fitted" not in str(read_dataset(saved(table(name, column))).notes)


def test_every_format_gets_the_note(saved, tmp_path):
    np.savez(tmp_path / "d.npz", A=[[0.5, 1], [0.1, 2], [0.7, 3]], b=[1, 0, 1])
    for path, feature in [(tmp_path / "d.npz", 2), (saved("1 2:4\n0 1:1\n1 1:2\n"), 1)]:
        assert (
            read_dataset(path).notes[-1] == f"feature {feature} is fitted, but may be row numbers"
        )


def test_row_names_taken_as_labels_get_a_note(saved):
    assert "may be row names" in str(read_dataset(saved(table("", "0 1 2")), label_column=1).notes)
