"""Derivatives are finite wherever the mathematics is, and nowhere else."""

import math

import numpy as np
import pytest

from tests.expressions.helpers import ENGINES, assert_close, derivatives

pytestmark = pytest.mark.parametrize("engine", ENGINES)

POINT = {"a": 1.5, "b": 0.7}


def assert_same(found, expected):
    for one, other in zip(found, expected, strict=True):
        assert_close(one, other)


@pytest.mark.parametrize("copies", [1, 200])
@pytest.mark.parametrize(
    ("model", "at_zero"),
    [
        ("a*t^b", "0"),
        ("(t/a)^b", "0"),
        ("sqrt(a*t)*b", "0"),
        ("(a*t)^1.5 + b", "b"),
        ("1 - exp(-(t/a)^b)", "0"),
        ("a/(1 + (t/a)^b)", "a"),
        ("a/(1 + (a/t)^b) + b", "b"),
        ("a/(1 + (a/t)^b)^a", "0"),
        ("a/(1 + (t/a)^-b)", "0"),
        ("b/(1 + a/t)", "0"),
        ("b*exp(-a/t)", "0"),
        ("a*exp(b*log(t))", "0"),
        ("a/(1 + exp(b*(log(t) - log(a))))", "a"),
        ("a*exp(-(log(t/a)/b)^2)", "0"),
        ("b*tanh(a/t)", "b"),
        ("xlogy(t, a*t)", "0"),
        ("where(t > 0, a*log(t)/b, b)", "b"),
        ("where(t > 0, sin(a*t)/t, a)", "a"),
    ],
)
def test_a_row_where_the_data_are_zero_has_the_models_limit(model, at_zero, copies, engine):
    text, others = f"sum((3 - ({model}))^2)", [1.0, 2.5] * copies
    expected = derivatives(f"{text} + (3 - {at_zero})^2", POINT, {"t": others})
    assert_same(derivatives(text, POINT, {"t": [0.0, *others]}, engine), expected)


@pytest.mark.parametrize(
    ("text", "point", "data", "same_there"),
    [
        ("sum(a^p)*b", (0, 2), {"p": [0, 1, 2, 3]}, "(1 + a + a^2)*b"),
        ("sum(a^p)*b", (-2, 2), {"p": [0, 1, 2, 3]}, "(1 + a + a*a + a*a*a)*b"),
        ("sum(a^i for i in range(4))*b", (0, 2), {}, "(1 + a + a^2)*b"),
        ("a^0 + a^1 + a^2.5 + b", (0, 2), {}, "1 + a + b"),
        ("a^b + a", (0, 2.5), {}, "a"),
        ("a^b", (0, 2), {}, "a^2"),
        ("0^b + a", (0, 2), {}, "a"),
        ("norm([a, b])^2 + a", (0, 0), {}, "a^2 + b^2 + a"),
        ("norm([a, b])*norm([a, b])", (0, 0), {}, "a^2 + b^2"),
        ("norm([a, b])^3 + (a^2 + b^2)^1.5 + a", (0, 0), {}, "a"),
        ("hypot(a, b)^2 + hypot(a, b)^4", (0, 0), {}, "a^2 + b^2"),
        ("hypot(a, b) + norm([a, b]) + a", (0, 0), {}, "a"),
        ("hypot(a, b)/1e200", (1e200, 0), {}, "a/1e200"),
        ("abs(a)^2 + b", (0, 0), {}, "a^2 + b"),
        ("(sqrt(maximum(a, 0)) + b)^2", (-1, 2), {}, "b^2"),
        ("(where(a > 0, a, 0)^1.5 + b)^2", (-1, 2), {}, "b^2"),
        ("where(a > 0, sqrt(a)*b, a*b)", (-1, 2), {}, "a*b"),
        ("where(a == 0, b^2, b/a)", (0, 2), {}, "b^2"),
        ("where(a < 9, exp(a*b), a*b)", (900, 2), {}, "a*b"),
        ("s = sqrt(a)\nwhere(s > 1, s*b, b^2)", (-1, 2), {}, "b^2"),
        ("s = log(a)*b\nwhere(a > 0, s, a^2)*where(a > 1, s^2, b)", (-1, 2), {}, "a^2*b"),
        ("where(a > 0, sqrt(a), b)*where(a > 0, sqrt(a), a)", (-1, 2), {}, "a*b"),
        ("where(b > 0, where(a > 0, log(a), a*b), acos(b))", (-1, 2), {}, "a*b"),
        ("where(a > 0, sum(sqrt(a*t)), a*b)", (-1, 2), {"t": [1, 2]}, "a*b"),
        ("sum(where(t > 5, sqrt(a)*t, a*b))", (-1, 2), {"t": [1, 2]}, "2*a*b"),
        ("v = [a, b]\nsum(where(v[::-1] > 0, sqrt(v)[::-1], 0))", (-1, 2), {}, "sqrt(b)"),
        ("softplus(a)*b", (800, 2), {}, "a*b"),
        ("log(1 + exp(a))*b + log1p(exp(-a))", (800, 2), {}, "a*b"),
        ("softplus(a)", (0, 0), {}, "log(2) + a/2 + a^2/8"),
        ("sigmoid(a)*b", (0, 2), {}, "(1/2 + a/4)*b"),
        ("sigmoid(a)*b + sigmoid(-a) + b/(1 + exp(a))", (800, 2), {}, "b"),
        ("logsumexp([a, b])", (1e4, -1e4), {}, "a"),
        ("logsumexp([a, b] - 2000) + 2000", (1, 1), {}, "log(exp(a) + exp(b))"),
        ("xlogy(a, b)", (0, 2), {}, "a*log(b)"),
        ("sum(xlogy(t, a)) + b", (0, 2), {"t": [0, 0]}, "b"),
        ("prod([a, b, 3])", (0, 0), {}, "3*a*b"),
    ],
)
def test_awkward_points(text, point, data, same_there, engine):
    point = dict(zip("ab", point, strict=True))
    assert_same(derivatives(text, point, data, engine), derivatives(same_there, point))


@pytest.mark.parametrize("text", ["sqrt(a) + b^2", "sum(sqrt(a)*t) + b^2", "a^0.5 + b^2"])
def test_a_slope_that_is_infinite_stays_so_and_harms_no_other(text, engine):
    _, gradient, hessian = derivatives(text, {"a": 0, "b": 1}, {"t": [0, 2, -1]}, engine)
    assert gradient.tolist() == [math.inf, 2]
    assert hessian[1].tolist() == [0, 2]


def test_a_branch_that_is_taken_still_fails(engine):
    assert np.isnan(derivatives("where(a < 0, log(a), a)", {"a": -1}, None, engine)[0])


def test_entropy_at_zero_is_zero_and_falls_steeply(engine):
    entropy, gradient, _ = derivatives("xlogy(a, a)", {"a": 0}, None, engine)
    assert entropy == 0
    assert gradient[0] < -200
