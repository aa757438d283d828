"""Functions with no Hessian: few calls, all within the bounds, and the same verdicts."""

import math

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import rosen, rosen_der, rosen_hess

from solver import minimize, scipy_method
from solver.linalg.secant import SecantModel

START = [-1.2, 1, -1.2, 1, 0.5, 2]
LARGE = 6000
FORMS = {
    "value": {"objective": rosen},
    "separate": {"objective": rosen, "gradient": rosen_der},
    "paired": {"objective": lambda x: (rosen(x), rosen_der(x)), "gradient": True},
}


def logged(function, points):
    return lambda x: points.append(x.copy()) or function(x)


def points_of(form, **arguments):
    points, given = [], FORMS[form]
    result = minimize(**given | {"objective": logged(given["objective"], points)}, **arguments)
    return result, np.array(points)


@pytest.mark.parametrize("form", FORMS)
def test_the_points_repeat_exactly_and_keep_to_the_bounds(form):
    box = {"lower": [-2, 0.3, -2, 1, 0.5, 0], "upper": [0.8, 2, 0.2, 1, 0.5 + 1e-9, 2]}
    (result, points), (_, again) = (points_of(form, x0=START, **box) for _ in range(2))
    assert result.success
    assert points.tobytes() == again.tobytes()
    assert ((box["lower"] <= points) & (points <= box["upper"])).all()


def test_no_gradient_is_taken_where_the_value_has_risen():
    values, gradients = [], []
    minimize(logged(rosen, values), [-1.2, 1], gradient=logged(rosen_der, gradients))
    assert max(map(rosen, values)) > rosen([-1.2, 1]) == max(map(rosen, gradients))


@pytest.mark.parametrize("form", FORMS)
def test_the_result_holds_the_true_hessian_and_gradient(form):
    seen = []
    result = minimize(**FORMS[form], x0=START, monit=seen.append)
    assert (result.point, result.posdef, seen[0].posdef) == ("minimum", True, False)
    assert result.nh <= 3 < result.niter
    assert result.hesd == pytest.approx(
        np.linalg.cholesky(rosen_hess(result.x)).diagonal() ** 2, 1e-3
    )
    assert result.g == pytest.approx(rosen_der(result.x), abs=1e-7)
    assert sorted({at.niter for at in seen}) == list(range(result.niter + 1))


def test_a_maximum_is_found_and_steps_keep_to_stepmx():
    seen = []
    result = minimize(
        lambda x: -rosen(x), [-1.2, 1], sense="maximize", stepmx=0.1, monit=seen.append
    )
    assert result.success
    assert result.x == pytest.approx(1, abs=1e-6)
    assert max(at.step for at in seen) <= 0.1 * (1 + 1e-12)


@pytest.mark.parametrize("form", FORMS)
def test_a_maxcal_that_suits_newton_is_still_enough(form):
    assert minimize(**FORMS[form], x0=[-1.2, 1], maxcal=45).success


def test_a_trial_outside_the_domain_gives_way_to_newton_and_a_lasting_error_is_raised():
    result = minimize(lambda x: x[0] - math.log(x[0]), [1.5])
    assert result.success
    assert "ValueError" in result.warnings[0]
    with pytest.raises(ValueError, match="math domain"):
        minimize(lambda x: math.sqrt(x[0]), [1.5])


def test_e04lb_differences_a_hessian_at_every_step():
    result = minimize(rosen, [-1.2, 1], gradient=rosen_der, method="e04lb")
    assert result.nh > result.niter


@pytest.mark.parametrize("size", [5, 300])
def test_the_model_meets_the_last_secant_and_solves_on_a_face(size):
    rng = np.random.default_rng(size)
    model, curvatures = SecantModel(np.ones(size)), rng.uniform(1, 100, size)
    for step in rng.standard_normal((25, size)):
        model.update(step, curvatures * step)
    model.update(step, -step)
    assert model.times(step) == pytest.approx(curvatures * step)
    free = np.arange(size) % 3 > 0
    assert model.factor(free).solve(model.times(step * free)[free]) == pytest.approx(step[free])


def chain(x):
    """Convex, with each variable tied to the next."""
    offsets, gaps = x - np.sin(np.arange(x.size)), np.diff(x)
    gradient = 2 * offsets + 4 * offsets**3 - 2 * np.diff(gaps, prepend=0, append=0)
    return offsets @ offsets + offsets**2 @ offsets**2 + gaps @ gaps, gradient


@pytest.mark.parametrize("bound", [np.inf, 0.5])
def test_a_large_function_is_confirmed_in_far_fewer_calls_than_variables(bound):
    points = []
    result = minimize(
        logged(chain, points), np.zeros(LARGE), gradient=True, lower=-bound, upper=bound
    )
    assert (result.point, result.ifail, result.hesd) == ("minimum", 0, None)
    assert abs(np.clip(result.x - chain(result.x)[1], -bound, bound) - result.x).max() < 1e-6
    assert len(points) < 500
    assert abs(np.array(points)).max() <= bound


@pytest.mark.parametrize("form", ["value", "gradient", "hessp"])
def test_scipy_may_give_many_variables(form):
    centre, calls = np.sin(np.arange(5001)), []

    def value(x):
        calls.append(None)
        return 1 + (x - centre) @ (x - centre)

    given = {} if form == "value" else {"jac": lambda x: 2 * (x - centre)}
    given |= {"hessp": lambda x, v: 2 * v} if form == "hessp" else {}
    result = scipy.optimize.minimize(value, 0 * centre, method=scipy_method, **given)
    assert (result.success, result.nhev) == (True, 0)
    assert result.x == pytest.approx(centre, abs=1e-6)
    assert len(calls) < 50 * centre.size


def test_starts_that_are_near_zero_by_chance_do_not_slow_a_run():
    start = np.random.default_rng(0).uniform(-1, 1, LARGE)
    assert minimize(chain, start, gradient=True, maxcal=100).success


def test_a_large_function_with_few_free_variables_has_their_factors():
    centre = np.r_[1.0, 2.0, -np.ones(LARGE)]
    result = minimize(
        lambda x: (-3 * (x - centre) @ (x - centre), -6 * (x - centre)),
        np.ones(centre.size),
        gradient=True,
        lower=0,
        sense="maximize",
    )
    assert result.success
    assert result.hesd == pytest.approx([6, 6])


def with_first(term, slope, start):
    """A large bowl in all variables but the first."""

    def function(x):
        value, gradient = chain(x[1:])
        return value + term(x[0]), np.r_[slope(x[0]), gradient]

    return minimize(function, np.r_[start, np.zeros(LARGE)], gradient=True, maxcal=2000)


def test_a_large_function_leaves_a_saddle():
    result = with_first(lambda a: (a * a - 1) ** 2, lambda a: 4 * a * (a * a - 1), 0.0)
    assert result.success
    assert abs(result.x[0]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("term", "slope", "start"),
    [
        (lambda a: a**3, lambda a: 3 * a * a, 0.0),
        (lambda a: a**3, lambda a: 3 * a * a, 1e-9),
        (lambda a: a**3, lambda a: 3 * a * a, 0.3),
        (lambda a: np.exp(-a), lambda a: -np.exp(-a), 0.0),
        (lambda a: np.exp(-a), lambda a: -np.exp(-a), 40.0),
        (
            lambda a: -np.exp(-((a + 40) ** 2)),
            lambda a: 2 * (a + 40) * np.exp(-((a + 40) ** 2)),
            9.0,
        ),
        (lambda a: -(a**4), lambda a: -4 * a**3, 0.0),
        (lambda a: a * abs(a), lambda a: 2 * abs(a), 0.0),
        (lambda a: a, lambda a: 1.0, 0.0),
    ],
)
def test_a_large_function_is_no_success_where_it_has_no_minimum(term, slope, start):
    result = with_first(term, slope, start)
    assert not result.success


def test_a_large_flat_function_is_told_what_was_not_checked():
    result = with_first(lambda a: 0.0, lambda a: 0.0, 1.0)
    assert result.point == "unconfirmed"
    assert "not checked" in result.message


def test_a_valley_too_narrow_for_differences_is_no_flat_minimum():
    for start in np.random.default_rng(1).uniform(0.5, 3, (10, 2)):
        assert not minimize(lambda x: x[1] ** 2 + (x[0] * x[1] - 1) ** 2, start).success
