"""From pasted cells to a plot for a paper: the report of a fit, and the ways back to its form."""

import csv
import io
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect
from scipy.optimize import curve_fit

from tests.support.jobs import solve
from tests.web.driving import (
    MARKUP,
    cells,
    downloaded,
    drawn,
    fill,
    number,
    open_job,
    paste,
    press,
    row_of,
    saved,
    verdict,
)

ARMS = {"control": 10, MARKUP: 6}
T = np.tile(np.arange(0.0, 12, 2), len(ARMS))
GROUPS = np.repeat(list(ARMS), len(T) // len(ARMS))
NOISE = np.random.default_rng(0).normal(0, 0.2, len(T))
Y = (np.array([ARMS[group] for group in GROUPS]) * np.exp(-0.2 * T) + NOISE).round(3)
BY_GROUP = "y ~ a[group]*exp(-k*t)"
DATA = {"group": GROUPS.tolist(), "t": T.tolist(), "y": Y.tolist()}
# As a spreadsheet copies what pandas wrote, with its index.
CELLS = "\tgroup\tt\ty\tdy\r\n" + "".join(
    f"{index}\t{group}\t{t}\t{y}\t0.2\r\n"
    for index, (group, t, y) in enumerate(zip(GROUPS, T, Y, strict=True))
)


def expected():
    """The parameters and their errors, by SciPy."""

    def model(t, first, second, k):
        return np.where(GROUPS == "control", first, second) * np.exp(-k * t)

    best, covariance = curve_fit(model, T, Y, [10, 6, 0.2])
    return best, np.sqrt(covariance.diagonal())


def unfold(page, title):
    page.get_by_text(title, exact=True).click()


def estimate(page, name, table="parameters"):
    return number(cells(page, table, name).first)


def fit_pasted_groups(page):
    paste(page, CELLS)
    expect(page.locator(".dropzone")).to_contain_text("12 rows, 5 columns")
    unfold(page, "Weights and loss")
    unfold(page, "Intervals and derived quantities")
    derived = {"Derived quantities, one a line": "half = log(2)/k"}
    fill(page, {"Formula": BY_GROUP, "Uncertainty σ": "dy", **derived})
    press(page, "Fit")
    expect(verdict(page)).to_have_text("Solved")


def fit_again(page, service):
    """The request that the form sends now, and its result."""
    with page.expect_response("**/v1/fits?wait=0") as reply:
        press(page, "Fit")
    path = reply.value.json()["links"]["self"]
    result = service.client.get(path, params={"wait": 30}).json()["result"]
    return service.client.get(f"{path}/problem").json(), result


def test_pasted_cells_become_an_exported_plot(fit_form):
    page, (best, errors) = fit_form, expected()
    page.set_viewport_size({"width": 1366, "height": 768})
    page.emulate_media(color_scheme="dark")
    fit_pasted_groups(page)

    kinds = page.locator(".preview thead .hint")
    expect(kinds).to_have_text(["index", "text", "numbers", "numbers", "numbers"])
    expect(page.get_by_label("Column for x")).to_have_value("t")
    assert estimate(page, "k") == pytest.approx(best[2], rel=1e-5)
    assert estimate(page, "half", "derived") == pytest.approx(np.log(2) / best[2], rel=1e-5)
    assert drawn(page, "curve", "dots") == drawn(page, "curve", "error-bars") == [6, 6]
    assert drawn(page, "curve", "band") == [1, 1]
    for part in ("table.parameters", ".statistics", ".fit-drawing"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    expect(page.locator(".statistics")).to_contain_text("R²0.99")
    expect(page.locator("table.gauges")).to_be_hidden()
    expect(page.locator("boxnewton-monitor img")).to_have_count(0)

    picture = ElementTree.fromstring(saved(page, "SVG"))
    assert {"control", MARKUP, "t", "y"} <= set(picture.itertext())
    inks = [path.get("fill") for path in picture.iterfind(".//{*}path[@class='dots']")]
    assert inks[:2] == ["rgb(0, 114, 178)", "rgb(213, 94, 0)"]
    pixels = (255 * imread(io.BytesIO(saved(page, "PNG")))[..., :3]).round()
    assert pixels.shape[:2] == (1500, 2160)
    assert (pixels == 255).all(axis=2).mean() > 0.8  # paper, though the page is dark
    assert (pixels == [213, 94, 0]).all(axis=2).sum() > 1000

    rows = list(csv.DictReader(io.StringIO(downloaded(page, "Solution (CSV)"))))
    assert [row["variable"] for row in rows[2:]] == ["k", "half"]
    reach = 2.262157 * errors[2]  # Student's t, with 9 degrees of freedom
    ends = [float(rows[2][f"interval_{end}"]) for end in ("low", "high")]
    assert ends == pytest.approx([best[2] - reach, best[2] + reach], rel=1e-4)

    unfold(page, "How the solver got there")
    expect(page.locator("table.gauges")).to_be_visible()


def test_a_reload_keeps_the_fit_and_its_whole_table(fit_form, service):
    page = fit_form
    fit_pasted_groups(page)
    rate = estimate(page, "k")
    page.reload()

    assert estimate(page, "k") == rate
    expect(page.get_by_label("Formula", exact=True)).to_have_value(BY_GROUP)
    expect(page.locator(".dropzone")).to_contain_text("12 rows, 5 columns")
    sent, result = fit_again(page, service)
    assert (sent["sigma"], sent["derived"]) == ("dy", {"half": "log(2)/k"})
    assert result["values"]["k"] == pytest.approx(rate, rel=1e-6)


def test_a_copy_of_a_fit_keeps_its_constants_bounds_and_questions(page, service):
    asked = {"confidence": 0.9, "intervals": "profile", "absolute_sigma": True, "sigma": "0.2"}
    fit = {"formula": "y ~ a[group]*exp(-k*t/unit)", "data": DATA | {"unit": 60}, **asked}
    job = solve(service.client, fit | {"upper": {"a": {"control": 9}}}, "/v1/fits")
    page.goto(f"{service.url}/#/jobs")
    expect(row_of(page, job).get_by_role("link")).to_have_text(fit["formula"])
    press(row_of(page, job), "More")
    press(page, "Edit a copy")

    expect(page.get_by_label("Formula", exact=True)).to_have_value(fit["formula"])
    sent, result = fit_again(page, service)
    assert {name: sent[name] for name in asked} == asked
    assert result["values"]["a"]["control"] == 9
    assert result["x"] == pytest.approx(job["result"]["x"])


def test_dates_in_doubt_are_settled_and_shown_as_they_were_written(fit_form):
    page = fit_form
    paste(
        page,
        "Cases\tDay\n" + "".join(f"{3 * day + day % 2}\t0{day}/03/24\n" for day in range(1, 10)),
    )
    expect(page.locator(".preview .doubts")).to_contain_text("dates")
    expect(page.get_by_label("Column for x")).to_have_value("Day")
    page.get_by_label("Shape").select_option("line")
    press(page, "Fit")
    expect(page.locator("details[open] .error")).to_contain_text("01/03/24")

    page.get_by_role("combobox", name="Dates").select_option("Day first")
    press(page, "Fit")
    assert estimate(page, "slope") == pytest.approx(3, abs=1e-6)
    expect(page.locator(".fit-drawing")).to_contain_text("01/03/24")

    unfold(page, "Predictions")
    page.locator(".predictions").get_by_label("Day").fill("11/03/24")
    press(page, "Predict")
    expect(page.locator("table.predicted td").first).to_have_text("11/03/24")
    assert number(page.locator("table.predicted td").nth(1)) == pytest.approx(33 + 5 / 9, abs=1e-3)


def test_replicates_are_stacked_for_a_polynomial_of_any_degree(fit_form):
    page = fit_form
    paste(page, "dose\tr1\tr2\n" + "".join(f"{x}\t{x**3 - 1}\t{x**3 + 1}\n" for x in range(6)))
    unfold(page, "Replicates of y")
    page.get_by_role("checkbox", name="r2").check()
    page.get_by_label("Shape").select_option("polynomial")
    page.get_by_label("Degree").select_option("3")
    press(page, "Fit")

    assert estimate(page, "c3") == pytest.approx(1)
    assert drawn(page, "curve", "dots") == [12]


def test_a_standard_curve_is_read_back_and_a_bad_value_is_explained(page, service):
    data = {"x": [1, 2, 3, 4, 5], "y": [2.1, 3.9, 6.0, 8.1, 9.9]}
    job = solve(service.client, {"formula": "y ~ a + b*x", "data": data}, "/v1/fits")
    open_job(page, service.url, job)
    unfold(page, "Predictions")
    fill(page.locator(".predictions"), {"y": "6,5"})
    press(page, "Predict")
    expect(page.locator(".predictions .error")).to_contain_text("“6,5” is not a number")

    fill(page.locator(".predictions"), {"y": "6 8"})
    press(page, "Predict")
    rows = list(csv.DictReader(io.StringIO(saved(page, "Save as CSV").decode("utf-8-sig"))))
    assert [float(row["x"]) for row in rows] == pytest.approx([3, 3 + 2 / 1.98])
    assert float(rows[0]["prediction_low"]) < float(rows[0]["confidence_low"]) < 3


def test_two_predictors_are_plotted_one_at_a_time(page, service):
    data = {"u": [1, 2, 3, 4, 5], "v": [30, 10, 50, 20, 40], "y": [5.1, 4.9, 11.2, 9.8, 14.1]}
    job = solve(service.client, {"formula": "y ~ a*u + b*v", "data": data}, "/v1/fits")
    open_job(page, service.url, job)
    assert drawn(page, "curve", "fitted") == [5]
    page.get_by_role("combobox", name="Against").select_option("v")
    expect(page.locator(".fit-plot figcaption")).to_contain_text("y against v")


def test_a_likelihood_of_a_vector_gets_its_errors(form):
    unfold(form, "Data")
    unfold(form, "Standard errors")
    form.get_by_label("as JSON").fill(json.dumps({"A": [[2, 0], [0, 4]], "y": [2, 8]}))
    fill(form, {"Objective": "sum((y - A @ w)^2)/2 + (b - 5)^2/18"})
    fill(form, {"Start of w": "0 ?"})
    form.get_by_label("The function is").select_option("likelihood")
    press(form, "Solve")

    shown = {name: cells(form, "parameters", name) for name in ("b", "w[0]", "w[1]")}
    assert [number(row.first) for row in shown.values()] == [5, 1, 2]
    assert [number(row.nth(1)) for row in shown.values()] == [3, 0.5, 0.25]


def test_a_result_without_the_newer_statistics_still_shows(page, service):
    job = solve(service.client, {"formula": BY_GROUP, "data": DATA}, "/v1/fits")
    del job["result"]["values"]
    for name in ("r_squared", "reduced_chi_squared", "confidence", "derived", "predictions"):
        del job["result"]["fit"][name]
    done = f"event: done\ndata: {json.dumps(job)}\n\n"
    page.route("**/events?*", lambda r: r.fulfill(body=done, content_type="text/event-stream"))
    open_job(page, service.url, job)

    expect(page.locator("table.parameters")).to_contain_text("95% interval")
    assert drawn(page, "curve", "dots") == [6, 6]
    expect(page.locator(".statistics")).not_to_contain_text("R²")


def test_groups_that_are_fitted_apart_make_a_table_that_sorts_and_pages(fit_form):
    page, wells = fit_form, [MARKUP, *(f"w{slope}" for slope in range(2, 31))]
    rows = (
        f"{well}\t{x}\t{slope * x + (-1) ** x / 100}\n"
        for slope, well in enumerate(wells, 1)
        for x in range(5)
    )
    paste(page, "well\tx\ty\n" + "".join(rows))
    page.get_by_label("Fit apart by").select_option("well")
    page.get_by_label("Shape").select_option("line")
    press(page, "Fit")

    labels = page.locator("table.by-group tbody th")
    expect(labels).to_have_text(wells[:25])
    expect(cells(page, "by-group", "w7").nth(2)).to_have_text("7 ± 0.004")
    press(page, "Next")
    expect(labels).to_have_text(wells[25:])
    press(page, "slope")
    press(page, "slope ↑")
    expect(labels).to_have_text(wells[:4:-1])
    table = list(csv.DictReader(io.StringIO(downloaded(page, "Groups (CSV)"))))
    assert [row["group"] for row in table] == wells

    expect(page.locator(".chosen-group h3")).to_have_text(f"well: {MARKUP}")
    expect(page.get_by_role("img", name="Plot: y against x")).to_be_visible()
    cells(page, "by-group", "w7").nth(2).click()
    expect(page.locator(".chosen-group h3")).to_have_text("well: w7")
    page.get_by_text("Predictions", exact=True).click()
    page.locator(".predictions").get_by_label("x", exact=True).fill("10")
    press(page, "Predict")
    expect(page.locator("table.predicted td").nth(1)).to_have_text("70.002")
