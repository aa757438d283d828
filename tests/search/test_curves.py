"""Fits with no start."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.search.curves import FAMILIES, draw_curve
from tests.search.solving import NOISE, SINE, WAVE, X, fit, values

PEAK = "y ~ a*exp(-(x - m)^2/(2*s^2)) + c"
LINE = np.arange(640.0, 700)
SHAPE = np.exp(-((LINE - 656.3) ** 2) / (2 * 2.5**2))
SLOW = ("five peaks", "eight lines")


@pytest.mark.parametrize("name", [name for name in FAMILIES if name not in SLOW])
def test_each_family_reaches_the_fit_that_starts_from_the_truth(name):
    curve = draw_curve(name, seed=100)
    result = fit(curve.request["formula"], curve.request["data"])
    assert curve.is_solved(result.f, result.success)


@pytest.mark.parametrize("seed", range(5))
def test_a_wave_comes_back_as_a_person_would_write_it(seed):
    result = fit(SINE, WAVE, options={"seed": seed})
    assert_allclose(result.x, [2.5, 2.1, -0.7, 10], atol=0.05)
    assert result.message.startswith("Found the best minimum of a global search")
    assert "cannot prove" in result.message
    assert (result.options.search, result.options.seed, result.warnings) == ("global", seed, [])


def test_the_record_of_the_search():
    result = fit(SINE, WAVE)
    search, best = result.search, result.search.minima[0]
    assert (best.x, best.f, best.count) == (result.x.tolist(), result.f, search.found)
    assert 1 < len(search.minima) <= 10
    assert sum(minimum.count for minimum in search.minima) <= search.starts
    assert (np.diff([minimum.f for minimum in search.minima]) > 0).all()


def test_the_same_request_gives_the_same_answer():
    first, again, other = (fit(SINE, WAVE, options={"seed": seed}) for seed in (0, 0, 1))
    assert (first.x.tolist(), first.nf, first.search) == (again.x.tolist(), again.nf, again.search)
    assert other.x.tolist() != first.x.tolist()


def test_a_given_start_stays_local_unless_asked():
    local = fit(SINE, WAVE, x0=[1, 1, 1, 1])
    assert (local.search, local.options.search) == (None, "local")
    assert local.message == "Found a local minimum."
    assert fit(SINE, WAVE, x0=[1, 1, 1, 1], options={"search": "global"}).f < local.f / 100


@pytest.mark.parametrize("options", [{"search": "local"}, {"method": "e04lb"}])
def test_a_missing_start_may_stay_local(options):
    result = fit(SINE, WAVE, options=options)
    assert result.search is None
    assert result.f == fit(SINE, WAVE, x0=[1, 1, 1, 1], options=options).f


@pytest.mark.parametrize(
    ("formula", "y"),
    [
        ("y ~ a*sin(w*x + p) + c", -2 * np.sin(1.02 * X + 1.3)),
        ("y ~ a*exp(-k*x) + b*exp(-q*x)", 5 * np.exp(-X / 6) + 9 * np.exp(-1.5 * X)),
        ("y ~ a/(1 + ((x - m)/w)^2)", 7 / (1 + ((X - 3) / 2) ** 2)),
    ],
)
def test_where_ones_lead_to_the_best_that_very_point_comes_back(formula, y):
    data = {"x": X, "y": y + 0.02 * NOISE}
    searched = fit(formula, data)
    assert searched.x.tolist() == fit(formula, data, x0=[1] * len(searched.x)).x.tolist()
    assert searched.search.found > 1


def test_an_alias_that_ones_lead_to_is_kept_and_the_true_wave_is_named():
    x = 6 * np.arange(60.0)
    data = {"x": x, "y": 2 * np.sin((np.pi / 3 - 1) * x + 2) + 0.05 * NOISE}
    result = fit(SINE, data)
    assert values(result)["w"] == pytest.approx(1, abs=1e-3)
    [warning] = result.warnings
    slower = fit(SINE, data, x0=json.loads(warning.partition("x0 = ")[2][:-1]))
    assert (slower.f, slower.x[1]) == pytest.approx((result.f, np.pi / 3 - 1), rel=1e-2)


def test_a_given_part_of_the_start_chooses_among_equal_fits():
    formula = "y ~ a/(1 + (x - m)^2) + b/(1 + (x - n)^2)"
    data = {"x": X + 600, "y": 3 / (1 + (X - 6) ** 2) + 2 / (1 + (X - 15) ** 2) + 0.02 * NOISE}
    for given, other in ((606, 615), (615, 606)):
        found = values(fit(formula, data, x0={"m": given}))
        assert_allclose([found["m"], found["n"]], [given, other], atol=0.1)


def test_bounds_hold_on_every_kind_of_parameter():
    seen = []
    data = {"x": LINE, "y": 70 * SHAPE + 60 * np.roll(SHAPE, 25) + 12 + NOISE}
    lower, upper = {"m": 670, "s": 0, "c": 12}, {"a": 50, "c": 12}
    result = fit(PEAK, data, {"monit": seen.append}, lower=lower, upper=upper)
    assert result.success
    assert values(result) == {
        "a": 50,
        "m": pytest.approx(681.3, abs=0.2),
        "s": result.x[2],
        "c": 12,
    }
    for x in [*(event.x for event in seen), *(minimum.x for minimum in result.search.minima)]:
        assert ((result.lower <= x) & (x <= result.upper)).all()


def test_counts():
    counts = np.random.default_rng(1).poisson(15 * SHAPE + 0.4)
    data = {"x": LINE, "y": counts}
    truth = fit(PEAK, data, loss="poisson", x0=[15, 656.3, 2.5, 0.4])
    assert_allclose(abs(fit(PEAK, data, loss="poisson").x), truth.x, rtol=1e-5)


def test_outliers_that_would_win_under_squares():
    y = 20 * SHAPE + 0.3 * NOISE
    y[[45, 46]] += [70, 60]
    data = {"x": LINE, "y": y}
    assert values(fit(PEAK, data))["m"] > 680
    robust = fit(PEAK, data, loss="soft_l1", sigma=0.3, lower={"s": 1.5})
    assert values(robust)["m"] == pytest.approx(656.3, abs=0.1)


def test_sigma_decides_which_peak_matters():
    data = {"x": LINE, "y": 120 * SHAPE + 30 * np.roll(SHAPE, 25), "e": np.where(LINE < 670, 99, 1)}
    assert values(fit(PEAK, data, sigma="e"))["m"] == pytest.approx(681.3, abs=0.1)


def test_parameters_in_a_vector():
    result = fit("y ~ x[0]*sin(x[1]*t + x[2]) + x[3]", {"t": X, "y": WAVE["y"]}, x0=[None] * 4)
    assert result.f == pytest.approx(fit(SINE, WAVE).f)


@pytest.mark.parametrize(
    ("formula", "fields"),
    [
        ("y ~ a + b*x + c*sin(x)", {}),
        ("y ~ a + b*x", {"loss": "soft_l1"}),
        ("y ~ exp(a + b*x)", {"loss": "poisson"}),
        ("y ~ a*exp(-k*x) + c", {"lower": {"k": 0.2}, "upper": {"k": 0.2}}),
    ],
)
def test_no_effort_goes_to_a_model_with_one_minimum(formula, fields):
    result = fit(formula, WAVE, **fields)
    assert result.message.startswith("Found the global minimum: the problem is convex.")
    assert (result.search.starts, result.search.found) == (1, 1)
    assert result.nf == fit(formula, WAVE, options={"search": "local"}, **fields).nf


@pytest.mark.parametrize("rows", [9, 900])
def test_a_model_of_no_column(rows):
    y = np.resize([3.0, 4, 5], rows) * 1e-9
    result = fit("y ~ a*exp(-k)/(1 + k^2)", {"y": y}, variables=["a", "k"])
    assert result.f == pytest.approx(np.sum((y - 4e-9) ** 2))


def test_a_model_that_is_defined_nowhere():
    result = fit("y ~ a*sqrt(-1 - (b*x)^2)", WAVE)
    assert (result.termination, result.success, result.search.found) == ("not_finite", False, 0)
    assert "found no point where" in result.message


def test_a_degenerate_fit_of_the_noise_does_not_displace_a_sound_one():
    x = np.arange(12.0)
    y = 5 * np.exp(-x / 2) + 3 * np.exp(-x / 9) + 0.3 * np.random.default_rng(9).normal(size=12)
    result = fit("y ~ a*exp(-k*x) + b*exp(-q*x)", {"x": x, "y": y})
    assert result.success
    assert "within the noise" in " ".join(result.warnings)


def test_a_term_that_shrinks_onto_one_row_is_no_success():
    x = np.arange(12.0)
    y = 5 * np.exp(-x / 6) + 4 * (x == 0) - 0.2 * (x == 1) + 0.01 * NOISE[:12]
    result = fit("y ~ a*exp(-k*x) + b*exp(-q*x)", {"x": x, "y": y}, lower=0)
    assert not result.success
    assert result.f < 0.05


LONG = np.linspace(0, 1000, 100_000)


@pytest.mark.parametrize(
    ("formula", "truth", "y", "noise"),
    [
        (SINE, [1, 9.3, 0.4, 5], np.sin(9.3 * LONG + 0.4) + 5, 0.5),
        (PEAK, [3, 712.4, 0.3, 1], 3 * np.exp(-((LONG - 712.4) ** 2) / 0.18) + 1, 0.1),
    ],
    ids=["1,480 cycles", "a line of 0.03% of the span"],
)
def test_a_long_table(formula, truth, y, noise):
    noisy = y + noise * np.random.default_rng(0).standard_normal(len(y))
    result = fit(formula, {"x": LONG, "y": noisy})
    assert result.success
    assert_allclose(result.x, truth, atol=0.03)
