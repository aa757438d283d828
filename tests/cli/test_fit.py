import csv
import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import linregress

from tests.support.commands import boxnewton
from tests.support.samples import WRONG_SINE, table_of

TIMES = np.arange(8.0)
SIGNAL = 1 + 2 * TIMES + np.array([0.1, -0.2, 0.05, 0.3, -0.1, 0, -0.25, 0.1])
LINE = linregress(TIMES, SIGNAL)
TABLE = "Time (s),y,note\n" + "".join(f"{t},{y},fine\n" for t, y in zip(TIMES, SIGNAL, strict=True))
FORMULA = "y ~ a + b*`Time (s)`"


@pytest.fixture
def fit(run):
    Path("line.csv").write_text(TABLE)
    return lambda *arguments: run("fit", "line.csv", *arguments)


@pytest.mark.parametrize("remote", [False, True])
def test_a_fit_gives_parameters_errors_and_residuals(fit, service, remote):
    where = ["--url", service.url] if remote else []
    done = fit(FORMULA, "--fitted", "out.csv", *where)
    assert done.returncode == 0
    slope = next(line.split() for line in done.stdout.splitlines() if line.startswith("b "))
    assert float(slope[1]) == pytest.approx(LINE.slope)
    assert float(slope[2]) == pytest.approx(LINE.stderr, rel=1e-3)
    assert float(slope[3]) < LINE.slope < float(slope[5])
    assert "rows = 8, dof = 6" in done.stdout
    residuals = [
        row["residuals"] for row in csv.DictReader(Path("out.csv").read_text().splitlines())
    ]
    assert np.array(residuals, float) == pytest.approx(SIGNAL - LINE.intercept - LINE.slope * TIMES)


@pytest.mark.parametrize(
    ("line", "slope"),
    [
        ("'y ~ a + b*t' --column 't=Time (s)' --start b=-3", LINE.slope),
        ("'y ~ a + e*`Time (s)`' --start e=0", LINE.slope),
        ("'y ~ a + c*b*`Time (s)`' --data c=-2 --start 0,0", -LINE.slope / 2),
        (f"'{FORMULA}' --upper b=1.5", 1.5),
        (f"'{FORMULA}' --sigma 0.2 --decimal . --encoding cp1252", LINE.slope),
    ],
)
def test_flags_of_a_fit(fit, line, slope):
    done = fit(*shlex.split(line), "--json")
    assert json.loads(done.stdout)["x"][1] == pytest.approx(slope)


def test_a_poor_fit_is_shown_beside_its_verdict(run):
    Path("wave.csv").write_text(table_of(WRONG_SINE))
    done = run("fit", "wave.csv", WRONG_SINE["formula"], "--start", "1")
    verdict, warning = done.stdout.splitlines()[:2]
    assert done.returncode == 0
    assert verdict.startswith("Success, but a poor fit: ")
    assert "Try --search global" in warning


def test_a_shape_guesses_its_own_start(run):
    rows = "".join(f"{dose},{900 * dose / (40 + dose)}\n" for dose in range(5, 200, 15))
    Path("rates.csv").write_text(f"Dose,Rate\n{rows}")
    columns = ["--column", "x=Dose", "--column", "y=Rate"]
    done = run("fit", "rates.csv", "--model", "michaelis_menten", *columns, "--json")
    assert json.loads(done.stdout)["x"] == pytest.approx([900, 40])


def test_the_table_may_be_piped_and_the_fit_kept_in_a_file(tmp_path):
    spec = tmp_path / "fit.json"
    spec.write_text(json.dumps({"formula": FORMULA, "variables": ["b", "a"], "x0": [0, 0]}))
    done = boxnewton("fit", "-", spec, "--json", stdin=TABLE)
    assert json.loads(done.stdout)["x"] == pytest.approx([LINE.slope, LINE.intercept])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("'y ~ a + b*t'", "'Time (s)'"),
        ("'y ~ a + b*t'", "in --variables"),
        ("'z ~ a + b*`Time (s)`'", "with --column"),
        ("'y ~ a + b*note'", "line.csv: "),
        ("'y ~ a + 2b'", "^\n"),
        (f"'{FORMULA}' --sigma '0.1 * * y'", "0.1 * * y\n"),
        (f"'{FORMULA}' --start c=1", "no variable 'c'"),
        (f"'{FORMULA}' --lower '`Time (s)`=2'", "no variable 'Time (s)'"),
        (f"'{FORMULA}' --fitted ./line.csv", "overwrite"),
        (f"'{FORMULA}' --fitted missing/out.csv", "Cannot write missing/out.csv"),
    ],
)
def test_bad_input_exits_2_with_the_cause(fit, line, message):
    done = fit(*shlex.split(line))
    assert done.returncode == 2
    assert message in done.stderr
    assert Path("line.csv").read_text() == TABLE


def test_a_formula_before_its_table_is_explained(run):
    assert "the table first" in run("fit", FORMULA, "line.csv").stderr


def test_a_doubtful_number_is_settled_by_the_flag_that_its_refusal_names(run):
    Path("t.tsv").write_text("x\ty\n1\t1,500\n2\t3,000\n")
    assert "Set --decimal" in run("fit", "t.tsv", "y ~ a*x").stderr
    done = run("fit", "t.tsv", "y ~ a*x", "--decimal", ",", "--json")
    assert json.loads(done.stdout)["x"] == pytest.approx([1.5])


@pytest.mark.parametrize("remote", [False, True])
def test_groups_are_printed_and_written(run, service, remote):
    cells = [(well, t, k * y) for t, y in enumerate(SIGNAL) for well, k in (("=A", 1), ("B", 2))]
    Path("wells.csv").write_text("well,t,y\n" + "".join(f"{w},{t},{y}\n" for w, t, y in cells))
    where = ["--url", service.url] if remote else []
    done = run("fit", "wells.csv", "y ~ a + b*t", "--by", "well", "--groups", "out.csv", *where)
    assert done.returncode == 0
    assert "2 of 2 groups" in done.stdout
    assert f"{2 * LINE.slope:.6g}" in done.stdout
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [row["group"] for row in rows] == ["'=A", "B"]
    assert [float(row["b"]) for row in rows] == pytest.approx([LINE.slope, 2 * LINE.slope])

    grouped = ("fit", "wells.csv", "y ~ a + b*t", "--by", "well", "--fitted", "B.csv", *where)
    assert "with --group" in run(*grouped).stderr
    done = run(*grouped, "--group", "B", "--predict", "t=100")
    assert f"{2 * (LINE.intercept + 100 * LINE.slope):.6g}" in done.stdout
    rows = list(csv.DictReader(Path("B.csv").read_text().splitlines()))
    assert [float(row["observed"]) for row in rows] == [2 * y for y in SIGNAL]


def test_a_flag_names_a_parameter_of_a_fit_to_arrays(run):
    np.savez("line.npz", t=TIMES, y=SIGNAL)
    done = run("fit", "line.npz", "y ~ a + b*t", "--upper", "b=1.5", "--json")
    assert json.loads(done.stdout)["values"]["b"] == 1.5
