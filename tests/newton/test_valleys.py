"""A valley to infinity is no success, whatever constant is added, and a flat minimum still is."""

import numpy as np
import pytest

from benchmarks.search.curves import draw_curve
from solver import minimize
from tests.newton.problems import history, solve_text

T = np.linspace(1, 10, 15)
LIKELIHOODS = [
    "sum(log(1 + exp(z)) - y*z)",
    "sum(log(1 + exp(z))) - sum(y*z)",
    "sum(softplus((1 - 2*y)*z))",
    "-sum(log(erfc((1 - 2*y)*z/sqrt(2))/2))",
]
CONSTANTS = ["{}", "{} + 1e8", "{} - 1e12", "sum([{} + 1e12, 5])", "({} + 1e9)/7"]


def runaways(result):
    assert (result.success, result.point) == (False, "unconfirmed")
    return result.message.partition("on the way to infinity in ")[2].partition(". ")[0]


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
@pytest.mark.parametrize("doses", [[1, 2, 3, 4, 5, 6], [1, 2, 3, 3, 5, 6]])
def test_separated_classes_have_no_best_fit(likelihood, doses):
    data = {"t": doses, "y": [0, 0, 0, 1, 1, 1]}
    assert runaways(solve_text(f"z = a + b*t\n{likelihood}", [0, 0], data=data)) == "a, b"


def test_a_valley_too_curved_to_follow_is_known_by_the_way_the_run_went():
    assert runaways(solve_text("1/log(2 + a^2 + b^2) + (b - a^6)^2", [1, 1])) == "b"


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_only_the_variables_that_run_away_are_named(likelihood):
    rng = np.random.default_rng(0)
    design, y = rng.normal(size=(300, 12)), rng.integers(2, size=300)
    design[:, 7] = np.arange(300) < 20
    y[:20] = 1
    text, data = f"z = A @ x\n{likelihood}", {"A": design, "y": y}
    result = minimize(text, np.zeros(12), data=data)
    assert runaways(result) == "x[7]"
    assert runaways(minimize(text, result.x, data=data)) == "x[7]"
    assert minimize(text, np.zeros(12), data=data, lower=-3, upper=3).success


@pytest.mark.parametrize(
    ("model", "x0", "names"),
    [("a*t/(b + t)", [1, 1], "a, b"), ("a*(1 - exp(-b*t))", [1, 1], "a")],
)
@pytest.mark.parametrize("bend", [0, 0.02])
def test_a_curve_that_tends_to_a_line_has_no_best_fit(model, x0, names, bend):
    data = {"t": T, "y": 2 * T + bend * T**2}
    result = solve_text(f"sum((y - {model})^2)", x0, data=data, lower=0)
    assert runaways(result) == names
    assert result.nf < 2000  # a restart that was followed down the same valley would take 3000


@pytest.mark.parametrize(("family", "seed"), [("two tones", 1), ("chirp", 2)])
def test_a_valley_whose_floor_is_lost_is_no_flat_minimum(family, seed):
    """From ones, a wave grows ever taller and slower, as it tends to a polynomial."""
    request = draw_curve(family, seed).request
    model = request["formula"].removeprefix("y ~ ")
    result = minimize(f"sum((y - ({model}))^2)", data=request["data"], search="local", maxcal=4000)
    assert result.point != "flat_minimum"


@pytest.mark.parametrize("form", CONSTANTS)
@pytest.mark.parametrize(
    ("text", "size", "names"),
    [
        ("exp(-a) + (b - 1)^2", 2, "a"),
        ("a^2 + (a*b - 1)^2", 2, "b"),
        ("(a - 3)^4 + exp(-b)", 2, "b"),
        ("(a^2*c - 4)^2 + (c + b^2)^2", 3, "a"),
    ],
)
def test_a_constant_does_not_hide_a_valley(form, text, size, names):
    assert runaways(solve_text(form.format(text), [1.5] * size)) == names


@pytest.mark.parametrize("form", CONSTANTS)
@pytest.mark.parametrize(
    "text", ["(a + b - 3)^4", "(a*b - 2)^2", "maximum(0, 2 - a)^3 + b^2", "(a + b^2 + 5)^2"]
)
def test_a_flat_minimum_stays_one_under_a_constant(form, text):
    assert solve_text(form.format(text), [1.5, 0.7]).point == "flat_minimum"


@pytest.mark.parametrize("model", ["a*b*exp(-c*t)", "a*exp(b - c*t)", "a/(b + c*t)"])
def test_a_redundant_parameter_is_no_runaway(model):
    data = {"t": T, "y": 3 * np.exp(-0.3 * T) + 0.05 * np.sin(9 * T)}
    result = solve_text(f"sum((y - {model})^2)", [1, 1, 1], data=data)
    assert result.point == "flat_minimum"
    assert abs(result.x).max() < 10


@pytest.mark.parametrize(("sign", "sense"), [("", "minimize"), ("-", "maximize")])
def test_a_constant_that_was_left_out_is_in_every_value_reported(sign, sense):
    text = f"{sign}(1e14 + 1e-4*(a^4 + a^3))"
    result, iterations = history(text, [0], sense=sense)
    assert result.x == pytest.approx([-0.75])
    assert {each.f for each in (*iterations, result)} == {float(f"{sign}1e14")}


def test_a_constant_in_a_python_function_does_not_hide_a_valley():
    def gradient(x):
        return [2 * x[0] + 2 * x[1] * (x[0] * x[1] - 1), 2 * x[0] * (x[0] * x[1] - 1)]

    result = minimize(lambda x: x[0] ** 2 + (x[0] * x[1] - 1) ** 2 + 1e8, [1, 2], gradient=gradient)
    assert runaways(result) == "x[1]"
