"""R², exact and varying sigmas, and the binomial loss, against other libraries and closed forms."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from solver.requests.errors import Refusal
from tests.fits.simulated import fit, fit_task

X = np.linspace(0.5, 6, 15)
NOISE = np.random.default_rng(0).normal(size=(2, len(X)))
DY = 0.1 + 0.05 * X
LINE = {"x": X, "y": 2 + 3 * X + DY * NOISE[0], "dy": DY}
DOSES = {"x": [0, 1, 2, 3, 4, 5], "n": [20, 18, 20, 15, 20, 9], "dead": [0, 4, 9, 11, 18, 9]}
SHARES = {"loss": "binomial", "trials": "n"}


def test_r_squared_and_chi_squared_are_those_of_weighted_regression():
    found = fit("y ~ a + b*x", LINE, sigma="dy", confidence=0.8).fit
    peer = sm.WLS(LINE["y"], sm.add_constant(X), DY**-2).fit()
    assert_allclose([found.r_squared, found.reduced_chi_squared], [peer.rsquared, peer.scale])
    assert_allclose(found.intervals, peer.conf_int(0.2))


def test_r_squared_of_soft_l1_is_against_the_best_constant():
    data = LINE | {"y": LINE["y"] + 30 * (X[3] == X)}
    line, level = (fit(f"y ~ a + {b}*x", data, sigma=2, loss="soft_l1") for b in "b0")
    assert line.fit.r_squared == pytest.approx(1 - line.f / level.f, abs=1e-4)


def test_a_constant_response_has_no_r_squared():
    assert fit("y ~ a*x", {"x": X, "y": np.full(15, 0.1)}).fit.r_squared is None


def test_exact_sigmas_need_no_spare_rows_and_use_the_normal_distribution():
    result = fit("y ~ a + b*x", {"x": [0, 2], "y": [3, 5]}, sigma=0.5, absolute_sigma=True)
    errors = [0.5, 0.5 * np.sqrt(2) / 2]
    assert result.warnings == []
    assert_allclose(result.fit.standard_errors, errors)
    assert_allclose(np.transpose(result.fit.intervals), stats.norm.interval(0.95, [3, 1], errors))
    assert result.fit.aic == pytest.approx(4)


def test_equal_errors_in_x_and_y_give_the_principal_axis():
    data = {"x": X + 0.3 * NOISE[1], "y": -4 * X + 0.3 * NOISE[0]}
    result = fit("y ~ a + b*x", data, sigma="sqrt(1 + b^2)")
    along = np.linalg.eigh(np.cov(data["x"], data["y"]))[1][:, 1]
    assert result.success
    assert result.x[1] == pytest.approx(along[1] / along[0])


def test_the_search_is_not_lured_by_a_curve_whose_sigma_swallows_the_residuals():
    data = {"x": 16 * X + NOISE[1], "y": 500 * np.exp(-0.8 * X) + 20 + 3 * NOISE[0]}

    def z(p):
        decay = p[0] * np.exp(-p[1] * data["x"])
        return (data["y"] - decay - p[2]) / np.hypot(3, p[1] * decay)

    result = fit("m = a*exp(-k*x)\ny ~ m + c", data, sigma="sqrt(9 + (k*m)^2)")
    peer = optimize.least_squares(z, [500, 0.05, 20], "3-point", xtol=1e-14, ftol=1e-14)
    assert result.success
    assert_allclose([*result.x, result.f], [*peer.x, 2 * peer.cost], rtol=1e-5)
    covariance = np.linalg.inv(peer.jac.T @ peer.jac) * 2 * peer.cost / 12
    assert_allclose(result.fit.covariance, covariance, rtol=1e-4)
    assert (result.options.search, result.search.minima[0].f) == ("global", result.f)


def test_sigma_may_use_a_definition_that_nothing_else_does():
    result = fit("w = 0.1 + 0.05*x\ny ~ a + b*x", LINE, sigma="w")
    assert result.warnings == []
    assert result.f == pytest.approx(fit("y ~ a + b*x", LINE, sigma="dy").f)


@pytest.mark.parametrize(
    ("formula", "link"),
    [
        ("expit(a + b*x)", "Logit"),
        ("ndtr(a + b*x)", "Probit"),
        ("1 - exp(-exp(a + b*x))", "CLogLog"),
    ],
)
def test_shares_are_fitted_as_by_a_generalized_linear_model(formula, link):
    result = fit(f"dead/n ~ {formula}", DOSES, **SHARES)
    counts = np.column_stack([DOSES["dead"], np.subtract(DOSES["n"], DOSES["dead"])])
    family = sm.families.Binomial(getattr(sm.families.links, link)())
    peer = sm.GLM(counts, sm.add_constant(DOSES["x"]), family).fit(tol=1e-13)
    found = result.fit
    assert (result.success, result.warnings, result.poor_fit) == (True, [], False)
    assert_allclose([*result.x, result.f], [*peer.params, peer.deviance], rtol=1e-6)
    assert_allclose(found.intervals, peer.conf_int(), rtol=1e-6)
    assert_allclose(
        [found.aic, found.r_squared, found.reduced_chi_squared],
        [peer.aic, 1 - peer.deviance / peer.null_deviance, peer.pearson_chi2 / 4],
        rtol=1e-6,
    )


def test_a_start_at_which_the_model_is_exactly_1_is_no_obstacle():
    data = {"x": [-5000, 100, 200, 300, 400, 9000], "y": [0, 0.1, 0.4, 0.6, 0.9, 1]}
    result = fit("y ~ expit(a + b*x)", data, x0=[1, 1], loss="binomial")
    assert result.success
    assert special.expit(result.x @ [1, 250]) == pytest.approx(0.5)
    assert None not in result.fit.standard_errors


@pytest.mark.parametrize("shares", [[0, 0, 0, 1, 1, 1], [0, 0, 0.5, 1, 1, 1], [0] * 6])
@pytest.mark.parametrize("start", [None, [0, 0]])
def test_separation_is_no_success(shares, start):
    result = fit("y ~ expit(a + b*x)", {"x": DOSES["x"], "y": shares}, x0=start, loss="binomial")
    assert (result.success, result.termination) == (False, "unbounded")
    assert result.fit.standard_errors == [None, None]
    assert "separated" in result.message


def test_a_bound_ends_separation():
    data = {"x": DOSES["x"], "y": [0, 0, 0, 1, 1, 1]}
    result = fit("y ~ expit(a + b*x)", data, upper={"b": 3}, loss="binomial")
    assert result.success
    assert_allclose(result.x, [-7.5, 3])


def test_the_search_and_the_test_for_a_poor_fit_know_shares():
    t = np.linspace(0, 100, 40)
    shares = np.random.default_rng(0).binomial(50, 0.8 * np.sin(0.21 * t) ** 2 + 0.1) / 50
    right, wrong = (
        fit(formula, {"t": t, "y": shares}, loss="binomial", trials=50)
        for formula in ("y ~ a*sin(w*t)^2 + c", "y ~ expit(a + b*t)")
    )
    assert_allclose(right.x, [0.8, 0.21, 0.1], atol=0.04)
    assert (right.poor_fit, wrong.poor_fit) == (False, True)


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"formula": "dead ~ a*x"}, "loss", "point 2 (dead = 4)"),
        ({"trials": "x"}, "trials", "is 0 at point 1"),
        ({"trials": "a*n"}, "trials", "'a' is a parameter"),
        ({"trials": "m"}, "trials", "'m' is unknown"),
        ({"sigma": "1"}, "sigma", "Remove sigma"),
        ({"loss": None}, "trials", "binomial"),
        ({"loss": None, "trials": None, "sigma": "s*n"}, "sigma", "grow without end"),
        ({"loss": None, "trials": None, "sigma": "a*x[1:]"}, "sigma", "each of the 6 rows"),
        ({"confidence": 95}, "confidence", "such as 0.95"),
    ],
)
def test_bad_noise_is_refused_with_its_cause(fields, field, words):
    with pytest.raises(Refusal) as refusal:
        fit_task(**{"formula": "dead/n ~ a*x", "data": DOSES} | SHARES | fields)
    [error] = refusal.value.errors
    assert error["field"] == field
    assert words in error["message"]
