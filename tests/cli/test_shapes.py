"""Shaped and grouped variables, the options of a table, and the list of models."""

import json
import shlex
from pathlib import Path

import pytest

from solver.models import built_in_models

ARMS = 'arm,t,y\nlow,1,2\nlow,2,4\n"a, b",1,5\n"a, b",2,10\n2,1,7\n'


@pytest.fixture
def values(run):
    def values(line):
        done = run(*shlex.split(line), "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)["x"]

    return values


@pytest.mark.parametrize(
    ("line", "x"),
    [
        ("'sum((w - 3)^2) + b^2' --start 'w=[0, 0],b=1' --upper w=[1,none]", [1, 3, 0]),
        ("'sum((w - 3)^2)' --start w=[0,0] --upper w=2,w[1]=1", [2, 1]),
        ("'sum((W - 3)^2)' --start W=[[0,0],[0,0]] --upper 'W[1, 0]=1'", [3, 3, 1, 3]),
        ("'sum((A @ w - y)^2)' --start w=[0,0] --data A=[[1,0],[1,1]] --data y=1,3", [1, 2]),
        ("'sum((a[g] - y)^2)' --data g=u,v,u --data y=1,5,3 --start 0", [2, 5]),
        ("'(p[0] - 1)^2 + (p[1] - 2)^2' --start 0", [1, 2]),
        ("""'{"objective": "sum(w^2)", "lower": 1}' --start w=[5,5] --lower w=[2,3]""", [2, 3]),
    ],
)
def test_vectors_and_matrices(values, line, x):
    assert values(f"solve {line}") == pytest.approx(x)


@pytest.mark.parametrize(
    ("flags", "x"),
    [
        ("--start 1", [2, 5, 7]),
        ("--start a=1,a[low]=3 --upper a[low]=1", [1, 5, 7]),
        ("""--upper 'a["a, b"]=3,a["2"]=4'""", [2, 3, 4]),
    ],
)
def test_starts_and_bounds_by_group(values, flags, x):
    Path("t.csv").write_text(ARMS)
    assert values(f"fit t.csv 'y ~ a[arm]*t' {flags}") == pytest.approx(x)


@pytest.mark.parametrize(
    ("table", "flags"),
    [
        ("u,v\n9,9\nt,y\n0,1\n1,3\n2,5\n", "--header-row 3"),
        ("t,y\n0,9\n0,1\n1,3\n2,5\n", "--header-row 1 --skip-rows 1"),
        ("t,y\n0,1\n7,7\n1,3\n8,8\n2,5\n", "--skip-rows 3,5"),
        ("t,y\n0,1\n7,7\n1,3\n2,5\n", "--skip-rows 3,"),
        ("t,y\n01/02/24,1\n02/02/24,3\n03/02/24,5\n", "--dates dmy"),
        ("t,r 1,r2\n0,0,2\n1,3,\n2,4,6\n", "--replicates 'y=r 1,r2'"),
    ],
)
def test_the_options_of_a_table(values, table, flags):
    Path("t.csv").write_text(table)
    assert values(f"fit t.csv 'y ~ a + b*t' --start a=0 {flags}") == pytest.approx([1, 2])


def test_doubts_about_a_table_name_their_flags(run):
    Path("t.csv").write_text("t,y\n01/02/24,1\n02/03/24,3\n03/05/24,5\n")
    assert "Set --dates to" in run("fit", "t.csv", "y ~ a*t").stderr
    assert "--skip-rows: '2-3'" in run("fit", "t.csv", "y ~ a*t", "--skip-rows", "2-3").stderr


def test_a_prediction_at_a_date_and_in_a_group(run):
    Path("t.csv").write_text("day,g,y\n2024-03-01,u,1\n2024-03-02,u,3\n2024-03-02,v,9\n")
    line = "fit t.csv 'y ~ a[g] + b*day' --predict day=2024-03-03,2024-03-04 --predict g=v --json"
    found = json.loads(run(*shlex.split(line)).stdout)["fit"]["predictions"]
    assert found["values"] == pytest.approx([11, 13])


@pytest.fixture(params=[False, True])
def where(request, service):
    return f"--url {service.url}" if request.param else ""


def test_a_polynomial_has_the_parameters_of_its_degree(run, values, where):
    Path("t.csv").write_text("x,y\n" + "".join(f"{x},{x**3}\n" for x in range(6)))
    line = f"fit t.csv --model polynomial --degree 3 --start 1 {where}"
    assert values(line) == pytest.approx([0, 0, 0, 1], abs=1e-6)
    assert "c4*x^4" in run(*f"models polynomial --degree 4 {where}".split()).stdout


def test_models_are_listed(run, service, where):
    listed = run("models", *where.split()).stdout
    rows = dict(line.split(maxsplit=1) for line in listed.splitlines() if line)
    assert rows.keys() >= built_in_models().keys()
    assert rows["line"] == "y ~ intercept + slope*x"
    one = json.loads(run("models", "powell", "--json", *where.split()).stdout)
    assert one == service.client.get("/v1/models/powell").json()
    unknown = run("models", "powel", *where.split())
    assert (unknown.returncode, "Did you mean 'powell'" in unknown.stderr) == (2, True)


def test_a_users_model_is_listed_as_text(run, service):
    model = {"objective": "a^2", "description": "\x1b[2Jmine"}
    service.client.put("/v1/models/listed", json=model).raise_for_status()
    try:
        for name in ([], ["listed"]):
            assert "\\x1b[2Jmine" in run("models", *name, "--url", service.url).stdout
    finally:
        service.client.delete("/v1/models/listed")
