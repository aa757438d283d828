import datetime
import io
import re
import zipfile

import openpyxl
import pytest

from solver.tables import TableError, read_table
from solver.tables.times import read_times

ROWS = [["x", "y"], [1, 0.5], [2, 7]]
CLEAN = {"x": [1, 2], "y": [0.5, 7]}
SHEET = "xl/worksheets/sheet1.xml"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def rewritten(content, changes):
    """The workbook with each named part passed through a function."""
    with zipfile.ZipFile(io.BytesIO(content)) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target:
        for name in parts | changes:
            target.writestr(name, changes.get(name, bytes)(parts.get(name, b"")))
    return file.getvalue()


def read(content, **options):
    values, warnings = read_table(content, None, max_cells=10_000, **options).read(["x", "y"])
    return {name: column.tolist() for name, column in values.items()}, " ".join(warnings)


def test_titles_dates_and_numbers_stored_as_text():
    day = datetime.date(2024, 5, 1)
    rows = [
        [],
        ["Trial", 4],
        [],
        [None, "day", "x", "y"],
        [None, day, 1, " 0,5"],
        [],
        [None, day, 2, 7],
    ]
    assert read(saved(workbook(data=rows))) == (CLEAN, "")


def test_empty_and_error_cells_are_counted():
    values, warnings = read(saved(workbook(data=[*ROWS, [3, None], [4, "#DIV/0!"]])))
    assert values == CLEAN
    assert "2 rows (rows 4, 5)" in warnings


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        (datetime.date(2024, 5, 1), "date or a time"),
        (datetime.timedelta(hours=30), "'30:00:00' is a date or a time"),
        (True, "'True' is not"),
    ],
)
def test_a_cell_that_only_hides_a_number_is_refused(cell, words):
    with pytest.raises(TableError, match=words) as caught:
        read(saved(workbook(data=[[], *ROWS, [3, cell]])))
    assert (caught.value.row, caught.value.column) == (5, 2)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ([datetime.date(2024, 2, 28), datetime.date(2024, 3, 1)], [0, 2]),
        ([datetime.datetime(2024, 2, 28), datetime.datetime(2024, 2, 29, 6)], [0, 1.25]),
        ([datetime.time(0), datetime.time(0, 15, 1, 500_000)], [0, 901.5]),
        ([datetime.timedelta(0), datetime.timedelta(hours=36, seconds=0.25)], [0, 129_600.25]),
    ],
)
def test_cells_of_dates_and_times_are_read_as_they_are_shown(cells, values):
    content = saved(workbook(data=[["x", "y"], *([cell, 1] for cell in cells)]))
    assert read_times(read(content)[0]["x"]).values.tolist() == values


def test_the_options_choose_the_rows_of_a_sheet():
    content = saved(workbook(data=[["a", "b"], [5, 6], [], ROWS[0], [9, 9], *ROWS[1:]]))
    assert read(content, header_row=4, skip_rows=1) == (CLEAN, "")


@pytest.mark.parametrize("shown_as", ["yyyy-mm-dd", "[h]:mm:ss"])
@pytest.mark.parametrize("number", [-1e20, -110_000_000_000, -1e9, 1e11, 1e308])
@pytest.mark.parametrize("formula", [b"", b"<f>A1</f>", b'<f t="shared" si="0"/>'])
def test_a_number_too_large_for_a_date_is_read_as_a_number(shown_as, number, formula, capfd):
    book = workbook(data=[*ROWS, [3, number]])
    book["data"]["B4"].number_format = shown_as
    content = rewritten(saved(book), {SHEET: lambda xml: xml.replace(b"<v>", formula + b"<v>")})
    assert read(content) == ({"x": [1, 2, 3], "y": [0.5, 7, number]}, "")
    assert capfd.readouterr().err == ""


def test_a_panic_of_the_reader_is_a_refusal():
    book = workbook(data=[*ROWS, [3, -1e20]])
    book["data"]["B4"].number_format = "yyyy-mm-dd"
    disguised = {SHEET: lambda xml: xml.replace(b"<v>-", b"<!-- --><v>-")}
    with pytest.raises(TableError, match="damaged"):
        read(rewritten(saved(book), disguised))


def test_formulas_without_stored_values_are_explained():
    with pytest.raises(TableError, match="formulas"):
        read(saved(workbook(data=[["x", "y"], [1, "=A2*2"], [2, "=A3*2"]])))


def test_the_sheet_with_the_table_is_found():
    book = workbook(notes=[["About"], ["Weighed by hand"]], blank=[], old=ROWS * 2, data=ROWS)
    book["old"].sheet_state = "hidden"
    assert read(saved(book)) == (CLEAN, "")
    values, warnings = read(saved(workbook(setup=[["name", "value"], ["gain", 2]], data=ROWS)))
    assert values == CLEAN
    assert "'data' was read" in warnings


def test_sheets_that_look_alike_need_the_option():
    content = saved(workbook(Monday=[*ROWS, [3, 4]], Tuesday=ROWS))
    with pytest.raises(TableError, match="'Monday' and 'Tuesday'"):
        read(content)
    assert read(content, sheet="tuesday") == read(content, sheet=2) == (CLEAN, "")
    with pytest.raises(TableError, match="Its sheets are 'Monday', 'Tuesday'"):
        read(content, sheet="Friday")


def test_formatting_far_from_the_data_is_no_expansion():
    book = workbook(data=ROWS)
    book["data"]["XFD1048576"].number_format = "0.00"
    assert read(saved(book)) == (CLEAN, "")


def far_cell():
    book = workbook(data=ROWS)
    book["data"]["CZ900000"] = 1
    return saved(book)


def long_padding():
    return rewritten(saved(workbook(data=ROWS)), {SHEET: lambda xml: xml + b" " * 20_000_000})


def cells_without_places():
    content = saved(workbook(data=[[1] * 200, *[[1]] * 200]))
    return rewritten(content, {SHEET: lambda xml: re.sub(rb' r="\w+"', b"", xml)})


def one_string_used_often():
    strings = b"<sst><si><t>" + b"a" * 100_000 + b"</t></si></sst>"
    changes = {
        SHEET: lambda xml: xml.replace(b't="n"', b't="s"'),
        "xl/sharedStrings.xml": lambda _: strings,
    }
    return rewritten(saved(workbook(data=[[0]] * 1000)), changes)


@pytest.mark.parametrize(
    "make", [far_cell, long_padding, cells_without_places, one_string_used_often]
)
def test_a_small_file_that_expands_past_the_limit_is_refused(make):
    content = make()
    assert len(content) < 50_000
    with pytest.raises(TableError, match="10,000 cells"):
        read(content)


def test_damaged_files_and_other_archives_are_refused():
    content = saved(workbook(data=ROWS))
    for broken in (content[:-200], rewritten(content, {SHEET: lambda xml: xml[:-120]})):
        with pytest.raises(TableError, match="damaged"):
            read(broken)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("data.csv", "x,y\n1,2\n")
    with pytest.raises(TableError, match="not an xlsx workbook"):
        read(file.getvalue())
