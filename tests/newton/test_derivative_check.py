import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess

from solver.callables import CallableObjective
from solver.derivative_check import check_derivatives
from solver.expressions import check
from solver.expressions.compiled import build_objective
from solver.newton.bounds import resolve_bounds

POINT = np.array([0.3, -1.1, 0.7])


def check_functions(gradient=rosen_der, hessian=rosen_hess, value=rosen, lower=None, upper=None):
    bounds = resolve_bounds(3, lower, upper)
    objective = CallableObjective(value, gradient, hessian, bounds)
    return check_derivatives(objective, POINT, bounds, ["a", "b", "c"])


@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("1e12 + sin(a*b)", [1, 2]),
        ("1e-30*exp(a)*b", [1, 2]),
        ("cosh(1e9*a) + b", [2e-9, 0]),
        ("exp(a) + b^2", [1e-14, 1e9]),
        ("sqrt(a) + a^1.5 + b", [0, 1]),
        ("sin(3000*a)*b", [1, 1]),
        ("a^2 + b^4", [0, 0]),
    ],
)
def test_exact_derivatives_raise_no_alarm(text, x):
    objective = build_objective(check(text, 2, ["a", "b"], {}))
    report = check_derivatives(objective, np.array(x, float), resolve_bounds(2, 0, None))
    assert (report.ok, report.mistakes) == (True, [])


@pytest.mark.parametrize("factor", [-1, 0, 1.001, np.nan])
def test_a_wrong_gradient_element_is_named_first(factor):
    report = check_functions(gradient=lambda x: rosen_der(x) * [1, factor, 1])
    first = report.mistakes[0]
    assert (report.ok, first.kind, first.row, first.column) == (False, "gradient", 1, None)
    assert first.differences == pytest.approx(rosen_der(POINT)[1])
    assert "by b," in first.message


def test_a_wrong_hessian_element_is_named_alone():
    slip = np.zeros((3, 3))
    slip[2, 0] = 0.5
    report = check_functions(hessian=lambda x: rosen_hess(x) + slip)
    assert [(m.kind, m.row, m.column) for m in report.mistakes] == [("hessian", 2, 0)]
    assert report.gradient_error < 1e-7 < report.hessian_error


def test_it_stays_inside_a_tight_box_and_still_sees_a_mistake():
    lower, upper = POINT - [0, 1e-6, 0], POINT + np.array([1e-6, 0, 0])

    def guarded(x):
        assert ((lower <= x) & (x <= upper)).all()
        return rosen(x)

    box = {"value": guarded, "lower": lower, "upper": upper}
    assert check_functions(**box).ok
    assert check_functions(lambda x: rosen_der(x) * [2, 1, 1], **box).mistakes[0].row == 0


def test_a_large_problem_is_sampled():
    objective = build_objective(check("sum((x[1:] - x[:-1]^2)^2)", 3000, None, {}))
    report = check_derivatives(objective, np.linspace(0, 1, 3000), resolve_bounds(3000, 0, 1))
    assert (report.ok, report.checked) == (True, 200)
