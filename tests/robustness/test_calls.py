"""Python functions: their calls beside those of SciPy, and their verdicts on traps."""

import math

import numpy as np
import pytest

from benchmarks.calls import FORMS, Race, ours, peer
from benchmarks.robustness import attempt, list_runs
from benchmarks.robustness.collection import PROBLEMS
from benchmarks.robustness.variants import Run
from solver import minimize


@pytest.mark.parametrize("form", FORMS)
def test_as_many_minima_are_reached_in_fewer_calls(form):
    small = [each for each in PROBLEMS if each.group == "mgh" and len(each.body["x0"]) <= 4]
    races = [Race(Run(each.name, "standard", each.body, each)) for each in small]
    races = [race for race in races if race.residuals or form != "residuals"]
    counts = np.array([(race.calls(ours, form), race.calls(peer, form)) for race in races])
    reached = (counts < math.inf).sum(axis=0)
    both = counts[(counts < math.inf).all(axis=1)]
    assert reached[0] >= reached[1] > 8
    assert np.log(both[:, 0] / both[:, 1]).mean() < 0


@pytest.mark.parametrize(
    ("name", "success"),
    [
        ("steep-valley-0", False),
        ("partly-separated-0", False),
        ("lasso-0", True),
        ("product-0", True),
        ("saturated", True),
    ],
)
def test_the_verdict_on_a_trap_is_right(name, success):
    outcome = attempt(list_runs(only=[name])[0], given="gradient")
    assert (outcome.solved, outcome.success) == (True, success)


@pytest.mark.parametrize("name", ["pole", "raised-valley-0", "saturated", "quartic-cone-2"])
def test_values_alone_give_no_false_success(name):
    assert not attempt(list_runs(only=[name])[0], given="value").false_success


def test_a_gradient_is_not_blamed_for_values_that_have_rounded_away():
    rows = np.array([[1.0, 2.0], [2.0, -0.5], [0.3, 0.1]])
    result = minimize(
        lambda x: np.log(1 + np.exp(-rows @ x)).sum(),
        [0, 0],
        gradient=lambda x: -(1 / (1 + np.exp(rows @ x))) @ rows,
    )
    assert not result.success
    assert not any("contradicts" in warning for warning in result.warnings)
