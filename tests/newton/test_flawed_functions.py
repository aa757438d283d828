"""Functions whose values are noisy, or whose gradient is wrong."""

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess

from benchmarks.flaws import MISTAKES, jittered, rounded
from solver import InputError, minimize

START = [-1.2, 1, 0.5]


def residuals(x):
    return np.r_[1 - x[:-1], 10 * (x[1:] - x[:-1] ** 2), 1]


def spoiled(form, spoil, error):
    """Rosenbrock's function plus 1, so that a relative error stays at its minimum."""
    if form == "residuals":
        return {"objective": lambda x: spoil(residuals(x), x, error), "residuals": True}
    given = {"objective": lambda x: spoil(1 + rosen(x), x, error)}
    return given | ({"gradient": lambda x: spoil(rosen_der(x), x, error)} if form == "g" else {})


@pytest.mark.parametrize("form", ["value", "g", "residuals"])
@pytest.mark.parametrize("spoil", [jittered, rounded])
def test_a_stated_precision_gives_a_minimum_and_its_accuracy(form, spoil):
    result = minimize(**spoiled(form, spoil, 1e-7), x0=START, precision=1e-7)
    assert result.success
    assert rosen(result.x) < 1e-5
    assert "least certain variable" in result.warnings[-1]


@pytest.mark.parametrize("spoil", [jittered, rounded])
def test_noise_that_was_not_stated_is_named_and_still_overcome(spoil):
    result = minimize(**spoiled("value", spoil, 1e-6), x0=START)
    assert not result.success
    assert rosen(result.x) < 1e-3
    assert "State its precision" in result.warnings[0]


def test_a_noisy_maximum_on_a_bound_is_confirmed():
    result = minimize(
        lambda x: rounded(-1 - rosen(x), x, 1e-6),
        [-1.2, 1],
        upper=[0.5, None],
        sense="maximize",
        precision=1e-6,
    )
    assert result.success
    assert result.x == pytest.approx([0.5, 0.25], abs=1e-3)


@pytest.mark.parametrize("precision", [None, 1e-4])
@pytest.mark.parametrize(
    "function",
    [
        lambda x: 1 + np.exp(-x[0]) + x[1] ** 2,
        lambda x: 1 + 1e-7 * x[0] + x[1] ** 2,
        lambda x: 1 + x[0] ** 3 + x[1] ** 2,
        lambda x: 1.0,
    ],
)
def test_noise_makes_no_minimum_where_there_is_none(function, precision):
    result = minimize(lambda x: jittered(function(x), x, 1e-4), [0.5, 1], precision=precision)
    assert not result.success


@pytest.mark.parametrize("fading", [lambda a: np.exp(-a), lambda a: 1 / (1 + a * a)])
def test_a_slope_that_fades_into_the_noise_is_no_minimum_from_any_start(fading):
    def noisy(x):
        return jittered(1 + fading(x[0]) + x[1] ** 2, x, 1e-4)

    for start in np.linspace(0.5, 0.6, 25):
        assert not minimize(noisy, [start, 1], precision=1e-4).success


@pytest.mark.parametrize("hessian", [None, rosen_hess])
@pytest.mark.parametrize("mistake", ["one sign", "every sign", "one left out", "one shifted"])
def test_a_wrong_gradient_is_named_promptly(mistake, hessian):
    calls = []
    result = minimize(
        lambda x: calls.append(x) or rosen(x),
        START,
        gradient=lambda x: MISTAKES[mistake](rosen_der(x)),
        hessian=hessian,
    )
    assert not result.success
    assert "likely cause is the gradient" in result.message
    assert "contradicts the values" in result.warnings[0]
    assert len(calls) < 300


def test_a_saddle_that_a_wrong_gradient_makes_a_bowl_is_no_success():
    result = minimize(lambda x: 1 + x[0] * x[1], [1, 2], gradient=lambda x: x)
    assert not result.success
    assert "contradicts the values" in result.warnings[0]


def test_a_gradient_that_lacks_a_factor_still_finds_the_minimum():
    result = minimize(lambda x: ((x - [1, 2]) ** 2).sum(), [0, 0], gradient=lambda x: x - [1, 2])
    assert result.success
    assert "contradicts the values" in result.warnings[0]


def test_a_gradient_from_differences_is_not_blamed():
    def gradient(x):
        return np.array([rosen(x + step) - rosen(x - step) for step in 1e-6 * np.eye(3)]) / 2e-6

    result = minimize(rosen, START, gradient=gradient)
    assert (result.success, result.warnings) == (True, [])


@pytest.mark.parametrize(
    "arguments",
    [
        {"precision": 0.0},
        {"precision": 6},
        {"precision": float("nan")},
        {"precision": 1e-6, "method": "e04lb"},
        {"precision": 1e-6, "objective": "sum(x^2)"},
    ],
)
def test_a_precision_that_cannot_apply_is_refused(arguments):
    with pytest.raises(InputError) as raised:
        minimize(**{"objective": rosen, "x0": START} | arguments)
    assert raised.value.field == "precision"
