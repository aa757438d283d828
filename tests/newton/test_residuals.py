"""A Python function that returns residuals."""

import numpy as np
import pytest

import boxnewton
from solver import InputError, minimize

T = np.linspace(0, 5, 12)
Y = 4 * np.exp(-0.7 * T) + 1 + 0.02 * np.sin(9 * T)
START = {"a": 1, "k": 2, "c": 0}


def misfits(x):
    return Y - x[0] * np.exp(-x[1] * T) - x[2]


@pytest.mark.parametrize("upper", [None, {"k": 0.5}])
def test_the_point_and_its_errors_are_those_of_the_fit(upper):
    expected = boxnewton.fit("y ~ a*exp(-k*t) + c", data={"t": T, "y": Y}, x0=START, upper=upper)
    result = boxnewton.minimize(misfits, START, residuals=True, upper=upper)
    assert result.success
    assert result.values == pytest.approx(expected.values, rel=1e-6)
    ours, errors = (np.array(one.fit["standard_errors"], float) for one in (result, expected))
    assert ours == pytest.approx(errors, rel=1e-5, nan_ok=True)


def test_a_step_takes_about_one_call_and_keeps_to_the_bounds():
    points, calls_at_steps = [], []
    result = minimize(
        lambda x: points.append(x) or misfits(x),
        START,
        residuals=True,
        lower=0,
        upper=[3, 2, 2],
        monit=lambda at: calls_at_steps.append(len(points)),
    )
    assert (result.success, result.x[0]) == (True, 3)
    assert 1 in np.diff(calls_at_steps)
    assert ((np.array(points) >= 0) & (np.array(points) <= [3, 2, 2])).all()


def test_there_is_no_curve_to_predict_with():
    with pytest.raises(ValueError, match="your own model"):
        boxnewton.minimize(misfits, START, residuals=True).predict(t=[1])


def test_a_redundant_parameter_gives_a_flat_minimum():
    result = minimize(lambda x: misfits([x[0] * x[3], *x[1:3]]), [1, 2, 0, 1], residuals=True)
    assert result.point == "flat_minimum"


def test_residuals_that_change_in_number_are_refused():
    with pytest.raises(InputError, match="must return 2 residuals, not 3"):
        minimize(lambda x: np.full(2 if x[0] == 1 else 3, x[0]), [1], residuals=True)
