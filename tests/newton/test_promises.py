"""What holds of every run, whatever the problem."""

from itertools import pairwise

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import minimize
from tests.newton.problems import ROSENBROCK, both_methods, from_factors, history, symmetric_matrix

seeded = settings(derandomize=True, deadline=None, max_examples=60)
seeds = st.integers(0, 2**32 - 1)


def random_box(rng, size):
    lower = rng.uniform(-2, 1, size)
    upper = lower + rng.choice([0, 0.1, 1, 3, np.inf], size)
    return np.where(rng.random(size) < 0.2, -np.inf, lower), upper


class Wavy:
    """A quartic bowl with many hollows, which refuses any point outside its box."""

    def __init__(self, rng, size):
        self.waves = 2 * rng.normal(size=(size + 1, size))
        self.lower, self.upper = random_box(rng, size)
        self.calls = 0

    def value_and_gradient(self, x):
        assert ((self.lower <= x) & (x <= self.upper)).all()
        self.calls += 1
        phases = self.waves @ x
        return np.sin(phases).sum() + (x**4).sum() / 4, np.cos(phases) @ self.waves + x**3

    def hessian(self, x):
        assert ((self.lower <= x) & (x <= self.upper)).all()
        return np.diag(3 * x**2) - self.waves.T * np.sin(self.waves @ x) @ self.waves

    def solve(self, x0, **keywords):
        box = {"lower": self.lower, "upper": self.upper}
        return minimize(
            self.value_and_gradient, x0, gradient=True, hessian=self.hessian, **box, **keywords
        )


@both_methods
@seeded
@given(seeds, st.integers(1, 6))
def test_a_run_stays_in_its_box_and_descends_to_a_true_minimum(method, seed, size):
    rng, iterations = np.random.default_rng(seed), []
    problem = Wavy(rng, size)
    result = problem.solve(3 * rng.normal(size=size), method=method, monit=iterations.append)
    assert result.success
    assert result.nf == problem.calls
    assert all(b.f <= a.f + 1e-13 * (1 + abs(a.f)) for a, b in pairwise(iterations))
    free = result.istate > 0
    assert (result.x == problem.lower)[result.istate == -2].all()
    assert (result.x == problem.upper)[result.istate == -1].all()
    assert (result.multipliers >= 0).all()
    assert abs(result.g[free]).max(initial=0) < 1e-6
    reduced = problem.hessian(result.x)[np.ix_(free, free)]
    assert from_factors(result.hesl, result.hesd) == pytest.approx(reduced, abs=1e-9)


@both_methods
@seeded
@given(seeds, st.integers(1, 12))
def test_maxcal_is_kept_and_the_result_is_one_point(method, seed, maxcal):
    rng = np.random.default_rng(seed)
    problem = Wavy(rng, 4)
    result = problem.solve(3 * rng.normal(size=4), method=method, maxcal=maxcal)
    assert problem.calls == result.nf <= maxcal
    assert result.success or (result.ifail, result.nf) == (2, maxcal)
    f, g = problem.value_and_gradient(result.x)
    assert (result.f, result.g.tolist()) == (f, g.tolist())


@both_methods
@seeded
@given(seeds, st.sampled_from([1, 2, 5, 12, 30]))
def test_a_convex_quadratic_agrees_with_scipy(method, seed, size):
    rng = np.random.default_rng(seed)
    matrix = symmetric_matrix(rng, 10 ** rng.uniform(-2, 1, size))
    target, (lower, upper) = rng.normal(size=size), random_box(rng, size)
    upper = np.maximum(upper, lower + 0.01)
    peer = scipy.optimize.lsq_linear(matrix, target, (lower, upper), "bvls", 1e-14, max_iter=999)
    data = {"A": matrix, "b": target}
    result = minimize(
        "sum((A @ x - b)^2)/2", np.zeros(size), data=data, lower=lower, upper=upper, method=method
    )
    assert result.success
    assert result.x == pytest.approx(peer.x, rel=1e-6, abs=1e-7)


@both_methods
@pytest.mark.parametrize(("text", "x0"), [(ROSENBROCK, [-1.2, 1]), ("(a^2 - 4)^2 + b^2", [0, 0])])
def test_no_step_is_longer_than_stepmx(method, text, x0):
    result, iterations = history(text, x0, method=method, stepmx=0.05, maxcal=2000)
    steps = [np.linalg.norm(b.x - a.x) for a, b in pairwise(iterations)]
    assert result.success
    assert 0.049 < max(steps) <= 0.05 * (1 + 1e-12)


@both_methods
@pytest.mark.parametrize("eta", [0.01, 0.1, 0.5])
def test_each_line_search_meets_eta(method, eta):
    _, iterations = history("exp(a) + exp(b) + (a - 2*b)^2 - 3*a", [4, 3], method=method, eta=eta)
    visible = [(a, b) for a, b in pairwise(iterations) if a.f - b.f > 1e-9]
    assert len(visible) >= 2
    for a, b in visible:
        assert abs(b.g @ (b.x - a.x)) <= eta * abs(a.g @ (b.x - a.x))


@both_methods
def test_a_loose_xtol_stops_sooner_and_is_still_met(method):
    tight, loose = (history(ROSENBROCK, [-1.2, 1], method=method, xtol=x)[0] for x in (0, 1e-2))
    assert loose.success
    assert loose.niter < tight.niter
    assert np.linalg.norm(loose.x - 1) < 1e-2 * (1 + 2**0.5)


@both_methods
def test_maximizing_reports_in_the_users_sign(method):
    text = "5 - (a - 3)^2 - (b - 1)^2"
    result, iterations = history(text, [0, 0], upper=[2, None], sense="maximize", method=method)
    assert (result.f, iterations[0].f, iterations[0].g.tolist()) == (4, -5, [6, 2])
    assert result.g == pytest.approx([2, 0])
    assert result.multipliers.tolist() == [2, 0]
    assert "maximum" in result.message
