"""What the service refuses in a fit, and fits from uploaded files."""

import io
import json

import openpyxl
import pytest

DATA = {"x": [1, 2, 3, 4], "y": [2.0, 0.0, -1.5, 4.0]}
ROWS = [["Time (s)", "Signal (µV)"], [0, 5.25], [1, 3.0], [2, 1.75], [3.5, 0.875], [5, 0.375]]
FORMULA = "`Signal (µV)` ~ a*exp(-k*`Time (s)`)"


@pytest.mark.parametrize(
    ("fields", "field", "words", "place"),
    [
        ({"formula": "t = 2*x\ny ~ a*exq(t)"}, "formula", "exp", (2, 7)),
        ({"formula": "y ~ a*x + c"}, "formula", "'c'", (1, 11)),
        ({"formula": "a*x"}, "formula", "~", None),
        ({"formula": "y/a ~ x"}, "formula", "'a' is a parameter", None),
        ({"formula": "log(y) ~ a*x"}, "formula", "point 2 (y = 0)", None),
        ({"formula": "mean(y) ~ a*x"}, "formula", "column of data", None),
        ({"formula": "y ~ a*x[1:]"}, "data", "3 values", None),
        ({"sigma": "0.1 + s"}, "sigma", "'s'", (1, 7)),
        ({"sigma": "abs(y)"}, "sigma", "is 0 at point 2", None),
        ({"sigma": "x[1:]"}, "sigma", "each of the 4 rows", None),
        ({"sigma": "s*x", "variables": ["a", "s"]}, "sigma", "'s' is not in the model", None),
        ({"loss": "poisson"}, "loss", "point 3 (y = -1.5)", None),
        ({"loss": "poisson", "sigma": "1"}, "sigma", "Remove sigma", None),
        ({"data": {"x": [1, None], "y": [None, 2]}}, "data", "No row", None),
    ],
)
def test_a_bad_fit_is_refused_with_its_cause(service, fields, field, words, place):
    request = {"formula": "y ~ a*x", "variables": ["a"], "data": DATA} | fields
    reply = service.client.post("/v1/fits", json=request)
    assert reply.status_code == 422
    [error] = reply.json()["errors"]
    assert error["field"] == field
    assert words in error["message"]
    assert place in (None, (error.get("line"), error.get("column")))


def test_names_like_those_of_the_objective_are_ordinary(service):
    request = {"formula": "fit_y ~ fit_m*fit_s", "data": {"fit_s": [1, 2], "fit_y": [3, 6]}}
    assert service.client.post("/v1/fits", json=request).json()["result"]["x"] == pytest.approx([3])


@pytest.mark.parametrize(("model", "variables"), [("d*x + e", "de"), ("c*e^(-d*x)", "cd")])
def test_e_is_a_coefficient_after_d_unless_it_has_a_power(service, model, variables):
    reply = service.client.post("/v1/fits", json={"formula": f"y ~ {model}", "data": DATA})
    assert reply.json()["result"]["variables"] == list(variables)


def upload(service, content, **spec):
    spec = json.dumps({"formula": FORMULA} | spec)
    return service.client.post("/v1/fits", data={"spec": spec}, files={"data": ("t", content)})


def text(separator, rows=ROWS):
    return "\r\n".join(separator.join(map(str, row)) for row in rows)


def xlsx():
    book = openpyxl.Workbook()
    for row in [["Bench 3"], [], *ROWS]:
        book.active.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        text(",").encode("utf-8-sig"),
        text("\t").encode("utf-16"),
        text(";").replace(".", ",").encode("cp1252"),
        text("   ").encode(),
        text(",").lower().encode(),
        xlsx(),
    ],
    ids=["bom", "unicode text", "semicolons", "aligned", "lower case", "xlsx"],
)
def test_a_file_gives_the_result_of_its_numbers(service, content):
    data = {name: values for name, *values in zip(*ROWS, strict=True)}
    clean = service.client.post("/v1/fits", json={"formula": FORMULA, "data": data}).json()[
        "result"
    ]
    result = upload(service, content).json()["result"]
    assert result["success"]
    assert (result["x"], result["fit"]) == (clean["x"], clean["fit"])


def test_an_empty_cell_is_counted_and_a_bad_one_is_placed(service):
    result = upload(service, text(",", [*ROWS, [6, ""]]).encode()).json()["result"]
    assert result["fit"]["rows"] == 5
    assert "1 row (row 7)" in " ".join(result["warnings"])
    [error] = upload(service, text(",", [*ROWS, [6, "<0.1"]]).encode()).json()["errors"]
    assert (error["field"], error["row"], error["column"]) == ("data", 7, 2)


@pytest.mark.parametrize(
    ("table", "spec", "variables", "warning"),
    [
        ("t,y,A\n1,2,9\n2,4,7\n3,6.1,8", {"formula": "y ~ a*t"}, ["a"], ""),
        ("T,Y\n1,2\n2,4\n3,6.1", {"formula": "y ~ a*t"}, ["a"], "'t' was read from the column 'T'"),
        ("1,2\n2,4\n3,6.1", {"formula": "column2 ~ a*column1"}, ["a"], "no header"),
        ("t,y\n1,2\n2,4\n3,6.1", {"formula": "y ~ a*t/k", "data": {"k": 1}}, ["a"], ""),
        (
            "dose,rate\n1,2\n2,4\n3,6.1",
            {"formula": None, "model": "power_law"},
            ["coefficient", "exponent"],
            "'x' was read from the column 'dose'",
        ),
    ],
)
def test_names_are_sorted_into_columns_and_parameters(service, table, spec, variables, warning):
    result = upload(service, table.encode(), **spec).json()["result"]
    assert result["variables"] == variables
    assert result["x"][0] == pytest.approx(2, abs=0.05)
    assert warning in " ".join(result["warnings"])
    assert bool(warning) == bool(result["warnings"])


@pytest.mark.parametrize(
    "spec",
    [
        {"formula": "`Signal (µV)` ~ a*`Time (min)`"},
        {"formula": "`Signal (µV)` ~ a*t"},
        {"formula": "`Signal (µV)` ~ a*t", "variables": ["a"]},
        {"formula": "`Signal (µV)` ~ a*t", "columns": {"t": "Time"}},
        {"sigma": "error"},
    ],
)
def test_a_missing_column_is_refused_with_the_names_of_the_others(service, spec):
    [error] = upload(service, text(",").encode(), **spec).json()["errors"]
    assert "'Time (s)', 'Signal (µV)'" in error["message"]
