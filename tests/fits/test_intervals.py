"""Profiles, derived quantities and likelihoods, against lmfit, statsmodels and closed forms."""

import time
from dataclasses import replace

import lmfit
import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from app.operator_models import load_models
from solver.requests.errors import Refusal
from solver.tasks.drafts import Draft, model_context
from solver.tasks.kinds import PROBLEM
from tests.fits.simulated import ENVIRONMENT, fit, fit_task, solve

X = np.arange(1.0, 9)
NOISE = np.random.default_rng(0).normal(size=len(X))
LINE = {"x": X, "y": 2 + 3 * X + 0.2 * NOISE}
SATURATION = {"x": X, "y": 30 * X / (15 + X) + 0.3 * NOISE}
RATE = "y ~ v*x/(k + x)"
PROFILE = {"intervals": "profile"}
NORMAL = "z = (y - m)/s\nsum(z^2)/2 + len(y)*log(s)"
Z = stats.norm.ppf(0.975)


def test_profiles_are_those_of_lmfit():
    result = fit(RATE, SATURATION, **PROFILE)
    minimizer = lmfit.Minimizer(
        lambda p: SATURATION["y"] - p["v"] * X / (p["k"] + X), lmfit.create_params(v=30, k=15)
    )
    peer = lmfit.conf_interval(minimizer, minimizer.leastsq(), sigmas=[0.95])
    ends = [[peer[name][0][1], peer[name][-1][1]] for name in "vk"]
    assert_allclose(result.fit.intervals, ends, rtol=2e-3)


@pytest.mark.parametrize("exact", [False, True])
def test_the_profiles_of_a_line_are_its_usual_intervals(exact):
    usual, profiled = (fit("y ~ a + b*x", LINE, absolute_sigma=exact, **f) for f in ({}, PROFILE))
    assert_allclose(profiled.fit.intervals, usual.fit.intervals, rtol=1e-7)


def test_the_profile_of_counts_is_the_likelihood_ratio():
    [ends] = fit("n ~ r*t", {"t": [1, 2], "n": [1, 2]}, loss="poisson", **PROFILE).fit.intervals
    assert ends[0] < 1 < ends[1]
    assert_allclose(6 * (ends - np.log(ends) - 1), Z**2, rtol=1e-6)


def test_a_side_that_never_closes_is_null_and_a_bound_closes_it():
    data = {"x": X, "y": X * (1 - 0.02 * X) + 0.6 * NOISE}
    free, bounded = (fit(RATE, data, upper={"k": k}, **PROFILE) for k in (None, 900))
    assert [ends[1] for ends in free.fit.intervals] == [None, None]
    assert "no limit" in free.warnings[0]
    assert_allclose(bounded.fit.intervals[1], [free.fit.intervals[1][0], 900], rtol=1e-6)


def test_a_lower_point_that_a_profile_finds_is_reported():
    result = solve(
        "-exp(-a^2) - 2*expit(-5*(a + 3))", x0={"a": 0}, statistics="likelihood", **PROFILE
    )
    assert result.f > -1.1
    assert "better point" in result.warnings[0]
    assert "x0 = [-" in result.warnings[0]


def test_profiles_stop_for_a_cancel_and_leave_the_fit():
    last = []
    task = fit_task(RATE, SATURATION, x0=[30, 15], options={"iprint": 0}, **PROFILE)
    result = task.solve(ENVIRONMENT, monit=last.append, cancelled=lambda: bool(last))
    assert (result.success, result.fit.intervals) == (True, [None, None])
    assert "cancelled" in result.warnings[0]


def test_profiles_keep_to_the_time_limit(monkeypatch):
    task = fit_task(RATE, SATURATION, x0=[30, 15], options={"iprint": 0}, **PROFILE)
    later = time.monotonic() + 1000
    result = task.solve(
        ENVIRONMENT, monit=lambda _: monkeypatch.setattr(time, "monotonic", lambda: later)
    )
    assert (result.success, result.fit.intervals) == (True, [None, None])
    assert "time_limit" in result.warnings[0]


def test_derived_quantities_follow_the_delta_method():
    derived = {"at 4": "a + 4*b", "centre": "a + b*mean(u)*2", "twice": "2*`at 4`", "root": "-a/b"}
    found = fit("u = x/2\ny ~ a + 2*b*u", LINE, derived=derived).fit.derived
    peer = sm.OLS(LINE["y"], sm.add_constant(X)).fit()
    for name, weights in (("at 4", [1, 4]), ("centre", [1, 4.5]), ("twice", [2, 8])):
        assert_allclose(found[name].interval, peer.t_test(weights).conf_int()[0])
    a, b = peer.params
    slopes = np.array([-1 / b, a / b**2])
    assert found["root"].standard_error ** 2 == pytest.approx(slopes @ peer.cov_params() @ slopes)


def test_a_product_has_an_error_though_its_factors_have_none():
    result = fit("y ~ a + b*c*x", LINE, derived={"slope": "b*c", "factor": "b"})
    slope, factor = result.fit.derived.values()
    assert slope.standard_error == pytest.approx(fit("y ~ a + b*x", LINE).fit.standard_errors[1])
    assert factor.standard_error is None
    assert "No standard error for factor" in result.warnings[-1]


@pytest.mark.parametrize(
    ("derived", "words"),
    [
        ({"d": "a*q"}, "'q' is unknown"),
        ({"d": "a*x"}, "one number"),
        ({"d": "2*f", "f": "a"}, "'f'"),
    ],
)
def test_a_bad_derived_quantity_is_refused_before_the_fit(derived, words):
    with pytest.raises(Refusal, match=f"derived.d: .*{words}"):
        fit_task("y ~ a + b*x", LINE, derived=derived)


def test_many_groups_give_errors_but_no_matrices():
    groups, x = np.repeat(np.arange(1100.0), 2), np.tile([-1.0, 1], 1100)
    y = groups % 7 + 3 * x + np.random.default_rng(0).normal(size=2200)
    data, asked = {"g": groups, "x": x, "y": y}, {"derived": {"gap": 'a["5"] - a["6"]'}}
    found = fit("y ~ a[g] + b*x", data, options={"search": "local"}, **asked).fit
    noise = np.sqrt(found.reduced_chi_squared)
    assert (found.covariance, found.correlation, found.dof) == (None, None, 1099)
    assert_allclose(found.standard_errors, noise / np.sqrt([2] * 1100 + [2200]))
    assert found.derived["gap"].standard_error == pytest.approx(noise)


@pytest.mark.parametrize(
    "fields",
    [
        {"objective": NORMAL, "statistics": "likelihood"},
        {
            "objective": NORMAL.replace("\n", "\n-(") + ")",
            "statistics": "likelihood",
            "sense": "maximize",
        },
        {"objective": NORMAL.replace("\n", "\n2*(") + ")", "statistics": "chi_squared"},
    ],
)
def test_a_normal_sample_has_the_errors_of_the_textbook(fields):
    asked = {"derived": {"variance": "s^2", "mean z": "mean(z)"}} | PROFILE
    found = solve(**fields, data={"y": NOISE}, x0={"m": 0, "s": 1}, **asked).statistics
    s, n = NOISE.std(), len(NOISE)
    assert_allclose(found.standard_errors, [s / np.sqrt(n), s / np.sqrt(2 * n)], rtol=1e-6)
    half = s * np.sqrt(np.expm1(Z**2 / n))
    assert_allclose(found.intervals[0], NOISE.mean() + np.array([-half, half]), rtol=1e-6)
    errors = [quantity.standard_error for quantity in found.derived.values()]
    assert_allclose(errors, [s**2 * np.sqrt(2 / n), 1 / np.sqrt(n)], rtol=1e-6)


def test_a_variable_on_its_bound_has_a_profile_and_no_error():
    asked = {"lower": {"b": 0}, "statistics": "chi_squared"} | PROFILE
    found = solve("(a - 2)^2 + (b + 1)^2", **asked).statistics
    assert found.standard_errors == [pytest.approx(1), None]
    assert_allclose(found.intervals[1], [0, np.hypot(1, Z) - 1], rtol=1e-6)


def test_a_singular_hessian_keeps_what_is_determined():
    asked = {"data": LINE, "statistics": "chi_squared"}
    result = solve("sum((y - a*b - c*x)^2)", derived={"p": "a*b"}, **asked)
    level, slope = solve("sum((y - p - c*x)^2)", **asked).statistics.standard_errors
    assert result.statistics.standard_errors == [None, None, pytest.approx(slope)]
    assert result.statistics.derived["p"].standard_error == pytest.approx(level)
    assert "a, b: not identifiable" in " ".join(result.warnings)


def test_a_python_model_has_statistics_though_it_gives_no_hessian():
    """It is Σ x log(x/scale) - x, and raises outside its bounds of 1 and 5."""
    models = load_models(["tests.models.operator_models"])
    environment = replace(ENVIRONMENT, load_models=lambda: models)
    fields = {"model": "no_hessian", "statistics": "likelihood", "derived": {"d": "2*b"}} | PROFILE
    draft = Draft.of(PROBLEM, fields, model_context(fields, environment))
    found = draft.task(environment).solve(environment).statistics
    assert found.standard_errors == [None, pytest.approx(np.sqrt(3), rel=1e-5), None]
    assert found.derived["d"].standard_error == pytest.approx(np.sqrt(12), rel=1e-5)
    end = optimize.brentq(
        lambda a: special.kl_div(a, 0.5) - special.kl_div(1, 0.5) - Z**2 / 2, 1, 5
    )
    assert_allclose(found.intervals[:2], [[1, end], [1, 5]], rtol=1e-6)


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"derived": {"d": "a"}}, "derived: .*Add statistics"),
        ({"intervals": "profile"}, "intervals: .*Add statistics"),
        ({"statistics": "chi_squared", "sense": "maximize"}, "statistics: .*minimized"),
    ],
)
def test_a_problem_must_say_what_its_objective_is(fields, complaint):
    with pytest.raises(Refusal, match=complaint):
        solve("a^2", **fields)
