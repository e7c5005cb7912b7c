import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from irpn_ref.files import read_dataset, read_groups, read_vector

PIECES = [b"1", b"0", b"2.5", b"-", b"e", b"a", b"nan", b"\xff", b"\x00", b"\xef\xbb\xbf"]
PIECES += [bytes([code]) for code in b':,; \t\n\n\r"#[]']


@pytest.mark.parametrize(
    ("content", "options", "note"),
    [
        ("1 1:2\n", {}, "one-based indices since no 0 appears"),
        ("1 0:2\n", {}, "zero-based indices since a 0 appears"),
        ("1 1:2\n", {"zero_based": True}, "zero-based indices as asked"),
    ],
)
@pytest.mark.parametrize("name", ["data", "data.csv"])
def test_the_base_is_stated(saved, content, options, note, name):
    assert read_dataset(saved(content, name), **options).notes == (f"LIBSVM format, {note}",)


def test_colons_in_a_table_do_not_make_it_libsvm(saved):
    assert read_dataset(saved("Site: A\nDay: 3\nBy: B\nu,y\n2,1\n")).A.tolist() == [[2]]
    times = saved("t,u,y\n12:30,2,1\n12:45,3,0\n")
    assert read_dataset(times, ignore_columns=["t"]).A.tolist() == [[2], [3]]


def test_each_sample_knows_its_line(saved):
    assert read_dataset(saved("# c\n1\n\n2 1:1\n")).lines.tolist() == [2, 4]
    assert read_dataset(saved("a,y\n\n1,2\n3,4")).lines.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1 1:2\n", {"label_column": 1}, "--label-column does not apply to LIBSVM"),
        ("a,y\n1,2\n", {"n_features": 1}, "--n-features does not apply to a table"),
        ("\n\n", {"label_column": 1}, "empty"),
        ("%%MatrixMarket matrix\n2 2 2\n1 1 5\n2 2 7\n", {"label_column": 3}, "Matrix Market"),
        ('{"x": [1, 2, 3]}\n{"x": [4, 5, 6]}\n', {}, "this is JSON"),
        ("1 a:2\n", {}, "line 1: 'a:2'"),
        ("1 1:2\n-1 2\n", {}, "line 2: '2' is cut off"),
    ],
)
def test_a_file_is_judged_in_its_own_format(saved, content, options, message):
    with pytest.raises(ValueError, match=message):
        read_dataset(saved(content), **options)


@settings(max_examples=300)
@given(st.one_of(st.binary(), st.lists(st.sampled_from(PIECES), max_size=25).map(b"".join)))
def test_any_bytes_give_finite_numbers_or_one_line_that_names_the_file(saved, content):
    path = saved(content)
    for read in [
        lambda: read_dataset(path).b,
        lambda: read_dataset(path, label_column=1, unit_rows=True).b,
        lambda: read_vector(path),
        lambda: read_groups(path)[0],
    ]:
        try:
            assert np.isfinite(read()).all()
        except ValueError as error:
            assert str(error).startswith(f"{path}: ")
            assert str(error).isprintable()
