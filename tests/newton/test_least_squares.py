"""Ill-conditioned linear least squares, against exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from solver import minimize
from solver.linalg.least_squares import bounded_least_squares

YEARS = np.arange(1900.0, 2021, 4)
DAY = 1718e6 + 1800 * np.arange(40)
HELD = [(YEARS, 3), (YEARS, 6), (DAY, 1), (DAY, 2), (np.linspace(-9, -3, 60), 10)]


def problem(t, degree, extra=""):
    y = 10 + np.random.default_rng(degree).normal(size=t.size)
    terms = "".join(f" - x[{k}]*t^{k}" for k in range(degree + 1))
    return f"sum((y{terms}{extra})^2)", {"t": t, "y": y}


def exact_solution(data, degree):
    """By elimination on the normal equations, in fractions. With the least sum of squares."""
    design = np.array([[Fraction(t) ** k for k in range(degree + 1)] for t in data["t"]])
    y = np.array([Fraction(value) for value in data["y"]])
    system = np.column_stack([design.T @ design, design.T @ y])
    for row in range(degree + 1):
        pivot = system[row] / system[row, row]
        system -= np.outer(system[:, row], pivot)
        system[row] = pivot
    return system[:, -1].astype(float), float(np.sum((y - design @ system[:, -1]) ** 2))


@pytest.mark.parametrize(("t", "degree"), HELD)
def test_a_polynomial_far_from_zero_is_solved(t, degree):
    text, data = problem(t, degree)
    x, f = exact_solution(data, degree)
    result = minimize(text, np.ones(degree + 1), data=data)
    assert result.point == "minimum"
    assert result.x == pytest.approx(x, rel=1e-3, abs=0)
    assert result.f == pytest.approx(f, rel=1e-4)


@pytest.mark.parametrize(("t", "degree"), HELD)
def test_a_bound_holds_its_coefficient_and_the_others_are_solved(t, degree):
    text, data = problem(t, degree)
    sign = np.sign(exact_solution(data, degree)[0][-1])
    side = {"upper" if sign > 0 else "lower": [None] * degree + [0]}
    result = minimize(text, np.zeros(degree + 1), data=data, **side)
    assert (result.success, result.x[-1]) == (True, 0)
    assert result.f == pytest.approx(exact_solution(data, degree - 1)[1], rel=1e-5)


@pytest.mark.parametrize(("t", "degree"), HELD)
def test_a_redundant_term_leaves_a_flat_minimum(t, degree):
    text, data = problem(t, degree, f" - x[{degree + 1}]*2*t")
    result = minimize(text, np.ones(degree + 2), data=data)
    assert result.point == "flat_minimum"
    assert result.f == pytest.approx(exact_solution(data, degree)[1], rel=1e-4)


@pytest.mark.parametrize(("t", "degree"), [(YEARS, 8), (YEARS, 10), (DAY, 3), (DAY, 7)])
def test_coefficients_that_doubles_cannot_hold_are_no_success(t, degree):
    text, data = problem(t, degree)
    result = minimize(text, np.ones(degree + 1), data=data)
    assert not result.success
    assert "centre x" in result.message
    assert minimize(text, np.ones(degree + 1), data=data | {"t": t - t.mean()}).success


def test_method_e04lb_is_brought_to_the_solution():
    text, data = problem(DAY, 2)
    result = minimize(text, np.ones(3), data=data, method="e04lb", stepmx=1e20)
    assert result.success
    assert result.f == pytest.approx(exact_solution(data, 2)[1], rel=1e-4)


@pytest.mark.parametrize("seed", range(40))
def test_the_active_set_method_does_as_well_as_scipy(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=rng.integers(1, 12, 2))
    rows, size = matrix.shape
    matrix[:, 0] = 2 * matrix[:, -1] if seed % 2 else matrix[:, 0]
    target, lower = rng.normal(size=rows), rng.choice([-np.inf, -0.3, 0, 0.2], size)
    upper = rng.choice([0.3, np.inf], size)
    x, reached = bounded_least_squares(matrix, target, lower, upper, lambda: None)
    peer = lsq_linear(matrix, target, (lower, upper), method="bvls")
    assert reached
    assert np.clip(x, lower, upper).tolist() == x.tolist()
    assert np.sum((matrix @ x - target) ** 2) <= 2 * peer.cost + 1e-9
