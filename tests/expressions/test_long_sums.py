"""A sum over long columns is factored, and must agree with the sum of its two shorter halves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from solver.linalg.matrices import finite_entries
from tests.expressions.helpers import as_vector, objective

ROWS = 20_000
RNG = np.random.default_rng(0)
DATA = {"t": RNG.uniform(0.1, 3, ROWS), "y": RNG.normal(size=ROWS), "n": np.arange(ROWS)}
HALVES = [{name: values[first::2] for name, values in DATA.items()} for first in (0, 1)]
TERMS = [
    "(y - a*exp(-b*t) - exp(-((t - c)/b)^2))^2",
    "3*(y - a*t/(b + t) - c)^2",
    "(y - sin(a*b*t + log(c))/t)^2/4",
    "(y - where(t < c, a*t, b*c - t/b))^2",
    "(y - a*erfc(b*t) - lgamma(c + t))^2",
    "log(1 + exp(a + b*t)) - y*(a + b*t) + c",
    "abs(y - a*t)^c/b + log(b)",
    "sqrt(c)*t - a/t + b*a - t^b",
    "log(1 + ((y - a*exp(-b*t) - c)/0.3)^2)",  # a loss of the residual
    "exp(a + b*t + c*t^2) - y*(a + b*t + c*t^2)",  # of a linear predictor
    "y*t*(a*b + c)^3",  # of one number
    "t*(a*t + b*c - y) + 1",  # with no curvature of its own
    "sign(a*t + b - c)",
    "lgamma(1 + (a + b*t)^2*c)",
    "a*sign(0.7*n/b - n) + c^2",  # which turns on the rounding of each row
]


def everything(text, point, data):
    function, x = objective(text, point, data), as_vector(point)
    parts = [*function.value_and_gradient(x), function.hessian(x)]
    parts += [function.gauss_newton(x)] if function.gauss_newton else []
    return [finite_entries(np.asarray(part)) for part in parts]


def assert_like_its_halves(text, point):
    halves = [everything(text, point, half) for half in HALVES]
    for found, first, second in zip(everything(text, point, DATA), *halves, strict=True):
        assert_allclose(found, first + second, rtol=1e-10)


@pytest.mark.parametrize("a", [1.3, 0.0])
@pytest.mark.parametrize("term", TERMS)
def test_derivatives_are_those_of_the_rows(term, a):
    assert_like_its_halves(f"sum({term})", {"a": a, "b": 0.7, "c": 1.9})


def test_a_vector_that_is_summed_may_be_used_again():
    text = "r = exp(a*t) - y\nsum(r) + sum(r^2) + sum(b*t*r)"
    assert_like_its_halves(text, {"a": 0.3, "b": 2})


@pytest.mark.parametrize(("a", "b"), [(1e100, -400), (1e-40, 360)])
def test_a_factor_stays_in_the_rows_where_they_would_leave_the_range_without_it(a, b):
    assert_like_its_halves("sum((a*exp(b + c*t))^2)", {"a": a, "b": b, "c": 0.1})
