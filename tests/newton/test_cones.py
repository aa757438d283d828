"""The tip of a cone is confirmed soon if it is a minimum, and is left if it is not."""

import numpy as np
import pytest

from solver import minimize
from tests.newton.problems import both_methods, solve_text

TIPS = [
    ("sqrt(a^2 + b^2)", [1, 2], [0, 0]),
    ("sqrt(a^2 + b^2)", [0, 0], [0, 0]),
    ("sqrt(a*a + a*b + b*b)", [1, 2], [0, 0]),
    ("hypot(a - 3, b + 700) + (c - 1)^2", [0, 0, 0], [3, -700, 1]),
    ("1e8 + hypot(a - 3, b + 7) + 0.99*a", [0, 0], [3, -7]),
    ("hypot(1e5*a - 3, 1e-4*b + 7)", [1e-5, 1e4], [3e-5, -7e4]),
    ("((a - 1)^4 + (b - 1)^4)^0.25 + 0.3*a", [2, -1], [1, 1]),
    ("-20*exp(-0.2*norm([a, b])) - exp((cos(2*pi*a) + cos(2*pi*b))/2)", [0.2, -0.1], [0, 0]),
    ("hypot(a, b) + hypot(c, d - 1) + (a + c + d - 1.2)^2", [1, 2, 3, 4], [0, 0, 0, 1]),
]
# Each starts at a tip, from which f rises along every axis.
FALSE_TIPS = [
    ("hypot(a, b) - 0.8*(a + b) + a^2 + b^2", -((0.8 * 2**0.5 - 1) ** 2) / 4),
    ("hypot(a, b) - 1.2*abs(a + b)/sqrt(2) + a^2 + b^2", -0.01),
    ("hypot(a + b, (a - b)/10) + 0.11*(a - b) + (a + b)^2 + (a - b)^2/100", -0.0025),
]


@both_methods
@pytest.mark.parametrize(("text", "x0", "tip"), TIPS)
def test_a_tip_is_confirmed_soon(method, text, x0, tip):
    result = solve_text(text, x0, method=method, maxcal=10_000)
    assert result.point == "minimum"
    assert result.x == pytest.approx(tip, rel=1e-8, abs=1e-8)
    assert result.nf < (600 if method == "auto" else 2500)
    assert any("not smooth in a, b" in warning for warning in result.warnings)


@pytest.mark.parametrize(("text", "lowest"), FALSE_TIPS)
def test_a_tip_that_is_no_minimum_is_left(text, lowest):
    result = solve_text(text, [0, 0])
    assert result.success
    assert result.f == pytest.approx(lowest, rel=1e-9)


def test_a_group_at_its_tip_is_exactly_zero():
    result = solve_text("hypot(a, b) + (a - 0.2)^2 + (b - c/10)^2 + (c - 1)^2", [1, 2, 3])
    assert result.x[:2].tolist() == [0, 0]


def test_a_tip_in_many_variables_is_confirmed():
    centre = np.random.default_rng(0).normal(size=40)
    result = minimize("norm(x - c)", np.zeros(40), data={"c": centre})
    assert result.success
    assert result.x == pytest.approx(centre, abs=1e-12)


def test_a_point_on_a_ridge_that_still_falls_is_no_tip():
    result = solve_text("hypot(a - b, c) + (a + b - 2)^2/100", [-3, -3, 0])
    assert not result.success or result.f < 1e-12


def test_slopes_of_wildly_different_sizes_are_no_cone():
    text = "-1/(abs(sin(a)*sin(b)*exp(abs(100 - sqrt(a^2 + b^2)/pi))) + 1)^0.1"
    for start in ([-5.96e-36, 3.38e-20], [2.58e-38, -1.77e-15], [5.39e-22, 1.33e-34]):
        assert solve_text(text, start).f == pytest.approx(-1)
