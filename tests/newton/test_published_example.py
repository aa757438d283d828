import numpy as np
import pytest

from solver import minimize
from tests.newton.problems import both_methods
from tests.support.jobs import POWELL, POWELL_F, POWELL_X


@both_methods
def test_gives_the_published_figures(method):
    result = minimize(**POWELL, method=method)
    assert (result.ifail, result.point, result.success) == (0, "minimum", True)
    assert result.x == pytest.approx(POWELL_X, abs=1e-12)
    assert result.f == pytest.approx(POWELL_F, abs=1e-12)
    assert result.g == pytest.approx([0.2953, 0, 0, 5.907], abs=1e-4)
    assert result.istate.tolist() == [-2, 1, 2, -2]
    assert result.hesd == pytest.approx([209.80, 47.380], abs=5e-3)
    assert result.hesl == pytest.approx([-0.09345062351], abs=1e-10)
    assert result.cond == pytest.approx(4.428071, abs=1e-6)
    assert result.multipliers.tolist() == [result.g[0], 0, 0, result.g[3]]
    assert result.nf <= 14


@both_methods
def test_is_solved_from_anywhere_in_its_box(method):
    for x0 in np.random.default_rng(0).uniform([1, -2, -5, 1], [3, 0, 5, 3], size=(30, 4)):
        result = minimize(**POWELL | {"x0": x0}, method=method)
        assert result.success
        assert result.x == pytest.approx(POWELL_X, abs=1e-7)


@both_methods
def test_a_restart_from_the_answer_takes_no_step(method):
    first = minimize(**POWELL, method=method)
    again = minimize(**POWELL | {"x0": first.x}, method=method)
    assert (again.success, again.niter) == (True, 0)
