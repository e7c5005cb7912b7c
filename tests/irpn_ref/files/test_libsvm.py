import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from irpn_ref import read_libsvm

PLAIN = "+1 1:0.5 3:-1.25\n-1\n+1 2:1e-3 3:4\n"
A_PLAIN = [[0.5, 0, -1.25], [0, 0, 0], [0, 0.001, 4]]
FINITE = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.rstrip(),
        PLAIN.replace(" ", "\t"),
        PLAIN.replace("\n", " \r\n\r\n  "),
        PLAIN.encode("utf-16"),
        PLAIN.replace("-", "\N{MINUS SIGN}").replace(" ", "\N{NO-BREAK SPACE}"),
        PLAIN.replace("\n", "\n\ufeff") + "\x1a",
        ("# größe 1:2\n" + PLAIN.replace("\n", " # é 9:9\n")).encode("latin-1"),
        "# 表\n".encode("shift-jis") + PLAIN.encode(),
        "+1 qid:7 1:0.5 3:-1.25\n-1 qid:7\n+1 qid:12 2:1e-3 3:4\n",
        "1.0 3:-1.25 1:.5\n-1e0\n1 003:+4. 2:1E-3\n",
        "+1 0:0.5 2:-1.25\n-1\n+1 1:1e-3 2:4\n",
    ],
)
def test_the_same_data_however_it_is_saved(saved, content):
    A, b = read_libsvm(saved(content))
    assert A.toarray().tolist() == A_PLAIN
    assert b.tolist() == [1, -1, 1]
    assert A.has_canonical_format
    assert (A.dtype, A.indices.dtype, A.indptr.dtype) == (np.float64, np.int32, np.int32)


def test_options_set_the_base_and_the_width(saved):
    A, _ = read_libsvm(saved(PLAIN), zero_based=True, n_features=5)
    assert A.toarray().tolist() == [[0, *row, 0] for row in A_PLAIN]
    assert read_libsvm(saved("1\n2\n"), n_features=3)[0].shape == (2, 3)
    assert read_libsvm(saved("1 100000000:1"))[0].shape == (1, 10**8)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 2:1 2:3", "'2:3' has a repeated index"),
        ("1 2:1 1:1 2:1", "repeated index"),
        ("1 1:nan", "not finite"),
        ("1 1:1e999", "not finite"),
        ("-inf 1:1", "not finite"),
        ("1 1:1 2:", "'2:' is cut off"),
        ("1 1:1 2", "'2' is cut off"),
        ("1 1:1e", "does not hold a number"),
        ("1 :1", "malformed"),
        ("1 1:2:3 4", "'1:2:3' is cut off or malformed"),
        ("1:1 2:1", "where the label should be"),
        ("1 1:1_0", "does not hold a number"),
        ("1 1:0,5", "decimal point"),
        ("1,2 1:1", "write one number"),
        ("yes 1:1", "'yes' does not hold a number"),
        ("1 -1:1", "not a whole number"),
        ("1 1.5:1", "not a whole number"),
        ("1 100000001:1", "limit"),
        ("1 18446744073709551617:1", "limit"),
        ("1 1:\x1b[2J", r"\\x1b"),
    ],
)
def test_a_fault_is_named_with_its_line(saved, line, cause):
    with pytest.raises(ValueError, match=f"data: line 4: .*{cause}"):
        read_libsvm(saved(f"# title\n\n1 1:1\n{line}\n1 1:1\n"))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("# nothing\n\n", {}, "empty"),
        ("1\n-1\n", {}, "no index:value"),
        ("1 1:1\n1 0:1", {"zero_based": False}, "line 2: index 0"),
        ("1 1:1\n1 3:1", {"n_features": 2}, "line 2: index 3"),
        ("1 0:1\n1 100000000:1", {}, "line 2: .*limit"),
        (PLAIN, {"n_features": 10**12}, "n_features"),
        (PLAIN, {"n_features": 0}, "n_features"),
        (PLAIN, {"zero_based": "auto"}, "zero_based"),
    ],
)
def test_refusals_of_the_whole_file(saved, content, options, message):
    with pytest.raises(ValueError, match=message):
        read_libsvm(saved(content), **options)


def test_lines_and_the_base_carry_across_blocks(saved):
    many = "1 1:0.25 7:3\n" * 50_000
    A, _ = read_libsvm(saved(many + "1 0:2\n"))
    assert A.sum(axis=0).tolist() == [2, 12_500, 0, 0, 0, 0, 0, 150_000]
    with pytest.raises(ValueError, match="line 50001:"):
        read_libsvm(saved(many + "1 x\n"))


def test_values_are_correctly_rounded(saved):
    texts = ["9007199254740993", "9007199254740993.0000001", "2.4703282292062328e-324", "1e23"]
    _, b = read_libsvm(saved("\n".join(f"{text} 1:1" for text in texts)))
    assert b.tolist() == [float(Fraction(text)) for text in texts]


def test_unit_rows_at_every_scale(saved):
    rows = "1\n1 1:3e307 2:-4e307\n1 1:0\n1 1:3e-300 2:-4e-300\n1 2:5e-324\n1 1:1e300 2:1e-300\n1"
    A, _ = read_libsvm(saved(rows), unit_rows=True)
    expected = [[0, 0], [0.6, -0.8], [0, 0], [0.6, -0.8], [0, 1], [1, 0], [0, 0]]
    np.testing.assert_allclose(A.toarray(), expected, rtol=4e-16)
    assert read_libsvm(saved("1\n"), n_features=1, unit_rows=True)[0].nnz == 0


@given(st.lists(st.tuples(FINITE, st.dictionaries(st.integers(0, 1200), FINITE)), min_size=1))
def test_what_is_printed_is_read_back(saved, rows):
    lines = [" ".join([repr(y), *(f"{j}:{v:.17g}" for j, v in row.items())]) for y, row in rows]
    A, b = read_libsvm(saved("\n".join(lines)), zero_based=True, n_features=1201)
    assert b.tolist() == [y for y, _ in rows]
    assert A.toarray().tolist() == [[row.get(j, 0) for j in range(1201)] for _, row in rows]


def plain_reader(text):
    """The labels and the entries, word by word; ValueError if the text is at fault."""
    labels, entries = [], {}
    for words in filter(None, (line.split("#")[0].split() for line in text.split("\n"))):
        for word in words[1:]:
            index, value = word.split(":")
            if not index.isdigit() or int(index) >= 10**8 or (len(labels), int(index)) in entries:
                raise ValueError
            entries[len(labels), int(index)] = float(value)
        labels.append(float(words[0]))
    if not entries or not all(map(math.isfinite, [*labels, *entries.values()])):
        raise ValueError
    return labels, entries


@settings(max_examples=300)
@given(st.integers(0, len(PLAIN)), st.integers(0, 3), st.text("019:.-e \t\n#x", max_size=4))
def test_edited_text_is_judged_as_a_plain_reader_would(saved, start, cut, insert):
    text = PLAIN[:start] + insert + PLAIN[start + cut :]
    try:
        expected = plain_reader(text)
    except ValueError:
        with pytest.raises(ValueError, match=r"line \d|no index"):
            read_libsvm(saved(text))
    else:
        A, b = read_libsvm(saved(text), zero_based=True)
        A = A.tocoo()
        assert (
            b.tolist(),
            {(i, j): v for i, j, v in zip(A.row, A.col, A.data, strict=True)},
        ) == expected


@pytest.mark.parametrize("name", ["colon-cancer", "heart_scale", "german.numer"])
def test_agrees_with_scikit_learn(data_file, name):
    expected = pytest.importorskip("sklearn.datasets").load_svmlight_file(str(data_file(name)))
    A, b = read_libsvm(data_file(name))
    np.testing.assert_array_equal(A.toarray(), expected[0].toarray())
    np.testing.assert_array_equal(b, expected[1])


def test_rows_stay_in_order_where_the_default_integer_has_32_bits(saved, monkeypatch):
    """As with NumPy 1 on Windows. Unsorted pairs are ordered by a key of their line and index."""
    arange = np.arange
    monkeypatch.setattr(np, "arange", lambda *ends, dtype=np.int32: arange(*ends, dtype=dtype))
    A, _ = read_libsvm(saved("".join(f"1 2:{k} 1:{-k}\n" for k in range(1, 100))))
    assert A.toarray().tolist() == [[-k, k] for k in range(1, 100)]
