"""What method auto adds: fits, curved valleys, and large problems with many bounds."""

from functools import partial

import numpy as np
import pytest
import scipy.optimize
from scipy import sparse

from solver import InputError, minimize
from solver.expressions import evaluate_data
from solver.linalg.box_qp.interior import by_interior_point
from solver.linalg.box_qp.problem import BoxQP
from solver.linalg.box_qp.projection import by_gradient_projection
from tests.newton.problems import from_factors, history, solve_text

T = np.linspace(1, 9, 25)
FITS = [
    ("a*exp(b/(t + c))", [0.004, 70, 6], [1, 900, 90]),
    ("a*(1 - exp(-b*t))", [300, 0.4], [1, 1]),
    ("a/(1 + exp(b - c*t))^(1/d)", [500, 4, 0.9, 1.5], [80, 9, 1, 1]),
    ("a*exp(-b*t) + c*exp(-d*t)", [2, 0.3, 5, 0.5], [1, 0.1, 1, 1]),
    ("a*exp(-b*t)", [7e-11, 0.3], [1e-10, 1]),
]


def evaluate(model, parameters):
    data = {name: np.array(float(value)) for name, value in zip("abcd", parameters, strict=False)}
    return evaluate_data(model, data | {"t": T})


@pytest.mark.parametrize(("model", "truth", "start"), FITS)
def test_a_fit_recovers_its_parameters_from_distant_starts(model, truth, start):
    data = {"t": T, "y": evaluate(model, truth)}
    for jitter in np.random.default_rng(0).uniform(0.96, 1.04, (4, len(start))):
        result = solve_text(f"sum((y - ({model}))^2)", start * jitter, data=data)
        assert result.success
        assert result.x == pytest.approx(truth, rel=1e-7, abs=0)


def test_a_fit_with_a_redundant_parameter_is_flat():
    data = {"t": T, "y": 3 * np.exp(-T / 2) + np.cos(7 * T) / 100}
    redundant = solve_text("sum((y - a*b*exp(-c*t))^2)", [1, 2, 1], data=data)
    lean = solve_text("sum((y - a*exp(-b*t))^2)", [1, 1], data=data)
    assert (redundant.point, lean.point) == ("flat_minimum", "minimum")
    assert redundant.f == pytest.approx(lean.f, rel=1e-10)


def test_a_fit_that_starts_saturated_finds_the_edge_of_its_plateau():
    data = {"t": T, "y": 300 * (1 - np.exp(-0.4 * T))}
    result = solve_text("sum((y - a*(1 - exp(-b*t)))^2)", [1, 100], data=data)
    assert result.x == pytest.approx([300, 0.4])


def test_a_run_that_is_led_astray_is_restarted_and_f_still_never_rises():
    data = {"t": T, "y": 5 * np.exp(-0.3 * T)}
    result, iterations = history("sum((y - a*exp(-b*t))^2)", [-1, 20], data=data)
    assert result.x == pytest.approx([5, 0.3])
    assert np.diff([iteration.f for iteration in iterations]).max() < 1e-13


def test_a_narrow_curved_valley_takes_few_iterations():
    result = solve_text("1e8*(b - a^2)^2 + (1 - a)^2", [-1.2, 1])
    assert result.x == pytest.approx([1, 1])
    assert result.niter < 40  # steps that stay within the valley need hundreds


def membrane(side):
    """A membrane held at its edge and pushed up by a dome."""
    node = np.arange(side * side).reshape(side, side)
    u = np.linspace(-1, 1, side)
    lower, upper = (0.5 - 2 * (u[:, None] ** 2 + u**2)).ravel(), np.full(node.size, np.inf)
    edge = np.setdiff1d(node, node[1:-1, 1:-1])
    lower[edge] = upper[edge] = 0
    i = np.concatenate([node[1:].ravel(), node[:, 1:].ravel()])
    j = np.concatenate([node[:-1].ravel(), node[:, :-1].ravel()])
    return {"x0": np.zeros(node.size), "lower": lower, "upper": upper, "data": {"i": i, "j": j}}


def assert_optimal(result, tolerance):
    assert result.success
    assert abs(result.g[result.istate > 0]).max() < tolerance
    assert result.multipliers.min() >= 0
    assert (result.istate == -2).sum() > 20


def test_the_contact_region_of_a_membrane_is_found_in_few_iterations():
    result = minimize("sum((x[i] - x[j])^2)", **membrane(100))
    assert_optimal(result, 1e-12)
    assert result.niter <= 7
    assert (result.nh, result.hesd) == (1, None)


def test_a_long_string_over_an_obstacle_is_found_in_few_iterations():
    lower, upper = np.sin(np.linspace(0, 9, 5000)) - 0.5, np.full(5000, np.inf)
    lower[[0, -1]] = upper[[0, -1]] = 0
    result = minimize("sum((x[1:] - x[:-1])^2)", np.zeros(5000), lower=lower, upper=upper)
    assert_optimal(result, 1e-12)
    assert result.niter <= 15


def test_factors_of_a_sparse_problem_come_on_request_in_natural_order():
    problem = membrane(28)
    result = minimize("sum((x[i] - x[j])^2)", **problem, factors=True)
    free, identity = result.istate > 0, np.eye(28 * 28)
    differences = (identity[problem["data"]["i"]] - identity[problem["data"]["j"]])[:, free]
    assert (
        abs(from_factors(result.hesl, result.hesd) - 2 * differences.T @ differences).max() < 1e-9
    )


def test_ill_conditioned_nonnegative_least_squares_agrees_with_scipy():
    rng = np.random.default_rng(0)
    matrix = 1 / (1 + (np.linspace(0, 80, 150)[:, None] - np.arange(80)) ** 2 / 30)
    target = matrix @ np.maximum(rng.normal(size=80), 0) + rng.normal(size=150) / 100
    result = minimize("sum((A @ x - b)^2)", np.ones(80), lower=0, data={"A": matrix, "b": target})
    assert_optimal(result, 1e-9)
    assert result.f == pytest.approx(scipy.optimize.nnls(matrix, target)[1] ** 2, rel=1e-9)
    assert result.niter < 30


def test_a_large_sparse_saddle_is_left():
    result = minimize("sum((x[1:] - x[:-1])^2) + sum((x^2 - 1)^2)/1000", np.zeros(800))
    assert result.success
    assert result.f < 0.1  # it is 0.8 at the saddle


def test_one_inflection_among_many_flat_minima_is_found():
    result = minimize("x[0]^3 + sum(x[1:]^4)", np.linspace(0.2, 1, 40), lower=-1)
    assert (result.success, result.x[0]) == (True, -1)


@pytest.mark.parametrize(
    "guess",
    [
        partial(by_gradient_projection, newton=np.zeros(400)),
        by_gradient_projection,
        by_interior_point,
    ],
)
def test_each_guess_at_the_active_set_finds_it_on_an_easy_problem(guess):
    hessian = sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(400, 400)).tocsc()
    answer = np.clip(2 * np.sin(np.arange(400.0)), -1, 1)
    gradient = -(hessian @ answer) - np.trunc(answer)
    step = guess(BoxQP(hessian, gradient, -np.ones(400), np.ones(400), poll=lambda: None))
    assert step == pytest.approx(answer, abs=1e-5)
    assert ((abs(step) == 1) == (abs(answer) == 1)).all()


@pytest.mark.parametrize("floor", [-0.2, -9])
def test_a_mesh_meets_the_conditions_whether_or_not_it_touches_its_floor(floor):
    grid = np.arange(75**2).reshape(75, 75)
    data = {"i": np.r_[grid[1:].ravel(), grid[:, 1:].ravel()]}
    data["j"] = np.r_[grid[:-1].ravel(), grid[:, :-1].ravel()]
    lower = np.pad(np.full((73, 73), floor), 1).ravel()
    solve = partial(minimize, "sum((x[i] - x[j])^2) + sum(x)/300", lower=lower, upper=0, data=data)
    result = solve(np.zeros(grid.size))
    inside, on_floor = (result.x > lower) & (lower < 0), result.x == floor
    assert (result.point, result.ifail, on_floor.any()) == ("minimum", 0, floor > -1)
    assert abs(result.g[inside]).max() < 1e-12
    assert (result.g[on_floor] > 0).all()
    assert result.niter <= 2
    assert solve(result.x).ifail == 0


def test_the_dense_method_refuses_what_it_cannot_hold():
    with pytest.raises(InputError, match="use method auto"):
        minimize("sum(x^2)", np.ones(6000), method="e04lb")


def test_fits_that_end_in_a_sharp_minimum_beside_a_pole_are_restarted(monkeypatch):
    """Any one such path turns on rounding, so several are counted."""
    t = np.linspace(15, 850, 120)
    model = "(x[0] + x[1]*t + x[2]*t^2 + x[3]*t^3)/(1 + x[4]*t + x[5]*t^2 + x[6]*t^3)"
    truth = np.array([1, -0.12, 4e-3, -1.4e-6, -6e-3, 2.4e-4, -1.2e-7])
    data = {"t": t, "y": evaluate_data(model, {"x": truth, "t": t}) + 0.1 * np.sin(t)}
    jitter = np.random.default_rng(0).normal(1, 1e-7, (10, 7))
    starts = jitter * [9, -1, 0.07, -1e-5, -0.06, 9e-4, -1e-6]

    def best_fits():
        results = [minimize(f"sum((y - {model})^2)", x0, data=data, maxcal=2000) for x0 in starts]
        return sum(result.success and result.f < 1 for result in results)

    restarted = best_fits()
    monkeypatch.setattr("solver.newton.recovery.restart._is_too_sharp", lambda _: False)
    assert restarted > best_fits()


def test_a_valley_is_followed_by_its_slopes_where_a_constant_hides_the_fall():
    t = np.linspace(0, 2, 20)
    y = np.exp(-t) + np.exp(-2 * t) + np.exp(-3 * t)
    text = "1e8 + sum((y - a*exp(-b*t) - c*exp(-d*t) - e*exp(-f*t))^2)"
    result = solve_text(text, [2, 0.5, 1, 2.5, 3, 7], data={"t": t, "y": y})
    assert result.success
    assert sorted(result.x[1::2]) == pytest.approx([1, 2, 3], rel=1e-3)


def test_a_start_that_is_zero_but_for_a_hair_takes_steps_of_the_usual_length():
    exact, hair = (solve_text("(a^2 - 4)^2 - a", [start]) for start in (0, 1e-300))
    assert hair.x == pytest.approx(exact.x)
    assert hair.nf == exact.nf


def test_a_double_root_is_reached_beside_variables_with_no_slope():
    roots = np.array([0.5, 2, 2, 3])
    text = " + ".join(f"(sum(x^{k}) - {(roots**k).sum()})^2" for k in range(1, 21))
    for start in np.random.default_rng(0).uniform(1, 3, (5, 16)):
        result = minimize(text, start)
        assert result.success
        assert result.f < 1e-8
        assert result.nf < 2000


def test_a_minimum_is_confirmed_though_terms_that_cancel_hide_the_last_fall():
    for start in np.random.default_rng(0).uniform(-2e-3, 2e-3, (10, 12)):
        result = minimize("sum(1e4*(1 - cos(x)) - 7*x) + 1", start, lower=-2e-3, upper=2e-3)
        assert result.point == "minimum"
        assert result.nf < 200
        assert result.x == pytest.approx(np.arcsin(7e-4), rel=1e-7)


@pytest.mark.parametrize("size", [1, 3, 12])
def test_a_minimum_is_reached_though_terms_that_cancel_make_it_seem_higher(size):
    for start in np.random.default_rng(0).uniform(-2e-3, 2e-3, (10, size)):
        result = minimize("sum(1e4*(1 - cos(x)) - 7*x)", start, lower=-2e-3, upper=2e-3)
        assert result.success
        assert result.nf < 1000
        assert result.x == pytest.approx(np.arcsin(7e-4), rel=1e-5)
