"""The global search of problems that are not fits."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.search.functions import FUNCTIONS
from solver import minimize

RASTRIGIN = "sum((x - 1.3)^2 - 10*cos(2*pi*(x - 1.3)) + 10)"
HIMMELBLAU = "(a^2 + b - 11)^2 + (a + b^2 - 7)^2"


@pytest.mark.parametrize("name", [name for name, f in FUNCTIONS.items() if len(f.lower) <= 5])
def test_each_function_reaches_its_lowest_value(name):
    function = FUNCTIONS[name]
    assert function.is_solved(minimize(function.text, lower=function.lower, upper=function.upper).f)


def test_equal_minima_are_all_listed_and_the_starts_own_comes_back():
    box = {"variables": ["a", "b"], "lower": -5, "upper": 5}
    for start in ([3, 3], [-4, -4]):
        result = minimize(HIMMELBLAU, start, search="global", **box)
        assert result.x.tolist() == minimize(HIMMELBLAU, start, **box).x.tolist()
        assert result.search.minima[0].x == result.x.tolist()
        assert len(result.search.minima) == 4
        assert result.search.found == sum(m.count for m in result.search.minima) > 4


def test_a_maximum():
    seen = []
    box = {"lower": [-5, -5], "upper": 5, "monit": seen.append}
    result = minimize(f"7 - {RASTRIGIN}", sense="maximize", **box)
    assert (result.f, result.search.minima[0].f) == (pytest.approx(7), result.f)
    assert result.message.startswith("Found the best maximum")
    assert (np.diff([minimum.f for minimum in result.search.minima]) <= 0).all()
    assert (np.diff([event.f for event in seen]) >= -1e-12).all()


@pytest.mark.parametrize("form", ["1e-12*{}", "1e12*{}", "{} + 1e8"])
def test_the_scale_of_f_does_not_matter(form):
    result = minimize(form.format(RASTRIGIN), lower=[-5, -5], upper=5)
    assert_allclose(result.x, 1.3, atol=1e-3)


def test_with_no_bounds():
    result = minimize("-exp(-(a - 1)^2) - 3*exp(-((a + 4000)/1000)^2) + (b + 4)^2")
    assert_allclose(result.x, [-4000, -4], rtol=1e-6)


@pytest.mark.parametrize("rows", [200, 30_000])
def test_a_likelihood_takes_its_scales_from_the_data(rows):
    rng = np.random.default_rng(0)
    y = np.where(rng.random(rows) < 0.3, rng.normal(5.02e6, 900, rows), rng.normal(5e6, 2e3, rows))
    densities = "p*exp(-((y - m)/s)^2/2)/s + (1 - p)*exp(-((y - n)/t)^2/2)/t"
    lower = {"p": 0, "s": 100, "t": 100}
    result = minimize(f"-sum(log({densities}))", data={"y": y}, lower=lower, upper={"p": 0.5})
    assert result.success
    assert_allclose(result.x[[1, 3]], [5.02e6, 5e6], atol=400)


def test_a_python_function_may_raise_where_it_is_undefined():
    def function(x):
        assert abs(x).max() <= 9
        return math.log(x[0] + 5) ** 2 / 9 + math.exp(x[1] ** 4 - 2) - math.cos(3 * x[0] + 12)

    result = minimize(function, lower=[-9, -9], upper=9)
    assert result.success
    assert result.x[0] == pytest.approx(-4, abs=1e-5)


def test_a_fault_in_a_python_function_is_not_hidden():
    with pytest.raises(KeyError):
        minimize(lambda x: x[0] ** 2 if x[0] < 4 else {}["typo"], lower=[-5], upper=5)
    with pytest.raises(ValueError, match="could not be broadcast"):
        minimize(lambda x: (x - np.ones(3)).sum(), lower=[-5, -5], upper=5)


def test_the_classical_method_can_search():
    result = minimize(RASTRIGIN, [4, 4], lower=-5, upper=5, method="e04lb", search="global")
    assert_allclose(result.x, 1.3, atol=1e-6)


def test_a_function_with_no_minimum_is_no_success_though_it_has_a_local_one():
    result = minimize("a^3 - 3*a")
    assert (result.termination, result.success) == ("unbounded", False)
    assert "it confirmed has f = -2" in result.message
    assert result.search.minima[0].x == [pytest.approx(1)]


def test_a_start_outside_the_bounds_is_still_warned_of():
    result = minimize(RASTRIGIN, [40, 4], lower=-5, upper=5, search="global")
    assert result.f == pytest.approx(0, abs=1e-9)
    assert [warning[:25] for warning in result.warnings] == ["The start was outside the"]


def test_every_variable_fixed():
    result = minimize(RASTRIGIN, [1, 1], lower=1, upper=1, search="global")
    assert (result.success, result.nf, result.search.starts) == (True, 1, 1)


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("exp(a) + (a + b)^2 - a", {}, "Found the global minimum: the problem is convex."),
        ("log(a) - a - b^2", {"sense": "maximize"}, "Found the global maximum: the problem is"),
        ("a^2 + a*b + b^2 + a", {}, "Found the global minimum"),
        ("a^2 + a*b + b^2 + a", {"lower": 0}, "Found the global minimum"),
        ("a^2 + 3*a*b + b^2 - a", {"lower": [1, 0]}, "Found a local minimum."),
        ("a^2 + b^2", {"sense": "maximize", "lower": -3, "upper": 2}, "Found a local maximum."),
        (HIMMELBLAU, {}, "Found a local minimum."),
    ],
)
def test_a_local_run_claims_a_global_minimum_only_with_a_proof(text, arguments, message):
    result = minimize(text, {"a": 1.5, "b": 1}, **arguments)
    assert result.message.startswith(message)
    assert result.search is None


def test_a_flat_minimum_of_a_convex_problem_is_global_too():
    result = minimize("(a + b - 1)^2")
    assert (result.point, result.search.starts) == ("flat_minimum", 1)
    assert result.message.startswith("Found a flat minimum")
    assert result.message.endswith("so this is a global minimum.")


def test_a_smooth_convex_problem_with_no_minimum_is_not_searched():
    result = minimize("exp(a) + b")
    assert (result.success, result.search.starts) == (False, 1)
