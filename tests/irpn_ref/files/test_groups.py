import pytest

from irpn_ref.files import read_groups


@pytest.mark.parametrize(
    "content",
    [
        "1 2\n5 3 4\n",
        "0,1,\r\n\r\n4,2,3 # the rest".encode("utf-16"),
        "1.0e+00;2.0e+00\n5\t3\t4",
        "[[0, 1], [4, 2, 3]]",
        "[\n [\n  0,\n  1\n ],\n [4, 2,\n 3]\n]",
    ],
)
def test_the_same_groups_however_they_are_saved(saved, content):
    assert read_groups(saved(content), 5) == [[0, 1], [4, 2, 3]]


def test_an_option_sets_the_base(saved):
    assert read_groups(saved("1 2"), zero_based=True) == [[1, 2]]
    with pytest.raises(ValueError, match="line 1: index 0"):
        read_groups(saved("0 1"), zero_based=False)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# none\n", "empty"),
        ("1 2\n2 3\n", "line 2: index 2 is repeated from line 1"),
        ("1\n1.5\n", "line 2: '1.5' is not an index"),
        ("1\n-2\n", "line 2: '-2' is not an index"),
        ("0\n5\n", "line 2: index 5 is not among the 5 variables"),
        ("[[1], [2", "cut off"),
    ],
)
def test_refusals(saved, content, message):
    with pytest.raises(ValueError, match=message):
        read_groups(saved(content), 5)
