"""The flags that ask for statistics, and what the summary and the plot show of them."""

import json
import shlex
import sys
from pathlib import Path

import pytest

import boxnewton

TABLE = "t,n,y\n0,20,18\n1,20,13\n2,20,7\n3,20,4\n4,20,1\n"
DECAY = "y ~ a*exp(-k*t)"


@pytest.fixture
def fit(run):
    Path("t.csv").write_text(TABLE)
    return lambda formula, line: run("fit", "t.csv", formula, *shlex.split(line))


@pytest.mark.parametrize(
    ("formula", "line", "fields"),
    [
        (DECAY, "--sigma 2 --absolute-sigma", {"sigma": 2, "absolute_sigma": True}),
        (DECAY, "--confidence .8 --intervals profile", {"confidence": 0.8, "intervals": "profile"}),
        (
            DECAY,
            "--derived 'h=log(2)/k' --derived u=2*h",
            {"derived": {"h": "log(2)/k", "u": "2*h"}},
        ),
        (DECAY, "--predict t=-1,2.5", {"predict": {"t": [-1, 2.5]}}),
        (DECAY, "--predict y=10", {"predict": {"y": 10}}),
        ("y/n ~ expit(a + b*t)", "--loss binomial --trials n", {"loss": "binomial", "trials": "n"}),
    ],
)
def test_a_flag_sets_its_field(fit, formula, line, fields):
    expected = boxnewton.fit(formula, file=TABLE.encode(), **fields).fit
    assert json.loads(fit(formula, f"{line} --json").stdout)["fit"] == expected


@pytest.mark.parametrize("remote", [False, True])
def test_the_summary_and_the_plot(fit, service, remote):
    where = f"--url {service.url}" if remote else ""
    done = fit(DECAY, f"--derived 'half=log(2)/k' --predict t=2.5 --plot fit.svg {where}")
    rows = {line.split()[0]: line.split()[1:] for line in done.stdout.splitlines() if line}
    found = boxnewton.fit(DECAY, file=TABLE.encode(), derived={"half": "log(2)/k"})
    assert float(rows["half"][0]) == pytest.approx(found.fit["derived"]["half"]["value"])
    assert float(rows["2.5"][0]) == pytest.approx(found.predict(t=2.5)["values"][0], rel=1e-5)
    assert float(rows["R²"][1].rstrip(",")) == pytest.approx(found.fit["r_squared"], rel=1e-5)
    assert "95% band" in Path("fit.svg").read_text()


def test_a_null_prediction_is_explained(fit):
    assert "out of the curve's range" in fit(DECAY, "--predict y=-5").stdout


def test_a_likelihood(run):
    line = "'sum((y - m)^2)' --data y=1,2,3,6 --statistics chi_squared --derived twice=2*m"
    rows = [line.split() for line in run("solve", *shlex.split(line)).stdout.splitlines()]
    assert ["m", "3", "0.5", "2.02002", "to", "3.97998"] in rows
    assert ["twice", "6", "1", "4.04004", "to", "7.95996"] in rows
    assert "Add --statistics likelihood" in run("solve", "m^2", "--derived", "b=m").stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--confidence 95", "--confidence: Give a level"),
        ("--derived 2*k", "has no name"),
        ("--derived 'h=2k'", "    2k\n     ^"),
        ("--predict z=1", "--predict: 'z' is not a predictor"),
        ("--predict t=1,x", "'x' is not a number"),
        ("--plot fit.txt", "Use .png"),
        ("--plot ./t.csv", "overwrite"),
        ("--plot missing/fit.png", "Cannot write missing/fit.png"),
    ],
)
def test_bad_input_exits_2_with_the_cause(fit, line, message):
    done = fit(DECAY, line)
    assert done.returncode == 2
    assert message in done.stderr


def test_a_plot_without_matplotlib_is_refused_before_the_solve(fit, monkeypatch):
    monkeypatch.delitem(sys.modules, "boxnewton._plots", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    done = fit(DECAY, "--plot fit.png")
    assert (done.returncode, done.stdout) == (2, "")
    assert "boxnewton[plot]" in done.stderr
