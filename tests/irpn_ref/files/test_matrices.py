import numpy as np
import pytest

from irpn_ref.files import read_dataset, read_vector
from irpn_ref.files.matrices import read_matrix

B = [[0.5, 2], [-1, 4], [7, 0]]


@pytest.mark.parametrize(
    "content", ["0.5 2\n-1 4\n7 0\n", "u;v\n0,5;2\n-1;4\n7;0", ",u,v\n0,0.5,2\n1,-1,4\n2,7,0\n"]
)
def test_a_matrix_as_text(saved, content):
    assert read_matrix(saved(content), (3, 2)).tolist() == B


def test_a_matrix_is_never_transposed_to_fit(tmp_path):
    np.save(tmp_path / "B.npy", B)
    assert read_matrix(tmp_path / "B.npy", (3, 2)).tolist() == B
    with pytest.raises(ValueError, match=r"shape \(3, 2\), but \(2, 3\) is needed"):
        read_matrix(tmp_path / "B.npy", (2, 3))


@pytest.mark.parametrize("layout", [np.array, np.transpose])
def test_several_responses_in_an_archive(tmp_path, layout):
    A = np.arange(12).reshape(3, 4)
    np.savez(tmp_path / "d.npz", X=layout(A), Y=layout(B))
    dataset = read_dataset(tmp_path / "d.npz")
    assert (dataset.A.tolist(), dataset.b.tolist()) == (A.tolist(), B)


def test_an_archive_without_features(tmp_path):
    np.savez(tmp_path / "d.npz", X=np.zeros((3, 0)), y=[1, 0, 1])
    assert read_dataset(tmp_path / "d.npz", allow_no_features=True).A.shape == (3, 0)


@pytest.mark.parametrize(
    "content", ["True\nfalse\nTRUE\n", "'keep'\n1\n0\n1", "[True, False, True]"]
)
def test_a_mask_as_weights(saved, content):
    assert read_vector(saved(content), 3).tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("content", "shape", "expected"),
    [
        ("x\n1.5\n-Inf\nNA\n", (3,), [1.5, 0, 0]),
        ("1 2\nnan 4\n? ?\n", (3, 2), [[1, 2], [0, 4], [0, 0]]),
    ],
)
def test_only_an_unused_row_may_lack_its_numbers(saved, content, shape, expected):
    assert read_matrix(saved(content), shape, np.array([False, True, True])).tolist() == expected
    with pytest.raises(ValueError, match=r"line [34]: .* is a missing value"):
        read_matrix(saved(content), shape, np.array([False, True, False]))


def test_a_title_is_not_taken_for_a_header_above_row_numbers(saved):
    assert read_matrix(saved("Offsets\n5 0.5\n7 1.5\n"), (2, 2)).tolist() == [[5, 0.5], [7, 1.5]]
