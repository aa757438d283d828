"""Fitting a table in the dashboard."""

import csv
import io

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.stats import linregress

from tests.support.samples import WRONG_SINE, table_of
from tests.web.driving import (
    MARKUP,
    cells,
    downloaded,
    drawn,
    fill,
    number,
    press,
    row_of,
    verdict,
)

TIMES = np.arange(8.0)
HEIGHTS = np.array([1.1, 2.9, 5.2, 6.8, 9.1, 11.2, 12.8, 15.1])


@pytest.fixture
def form(fit_form):
    return fit_form


def table_text(header):
    return header + "\n" + "".join(f"{t},{h}\n" for t, h in zip(TIMES, HEIGHTS, strict=True))


def upload(page, text, name="growth.csv"):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    page.get_by_label("Table file").set_input_files(file)


def test_an_uploaded_table_gives_parameters_with_their_errors(form):
    upload(form, table_text("Time (s),Height").replace(",", ";").replace(".", ","))
    expect(form.locator(".dropzone")).to_contain_text("8 rows, 2 columns")
    fill(form, {"Formula": "Height ~ start + speed*"})
    press(form, "Time (s)")
    press(form, "Fit")

    expect(verdict(form)).to_have_text("Solved")
    line = linregress(TIMES, HEIGHTS)
    speed = cells(form, "parameters", "speed")
    assert number(speed.nth(0)) == pytest.approx(line.slope, rel=1e-6)
    assert number(speed.nth(1)) == pytest.approx(line.stderr, rel=5e-3)
    assert drawn(form, "curve", "dots") == drawn(form, "residuals", "dots") == [8]
    assert drawn(form, "curve", "fitted") == drawn(form, "curve", "band") == [1]


def test_blank_starts_are_sent_as_missing_and_a_poor_fit_is_not_plainly_solved(form, service):
    upload(form, table_of(WRONG_SINE))
    fill(form, {"Formula": WRONG_SINE["formula"], "Start of c": "1"})
    form.get_by_text("Label and options").locator("visible=true").click()
    form.get_by_role("combobox", name="Search").select_option("Local")
    form.get_by_role("textbox", name="Seed").fill("5")
    with form.expect_response("**/v1/fits?wait=0") as reply:
        press(form, "Fit")
    sent = service.client.get(reply.value.json()["links"]["self"] + "/problem").json()
    assert sent["x0"] == [None, 1, None, None]
    assert (sent["options"]["search"], sent["options"]["seed"]) == ("local", 5)
    expect(verdict(form)).to_have_text("Solved, but a poor fit")
    expect(form.locator(".verdict")).to_have_attribute("data-tone", "warn")
    expect(form.get_by_label("Warnings")).to_contain_text("The fit is poor")
    form.get_by_role("link", name="Jobs").click()
    expect(row_of(form, reply.value.json())).to_contain_text("Solved, but a poor fit")


def test_the_sample_fits_a_shape_with_guessed_starts_and_continues(form):
    press(form, "Try a sample table")
    expect(form.get_by_label("Column for y")).to_have_value("Signal (mV)")
    press(form, "Fit")
    assert number(cells(form, "parameters", "rate").first) == pytest.approx(0.31, abs=0.02)
    expect(form.locator(".fit-plot")).to_contain_text("Signal (mV) against Time (s)")

    first = form.locator(".job h2 a").get_attribute("href")
    press(form, "Continue from here")
    expect(form.locator(".job h2 a")).not_to_have_attribute("href", first)
    assert number(cells(form, "parameters", "rate").first) == pytest.approx(0.31, abs=0.02)


def test_a_misspelt_column_does_not_pass_as_a_parameter(form):
    upload(form, table_text("Time (s),Height"))
    fill(form, {"Formula": "Height ~ start + speed*time"})
    expect(form.locator(".formula-warnings")).to_have_text(
        "time is a parameter. For the column, write `Time (s)`."
    )
    press(form, "Fit")
    expect(form.locator(".error")).to_contain_text("None of speed, start, time is a column")

    fill(form, {"Formula": "Height ~ start + speed*column1"})
    expect(form.locator(".formula-warnings")).to_be_empty()
    press(form, "Fit")
    slope = number(cells(form, "parameters", "speed").first)
    assert slope == pytest.approx(linregress(TIMES, HEIGHTS).slope, rel=1e-6)


def test_a_file_dropped_on_any_view_is_taken(form):
    form.get_by_role("link", name="Solve").click()
    transfer = form.evaluate_handle(
        """(text) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([text], "dropped.csv"));
          return transfer;
        }""",
        table_text("y,x"),
    )
    form.locator(".empty").dispatch_event("drop", {"dataTransfer": transfer})
    expect(form.locator(".dropzone")).to_contain_text("dropped.csv8 rows")
    expect(form.get_by_label("Column for x")).to_have_value("x")


def test_an_unreadable_file_is_explained_beside_it(form):
    upload(form, "")
    expect(form.locator(".table-picker .error")).to_contain_text("empty")


def test_markup_in_a_column_or_file_name_stays_text(form):
    upload(form, table_text(f"{MARKUP},=1+1"), name=f"{MARKUP}.csv")
    expect(form.locator(".chip").first).to_have_text(MARKUP)
    fill(form, {"Formula": f"`=1+1` ~ `@a;=1` + `<b>b</b>`*`{MARKUP}`"})
    press(form, "Fit")

    expect(form.locator(".fit-plot figcaption")).to_contain_text(MARKUP)
    expect(form.locator(".job h2")).to_have_text(f"{MARKUP}.csv")
    expect(cells(form, "parameters", "<b>b</b>")).to_have_count(3)
    expect(form.locator("main img, main b")).to_have_count(0)

    solution = list(csv.DictReader(io.StringIO(downloaded(form, "Solution (CSV)"))))
    assert [row["variable"] for row in solution] == ["'@a;'=1", "<b>b</b>"]
    assert float(solution[1]["value"]) == pytest.approx(linregress(TIMES, HEIGHTS).slope)
    assert "'=1+1" in next(csv.reader(io.StringIO(downloaded(form, "Fitted values (CSV)"))))
