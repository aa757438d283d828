import numpy as np
import pytest

import solver
from benchmarks.robustness import list_runs
from benchmarks.robustness.collection import PROBLEMS
from benchmarks.robustness.grading import Grader, tolerance
from benchmarks.robustness.problems import NO_MINIMUM, bounds

WITH_A_MINIMUM = [problem for problem in PROBLEMS if problem.best != NO_MINIMUM]


def test_every_problem_has_its_own_name_and_a_source():
    assert len({problem.name for problem in PROBLEMS}) == len(PROBLEMS)
    assert all(problem.source for problem in PROBLEMS)
    assert sum(problem.group == "mgh" for problem in PROBLEMS) == 35


@pytest.mark.parametrize("problem", WITH_A_MINIMUM, ids=lambda problem: problem.name)
def test_the_best_value_is_reached_from_some_start(problem):
    """The solver only suggests points: the value that counts is the grader's."""
    grader, rng = Grader(problem.body), np.random.default_rng(0)
    start = given = np.array(problem.body["x0"])
    for _ in range(100):
        f = grader.value(solver.minimize(**problem.body | {"x0": start}).x)
        if f <= problem.best + tolerance(problem.best):
            break
        start = given + rng.normal(size=given.size) * (abs(given) + 0.1) * 10 ** rng.uniform(-1, 1)
    assert f == pytest.approx(problem.best, abs=tolerance(problem.best))


@pytest.mark.parametrize("name", ["wood", "hs5", "gompertz"])
def test_variants_are_the_same_function_and_repeat(name):
    runs = {run.name.partition("/")[2]: run for run in list_runs(only=[name])}
    assert [run.body for run in list_runs(only=[name])] == [run.body for run in runs.values()]
    given = runs[""].body
    solution = solver.minimize(**given)
    for label, factor in {"units3": 1, "units6": 1, "small": 1e-8, "large": 1e8}.items():
        run = runs[label]
        assert Grader(run.body).value(solution.x / run.units) == pytest.approx(factor * solution.f)
        assert run.body["x0"] * np.asarray(run.units) == pytest.approx(given["x0"])
        assert np.multiply(bounds(run.body), run.units) == pytest.approx(np.array(bounds(given)))
    for label in ("box1", "box2"):
        lower, upper = bounds(runs[label].body)
        assert np.clip(given["x0"], lower, upper).tolist() == given["x0"]
        assert np.clip(solution.x, lower, upper) != pytest.approx(solution.x)
