"""The list of jobs, a job's own page, and what can be done with a job."""

import csv
import io
import json
import re
import subprocess

import pytest
from playwright.sync_api import expect

from tests.support.jobs import solve
from tests.support.telling import ROSENBROCK, Teller
from tests.support.waiting import eventually
from tests.web.driving import (
    BOWL,
    MARKUP,
    cells,
    copied,
    downloaded,
    expect_drawn,
    figure,
    number,
    open_job,
    press,
    row_of,
    spy_on_canvas,
    verdict,
)


def test_a_job_that_waits_for_its_client_says_so(page, service):
    teller = Teller(service.client, ROSENBROCK).tell(6)
    page.goto(f"{service.url}/#/jobs")
    expect(row_of(page, teller.job)).to_contain_text("Waiting for its client")
    open_job(page, service.url, teller.job)
    expect(verdict(page)).to_have_text("Waiting for its client")
    teller.finish()
    expect(verdict(page)).to_contain_text("Solved")


def test_a_running_job_moves_and_is_cancelled_with_its_best_point(page, service, endless_job):
    open_job(page, service.url, endless_job)
    expect(verdict(page)).to_have_text("Solving")
    seen = number(cells(page, "gauges", "a").first)
    eventually(lambda: number(cells(page, "gauges", "a").first) > seen)
    press(page, "Cancel")

    expect(verdict(page)).to_have_text("Cancelled")
    result = service.client.get(f"/v1/jobs/{endless_job['id']}").json()["result"]
    assert number(cells(page, "gauges", "a").first) == pytest.approx(result["x"][0])
    expect(page.get_by_role("button", name="Continue from here")).to_be_focused()


def test_the_axes_keep_up_with_a_running_job(page, service, endless_job):
    spy_on_canvas(page, "fillText")
    open_job(page, service.url, endless_job)
    expect_drawn(page, "path", "accent", 0.1)

    labels = set(page.evaluate("calls"))
    eventually(lambda: set(page.evaluate("calls")) - labels, seconds=30)


def test_the_list_cancels_filters_and_deletes(page, service, endless_job):
    page.goto(f"{service.url}/#/jobs")
    row = row_of(page, endless_job)
    expect(row).to_contain_text("Solving")
    press(row, "Cancel")
    expect(row).to_contain_text("Cancelled")

    page.get_by_label("State").select_option("finished")
    expect(row).to_have_count(0)
    page.get_by_label("State").select_option("cancelled")
    page.once("dialog", lambda dialog: dialog.accept())
    press(row, "More")
    press(row, "Delete…")
    expect(row).to_have_count(0)
    assert service.client.get(f"/v1/jobs/{endless_job['id']}").status_code == 404


def test_the_list_turns_pages(page, service):
    jobs = [solve(service.client, BOWL) for _ in range(26)]
    page.goto(f"{service.url}/#/jobs")
    expect(row_of(page, jobs[-1])).to_contain_text("Solved")
    expect(row_of(page, jobs[0])).to_have_count(0)
    press(page, "Older")
    expect(row_of(page, jobs[0])).to_be_visible()
    press(page, "Newer")
    expect(row_of(page, jobs[-1])).to_be_visible()
    expect(page.get_by_role("button", name="Newer")).to_be_disabled()
    expect(page.get_by_role("button", name="Newer")).to_be_focused()


def test_leaving_a_job_frees_its_connection(page, service, endless_job):
    # A browser has six connections to a host: the seventh visit would hang if streams stayed open.
    page.goto(f"{service.url}/#/jobs")
    for _ in range(7):
        row_of(page, endless_job).get_by_role("link").click()
        expect(verdict(page)).to_have_text("Solving")
        page.go_back()


def test_continuing_starts_from_the_last_point(page, service):
    job = solve(service.client, {"model": "rosenbrock", "options": {"maxcal": 6}})
    open_job(page, service.url, job)
    expect(verdict(page)).to_have_text("Out of evaluations")
    press(page, "Continue from here")

    expect(page).not_to_have_url(re.compile(job["id"]))
    continued = page.url.split("#/jobs/")[1].split("?")[0]
    service.client.get(f"/v1/jobs/{continued}", params={"wait": 20})
    iterations = service.client.get(f"/v1/jobs/{continued}/iterations").json()["items"]
    assert iterations[0]["x"] == job["result"]["x"]
    expect(verdict(page)).to_have_text("Out of evaluations")
    assert number(figure(page, "Objective f")) < job["result"]["f"]


def test_a_copy_of_a_job_opens_in_the_form(page, service):
    open_job(
        page,
        service.url,
        solve(service.client, BOWL | {"x0": [0.1, -7], "options": {"xtol": 1e-9}}),
    )
    press(page, "More")
    press(page, "Edit a copy")

    expect(page.get_by_label("Objective", exact=True)).to_have_value(BOWL["objective"])
    expect(page.get_by_label("Start of b")).to_have_value("-7")
    expect(page.get_by_label("Upper bound of a")).to_have_value("2")
    expect(page.get_by_label("Accuracy in x")).to_have_value("1e-9")


def test_a_copy_keeps_names_and_missing_starts(page, service):
    problem = {"objective": "(a - 3)^2 + (e + 1)^2", "x0": {"e": 4}, "upper": {"a": 2}}
    open_job(page, service.url, job := solve(service.client, problem))
    with page.expect_response("**/v1/jobs") as reply:
        press(page, "Continue from here")
    assert reply.value.json()["box"]["variables"] == ["e", "a"]
    page.wait_for_url(f"**/{reply.value.json()['id']}*")
    open_job(page, service.url, job)
    expect(page.locator(".job header .hint").first).to_contain_text(job["id"][:8])
    press(page, "More")
    press(page, "Edit a copy")

    shown = {"Start of e": "4", "Start of a": "", "Upper bound of a": "2", "Upper bound of e": ""}
    for label, text in shown.items():
        expect(page.get_by_label(label)).to_have_value(text)


def test_downloads_hold_the_job(page, service):
    job = solve(service.client, BOWL)
    page.goto(f"{service.url}/#/jobs")
    row_of(page, job).get_by_role("link").click()
    expect(verdict(page)).to_have_text("Solved")

    assert json.loads(downloaded(page, "Result (JSON)"))["result"] == job["result"]
    assert json.loads(downloaded(page, "Problem (JSON)")) == BOWL
    iterations = list(csv.DictReader(io.StringIO(downloaded(page, "Iterations (CSV)"))))
    assert float(iterations[0]["f"]) == 10
    solution = list(csv.DictReader(io.StringIO(downloaded(page, "Solution (CSV)"))))
    assert [float(row["value"]) for row in solution] == job["result"]["x"]
    assert [row["upper"] for row in solution] == ["2", ""]


def test_the_curl_command_repeats_the_job_whatever_its_label_holds(page, service, tmp_path):
    label = 'it\'s "σ" $(touch one) `touch two` \\ !!\nJSON\ntouch three'
    job = solve(service.client, BOWL | {"label": label})
    open_job(page, service.url, job)
    command = copied(page, "Copy as curl")

    reply = subprocess.run(["sh", "-c", command], cwd=tmp_path, capture_output=True, check=True)
    again = json.loads(reply.stdout)
    assert (again["label"], again["result"]["x"]) == (label, job["result"]["x"])
    assert list(tmp_path.iterdir()) == []


def test_text_is_offered_for_copying_where_there_is_no_clipboard(page, service):
    page.add_init_script("delete Navigator.prototype.clipboard")
    job = solve(service.client, BOWL)
    open_job(page, service.url, job)
    press(page, "More")
    press(page, "Copy link")
    assert job["id"] in page.get_by_label("Text to copy").input_value()


def test_markup_in_a_label_or_a_formula_stays_text(page, service):
    job = solve(service.client, BOWL | {"label": MARKUP, "objective": f"a^2 + b^2 # {MARKUP}"})
    page.goto(f"{service.url}/#/jobs")
    link = row_of(page, job).get_by_role("link")
    expect(link).to_have_text(MARKUP)
    link.click()

    expect(page.locator(".job h2")).to_have_text(MARKUP)
    expect(page.locator(".statement")).to_contain_text(MARKUP)
    expect(page.locator("main img")).to_have_count(0)


def test_a_link_to_no_job_says_so(page, service):
    open_job(page, service.url, {"id": "no-such-job"})
    expect(page.get_by_role("heading", name="This job cannot be shown")).to_be_visible()


def test_a_job_of_its_clients_function_can_be_watched_and_cancelled(page, service):
    job = service.client.post("/v1/solve", json={"external": "gradient", "x0": [3]}).json()
    told = {"ask": job["ask"]["id"], "f": [9], "g": [[6]]}
    service.client.post(f"/v1/jobs/{job['id']}/tell", json=told).raise_for_status()
    open_job(page, service.url, job)
    expect(page.locator(".statement")).to_contain_text("its client’s own function")
    press(page, "Cancel")

    expect(verdict(page)).to_have_text("Cancelled")
    expect(figure(page, "Objective f")).to_have_text("9")
    expect(page.get_by_role("button", name="Continue from here")).to_have_count(0)
