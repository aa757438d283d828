"""News from the service never costs the user a menu, the focus, a selection, a text or a click."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.jobs import ended, solve, submit, under_way
from tests.web.driving import (
    BOWL,
    Held,
    deliver,
    figure,
    fill,
    let_draw,
    open_job,
    press,
    row_of,
    verdict,
)

LISTING = re.compile(r"/v1/jobs\?")


@pytest.fixture
def held_job(service, gate):
    return under_way(service.client, submit(service.client, gate.problem))


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def test_a_menu_and_its_focus_outlast_the_end_of_the_job(page, service, gate, held_job):
    open_job(page, service.url, held_job)
    press(page, "Download")
    button(page, "Problem (JSON)").focus()
    gate.open()

    expect(button(page, "Solution (CSV)")).to_be_visible()
    expect(button(page, "Problem (JSON)")).to_be_focused()
    page.keyboard.press("Enter")
    expect(button(page, "Problem (JSON)")).to_be_hidden()


def test_a_menu_outlasts_the_replay_of_an_ended_job(page, service):
    events = Held(page, "**/events?*")
    open_job(page, service.url, solve(service.client, BOWL))
    press(page, "More")
    events.release()

    expect(verdict(page)).to_have_text("Solved")
    expect(button(page, "Copy link")).to_be_visible()


def test_a_click_that_spans_the_end_of_the_job_is_taken(page, service, gate, held_job):
    page.set_viewport_size({"width": 340, "height": 700})  # where a wider button moves the others
    open_job(page, service.url, held_job)
    expect(verdict(page)).to_have_text("Solving")
    page.locator("boxnewton-monitor").evaluate(
        """(monitor) => monitor.addEventListener("done", async () => {
          for (const _ of Array(5)) await new Promise(requestAnimationFrame);
          monitor.dataset.heard = "done";
        })"""
    )
    button(page, "Download").hover()
    page.mouse.down()
    gate.open()
    expect(page.locator("boxnewton-monitor")).to_have_attribute("data-heard", "done")
    page.mouse.up()

    expect(button(page, "Solution (CSV)")).to_be_visible()


@pytest.mark.parametrize("state", ["", "running"], ids=["all", "running"])
def test_a_menu_in_the_list_outlasts_the_end_of_its_job(page, service, gate, held_job, state):
    page.goto(f"{service.url}/#/jobs")
    page.get_by_label("State").select_option(state)
    row = row_of(page, held_job)
    press(row, "More")
    listings = Held(page, LISTING)
    gate.open()
    ended(service.client, held_job)
    deliver(page, listings.next())

    expect(button(row, "Copy link")).to_be_visible()
    page.keyboard.press("Escape")
    listings.release()
    expect(row.filter(has_text="Solving")).to_have_count(0)


def test_a_new_job_moves_no_row_from_under_a_click(page, service):
    job = solve(service.client, BOWL)
    page.goto(f"{service.url}/#/jobs")
    row_of(page, job).get_by_role("link").hover()
    listings = Held(page, LISTING)
    page.mouse.down()
    solve(service.client, BOWL)
    deliver(page, listings.next())
    page.mouse.up()

    expect(page).to_have_url(re.compile(job["id"]))


def test_a_selection_outlasts_the_end_of_the_job(page, service, gate, held_job):
    open_job(page, service.url, held_job)
    page.get_by_role("rowheader", name="x[1]").select_text()
    gate.open()

    expect(verdict(page)).to_have_text("Solved")
    assert page.evaluate("getSelection().toString()") == "x[1]"


def test_a_selection_outlasts_a_refresh_of_the_list(page, service):
    job = solve(service.client, BOWL)
    page.goto(f"{service.url}/#/jobs")
    row_of(page, job).locator("[data-name=f]").select_text()
    deliver(page, Held(page, LISTING).next())
    assert page.evaluate("getSelection().toString()") == "1"


def test_the_first_example_replaces_nothing_that_was_typed(page, service):
    models = Held(page, "**/v1/models")
    page.goto(service.url)
    page.get_by_text("Data", exact=True).click()
    page.get_by_label("as JSON").fill('{"t": [1, 2]}')
    models.release()

    expect(page.get_by_label("Example")).to_contain_text("rosenbrock")
    expect(page.get_by_label("as JSON")).to_have_value('{"t": [1, 2]}')


def test_going_back_to_a_copy_keeps_its_edits(page, service):
    page.goto(f"{service.url}/#/solve?from={solve(service.client, BOWL)['id']}")
    expect(page.get_by_label("Upper bound of a")).to_have_value("2")
    fill(page, {"Upper bound of a": "1"})
    page.get_by_role("link", name="Jobs").click()
    expect(page.locator("table.job-list")).to_be_visible()
    models = Held(page, "**/v1/models")
    page.go_back()
    deliver(page, models.next())
    press(page, "Solve")

    expect(figure(page, "Objective f")).to_have_text("4")
    expect(page.get_by_label("Upper bound of a")).to_have_value("1")


def test_a_click_on_fit_is_taken_while_the_table_is_read_again(page, service):
    page.goto(f"{service.url}/#/fit")
    press(page, "Try a sample table")
    expect(page.get_by_label("Column for y")).to_have_value("Signal (mV)")
    page.get_by_text("How to read the file").click()
    fill(page, {"Encoding": "utf-8"})
    tables = Held(page, "**/v1/tables")
    button(page, "Fit").hover()
    page.mouse.down()  # leaving the field changes it
    let_draw(page)
    page.mouse.up()
    deliver(page, tables.next())

    expect(verdict(page)).to_have_text("Solved")
