"""Fits through the service, against closed forms, exact arithmetic and simulation."""

from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from boxnewton import Client

X = np.linspace(0.5, 6, 30)
NOISE = np.random.default_rng(0).normal(size=len(X))
LINE = {"x": X, "y": 2 + 3 * X + 0.2 * NOISE}


@pytest.fixture(scope="module")
def client(service):
    with Client(service.url) as client:
        yield client


def test_a_line_has_the_statistics_of_linear_regression(client):
    result = client.fit("y ~ a + b*x", data=LINE)
    line = stats.linregress(LINE["x"], LINE["y"])
    errors = np.array([line.intercept_stderr, line.stderr])
    rss = np.sum((LINE["y"] - line.intercept - line.slope * X) ** 2)
    correlation = -X.mean() / np.sqrt(np.mean(X**2))
    fit = result.fit
    assert (result.success, result.warnings, fit["rows"], fit["dof"]) == (True, [], 30, 28)
    assert_allclose(result.x, [line.intercept, line.slope], rtol=1e-9)
    assert_allclose(fit["standard_errors"], errors, rtol=1e-9)
    assert_allclose(fit["correlation"], [[1, correlation], [correlation, 1]], rtol=1e-9)
    assert_allclose(fit["covariance"], np.outer(errors, errors) * fit["correlation"], rtol=1e-9)
    assert_allclose(np.transpose(fit["intervals"]), stats.t.interval(0.95, 28, result.x, errors))
    misfit = 30 * np.log(rss / 30)
    assert_allclose(
        [fit["rss"], fit["aic"], fit["bic"]], [rss, misfit + 4, misfit + 2 * np.log(30)]
    )


def test_sigma_weights_the_rows(client):
    sigma = 0.02 * (1 + X)
    y = 5 * np.exp(-0.4 * X) + sigma * NOISE
    result = client.fit("y ~ a*exp(-k*x)", data={"x": X, "y": y}, sigma="0.02*(1 + x)")
    x, covariance = optimize.curve_fit(lambda x, a, k: a * np.exp(-k * x), X, y, [5, 0.4], sigma)
    assert_allclose(result.x, x, rtol=1e-5)
    assert_allclose(result.fit["covariance"], covariance, rtol=1e-4)
    assert result.fit["rss"] == pytest.approx(result.f)


def test_a_transformed_response_with_definitions(client):
    formula = "z = log(y)\nshift = b*x  # a term with a parameter\nz ~ a + shift"
    result = client.fit(formula, data={"x": X, "y": np.exp(LINE["y"])}, variables=["a", "b"])
    plain = client.fit("y ~ a + b*x", data=LINE)
    assert result.warnings == []
    assert_allclose(result.x, plain.x, rtol=1e-9)
    assert_allclose(result.fit["covariance"], plain.fit["covariance"], rtol=1e-9)
    assert_allclose(client.fitted(result.job_id)["observed"], LINE["y"])


def exact_inverse_diagonal(matrix):
    size = len(matrix)
    rows = np.hstack([matrix, np.eye(size, dtype=int).astype(object)])
    for i in range(size):
        rows[i] /= rows[i, i]
        others = np.arange(size) != i
        rows[others] -= np.outer(rows[others, i], rows[i])
    return rows[:, size:].diagonal().astype(float)


def test_errors_keep_their_digits_where_the_normal_equations_have_none(client):
    x = np.arange(1000, 1030)
    powers = np.array([[Fraction(int(value) ** k) for k in range(5)] for value in x])
    result = client.fit(
        "y ~ a + b*x + c*x^2 + d*x^3 + f*x^4", data={"x": x, "y": NOISE}, options={"maxcal": 50}
    )
    fit = result.fit
    exact = np.sqrt(exact_inverse_diagonal(powers.T @ powers) * fit["rss"] / fit["dof"])
    assert_allclose(fit["standard_errors"], exact, rtol=1e-4)


def test_poisson_agrees_with_the_closed_form_for_a_rate(client):
    exposure = np.append(0, X)
    counts = np.random.default_rng(1).poisson(0.8 * exposure)
    result = client.fit("n ~ rate*t", data={"t": exposure, "n": counts}, loss="poisson")
    rate, error = counts.sum() / X.sum(), np.sqrt(counts.sum()) / X.sum()
    assert result.success
    assert_allclose([*result.x, *result.fit["standard_errors"]], [rate, error], rtol=1e-8)
    assert_allclose(result.fit["intervals"][0], stats.norm.interval(0.95, rate, error))
    assert_allclose(result.fit["aic"], 2 - 2 * stats.poisson.logpmf(counts, rate * exposure).sum())


def test_poisson_never_accepts_a_negative_mean(client):
    data = {"x": [0, 1, 2, 3, 4, 5], "n": [9, 5, 2, 0, 0, 0]}
    result = client.fit("n ~ a + b*x", data=data, loss="poisson", options={"maxcal": 500})
    assert min(client.fitted(result.job_id)["fitted"]) >= 0


def test_poisson_explains_a_start_below_zero(client):
    result = client.fit("n ~ a - x", data={"x": [0, 2], "n": [9, 5]}, x0=[1], loss="poisson")
    assert (result.success, result.fit["standard_errors"]) == (False, [None])
    assert "model above zero" in " ".join(result.warnings)


def test_soft_l1_resists_outliers_and_its_errors_match_simulation(client):
    random = np.random.default_rng(2)
    results = []
    for _ in range(150):
        y = 2 + 3 * X + 0.2 * random.normal(size=30) * np.where(random.random(30) < 0.1, 30, 1)
        results.append(
            client.fit("y ~ a + b*x", data={"x": X, "y": y}, sigma="0.2", loss="soft_l1")
        )
    reference = optimize.least_squares(
        lambda p: (y - p[0] - p[1] * X) / 0.2, [2, 3], loss="soft_l1", xtol=1e-14, ftol=1e-14
    )
    assert_allclose([*results[-1].x, results[-1].f], [*reference.x, 2 * reference.cost], rtol=1e-6)
    scatter = np.std([result.x for result in results], axis=0)
    stated = np.mean([result.fit["standard_errors"] for result in results], axis=0)
    assert all(result.success for result in results)
    assert_allclose(stated, scatter, rtol=0.2)


@pytest.mark.parametrize(("lower", "words"), [(0, "a: on a bound"), (1, "a: fixed")])
def test_a_held_parameter_has_no_error_and_the_others_take_it_as_exact(client, lower, words):
    result = client.fit("y ~ a + b*x", data=LINE, lower=[lower, None], upper=[1, None])
    alone = client.fit("y ~ 1 + b*x", data=LINE).fit
    assert result.fit["standard_errors"] == [None, pytest.approx(alone["standard_errors"][0])]
    assert result.fit["correlation"] == [[None, None], [None, 1]]
    assert (result.fit["intervals"][0], result.fit["dof"]) == (None, 29)
    assert words in " ".join(result.warnings)


def test_only_the_parameters_that_cannot_be_told_apart_lose_their_errors(client):
    result = client.fit("y ~ a + b*c*x", data=LINE)
    error = client.fit("y ~ a + b*x", data=LINE).fit["standard_errors"][0]
    assert result.fit["standard_errors"] == [pytest.approx(error), None, None]
    assert result.fit["dof"] == 28
    assert "b, c: not identifiable" in " ".join(result.warnings)


def test_units_do_not_make_a_parameter_unidentifiable(client):
    plain = client.fit("y ~ a + b*x", data=LINE).fit["standard_errors"]
    scaled = client.fit("y ~ a + b*x", data=LINE | {"x": X * 1e-15}, x0=[1, 1e15])
    assert_allclose(scaled.fit["standard_errors"], [plain[0], plain[1] * 1e15], rtol=1e-6)


def test_as_many_parameters_as_rows_leave_no_errors(client):
    result = client.fit("y ~ a + b*x", data={"x": [1, 2], "y": [3, 5]})
    assert (result.fit["standard_errors"], result.fit["dof"]) == ([None, None], 0)
    assert "all 2 rows" in " ".join(result.warnings)


def test_a_model_that_is_not_finite_gives_nulls(client):
    result = client.fit("y ~ sqrt(a - 10*x)", data=LINE, x0=[1])
    assert (result.termination, result.fit["standard_errors"]) == ("not_finite", [None])
    assert result.fit["rss"] is None


def test_a_constant_model_gives_the_mean(client):
    result = client.fit("y ~ level", data={"y": NOISE}, variables=["level"])
    assert_allclose([*result.x, *result.fit["standard_errors"]], [NOISE.mean(), stats.sem(NOISE)])


def test_fitted_values_and_the_curve_between_them(client):
    result = client.fit("y ~ a + b*x", data={"x": [1, 2, None, 4], "y": [3, 5, 6, 9.5]})
    a, b = result.x
    values = client.fitted(result.job_id)
    assert "1 of 4 rows" in result.warnings[0]
    assert (values["response"], values["predictors"]) == ("y", ["x"])
    assert values["data"] == {"x": [1, 2, 4], "y": [3, 5, 9.5]}
    assert_allclose(values["fitted"], a + b * np.array([1, 2, 4]))
    assert_allclose(values["residuals"], np.subtract(values["observed"], values["fitted"]))
    assert_allclose(values["curve"]["y"], a + b * np.array(values["curve"]["x"]))


@pytest.mark.parametrize("formula", ["y ~ a + b*cumsum(x)", "y ~ a*x + b*z"])
def test_no_curve_unless_the_model_is_a_function_of_one_column(client, formula):
    result = client.fit(formula, data=LINE | {"z": NOISE})
    assert client.fitted(result.job_id)["curve"] is None


def test_a_quadratic_in_unix_times_has_the_errors_of_the_centred_one(client):
    data = {"t": 1718e6 + 1800 * np.arange(len(X)), "y": LINE["y"], "s": 1 + X}
    raw = client.fit("y ~ a + b*t + c*t^2", data=data, sigma="s")
    centred = client.fit("y ~ a + b*(t - 1718e6) + c*(t - 1718e6)^2", data=data, sigma="s")
    assert raw.success
    assert_allclose(raw.x[2], centred.x[2], rtol=1e-4)
    assert_allclose(raw.fit["standard_errors"][2], centred.fit["standard_errors"][2], rtol=1e-4)


def test_a_column_that_must_be_centred_is_named(client):
    data = {"t": 1718e6 + 1800 * np.arange(len(X)), "y": LINE["y"]}
    result = client.fit("y ~ a + b*t + c*t^2 + d*t^3", data=data)
    assert not result.success
    assert any("write (t - 1718026000)" in warning for warning in result.warnings)
