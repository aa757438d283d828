"""Text files as people save them read as the clean one does, or are refused with their place."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver.tables import TableError, read_table

CLEAN = {"x": [1, 2, 3], "y": [0.5, -12.25, 1500]}


def read(content, names=("x", "y"), **options):
    content = content.encode() if isinstance(content, str) else content
    values, warnings = read_table(content, None, max_cells=10**6, **options).read(names)
    return {name: column.tolist() for name, column in values.items()}, " ".join(warnings)


QUIET_FORMS = {
    "plain": "x,y\n1,0.5\n2,-12.25\n3,1500\n",
    "old Mac line ends": "x,y\r1,0.5\r2,-12.25\r3,1500",
    "stray spaces": ' x , y \r\n 1 , "0.5" \r\n\r\n2,\xa0-12.25\r\n  \r\n3,1500\r\n,\r\n',
    "tabs": "x\ty\n1\t0.5\n2\t-12.25\n3\t1500\n",
    "repeated tabs": "x\t\ty\n1\t\t0.5\n2\t-12.25\n3\t\t1500\n",
    "tabs and decimal commas": "x\ty\n1\t0,5\n2\t-12,25\n3\t1500\n",
    "semicolons": "x;y\n1;0,5\n2;-12,25\n3;1.500,00\n",
    "spaces between thousands": "x;y\n1;0,5\n2;−12,25\n3;1\u202f500\n",
    "Swiss thousands": "x;y\n1;0.5\n2;-12.25\n3;1’500\n",
    "quoted decimal commas": 'x,y\n1,"0,5"\n2,"-12,25"\n3,1500\n',
    "quoted thousands": 'x,y\n1,0.5\n2,-12.25\n3,"1,500.00"\n',
    "exponents and percents": "x,y\n1,50%\n+2,-1.225E+01\n３,1.5D3\n",
    "declared separator": "sep=;\nx;y\n1;0,5\n2;-12,25\n3;1500\n",
    "title": "Run 12, second day\n\nx,y\n1,0.5\n2,-12.25\n3,1500\n",
    "settings": "Operator,Kim\nGain,2\nRate,50\nSlit,4\nRuns,3\n\nx,y\n1,0.5\n2,-12.25\n3,1500\n",
    "long settings": "Gain: 2\n" * 20 + "x,y\n1,0.5\n2,-12.25\n3,1500\n",
    "long settings in cells": "Gain;2\n" * 20 + "x;y\n1;0,5\n2;-12,25\n3;1500\n",
    "units": "x,y\nmin,µmol/L\n1,0.5\n2,-12.25\n3,1500\n",
    "units for some": "id,x,y\n,,(mV)\na,1,0.5\nb,2,-12.25\nc,3,1500\n",
    "groups": "Inputs,,Outputs\nid,x,y\na,1,0.5\nb,2,-12.25\nc,3,1500\n",
    "header in a comment": "# made by a script\n# x,y\n1,0.5\n2,-12.25\n3,1500\n",
    "column named #": "#,x,y\n1,1,0.5\n2,2,-12.25\n3,3,1500\n",
    "labels with #": "id,x,y\n#1,1,0.5\n#2,2,-12.25\n#3,3,1500\n",
    "labels like totals": "unit,x,y\nmin,1,0.5\nmin,2,-12.25\nmin,3,1500\n",
    "index column": ",x,y\n0,1,0.5\n1,2,-12.25\n2,3,1500\n",
    "text and dates": 'day,x,y,note\n1 Jan 24,1,0.5,a;b\n2 Jan 24,2,-12.25,"c,\nd"\n,3,1500,5"\n',
    "Markdown": "```\n| x | y |\n|---|--:|\n| 1 | 0.5 |\n| 2 | -12.25 |\n| 3 | 1500 |\n```\n",
    "single spaces": "x y\n1 0.5\n2 -12.25\n3 1500\n",
    "single spaces and words": "name x y\nalpha 1 0.5\nb 2 -12.25\ngamma 3 1500\n",
    "single spaces and quotes": '"name" "x" "y"\n"a b" 1 0.5\n"c" 2 -12.25\n"d" 3 1500\n',
    "NumPy": "# x y\n1.000e+00 5.000e-01\n2.000e+00 -1.225e+01\n3.000e+00 1.500e+03\n",
    "aligned": "Run 12\n\n  x        y\n---  -------\n  1      0.5\n  2   -12.25\n  3     1500\n",
    "aligned decimal commas": "x   y\n1   0,5\n2   -12,25\n3   1500\n",
    "aligned with an index": "   x        y\n0  1     0.50\n1  2   -12.25\n2  3  1500.00\n",
    "aligned with words and gaps": (
        "Run id  When              x  Gain 1       y\n"
        "a       2024-01-01 12:00  1  4          0.5\n"
        "b c     2024-01-02 12:00  2          -12.25\n"
        "        2024-01-03 12:00  3  4         1500\n"
    ),
    "aligned with as many words as names": (
        "Run id  x       y  When\n"
        "7       1     0.5  2024-01-01 12:00\n"
        "8       2  -12.25  2024-01-02 12:00\n"
        "9       3    1500  2024-01-03 12:00\n"
    ),
    "a label before the header": (
        "Trial 7, day 2, 1978, 14\n\nData:  1 Response\n\n"
        + "  b1 =   1   0.7   7.6E-01  1.8E-02\n" * 5
        + "\nData: y x\n    0.5E0   1\n  -12.25E0   2\n 1500E0   3\n"
    ),
    "R's write.table": '"x" "y"\n"1" 1 0.5\n"2" 2 -12.25\n"7" 3 1500\n',
    "R's write.table with commas": '"x","y"\n"a",1,0.5\n"b",2,-12.25\n"c",3,1500\n',
    "R's write.csv": '"","x","y"\n"1",1,0.5\n"2",2,-12.25\n"3",3,1500\n',
    "R's write.csv2": '"";"x";"y"\n"1";1;0,5\n"2";2;-12,25\n"3";3;1500\n',
    "units in words": "x,y\nSecond,Volt\n1,0.5\n2,-12.25\n3,1500\n",
    "stars in the first row": "x,y,z\n1,0.5,***\n2,-12.25,4\n3,1500,5\n",
    "words in the first row": "x,y,u,v,w\n1,0.5,ND,ND,ND\n2,-12.25,4,5,6\n3,1500,5,6,7\n",
    "a date and a time between single spaces": (
        "when x y\n2024-01-01 12:00 1 0.5\n2024-01-02 9:00 2 -12.25\n2024-01-03 12:00 3 1500\n"
    ),
    "aligned with units": "x    y\ns    mV\n1    0.5\n2    -12.25\n3    1500\n",
}


@pytest.mark.parametrize("form", QUIET_FORMS)
def test_ordinary_forms_read_as_the_clean_file(form):
    assert read(QUIET_FORMS[form]) == (CLEAN, "")


WARNED_FORMS = {
    "id,x,y\na,1,0.5\nSubtotal,1,0.5\nb,2,-12.25\nc,3,1500\nSubtotal,5,9\n": "(rows 3, 6)",
    "Gain,Rate\n2,50\n\nx,y\n1,0.5\n2,-12.25\n3,1500\n": "above the header: 1 row (row 2)",
    "By,Kim,Lab\nGain,2,4\nid,x,y\na,1,0.5\nb,2,-12.25\nc,3,1500\n": "above the header",
    "x,y\n# after warm-up, by hand\n1,0.5\n2,-12.25\n3,1500\n": "comment: 1 row (row 2)",
    "x  y\n1  0.5\n2  -12.25\n3  1500\nTotal  1488.25\n": "total",
    "x,y\n1,0.5\n7,\n2,-12.25\nNA,4\n3,1500\n": "2 rows (rows 3, 5)",
    "x,y\n#N/A,4\n1,0.5\n2,-12.25\n9,#DIV/0!\n3,1500\n": "2 rows (rows 2, 5)",
    "x,y\n0,\n1,0.5\n2,-12.25\n3,1500\n": "1 row (row 2)",
    "x   y\n1   0.5\n    8\n2   -12.25\n3   1500\n": "1 row (row 3)",
    "id,x,y\na,1,0.5\nb,2,-12.25\nc,3,1500\nTotal,6,1488.25\nMean:,2,496\n": "total",
    "x,y\n1,0.5\n2,-12.25\n3,1500\n\nMeasured by hand\n": "note",
    "x  y\n1  0.5\n2  -12.25\n3  1500\n\nMeasured on 3 days\n": "note",
    "x,y\n1,0.5\n# 9,9\n2,-12.25\n3,1500\n": "comment: 1 row (row 3)",
    "x y\n1 0.5\n# 9 9\n2 -12.25\n3 1500\n": "comment: 1 row (row 3)",
    "x,y,note\n1,0.5\n2,-12.25,odd\n3,1500,\n": "missing in 1 row (row 2)",
    "x,y\nNA,NA\n1,0.5\n2,-12.25\n3,1500\n": "no values: 1 row (row 2)",
    "x,y\n1,0.5\n---,---\n2,-12.25\n3,1500\n": "dashes: 1 row (row 3)",
    "x  y\n1  0.5\n---  ---\n2  -12.25\n3  1500\n": "dashes: 1 row (row 3)",
    "7,NA\n\nx,y\n1,0.5\n2,-12.25\n3,1500\n": "above the header: 1 row (row 1)",
    "x\ty\n0\t1\t0.5\n1\t2\t-12.25\n2\t3\t1500\n": "one name too few",
    "x,y,Start,Step,\nSequence,Volt,-1e-3,2e-5\n1,0.5,\n2,-12.25,\n3,1500,\n": "Step = 2e-5",
    "x;y\n1;0,5\n2;-12,25\n3;1.500\n": "'1.500' was read as 1500",
}


@pytest.mark.parametrize("text", WARNED_FORMS)
def test_what_is_left_out_or_inferred_is_told(text):
    values, warnings = read(text)
    assert values == CLEAN
    assert WARNED_FORMS[text] in warnings


@pytest.mark.parametrize(
    ("text", "row", "column", "words"),
    [
        ("x,y\n1,2\n2,<0.1\n3,4\n", 3, 2, "'<0.1' is not a finite number"),
        ("x,y\nca. 1,2\n2,3\n3,4\n", 2, 1, "'ca. 1'"),
        ("x,y\n1 m,2 V\n2 m,3 V\n", 2, 1, "unit in the header"),
        ("x,y\n1,1e999\n2,3\n", 2, 2, "finite"),
        ("x,y\n1,1_000\n2,3\n", 2, 2, "finite"),
        ("x,y\n1,10²\n2,3\n", 2, 2, "finite"),
        ("x,y\n1,2\n2024-02-01,3\n2,4\n", 3, 1, "date"),
        ("x,y\n5-Jan,2\n6-Jan,3\n", 2, 1, "no year"),
        ("x,y\nlow,2\nhigh,3\n", 2, 1, "write a[x]"),
        ('x,y\n1,950\n2,"1,234"\n', 3, 2, "may be 1234 or 1.234"),
        ("x;y\n1;1.234\n2;2.500\n", 2, 2, "may be 1.234 or 1234"),
        ("x\ty\n1\t950\n2\t1.200\n", 3, 2, '"decimal"'),
        ("x;y\n1;0,5\n2;1.25\n", 3, 2, "same decimal mark"),
        ("x,y\n1,0,5\n2,1,5\n", 2, 3, "decimal comma"),
        ("x y z\n1 20 3\n10 3\n100 2 30\n", 3, 3, "NA for a missing value"),
        ('n,x,y\n"a,1,2\nb,2,3\n"c,3,4\nd,4,5\n', 2, 1, "quote"),
        ('x,y,n\n1,2,a\n2,3,"b\n3,4,c\n', 3, 3, "quote"),
        ("x,y\n1,2\n2,3\nx,y\n3,4\n4,5\n5,6\n", 4, 1, "'x' is not"),
        ("x,y\n1,2\n2,3\nbad,run\n3,4\n", 4, 1, "'bad' is not"),
        ("x,y,y\n1,2,3\n", None, 3, "column2 or column3"),
        ("x,y,z\n1,,3\n2,,4\n", 2, 2, "no numbers"),
        ("x,y\n", 1, None, "no rows"),
        ("t,y\n1,2\n", 1, None, "in row 1, has 't', 'y'"),
        (" \n", None, None, "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\x01\x02\x08\x06", None, None, "not a table"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), None, None, "Save it as plain xlsx"),
    ],
)
def test_doubt_is_refused_with_its_place(text, row, column, words):
    with pytest.raises(TableError) as caught:
        read(text)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.field, error.row, error.column) == ("data", row, column)
    assert words in error.message


@pytest.mark.parametrize(
    ("text", "options", "y"),
    [
        ("x;y\n1;1.234\n2;2.500\n", {"decimal": "."}, [1.234, 2.5]),
        ("x;y\n1;1.234\n2;2.500\n", {"decimal": ","}, [1234, 2500]),
        ("x;y\n0,5;1.234\n2;2.500\n", {}, [1234, 2500]),
        ("x;y\n0.5;1.234\n2;2.500\n", {}, [1.234, 2.5]),
        ("x;y\n1;1,234\n2;2,500\n", {}, [1.234, 2.5]),
        ("x,y\n1,1.234\n2,25\n", {}, [1.234, 25]),
        ("x;y\n1;8,572e+00\n2;1,145e+01\n", {}, [8.572, 11.45]),
        ("x id y\n-1,5 bb 10,57\n2,5 a 8,25\n", {}, [10.57, 8.25]),
        ("y\n1,5\n2,25\n", {"decimal": ","}, [1.5, 2.25]),
        ("Counts\ny\n1\n25\n", {}, [1, 25]),
    ],
)
def test_decimal_mark_follows_the_option_or_the_other_cells(text, options, y):
    assert read(text, ["y"], **options)[0] == {"y": y}


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((each, "Länge (µm)") for each in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le")),
        *((each, "Länge (µm)") for each in ("utf-16-be", "utf-32", "cp1252", "mac_roman")),
        ("cp1250", "Długość"),
        ("cp1251", "Время, с"),
        ("cp1253", "Χρόνος"),
        ("cp932", "時間"),
        ("gbk", "时间"),
        ("cp949", "시간"),
    ],
)
def test_a_name_is_found_in_any_encoding(encoding, name):
    content = f"{name};y\r\n1;0,5\r\n2;7\r\n".encode(encoding)
    table = read_table(content, None, max_cells=100)
    found = table.similar(name)
    assert table.read([found])[0][found].tolist() == [1, 2]
    assert read(content, [name], encoding=encoding)[0] == {name: [1, 2]}


def test_labels_in_a_guessed_encoding_are_told():
    content = "g,y\nMüller,1\nlow,2\n".encode("cp1252")
    for encoding in (None, "cp1252"):
        values, warnings = read_table(content, None, max_cells=9, encoding=encoding).read("g", "g")
        assert values["g"].tolist() == ["Müller", "low"]
        assert ("read as cp1252" in " ".join(warnings)) == (encoding is None)


def test_a_wrong_encoding_is_refused():
    with pytest.raises(TableError, match="Row 2 is not valid utf-8"):
        read("x,y,n\n1,2,é\n".encode("cp1252"), encoding="utf-8")
    with pytest.raises(TableError, match="not a known encoding"):
        read("x,y\n1,2\n", encoding="zip")


def test_names():
    content = 'Group,Group,Group,\n"Time\n(s)",A\u0308,450,\n1,2,3,\n4,5,6,\n'.encode()
    table = read_table(content, None, max_cells=100)
    found = [(column["name"], column["numeric"]) for column in table.describe()["columns"]]
    assert (found, table.rows) == ([("Time (s)", True), ("Ä", True), ("450", True)], 2)
    assert table.similar("TIME（S）") == "Time (s)"
    assert table.similar("Group") is None
    assert table.read(["column3"])[0]["column3"].tolist() == [3, 6]


@pytest.mark.parametrize("text", ["1,0.5\n2,7\n", "Report\n1 0.5\n2 7\n"])
def test_a_table_without_a_header_keeps_its_first_row(text):
    values, warnings = read(text, ["column1", "column2"])
    assert values == {"column1": [1, 2], "column2": [0.5, 7]}
    assert "no header" in warnings


@pytest.mark.parametrize("separator", [",", "\t", " ", "   "])
@pytest.mark.parametrize("mark", ["***", "#####", "<0.1", "n.d.", "ND", "overload"])
def test_a_mark_in_an_unused_column_does_not_make_the_first_row_a_header(mark, separator):
    text = f"2001,9.5,{mark}\n2002,2.5,4\n2003,3,5\n".replace(",", separator)
    assert read(text, ["column2"])[0] == {"column2": [9.5, 2.5, 3]}


@pytest.mark.parametrize("header", ["time,450,520", "0,1,label", "400,410,label", "0,y,z"])
def test_a_header_with_numbers_is_kept_and_told_unless_its_words_are_used(header):
    text, names = f"{header}\n1,2,3\n2,4,7\n", header.split(",")
    assert read(text, names)[1] == ""
    values, warnings = read(text, ["column2"])
    assert values == {"column2": [2, 4]}
    assert "set table.header_row to 0" in warnings
    assert read(text, ["column2"], header_row=1) == (values, "")


@pytest.mark.parametrize("separator", [",", "\t", " ", "    "])
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a,b,c\n" + "7,8,9\n" * 9 + "\nx,y\n{}", {"header_row": 12}),
        ("a,b,c\n" + "7,8,9\n" * 9 + "\nx,y\n{}", {"skip_rows": 10}),
        ("Title\nx,y\n10,100\ngain,high\n{}", {"header_row": 2, "skip_rows": 2}),
        ("x,y\n9,9\n{}4,broken\n", {"skip_rows": [2, 6]}),
        ("x,y\ns,mV\n{}", {"header_row": 1}),
    ],
)
def test_the_options_say_which_rows_to_read(text, options, separator):
    text = text.format("1,0.5\n2,-12.25\n3,1500\n").replace(",", separator)
    assert read(text, **options) == (CLEAN, "")


def test_the_options_keep_the_numbers_of_rows_and_may_deny_a_header():
    assert read("a,7\n1,2\n3,4\n", ["column2"], header_row=0) == ({"column2": [7, 2, 4]}, "")
    with pytest.raises(TableError, match="Row 5, column 'y'"):
        read("junk\njunk\nx,y\n1,2\n2,a\n3,4\n", skip_rows=2)
    for row in (2, 9):
        with pytest.raises(TableError, match=f"Row {row} is empty") as caught:
            read("a\n\nx,y\n1,2\n", header_row=row)
        assert caught.value.field == "table.header_row"


@settings(derandomize=True, max_examples=500, deadline=None, database=None)
@given(
    odd=st.dictionaries(
        st.tuples(st.integers(0, 2), st.integers(0, 2)),
        st.sampled_from(["NA", "***", "ND", "---", "-", "<1", "inf", "err"]),
        max_size=4,
    ),
    header=st.sampled_from([[], [["x", "y", "z"]]]),
    separator=st.sampled_from([",", ";", "\t", " ", "    "]),
)
def test_no_row_with_a_number_is_lost_without_a_word(odd, header, separator):
    rows = [[odd.get((i, j), f"{i + j}.5") for j in range(3)] for i in range(7)]
    text = "\n".join(map(separator.join, header + rows))
    for j in range(3):
        try:
            values, warnings = read(text, [f"column{j + 1}"])
        except TableError:
            continue
        lost = sum((i, j) not in odd for i in range(7)) - len(values[f"column{j + 1}"])
        assert not lost or "Left out" in warnings or "though it holds numbers" in warnings


def test_an_unlabelled_total_is_pointed_out():
    assert "Row 5 is the sum" in read("x,y\n1,5\n2,6\n4,8\n7,19\n")[1]


@pytest.mark.parametrize("separator", [",", " "])
def test_long_tables_are_read_up_to_the_limit(separator):
    x = np.arange(100_000) / 8
    content = "\n".join([f"x{separator}y", *(f"{a}{separator}{-a}" for a in x.tolist())]).encode()
    assert read(content) == ({"x": x.tolist(), "y": (-x).tolist()}, "")
    with pytest.raises(TableError, match="150,000 cells"):
        read_table(content, None, max_cells=150_000)


@settings(derandomize=True, max_examples=400, deadline=None, database=None)
@given(
    values=st.lists(st.tuples(*[st.floats(-1e7, 1e7)] * 2), min_size=1, max_size=8),
    separator=st.sampled_from([",", ", ", ";", "\t", "|", None]),
    decimal_comma=st.booleans(),
    above=st.sampled_from(["", "Report\n", "# saved 2024-05-01\n", "Run 7, day 2\n\n"]),
    label=st.sampled_from([None, "a", "Lab 2", "01.02.2024", "3 Feb 2024 10:00"]),
    names=st.sampled_from([("x", "y"), ("Time (s)", "Signal 1")]),
)
def test_forms_combine(values, separator, decimal_comma, above, label, names):
    def cell(value):
        text = f"{value:.6e}" if abs(value) < 1 else f"{value:.4f}"
        if not decimal_comma:
            return text
        return ('"{}"' if separator in (",", ", ") else "{}").format(text.replace(".", ","))

    rows = [["note", *names], *([label, cell(x), cell(y)] for x, y in values)]
    rows = [row[label is None :] for row in rows]
    lines = [
        separator.join(row) if separator else "".join(c.rjust(19) for c in row) for row in rows
    ]
    found, warnings = read(above + "\n".join(lines), names)
    np.testing.assert_allclose(np.transpose(list(found.values())), values, rtol=1e-4, atol=1e-300)
    assert "Left out" not in warnings


@settings(derandomize=True, max_examples=600, deadline=None, database=None)
@given(st.lists(st.sampled_from([*'xy10,;.\t "#-\n\n\n\0é', "  ", "NA", "---", "sep=", "Total"])))
def test_any_text_is_read_or_refused(pieces):
    try:
        table = read_table("".join(pieces).encode(), None, max_cells=1000)
        assert table.describe()["rows"] == table.rows
        values, _ = table.read(table.numeric_names)
    except TableError:
        return
    assert all(np.isfinite(column).all() for column in values.values())
