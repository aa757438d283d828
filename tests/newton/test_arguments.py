import math
import subprocess
import sys

import numpy as np
import pytest

from solver import InputError, minimize
from tests.newton.problems import solve_text


@pytest.mark.parametrize(
    ("field", "arguments", "hint"),
    [
        ("x0", {"x0": []}, "at least one"),
        ("x0", {"x0": [1, math.nan]}, "finite"),
        ("x0", {"x0": [[1, 2], [3, 4]]}, "flat list"),
        ("lower", {"lower": [0, 0, 0]}, "3 values for 2 variables"),
        ("lower", {"lower": [None, math.nan]}, "NaN"),
        ("lower", {"lower": [0, 2], "upper": 1}, r"lower\[1\] = 2 is above upper\[1\] = 1"),
        ("upper", {"upper": -math.inf}, "for no bound write inf"),
        ("upper", {"upper": ["high", 1]}, "numbers"),
        ("method", {"method": "BFGS"}, "'auto' or 'e04lb'"),
        ("xtol", {"xtol": math.nan}, "finite"),
        ("eta", {"eta": "0.5"}, "a number"),
        ("maxcal", {"maxcal": 2.5}, "whole number"),
        ("time_limit", {"time_limit": 0}, "more than 0"),
        ("search", {"search": "wide"}, "'local' or 'global'"),
        ("seed", {"seed": -1}, "at least 0"),
        ("x0", {"x0": None}, "not known"),
        ("x0", {"x0": None, "objective": sum}, "not known"),
        ("x0", {"x0": [None, math.nan]}, "finite"),
        ("x0", {"x0": {"x": math.inf}}, "one finite number"),
        ("x0", {"x0": {"x": [[[1, 2]]]}}, "one finite number"),
        ("x0", {"x0": {0: 1}}, "names as its keys"),
        ("x0", {"x0": {"rat": 1}, "objective": "rate^2"}, "Did you mean 'rate'"),
        ("lower", {"lower": {"a": 0}}, "have no names"),
        ("lower", {"lower": {"aa": 0}, "x0": {"a": 1}, "objective": sum}, "Did you mean 'a'"),
        ("sense", {"sense": "max"}, "'maximize'"),
        ("variables", {"variables": ["a"]}, "1 names"),
        ("variables", {"variables": ["a", "a"]}, "twice"),
        ("data.x", {"data": {"x": [1, 2]}}, "rename"),
        ("data.t", {"data": {"t": [1, math.inf]}}, "finite"),
        ("gradient", {"gradient": abs}, "exactly"),
        ("objective", {"objective": 3}, "expression or a function"),
        ("objective", {"objective": lambda x: x}, "one number"),
        ("objective", {"objective": lambda x: None}, "real numbers"),
        ("objective", {"objective": sum, "gradient": True}, "pair"),
        ("gradient", {"objective": sum, "gradient": lambda x: [1]}, r"shape \(2,\)"),
        ("hessian", {"objective": sum, "hessian": lambda x: x}, r"shape \(2, 2\)"),
    ],
)
def test_a_bad_argument_is_named_with_its_remedy(field, arguments, hint):
    with pytest.raises(InputError, match=hint) as raised:
        minimize(**{"objective": "sum(x^2)", "x0": [1, 2]} | arguments)
    assert raised.value.field == field


def bowl(x):
    return ((x - [1, 2]) ** 2).sum()


@pytest.mark.parametrize(
    ("objective", "arguments", "variables", "x", "search"),
    [
        ("(a - 1)^2 + (b - 2)^2", {}, ["a", "b"], [1, 2], "global"),
        ("(a - 1)^2 + (b - 2)^2", {"x0": {"b": 0, "a": 0}}, ["b", "a"], [2, 1], "local"),
        (
            "(a - 1)^2 + (b - 2)^2",
            {"lower": {"b": 3}, "search": "local"},
            ["a", "b"],
            [1, 3],
            "local",
        ),
        ("(x[0] - 1)^2 + (x[1] - 2)^2", {}, None, [1, 2], "global"),
        (bowl, {"lower": -5, "upper": np.array([5, 0])}, None, [1, 0], "global"),
        (bowl, {"variables": ["p", "q"], "upper": {"q": 0}}, ["p", "q"], [1, 0], "global"),
        (bowl, {"lower": {"p": 3, "q": None}}, ["p", "q"], [3, 2], "global"),
        (bowl, {"x0": [0, None], "method": "e04lb"}, None, [1, 2], "local"),
    ],
)
def test_starts_and_bounds_may_be_named_or_missing(objective, arguments, variables, x, search):
    result = minimize(objective, **arguments)
    assert (result.variables, result.options.search) == (variables, search)
    assert result.x == pytest.approx(x, abs=1e-5)


def test_the_defaults_in_effect_are_reported():
    def defaults(**arguments):
        options = solve_text("a^2 + b^2", [1, 1], **arguments).options
        return options.maxcal, options.eta, options.stepmx

    assert defaults() == (10_000, 0.9, None)
    assert defaults(method="e04lb") == (100, 0.9, 1e5)
    assert defaults(method="e04lb", lower=[0, 1], upper=1) == (100, 0, 1e5)
    assert solve_text("a^2", [1], xtol=1e-17).options.xtol == pytest.approx(1.05e-7, rel=0.01)


def test_bounds_that_ibound_overrides_draw_a_warning():
    result = solve_text("(a + 1)^2", [3], lower=2, ibound=2)
    assert result.x.tolist() == [0]
    assert "ignored" in result.warnings[0]


@pytest.mark.parametrize("with_gradient", [False, True])
def test_missing_derivatives_come_from_differences_inside_the_bounds(with_gradient):
    def function(x):
        assert 0 <= x[0] <= 1
        assert x[2] == 5
        return math.exp(x[0]) + (x[1] - 2 - x[0]) ** 2 + x[2]

    def gradient(x):
        assert 0 <= x[0] <= 1
        return [math.exp(x[0]) - 2 * (x[1] - 2 - x[0]), 2 * (x[1] - 2 - x[0]), 1]

    box = {"lower": [0, None, 5], "upper": [1, None, 5]}
    result = minimize(function, [1, 0, 5], gradient=gradient if with_gradient else None, **box)
    assert result.success
    assert result.x == pytest.approx([0, 2, 5], abs=1e-8)


def test_a_function_may_change_its_argument_and_reuse_its_result():
    buffer = np.empty(2)

    def careless(x):
        x -= [1, 2]
        buffer[:] = np.sinh(x)
        return np.cosh(x).sum(), buffer

    assert minimize(careless, [0, 0], gradient=True).x == pytest.approx([1, 2])


def test_an_exception_in_a_function_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 / 0, [1])


def test_checking_a_problem_loads_neither_scipy_nor_casadi():
    modules = "solver, solver.newton.options, solver.newton.bounds, solver.newton.records"
    code = f"import sys, {modules}; print('scipy' in sys.modules or 'casadi' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
