"""Predictions, standard curves and the curves of a plot."""

import csv
import io

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

from solver.requests.errors import Refusal
from tests.fits.simulated import ENVIRONMENT, fit, fit_task
from tests.support.jobs import ended, refused, solve

X = np.arange(1.0, 11)
NOISE = np.random.default_rng(0).normal(size=len(X))
LINE = {"x": X, "y": 2 + 3 * X + 0.5 * NOISE}
GROUPS = {
    "x": np.tile(X, 2),
    "g": ["low"] * 10 + ["=high"] * 10,
    "y": np.r_[X, 2 * X] + np.r_[NOISE, -NOISE] / 9,
}
DATED = {"day": [f"{day}/03/2024" for day in range(11, 21)], "y": LINE["y"].tolist()}
NEW = np.array([2.5, 12])


def predicted(formula, data, predict, **fields):
    return fit(formula, data, predict=predict, **fields).fit.predictions


def test_bands_are_those_of_weighted_regression():
    data, new = LINE | {"dy": 0.1 * X}, {"x": NEW, "dy": 2}
    found = predicted("y ~ a + b*x", data, new, sigma="dy", confidence=0.9)
    peer = sm.WLS(LINE["y"], sm.add_constant(X), (0.1 * X) ** -2).fit()
    bands = peer.get_prediction(sm.add_constant(NEW), weights=2.0**-2)
    assert_allclose([found.values, found.standard_errors], [bands.predicted_mean, bands.se_mean])
    assert_allclose(found.confidence, bands.conf_int(alpha=0.1))
    assert_allclose(found.prediction, bands.conf_int(obs=True, alpha=0.1))


def test_a_new_rows_sigma_comes_from_the_prediction_or_is_asked_for():
    relative = predicted("y ~ a + b*x", LINE, {"x": NEW}, sigma="0.05*y", absolute_sigma=True)
    spread = np.hypot(relative.standard_errors, 0.05 * np.array(relative.values))
    assert_allclose(
        np.transpose(relative.prediction), stats.norm.interval(0.95, relative.values, spread)
    )
    lacking = predicted("y ~ a + b*x", LINE | {"dy": X}, {"x": NEW}, sigma="dy")
    assert lacking.prediction == [None, None]
    assert "Add 'dy'" in lacking.warnings[0]


@pytest.mark.parametrize("loss", ["poisson", "binomial"])
def test_bands_of_counts_and_shares_are_those_of_generalized_linear_models(loss):
    counts = np.array([1, 1, 3, 4, 8, 9, 14, 15, 19, 20.0])
    if loss == "poisson":
        found = predicted("y ~ exp(a + b*x)", {"x": X, "y": counts}, {"x": NEW}, loss=loss)
        peer = sm.GLM(counts, sm.add_constant(X), sm.families.Poisson())
    else:
        data, fields = {"x": X, "y": counts / 20}, {"loss": loss, "trials": 20}
        found = predicted("y ~ expit(a + b*x)", data, {"x": NEW}, **fields)
        peer = sm.GLM(np.c_[counts, 20 - counts], sm.add_constant(X), sm.families.Binomial())
    bands = peer.fit(tol=1e-13).get_prediction(sm.add_constant(NEW))
    assert_allclose(found.confidence, bands.conf_int(), rtol=1e-6)


def test_a_known_mean_gives_the_quantiles_of_its_distribution():
    fixed, new = {"lower": 1, "upper": 1}, np.array([0, 0.01, 0.3, 0.97, 1])
    data = {"x": [0.2, 0.5], "y": [0, 1]}
    counts = predicted("y ~ 30*a*x", data, {"x": new}, loss="poisson", **fixed)
    shares = predicted("y ~ a*x", data, {"x": new}, loss="binomial", trials=40, **fixed)
    assert_allclose(np.transpose(counts.prediction), stats.poisson.interval(0.95, 30 * new))
    assert_allclose(40 * np.transpose(shares.prediction), stats.binom.interval(0.95, 40, new))


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ a + b*(x - x[0])",
        "y ~ a + b*(x - x[-1])",
        "y ~ a + b*x/mean(x)",
        "u = x/10\nv = u - max(u)\nz = 2*y\nz/2 ~ a + b*v",
    ],
)
def test_what_a_model_takes_from_whole_columns_keeps_its_fitted_value(formula):
    found, plain = (predicted(text, LINE, {"x": NEW}) for text in (formula, "y ~ a + b*x"))
    assert_allclose(found.prediction, plain.prediction)


@pytest.mark.parametrize("term", ["cumsum(x)", "x/(x @ x)", "softmax(x)", "x/max(v for v in x)"])
def test_any_other_use_of_other_rows_is_refused(term):
    with pytest.raises(Refusal, match="depends on other rows"):
        fit_task(f"y ~ a + b*{term}", LINE, predict={"x": NEW})


def test_a_use_of_other_rows_that_shows_only_at_the_solution_spares_the_fit():
    result = fit("y ~ a + (b - 1)*cumsum(x)", LINE, predict={"x": NEW})
    assert (result.success, result.fit.predictions) == (True, None)
    assert "depends on other rows" in result.warnings[-1]


def test_a_standard_line_gives_fiellers_intervals():
    found = predicted("y ~ a + b*x", LINE, {"y": [20]})
    peer = sm.OLS(LINE["y"], sm.add_constant(X)).fit()
    (a, b), t2 = peer.params, stats.t.ppf(0.975, 8) ** 2
    (aa, ab), (_, bb) = t2 * peer.cov_params()
    assert (found.name, found.values, found.warnings) == ("x", [pytest.approx((20 - a) / b)], [])
    for ends, noise in ((found.confidence, 0), (found.prediction, t2 * peer.scale)):
        roots = np.roots([b**2 - bb, 2 * (b * (a - 20) - ab), (a - 20) ** 2 - aa - noise])
        assert_allclose(ends[0], np.sort(roots))


def test_a_standard_curve_says_what_it_cannot_tell():
    """The other branch of the hyperbola meets 3.5, and is no part of the curve."""
    data = {"x": X, "y": 3 * X / (1 + X) + 0.1 * NOISE}
    found = predicted("y ~ v*x/(k + x)", data, {"y": [2.78, 3.5, 1, None]})
    assert [value is None for value in found.values] == [False, True, False, True]
    assert found.prediction[0][1] is None
    assert found.prediction[0][0] < found.confidence[0][0] < found.values[0]
    assert "3.5: it is out of the curve's range" in found.warnings[0]
    assert "1: x lies beyond the data" in found.warnings[-1]


@pytest.mark.parametrize(
    ("formula", "y", "words"),
    [
        ("y ~ a + b*x + c*x^2", (X - 4) ** 2, "more than once"),
        ("y ~ a*(x > 5) + b*x", 5 * (X > 5) + 0.1 * X, "jumps past"),
    ],
)
def test_a_response_that_is_met_twice_or_skipped_is_null(formula, y, words):
    found = predicted(formula, {"x": X, "y": y + 0.01 * NOISE}, {"y": 3})
    assert (found.values, found.confidence) == ([None], [None])
    assert words in found.warnings[0]


def test_the_response_may_be_given_as_its_column_or_as_the_left_side():
    column, side = (
        predicted("log(y) ~ a + b*log(x)", LINE, g)
        for g in ({"y": 9}, {"log(y)": np.log(9).item()})
    )
    assert column.values == pytest.approx(side.values)


def test_groups_are_predicted_in_both_directions():
    result = fit("y ~ a[g]*x", GROUPS, predict={"x": 3, "g": ["=high", "low", None]})
    low, high = result.x
    assert result.fit.predictions.values == pytest.approx([3 * high, 3 * low, None])
    back = predicted("y ~ a[g]*x", GROUPS, {"y": 6, "g": ["=high", "low"]})
    assert_allclose(back.values, [6 / high, 6 / low])


def test_a_matrix_takes_new_rows():
    data = {"A": np.c_[X, NOISE**2], "y": LINE["y"]}
    result = fit("y ~ b + A @ w", data, x0={"w": [0, 0]}, predict={"A": [[1, 0], [2, 3]]})
    assert_allclose(result.fit.predictions.values, [[1, 1, 0], [1, 2, 3]] @ result.x)


def test_dates_go_in_and_come_out_as_dates():
    plain = predicted("y ~ a + b*x", LINE, {"x": 22})
    found = predicted("y ~ a + b*(day - day[0])", DATED, {"day": ["01/04/2024", "2024-04-01"]})
    assert found.values == pytest.approx(plain.values * 2)
    assert predicted("y ~ a + b*day", DATED, {"y": 12.5}).written == ["13/03/2024"]


@pytest.mark.parametrize(
    ("predict", "words"),
    [
        ({"t": 1, "g": "low"}, "'t' is not a predictor"),
        ({"x": 1}, "'g' is missing"),
        ({"x": 1, "g": "Low"}, "No fitted row has 'Low'"),
        ({"x": "one", "g": "low"}, "holds numbers"),
        ({"x": [1, 2], "g": ["low"] * 3}, "the same number"),
        ({"x": [[1, 2]], "g": "low"}, "list of values"),
        ({"x": 1, "y": 1}, "Only a column of numbers"),
        ({"x": np.ones(100_001), "g": "low"}, "At most 100,000"),
        ({"y": np.ones(50_000), "g": "low"}, "expansion limit"),
    ],
)
def test_bad_rows_are_refused_before_the_fit(predict, words):
    with pytest.raises(Refusal, match=f"predict: .*{words}"):
        fit_task('y ~ (a + b*(g == "low"))*x', GROUPS, predict=predict)


@pytest.mark.parametrize(
    ("formula", "groups", "labels"),
    [
        ("y ~ a[g]*x", GROUPS["g"], ["low", "=high"]),
        ('y ~ (a + b*(g == "low"))*x', GROUPS["g"], ["low", "=high"]),
        ("y ~ a[g]*x", [7] * 10 + [2] * 10, ["7", "2"]),
    ],
)
def test_each_group_has_a_curve_with_the_bands_of_its_predictions(formula, groups, labels):
    task = fit_task(formula, GROUPS | {"g": groups}, sigma=0.1)
    x = task.solve(ENVIRONMENT).x
    plot = task.curve(x)
    assert (plot["predictor"], plot["group"], plot["curve"]) == ("x", "g", None)
    assert [curve["group"] for curve in plot["curves"]] == labels
    assert_allclose(plot["sigma"], 0.1)
    last = plot["curves"][-1]
    expected = task.predict(x, {"x": last["x"], "g": groups[-1]})
    assert_allclose(last["y"], expected.values)
    assert_allclose(
        [last["confidence"], last["prediction"]], [expected.confidence, expected.prediction]
    )


def test_a_column_answers_to_its_own_name_too():
    task = fit_task("y ~ a*x", {"Time (s)": X, "y": 2 * X}, columns={"x": "Time (s)"})
    assert task.predict(np.array([2.0]), {"Time (s)": 4}).values == [8]
    assert task.curve(np.array([2.0]))["names"] == {"x": "Time (s)"}


def test_a_job_predicts_later_as_it_would_have_at_once(service):
    client, new = service.client, {"day": ["2024-04-01"]}
    job = solve(client, {"formula": "y ~ a + b*day", "data": DATED, "predict": new}, "/v1/fits")
    route = job["links"]["self"] + "/predict"
    assert client.post(route, json=new).json() == job["result"]["fit"]["predictions"]
    assert "'d' is not a predictor" in refused(client.post(route, json={"d": 1}))["message"]
    assert refused(client.post(route, json={"day": {}}))["field"] == "predict.day"
    problem = solve(client, {"objective": "a^2"})
    assert client.post(problem["links"]["self"] + "/predict", json=new).status_code == 409


def test_downloads_show_dates_as_written_and_text_as_text(service):
    data = DATED | {"g": GROUPS["g"][5:15]}
    job = solve(service.client, {"formula": "y ~ a[g] + b*day", "data": data}, "/v1/fits")
    route = job["links"]["self"] + "/fit"
    plot = service.client.get(route).json()
    assert (plot["data"]["day"], plot["written"]["day"]) == (list(range(10)), DATED["day"])
    assert plot["scales"]["day"] == {"kind": "date", "unit": "days", "origin": "2024-03-11"}
    assert plot["curves"][1]["written"][0] == "16/03/2024"
    *_, last = csv.DictReader(io.StringIO(service.client.get(route + "?format=csv").text))
    assert (last["day"], last["g"]) == ("20/03/2024", "'=high")


def test_registered_models_and_batches_take_the_fields_of_statistics(service):
    client, asked = service.client, {"derived": {"half": "b/2"}, "confidence": 0.5}
    model = {"formula": "y ~ a + b*x", "predict": {"x": [20]}, "intervals": "profile"} | asked
    assert (
        refused(client.put("/v1/models/halved", json=model | {"derived": {"d": "b/"}}))["field"]
        == "derived.d"
    )
    assert client.put("/v1/models/halved", json=model).is_success
    sweep = [{"data": {"y": (slope * X + NOISE).tolist()}} for slope in (2, 4)]
    base = {"model": "halved", "data": {"x": X.tolist()}}
    batch = client.post("/v1/batches", json={"fit": base, "overrides": sweep}).json()
    members = client.get("/v1/jobs", params={"batch": batch["id"]}).json()["items"]
    assert len(members) == 2
    for member in (ended(client, member) for member in members):
        (a, b), found = member["result"]["x"], member["result"]["fit"]
        assert (found["confidence"], found["derived"]["half"]["value"]) == (0.5, b / 2)
        later = client.post(member["links"]["self"] + "/predict", json={"x": 20}).json()
        assert later["values"] == found["predictions"]["values"] == [pytest.approx(a + 20 * b)]
    client.delete("/v1/models/halved")
