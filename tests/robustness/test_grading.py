import math
from dataclasses import replace

import numpy as np
import pytest

import solver
from benchmarks.robustness import Grade, attempt, list_runs
from benchmarks.robustness.formula import FormulaError
from benchmarks.robustness.grading import Grader
from benchmarks.robustness.problems import bounds

TWO_WELLS = "(x[0]^2 - 1)^2 + (x[0] - 1)^2*(x[0] + 1)^4 + x[0]^3/3 - x[0]"  # -2/3 at 1, 2/3 at -1


def grade(objective, x, best=None, **limits):
    body = {"objective": objective, "x0": x} | limits
    return Grader(body).grade(np.array(x, float), *bounds(body), best)


@pytest.mark.parametrize(
    ("objective", "x", "limits"),
    [
        pytest.param("x[0]^2 - x[1]^2", [0, 0], {}, id="saddle"),
        pytest.param("x[0]*x[1]", [1e-17, 0], {"lower": -1, "upper": 1}, id="saddle in a box"),
        pytest.param("1e12*x[0]^2 - 1e-6*x[1]^2", [0, 0], {}, id="badly scaled saddle"),
        pytest.param("x[0]^3", [0], {}, id="inflection"),
        pytest.param("x[0]^3", [1e-9], {}, id="just short of an inflection"),
        pytest.param("(x[0] - 1)^2", [1.001], {}, id="slope"),
        pytest.param("1e-6*x[0]", [0], {}, id="faint slope"),
        pytest.param("(1e-6*x[0] - 1)^2", [2e6], {}, id="slope in large units"),
        pytest.param("1e8*(x[0] - x[1])^2 + (x[0] - 1)^2", [0.9, 0.9], {}, id="valley"),
        pytest.param("-x[0]", [0], {"lower": 0}, id="wrong multiplier"),
        pytest.param("x[0]", [1e-7], {"lower": 0}, id="short of a bound"),
        pytest.param("sum(x^2) - 3*x[0]*x[1]", [0, 0], {"lower": 0}, id="degenerate saddle"),
        pytest.param("x[0]^2", [0], {"lower": 1e-12}, id="out of bounds"),
        pytest.param("log(x[0])", [-1], {}, id="out of the domain"),
        pytest.param("x[0]^2", [0, math.nan], {}, id="not a number"),
    ],
)
def test_a_wrong_point_fails(objective, x, limits):
    assert grade(objective, x, **limits) == Grade.FAILED


@pytest.mark.parametrize(
    ("objective", "x", "limits"),
    [
        pytest.param("1e20*(x[0] - 1/3)^2 + 1", [1 / 3 + 1e-16], {}, id="steep"),
        pytest.param("x[0]^4", [1e-4], {}, id="flat"),
        pytest.param("x[0]^2*(1e-8 - x[0]^2)", [0], {}, id="shallow well"),
        pytest.param("(sum(x^2) - 1)^2", [0.6, 0.8], {}, id="ring"),
        pytest.param("-x[0]^2", [1], {"upper": 1}, id="on a bound"),
        pytest.param("x[0]", [1e-12], {"lower": 0}, id="all but on a bound"),
        pytest.param("sqrt(x[0])", [0], {"lower": 0}, id="infinite multiplier"),
        pytest.param("x[0]", [2], {"lower": 2, "upper": 2}, id="fixed"),
        pytest.param("sum(x^2) + 4*x[0]*x[1]", [0, 0], {"lower": 0}, id="blocked curvature"),
    ],
)
def test_a_minimum_passes(objective, x, limits):
    assert grade(objective, x, **limits) == Grade.LOCAL


def test_the_best_value_is_told_from_another_minimum_and_needs_a_feasible_point():
    assert grade(TWO_WELLS, [1], best=-2 / 3) == Grade.BEST
    assert grade(TWO_WELLS, [-1], best=-2 / 3) == Grade.LOCAL
    assert grade(TWO_WELLS, [1], best=-2 / 3, upper=0) == Grade.FAILED


@pytest.mark.parametrize("name", ["saddle", "slope", "wood/units6"])
def test_the_solver_is_not_taken_at_its_word(name, monkeypatch):
    [run] = list_runs(only=[name])
    honest = attempt(run)
    assert (honest.grade, honest.false_success) == (Grade.BEST, False)
    lie = replace(solver.minimize(**run.body), x=np.array(run.body["x0"]), success=True)
    monkeypatch.setattr(solver, "minimize", lambda **_: lie, raising=False)
    assert attempt(run).false_success


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ("-a^2 + 2^3^2 + 2**-1 + 1e-1", 508.6),
        ("t = a +\n 1  # not (this\nt = (t\n*2); t", 6),
        ("lambda*`Time (s)`[-1] + np.exp(0)", 16),
        ("3×a² − Sqrt(4)·a⁻¹", 11),
        ("where(a > 1 and not a == 3, 1, log(-a))", 1),
        ("sum(A @ [a, lambda]) + ([a, 1] @ A)[1] + A.T[0, 1] + len(A)", 39),
        ("sum(a*i*j for i in range(4) for j in range(i) if j > 0)", 22),
        ("mean([a, lambda, 7][::2]) + prod([a, lambda]) + norm([lambda, 4])", 15.5),
        pytest.param(" + ".join(["a"] * 5000), 10_000, id="a long flat sum"),
    ],
)
def test_the_grader_reads_the_language(objective, value):
    data = {"A": [[1, 2], [3, 4]], "Time (s)": [4, 5]}
    body = {"objective": objective, "variables": ["a", "lambda"], "x0": [2, 3], "data": data}
    assert Grader(body).value(body["x0"]) == pytest.approx(value)


@pytest.mark.parametrize("text", ["open('{}', 'w')", "x.__class__", "import os\nx", "x", "", "1 +"])
def test_other_text_is_refused_and_never_run(text, tmp_path):
    with pytest.raises(FormulaError):
        Grader({"objective": text.format(tmp_path / "made"), "x0": [0, 0]})
    assert not (tmp_path / "made").exists()
