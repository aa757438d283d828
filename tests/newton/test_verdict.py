"""Wrong points are never a success, and right ones are confirmed."""

import math

import numpy as np
import pytest

from solver import minimize
from tests.newton.problems import ROSENBROCK, both_methods, solve_text

NO_MINIMUM = [
    ("a^3", [0]),
    ("a^3 + b^2", [1, 1]),
    ("1e9 + a^3 + b^2", [1, 1]),
    ("a^3 - 3*a*b^2", [0, 0]),
    ("a^2 - b^4", [1, 0]),
    ("(b - a^2)*(b - 2*a^2)", [0, 0]),
    ("exp(-a)", [0]),
    ("exp(-a)", [800]),
    ("1 + exp(-a) + b^2", [0, 1]),
    ("1 - tanh(a)", [0]),
    ("1/(1 + a^2)", [1]),
    ("a^2 + (a*b - 1)^2", [1, 1]),
    ("(a - b)^2 - 1e-9*a", [0, 0]),
    ("1e-20*a", [0]),
    ("log(abs(a))", [0.7]),
    ("a^2 + a*sqrt(a - b)", [0, 0]),
    ("sqrt(-2 - a^2)", [1]),
]
# Each starts at, or is led to, a stationary point that is no minimum in the box from -1 to 1.
TRAPS = [
    ("a*b", [0, 0], -1),
    ("a*b*c", [0, 0, 0], -1),
    ("-a^2*b^2", [0, 0], -1),
    ("a^2 - 1e-12*b^2", [1, 0], -1e-12),
    ("(a + b)^2 - (a - b)^8", [1, 1], -256),
    ("a^3 + b^4", [0.5, 0.5], -1),
    ("exp(a) - 1 - a - a^2/2", [0.1], 1 / math.e - 0.5),
    ("(a + 7)^3 - 343 - 147*a - 21*a^2", [0], -1),
    ("a^3 + a^4", [1], -27 / 256),
    ("a^4 + b^4 + c^4 - 1.02*(a^2*b^2 + b^2*c^2 + a^2*c^2)", [0, 0, 0], -0.06),
    ("a^2 - abs(a)", [0], -0.25),
    ("1e-20*a + b^2", [0, 1], -1e-20),
]
FLAT = [
    ("a^4", [0], 0),
    ("(a - 1)^4 + b^2", [3, 1], 0),
    ("a^4 - 4*a^3 + 6*a^2 - 4*a + 1", [3], 0),
    ("(a + b - 1)^2", [3, 1], 0),
    ("a^2 - 2*a*b + b^2", [3, 1], 0),
    ("(a^2 + b^2 - 1)^2 + 5", [0, 0], 5),
    ("1e12*(a*b - 2)^2", [3, 1], 0),
    ("exp(a) - a + 0*b", [3, 1], 1),
    ("maximum(0, 1 - a)^2 + (b - 1)^2", [-3, 0], 0),
]
AWKWARD_SCALES = [
    (f"1e20 + {ROSENBROCK}", [-1.2, 1], [1, 1]),
    (f"1e-30*({ROSENBROCK})", [-1.2, 1], [1, 1]),
    (f"1e100*({ROSENBROCK})", [-1.2, 1], [1, 1]),
    ("(3e10 + cosh(a) - a) - 3e10", [3], [math.asinh(1)]),
    ("cosh(1e12*a - 2) + (b - 1)^2", [1e-12, 0], [2e-12, 1]),
    ("(a - 1e8)^2 + b^3 + b^4", [1e8, 1], [1e8, -0.75]),
]
SHARP_EDGES = [
    ("sqrt(a) + (b - 1)^2", [1, 0], [0, 1]),
    ("a - sqrt(a)", [0], [0.25]),
    ("a*log(a)", [0], [1 / math.e]),
    ("a^1.5 - a", [0], [4 / 9]),
    ("a*log(a) + b*sqrt(b) + b", [1, 1], [1 / math.e, 0]),
    ("abs(a - 1) + (b - 2)^2", [3.3, 0], [1, 2]),
    ("(a - 1.2)^2 + (b - 3)^2 + a*b/9 + abs(a - 1) + abs(b)", [3, 1], [1, 2.5 - 1 / 18]),
]


@both_methods
@pytest.mark.parametrize(("text", "x0"), NO_MINIMUM)
def test_a_function_with_no_minimum_is_no_success(method, text, x0):
    result = solve_text(text, x0, method=method, maxcal=5000)
    assert (result.success, result.point) == (False, "unconfirmed")


@both_methods
@pytest.mark.parametrize(("text", "x0", "lowest"), TRAPS)
def test_a_false_minimum_is_left(method, text, x0, lowest):
    result = solve_text(text, x0, lower=-1, upper=1, method=method, maxcal=1000)
    assert result.success
    assert result.f == pytest.approx(lowest, rel=1e-9, abs=0)


@both_methods
@pytest.mark.parametrize("text", ["-a*b", "-a^3 + b", "a^2 + b^2 - 3*a*b + 5*c*(a + b) + c^2"])
def test_a_zero_multiplier_does_not_hold_a_variable_that_gains_by_leaving(method, text):
    result = solve_text(text, [0, 0, 0], lower=0, upper=1, method=method)
    assert (result.success, result.f) == (True, -1)


@both_methods
@pytest.mark.parametrize(("text", "x0", "lowest"), FLAT)
def test_a_flat_minimum_is_confirmed_as_flat(method, text, x0, lowest):
    result = solve_text(text, x0, method=method, maxcal=1000)
    assert result.point == "flat_minimum"
    assert result.f == pytest.approx(lowest, abs=1e-13)


@both_methods
@pytest.mark.parametrize(("text", "x0", "answer"), AWKWARD_SCALES)
def test_neither_scale_nor_offset_fools_the_stopping_tests(method, text, x0, answer):
    result = solve_text(text, x0, method=method, maxcal=1000)
    assert result.success
    assert result.x == pytest.approx(answer, rel=1e-6, abs=0)


@both_methods
@pytest.mark.parametrize(("text", "x0", "answer"), SHARP_EDGES)
def test_kinks_and_infinite_slopes_are_no_obstacle(method, text, x0, answer):
    result = solve_text(text, x0, lower=0, method=method, maxcal=1000)
    assert result.success
    assert result.x == pytest.approx(answer, abs=1e-8)


def test_a_pinned_kink_is_named():
    result = solve_text("abs(a - 0.3) + (b - 2)^2 + a*b/10", [3.3, 0])
    assert any("not smooth in a " in warning for warning in result.warnings)


@pytest.mark.parametrize("text", ["log(a)", "-1/a"])
def test_a_pole_on_a_bound_is_unbounded(text):
    assert solve_text(text, [1], lower=0).termination == "unbounded"


@pytest.mark.parametrize("text", ["a + b^2", "(a - b)^2 - a", "-exp(a) + b^2"])
def test_an_endless_slope_is_unbounded(text):
    result = solve_text(text, [0, 1])
    assert (result.termination, result.ifail) == ("unbounded", 2)


def test_a_distant_bound_is_not_taken_for_infinity():
    assert solve_text("a", [0], lower=-1e50).x.tolist() == [-1e50]


@both_methods
def test_a_stand_in_bound_is_no_success_but_a_real_one_is(method):
    stand_in = solve_text("a^2 - b", [1, 0], ibound=1, method=method)
    assert (stand_in.x[1], stand_in.success) == (1e6, False)
    assert "1e6" in stand_in.message
    assert solve_text("a^2 - b", [1, 0], upper=1e6, method=method).success


def test_a_wrong_hessian_does_not_turn_a_saddle_into_a_minimum():
    result = minimize(
        lambda x: x[0] ** 2 - x[1] ** 2,
        [1, 0],
        gradient=lambda x: [2 * x[0], -2 * x[1]],
        hessian=lambda x: 2 * np.eye(2),
    )
    assert not result.success


def test_a_wrong_gradient_is_no_success():
    result = minimize(lambda x: (x[0] - 1) ** 2, [0.0], gradient=lambda x: 2 * (x - 3))
    assert not result.success


def test_bad_scaling_names_the_variables():
    (warning,) = solve_text("(1e5*a - 1)^2 + (1e-5*b - 1)^2", [0, 0]).warnings
    assert "1e+10 times as sensitive to a as to b" in warning


@both_methods
@pytest.mark.parametrize("side", ["a < 0", "a > 0", "b < 0", "b > 0"])
def test_curvature_on_one_side_of_a_join_does_not_confirm_it(method, side):
    text = f"a^2 + b^2 - 3*where({side}, {side[0]}^2, 0)"
    assert solve_text(text, [0, 0], lower=-1, upper=1, method=method).f == -2


@both_methods
def test_a_kink_on_a_bound_does_not_hold_a_variable_that_gains_by_leaving(method):
    result = solve_text("a^2 + a - 3*abs(a) + 9*b", [0, 0], lower=0, method=method)
    assert result.x == pytest.approx([1, 0])


def test_negative_curvature_is_followed_until_it_shows_in_f():
    assert solve_text("1000 - (a/1e9)^2", [0], lower=0, upper=1e9).f == 999


def test_a_narrow_box_sets_the_scale_of_the_probes():
    result = solve_text("(1e9*a)^4 - (1e9*a)^3", [0], lower=0, upper=2e-9)
    assert result.x == pytest.approx([0.75e-9], rel=1e-6, abs=0)


def test_the_top_of_a_jump_is_left():
    assert solve_text("sign(a) + a^2", [1]).f == pytest.approx(-1)


@both_methods
def test_vast_curvature_beside_zero_does_not_excuse_a_slope(method):
    result = solve_text("a*log(a) + (b - 1)^2", [0, 0], lower=1e-300, method=method, maxcal=2000)
    assert result.success
    assert result.x == pytest.approx([1 / math.e, 1])


@pytest.mark.parametrize("centre", [50, -70, 455])
def test_a_bell_that_has_underflowed_is_found(centre):
    result = solve_text(f"(b - 1)^2 - exp(-(a - {centre})^2)", [0, 0])
    assert result.success
    assert result.x == pytest.approx([centre, 1])


def test_one_negative_direction_among_very_many_is_found():
    result = minimize("sum(x^2) + 2.5*x[5]*x[70000]", np.zeros(100_000), lower=-1, upper=1)
    assert (result.success, result.f) == (True, -0.5)


def test_a_problem_too_tangled_to_factor_is_solved_and_confirmed():
    rng, size = np.random.default_rng(0), 30_000
    (i, j), c = rng.integers(size, size=(2, 4 * size)), rng.normal(size=size)
    text, data = "sum((x[i] - x[j])^2) + sum((x - c)^2)", {"i": i, "j": j, "c": c}
    result = minimize(text, np.zeros(size), data=data, lower=0)
    assert result.point == "minimum"
    assert abs(np.minimum(result.x, result.g)).max() < 1e-7


def test_a_hessian_that_can_be_neither_factored_nor_iterated_on_confirms_nothing(monkeypatch):
    monkeypatch.setattr("solver.linalg.cholesky.MOST_STEPS", 12)
    i, j = np.random.default_rng(0).integers(20_000, size=(2, 100_000))
    result = minimize("sum((x[i] - x[j])^2)", np.zeros(20_000), data={"i": i, "j": j})
    assert not result.success
    assert "saddle cannot be ruled out" in result.message


def test_a_pinned_variable_is_released_once_the_others_have_moved():
    result = solve_text("abs(a) + a^2 - a*b/10 + (b^2/100 - 9)^2", [0.3, 0.01])
    assert result.success
    assert result.x[0] == pytest.approx(result.x[1] / 20 - 0.5)
