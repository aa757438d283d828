"""A user's names in the CSV that we write."""

import csv
import io

import pytest

from app.spreadsheets import header_row

HOSTILE = [
    "=1+1",
    " @a",
    "a;=1+1;b",
    "a\t-1\tb",
    "a\n+1",
    "a\r=1",
    "a; =1",
    'a;"=1',
    "a,=1",
    "a;;=1",
]


def cells(text, delimiter):
    return [
        c for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter) for c in row
    ]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("name", HOSTILE)
def test_no_cell_is_a_formula_wherever_a_spreadsheet_splits(name, delimiter):
    for names in ([name, "f"], ["f", name]):
        found = cells(header_row(names), delimiter)
        assert [cell for cell in found if cell.lstrip().startswith(tuple("=+-@"))] == []


def test_harmless_names_are_kept_and_quoted_where_they_could_be_split():
    names = ["t", "a;b", "a\tb", "a,b", 'say "a"', "a-b"]
    assert header_row(names) == 't,"a;b","a\tb","a,b","say ""a""",a-b\r\n'
    assert cells(header_row(names), ",") == names
