"""Kinds of problem that can swallow evaluations, and the shortcuts' own limits."""

import numpy as np
import pytest

from benchmarks.robustness import attempt
from benchmarks.robustness.command import list_runs
from benchmarks.search.curves import draw_curve
from solver import minimize


@pytest.mark.parametrize("band", [11, 21])
def test_a_start_that_misstates_the_scales_does_not_freeze_the_small_variables(band):
    scales = np.geomspace(1, 1e5, 50)
    terms = [f"{scale}*x[{k}]" for k, scale in enumerate(scales)]
    sums = [f"q{k} = {' + '.join(terms[k : k + band])}" for k in range(50)]
    wells = " + ".join(f"q{k}^4 - 20*q{k}^2 - 0.1*q{k}" for k in range(50))
    result = minimize("\n".join([*sums, wells]), scales * np.linspace(2e-6, 1e-4, 50))
    assert result.point == "minimum"
    assert result.f < 50 * -99.6  # each sum is at the bottom of one of its two wells
    assert result.nf < 150


def test_a_sum_of_squares_at_zero_is_not_searched_for_a_lower_point():
    result = minimize("(sum(x^2) - 1)^2", np.linspace(1, 2, 12))
    assert (result.point, result.f) == ("flat_minimum", pytest.approx(0, abs=1e-24))
    assert result.nf < 100


@pytest.mark.parametrize("text", ["(a*b - 1)^2 - 1", "d = a*b*0 - 1; (a*b + d)^2 + d"])
def test_a_saddle_is_left_where_a_constant_cancels_the_squares(text):
    result = minimize(text, [0, 0], variables=["a", "b"])
    assert result.success
    assert result.f == pytest.approx(-1)


def test_squares_that_vanish_only_at_infinity_are_still_no_success():
    assert not minimize("exp(-a)^2 + (b - 1)^2", [0, 0], variables=["a", "b"]).success


def test_a_flat_minimum_at_zero_is_not_approached_far_beyond_xtol():
    result = minimize("a^4 + (a + b)^4", [1, 2], variables=["a", "b"])
    assert result.point == "flat_minimum"
    assert abs(result.x).max() < 1e-7
    assert result.f > 1e-45


def test_a_plateau_is_not_scanned_again_by_each_restart_that_ends_on_it():
    request = draw_curve("narrow line", 3).request
    model = request["formula"].removeprefix("y ~ ")
    result = minimize(f"sum((y - ({model}))^2)", data=request["data"], search="local")
    assert "plateau" in result.message
    assert result.nf < 2000


def test_a_run_that_would_crawl_to_its_limit_tries_other_paths():
    [run] = list_runs(only=["biggs-exp6/far100"])
    outcome = attempt(run)
    assert outcome.solved
    assert outcome.success
