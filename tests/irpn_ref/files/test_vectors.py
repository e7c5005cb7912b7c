import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from irpn_ref.files import read_vector, write_vector


def npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "0.5\n-1.25\n3\n",
        "0.5\r\n\r\n  -1.25 # second\r\n3".encode("utf-16"),
        "Solution of run 7\nx\n0.5\n-1.25\n3\n",
        'Export\n""\nx\n0.5\n-1.25\n3\n',
        "0,5\n-1,25\n3\n",
        "0.5,\n-1.25,\n3,\n",
        '"x"\n"0.5"\n"-1.25"\n"3"\n',
        ",0\n0,0.5\n1,-1.25\n2,3\n",
        '"";"x"\n"1";0,5\n"2";-1,25\n"3";3\n',
        "5.0D-01\n-1.25d0\n3.\n",
        "0.5 -1.25\t3",
        "0.5,-1.25,3",
        "0.5, -1.25, 3,",
        "0,5;-1,25;3",
        "[0.5, -1.25, 3]",
        "[\n  0.5,\n  -1.25,\n  3\n]\n",
        "[ 0.5  -1.25\n  3.  ]",
        "[[ 0.5  -1.25\n   3.  ]]",
        "array([ 0.5 , -1.25,\n        3.  ])",
        "[np.float64(0.5), np.float64(-1.25), np.float64(3.0)]",
        "x = [0.5; -1.25; 3];",
        "[1]  0.50 -1.25\n[3]  3.00\n",
        "     [,1]\n[1,]  0.50\n[2,] -1.25\n[3,]  3.00\n",
        '"x"\n"1" 0.5\n"2" -1.25\n"3" 3\n',
        "3-element Vector{Float64}:\n  0.5\n -1.25\n  3.0\n",
        "Weights, May 2024\nw\n0.5;\n-1.25;\n3;\n",
        "%%MatrixMarket matrix array real general\n% x\n3 1\n.5\n-1.25\n+3\n",
        npy(np.array([[0.5], [-1.25], [3]], "f4")),
    ],
)
def test_the_same_vector_however_it_is_saved(saved, content):
    assert read_vector(saved(content)).tolist() == [0.5, -1.25, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("[]", "empty"),
        ("x\n", "line 1: a number was expected"),
        ("nan\n1\n", "line 1: 'nan' is not finite"),
        ("NA\n1\n", "line 1: .*missing"),
        ('x\n""\n1\n', "line 2: .*missing"),
        ("about 0.5\n1\n", "line 1"),
        ("1\n-inf\n", "line 2: .*not finite"),
        ("1\nx\n", "line 2: 'x' is not a number"),
        ("1,,2", "missing"),
        ("1 2\n3 4\n", "line 1: .*one column or one row"),
        ("0,0.5\n1,0.25\n", "one column or one row"),
        ("0,5\n1,7\n2,3\n", "line 1 is ambiguous"),
        ("1,234\n5,678\n", "line 1: '1,234' is ambiguous"),
        ("0.5\n0,5\n", "line 2: '0,5' has a comma"),
        ("1,5", "one number or two"),
        ("[1, 2,\n3", "line 2: .*cut off"),
        ("[[1, 2],\n [3, 4]]", "one column or one row"),
        ("1x\n2\n", "line 1: '1x' is not a number"),
        ("x\n1\nfoo\n2\n", "line 3: 'foo' is not a number"),
        ("x =\n1.0e+03 *\n1.5\n2.5\n", "line 2"),
        (",0\n0,0.5\n1,\n", "line 3: '' is a missing value"),
        ('"","w"\n"1",.\n"2",1\n', "line 2: '.' is a missing value"),
        ("[1, ..., 3]", "not a number"),
        (npy(np.eye(2)), "shape"),
        (npy(np.array([1, None])), "pickle"),
        (npy(np.ones(3))[:-1], "cut off"),
        (npy(np.ones(3))[:30], "header"),
    ],
)
def test_refusals(saved, content, message):
    with pytest.raises(ValueError, match=message):
        read_vector(saved(content))


def test_a_known_length_is_checked_and_settles_a_lone_comma(saved):
    assert read_vector(saved("1,5"), 1).tolist() == [1.5]
    assert read_vector(saved("1,5"), 2).tolist() == [1, 5]
    with pytest.raises(ValueError, match="2 numbers, but 3 are needed"):
        read_vector(saved("1\n2\n"), 3)
    with pytest.raises(ValueError, match="is the first a header"):
        read_vector(saved("0\n1.5\n2.5\n"), 2)


def test_bounds_may_be_infinite(saved):
    assert read_vector(saved("-Inf\n1\ninf"), infinite=True).tolist() == [-np.inf, 1, np.inf]


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1),
    st.sampled_from(["x.txt", "x.npy", "x.txt.gz"]),
)
def test_what_is_written_is_read_back_bit_for_bit(saved, x, name):
    path = saved("", name)
    write_vector(path, x)
    by_numpy = np.load(path) if name == "x.npy" else np.loadtxt(path, ndmin=1)
    assert read_vector(path).tobytes() == by_numpy.tobytes() == np.array(x).tobytes()
