import pytest

from irpn_ref.files import read_dataset

ROWS = "31,0.5,1234.5,1\n45,-1.25,2500,-1\n28,0.125,980.25,1\n"
TABLE = "age,dose,weight,label\n" + ROWS
GERMAN = TABLE.replace(",", ";").replace(".", ",")
A = [[31, 0.5, 1234.5], [45, -1.25, 2500], [28, 0.125, 980.25]]


def each_line(template, text=TABLE):
    return "".join(template.format(line, k or "") + "\n" for k, line in enumerate(text.split()))


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (TABLE, "header in line 1"),
        (ROWS, "no header"),
        (TABLE.replace(",", "\t"), "table separated by tab"),
        (TABLE.replace(",", "   "), "table separated by space"),
        (TABLE.replace(",", " , "), "table separated by comma"),
        (TABLE.replace(",", ",\t"), "table separated by comma"),
        (GERMAN, "decimal commas"),
        (GERMAN.replace(";", " "), "decimal commas"),
        (GERMAN.replace("1234,5", "1\N{NO-BREAK SPACE}234,5"), "decimal commas"),
        (each_line('"{}"', GERMAN.replace(";", '","')), "decimal commas"),
        ("sep=;\n" + GERMAN, "header in line 2"),
        ("Trial 7, May 2024\n\n" + TABLE, "line 1 skipped as a title"),
        ("Größe;;;\n;;;\n".encode("cp1252") + GERMAN.encode(), "line 1 skipped as a title"),
        ("2024\nRows,3\n" + TABLE, "header in line 3"),
        ("Heart data\n" + ROWS, "line 1 skipped as a title"),
        (TABLE.replace("\n", "\r\n").encode("utf-16"), "labels in column 4 ('label')"),
        (each_line(",{},") + ",,,,,\n", "labels in column 5 ('label')"),
        (each_line("{1},{0}"), "column 1 has no name and is skipped as row names"),
        (
            each_line("{1} {0}").replace(",", " "),
            "column 1 has no name and is skipped as row names",
        ),
    ],
)
def test_the_same_table_however_it_is_saved(saved, content, note):
    dataset = read_dataset(saved(content), label_column="last")
    assert dataset.A.tolist() == A
    assert dataset.b.tolist() == [1, -1, 1]
    assert note in dataset.notes


@pytest.mark.parametrize("choice", ["dose", "DOSE", 2, "2", -3])
def test_the_label_column_is_chosen_by_name_or_number(saved, choice):
    dataset = read_dataset(saved(TABLE), label_column=choice, ignore_columns=["first", "label"])
    assert dataset.b.tolist() == [0.5, -1.25, 0.125]
    assert dataset.A.tolist() == [[1234.5], [2500], [980.25]]


def test_a_column_called_label_needs_no_option(saved):
    assert read_dataset(saved(TABLE)).b.tolist() == [1, -1, 1]


def test_words_as_labels_are_numbered_in_sorted_order(saved):
    dataset = read_dataset(saved("yes,1,2\nno,3,4\nyes,5,6\n"), label_column=1)
    assert (dataset.b.tolist(), dataset.classes) == ([1, 0, 1], ("no", "yes"))
    assert "labels 'no' = 0, 'yes' = 1" in dataset.notes


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("1,234;1\n2,500;0\n", {"decimal": ","}, [[1.234], [2.5]]),
        ("1,234;1\n2,500;0\n", {"decimal": "."}, [[1234], [2500]]),
        ("1.234;1\n2.500;0\n", {"decimal": ","}, [[1234], [2500]]),
        ("1.234,5;1\n0,5;0\n", {"decimal": ","}, [[1234.5], [0.5]]),
        ("0,1,2\n5,6,7\n", {"header": True}, [[5, 6]]),
        ("0,1,2\n5,6,7\n", {"header": False}, [[0, 1], [5, 6]]),
        ("400,410,sort\n5,6,a\n7,8,b\n", {"header": True}, [[5, 6], [7, 8]]),
    ],
)
def test_an_ambiguous_table_is_refused_until_an_option_settles_it(
    saved, content, options, expected
):
    with pytest.raises(ValueError, match=f"line 1.*--{next(iter(options))}"):
        read_dataset(saved(content), label_column=-1)
    assert read_dataset(saved(content), label_column=-1, **options).A.tolist() == expected


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1,,3,1", "missing value"),
        ("1,NA,3,1", "missing value"),
        ("1,nan,3,1", "not finite"),
        ("1,1e999,3,1", "not finite"),
        ("1,2x,3,1", "'2x' is not a number"),
        ("1,1_0,3,1", "not a number"),
        ("#N/A,2,3,1", "not a number"),
        ("1,2,3", "3 filled cells"),
        ("1,2,3,1,5", "5 filled cells"),
        ("1,2,3,?", "label is missing"),
        ("1,2,3,yes", "stands among numbers"),
    ],
)
def test_a_faulty_row_is_never_skipped(saved, row, cause):
    for content, line in [(f"{row}\n{ROWS}", 1), (f"{TABLE}{row}", 5)]:
        with pytest.raises(ValueError, match=f"line {line}: .*{cause}"):
            read_dataset(saved(content), label_column=4)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (ROWS, {}, "--label-column"),
        (TABLE, {"label_column": "price"}, "no column 'price'.*'age'"),
        (TABLE, {"label_column": 0}, "from 1 to 4"),
        (TABLE, {"ignore_columns": [4]}, "cannot be ignored"),
        (TABLE, {"ignore_columns": [1, 2, 3]}, "no column besides"),
        (TABLE, {"decimal": ","}, "line 2: '0.5' has a point"),
        (TABLE, {"decimal": ";"}, "decimal must be"),
        (TABLE, {"delimiter": "::"}, "delimiter must be"),
        ("0,1,2\n5,6,7\n", {"header": True, "label_column": "1"}, "may mean"),
        ("a,b,c,d,label\n" + ROWS.replace("45", "31.5").replace("28", "3"), {}, "line 1: 5 names"),
        ("a,label\n", {}, "no row of numbers"),
    ],
)
def test_refusals_of_the_whole_table(saved, content, options, message):
    with pytest.raises(ValueError, match=message):
        read_dataset(saved(content), **options)


@pytest.mark.parametrize(
    "content",
    [
        "age,smoker,y\n31,True,1\n45,False,0\n",
        "age;smoker;y\n31;TRUE;TRUE\n45;FALSE;FALSE\n",
        '31 "true" yes\n45 "fAlSe" no\n',
        "true,false,y\n31,1,1\n45,0,0\n",
    ],
)
def test_true_and_false_are_one_and_zero(saved, content):
    dataset = read_dataset(saved(content), label_column="last")
    assert (dataset.A.tolist(), dataset.b.tolist()) == ([[31, 1], [45, 0]], [1, 0])


@pytest.mark.parametrize("header", ["", "u,v,y\n"])
def test_a_table_without_any_digit(saved, header):
    dataset = read_dataset(saved(header + "True,False,true\nFalse,True,TRUE\n"), label_column=3)
    assert (dataset.A.tolist(), dataset.b.tolist()) == ([[1, 0], [0, 1]], [1, 1])


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ("2.5 3.5 True", "line 4: 'True' is not a number"),
        ("True False 3.5", "line 4: '3.5' stands among True and False"),
        ("NA NA True", "line 2: 'NA' is a missing value"),
    ],
)
def test_a_stray_value_among_true_and_false_is_refused(saved, column, message):
    with pytest.raises(ValueError, match=message):
        read_dataset(saved("u,y\n" + "".join(f"{cell},1\n" for cell in column.split())))


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("'age' 'dose' 'weight' 'label'", ("age", "dose", "weight")),
        ("\"'age'\",dose,weight,\"'label'\"", ("age", "dose", "weight")),
        ("'age in years'\t'dose'  '' 'label'", ("age in years", "dose", "")),
        ("'age, years', 'it''s' ,'5\" nail','label'", ("age, years", "it's", '5" nail')),
        ("O'Brien,x',\"a,'b',c\",label", ("O'Brien", "x'", "a,'b',c")),
    ],
)
def test_names_in_single_quotes(saved, header, names):
    rows = ROWS if "," in header else ROWS.replace(",", " ")
    dataset = read_dataset(saved(f"{header}\n{rows}"))
    assert (dataset.feature_names, dataset.label_names) == (names, ("label",))
    assert dataset.A.tolist() == A


def test_values_in_single_quotes_beside_swiss_thousands(saved):
    dataset = read_dataset(saved("u;v;'y'\n'0.5';1'234.5;'no'\n1;2;'yes'\n"), label_column="'y'")
    assert (dataset.A.tolist(), dataset.classes) == ([[0.5, 1234.5], [1, 2]], ("no", "yes"))


def test_a_typed_name_finds_its_column_in_a_file_from_windows(saved):
    dataset = read_dataset(saved("u,Größe\n0.5,7\n".encode("cp1252")), label_column="größe")
    assert dataset.b.tolist() == [7]


@pytest.mark.parametrize("remarks", [["", "", ""], ["", "checked", ""], ["a", "b", ""]])
def test_a_last_column_that_is_partly_empty_can_be_ignored(saved, remarks):
    pairs = zip(TABLE.split(), ["remarks", *remarks], strict=True)
    path = saved("".join(f"{row},{remark}\n" for row, remark in pairs))
    assert read_dataset(path, ignore_columns=["remarks"]).A.tolist() == A
    with pytest.raises(ValueError, match=r"line 2: .*'remarks'"):
        read_dataset(path)


def test_several_label_columns_give_a_matrix_in_the_order_asked_for(saved):
    dataset = read_dataset(saved(TABLE), label_column=["label", 1])
    assert dataset.b.tolist() == [[1, 31], [-1, 45], [1, 28]]
    assert (dataset.feature_names, dataset.label_names) == (("dose", "weight"), ("label", "age"))
    with pytest.raises(ValueError, match="different ones"):
        read_dataset(saved(TABLE), label_column=["label", -1])


@pytest.mark.parametrize(
    "content", ["1\n0\n1\n", "cured\n1\n0\n1\n", "y\nyes\nno\nyes\n", ",y\n0,1\n1,0\n2,1"]
)
def test_labels_only(saved, content):
    dataset = read_dataset(saved(content), allow_no_features=True, unit_rows=True)
    assert (dataset.A.shape, dataset.b.tolist()) == ((3, 0), [1, 0, 1])
    with pytest.raises(ValueError, match="only --intercept could be fitted"):
        read_dataset(saved(content))
