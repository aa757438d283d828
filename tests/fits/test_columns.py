"""What a fit takes from a table or from its data: times, labels, replicates and a shape's axes."""

import json

import pytest

from solver.requests.environment import Environment
from solver.requests.errors import Refusal
from solver.tables import read_table
from solver.tasks.columns import TableFile
from solver.tasks.drafts import Draft, model_context
from solver.tasks.kinds import FIT

ENVIRONMENT = Environment()


def fit(file=None, **fields):
    draft = Draft.of(FIT, fields, model_context(fields, ENVIRONMENT))
    if file is not None:
        draft = draft.with_table(TableFile(file.encode(), None), ENVIRONMENT)
    return draft.task(ENVIRONMENT).solve(ENVIRONMENT)


def near(*values):
    return pytest.approx(values, abs=1e-8)


@pytest.mark.parametrize(
    "source",
    [
        {"file": "day,y\n27 Feb 2024,\n28 Feb 2024,3\n29 Feb 2024,5\n1 Mar 2024,7\n"},
        {"file": "day\ty\nFeb 27, 2024\tNA\nFeb 28, 2024\t3\nFeb 29, 2024\t5\nMar 1, 2024\t7"},
        {"data": {"day": ["2024-02-27", "2024-02-28", "2024-03-01", None], "y": [None, 3, 7, 0]}},
    ],
)
def test_dates_count_from_the_earliest_even_if_its_row_is_left_out(source):
    result = fit(formula="y ~ a + b*day", **source)
    assert tuple(result.x) == near(1, 2)
    assert "'day' was read as days since 2024-02-27." in result.warnings
    assert any("Left out" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "source",
    [
        {"file": "day,y\n01/01/2024,0\n01/02/2024,31\n"},
        {"data": {"day": ["01/01/2024", "01/02/2024"], "y": [0, 31]}},
    ],
)
def test_day_and_month_in_doubt_wait_for_the_option(source):
    with pytest.raises(Refusal) as caught:
        fit(formula="y ~ b*day", **source)
    assert caught.value.errors[0]["field"] == "table.dates"
    for order, slope in (("dmy", 1), ("mdy", 31)):
        result = fit(formula="y ~ b*day", table={"dates": order}, **source)
        assert tuple(result.x) == near(slope)


def test_dates_that_only_label_rows_stay_text():
    table = "day,y,unused\n01/02/2024,1,03/04/2024\n01/02/2024,3,\n02/02/2024,7,soon\n"
    assert fit(table, formula="y ~ a[day]").values["a"] == pytest.approx(
        {"01/02/2024": 2, "02/02/2024": 7}
    )
    assert tuple(fit(table, formula='y ~ a + b*(day == "02/02/2024")').x) == near(2, 5)


def test_dates_compare_with_a_quoted_one():
    table = "day,y\n30.01.2024,1\n31.01.2024,2\n01.02.2024,13\n02.02.2024,14\n"
    result = fit(table, formula='y ~ a + b*day + step*(day >= "2024-02-01")')
    assert tuple(result.x) == near(1, 1, 10)


def test_the_fields_beside_the_formula_find_their_columns():
    table = "t,y,n,mass\n1,0.25,4,\n2,0.5,8,3\n"
    assert tuple(fit(table, formula="y ~ p*t", loss="binomial", trials="n").x) == near(0.25)
    result = fit(table, formula="m = p*t; y ~ m", sigma="0.1*m", derived={"each": "p/mass[1]"})
    assert result.fit.rows == 2
    assert result.fit.derived["each"].value == pytest.approx(0.25 / 3)


def test_two_origins_are_pointed_out():
    data = {"s": ["2024-01-01", "2024-01-02"], "t": ["2024-01-04", "2024-01-09"], "y": [3, 7]}
    result = fit(formula="y ~ b*(t - s + 3)", data=data)
    assert tuple(result.x) == near(1)
    assert any("t - s +3" in warning for warning in result.warnings)


def test_labels_that_look_the_same_are_one_and_those_nearly_so_are_pointed_out():
    result = fit("g,y\nMüller,1\nMu\u0308ller,3\nlow,4\nLow,6\n", formula="y ~ a[g]")
    assert result.values["a"] == pytest.approx({"Müller": 2, "low": 4, "Low": 6})
    assert any("'low' and 'Low'" in warning for warning in result.warnings)


def test_groups_may_be_words_or_numbers_but_a_quantity_may_not():
    table = "dose,y\nnone,1\n10,4\nnone,3\ncontrol,7\n10,6\nNA,9\n"
    result = fit(table, formula="y ~ a[dose]")
    assert result.values["a"] == pytest.approx({"none": 2, "10": 5, "control": 7})
    with pytest.raises(Refusal, match="Row 5, column 'dose': 'control' is not a finite number"):
        fit(table, formula="y ~ a*dose")


@pytest.mark.parametrize(
    "source",
    [
        {"file": "t,r1,r2\n0,0,2\n1,,3\n2,6,4\n"},
        {"data": {"t": [0, 1, 2], "r1": [0, None, 6], "r2": [2, 3, 4]}},
    ],
)
@pytest.mark.parametrize("model", [{"model": "line"}, {"formula": "y ~ a + b*t"}])
def test_a_missing_replicate_loses_only_its_own_cell(source, model):
    result = fit(columns={"y": ["r1", "r2"]}, **source, **model)
    assert (tuple(result.x), result.f, result.fit.rows) == (near(1, 2), pytest.approx(4), 5)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"y": ["a", "b"], "s": ["a", "b", "a"]}, "as many columns"),
        ({"y": ["a", "short"]}, "one length"),
        ({"y": ["a", "words"]}, "text and others numbers"),
        ({"y": ["a", "c"]}, "no column 'c'"),
    ],
)
def test_replicates_that_do_not_match_are_refused(columns, words):
    data = {"t": [1, 2], "a": [1, 2], "b": [3, 4], "short": [1], "words": ["u", "v"]}
    with pytest.raises(Refusal, match=words):
        fit(formula="y ~ k*t", data=data, columns=columns)


@pytest.mark.parametrize(
    "source",
    [
        {"file": "t,y\n0,1\n1,3\n3,7\n"},
        {"file": "y,t\n1,0\n3,1\n7,3\n"},
        {"file": "Y (mV),t\n1,0\n3,1\n7,3\n"},
        {"file": "signal,x\n1,0\n3,1\n7,3\n"},
        {"file": ",dose,effect,note\n0,0,1,a\n1,1,3,b\n2,3,7,c\n"},
        {"file": "Unnamed: 0,t,y\n5,0,1\n6,1,3\n7,3,7\n"},
        {"file": ",count\n0,1\n1,3\n3,7\n"},
        {"file": ",cases,day\n0,1,2024-01-01\n1,3,2024-01-02\n2,7,2024-01-04\n"},
        {"file": "t,y,dy\n0,1,1\n1,3,2\n3,7,1\n", "sigma": "dy"},
        {"data": {"y": [1, 3, 7], "t": [0, 1, 3]}},
        {"data": {"n": [1, 3, 7], "clock": ["0:00:00", "0:00:01", "0:00:03"]}},
    ],
)
def test_a_shape_finds_its_two_columns(source):
    result = fit(model="line", **source)
    assert tuple(result.x) == near(1, 2)
    assert any("was read from the column" in warning for warning in result.warnings)


@pytest.mark.parametrize("table", ["t,u,y\n0,1,2\n1,3,5\n", ",y\n0,1\n1,3\n"])
def test_a_shape_does_not_guess_among_more_or_fewer(table):
    with pytest.raises(Refusal, match="no column 'x'"):
        fit(table, model="line")


@pytest.mark.parametrize(
    ("table", "suggested"),
    [
        (",t,signal\n0,5,1\n1,6,2\n", ("t", "signal", None)),
        ("cases,day\n1,2024-01-01\n2,2024-01-02\n", ("day", "cases", None)),
        ("y,note,arm,t,dy\n1,p,a,0,1\n2,,b,1,1\n3,,a,2,1\n4,,b,3,1\n", ("t", "y", "arm")),
        (",y\n0,5\n1,6\n", (None, "y", None)),
        ("a,a\n1,2\n3,4\n", ("column1", "column2", None)),
    ],
)
def test_the_likely_columns_are_suggested(table, suggested):
    found = read_table(table.encode(), None, max_cells=100).describe()["suggested"]
    assert (found["x"], found["y"], found["group"]) == suggested


def test_pasted_cells_are_shown_as_they_were_read(service):
    pasted = (
        "\tday\tat\tarm\tmass\r\n0\t01/02/2024\t9:30\tlow\t1,5\r\n1\t02/02/2024\t9:45\t\t\r\n"
        "Total\t\t\t\t1,5\r\n"
    )

    def shown(**options):
        form = {"files": {"data": pasted.encode()}, "data": {"table": json.dumps(options)}}
        return service.client.post("/v1/tables", **form).json()

    table = shown()
    assert [(c["name"], c["kind"], c["numeric"], c["cells"]) for c in table["columns"]] == [
        ("column1", "index", True, [0, 1]),
        ("day", "date", False, ["01/02/2024", "02/02/2024"]),
        ("at", "time", False, ["9:30", "9:45"]),
        ("arm", "text", False, ["low", None]),
        ("mass", "number", True, [1.5, None]),
    ]
    assert (table["rows"], table["header_row"]) == (2, 1)
    assert "(row 4)" in table["warnings"][0]
    assert "table.dates" in table["columns"][1]["problem"]
    assert shown(dates="dmy")["columns"][1]["problem"] is None
