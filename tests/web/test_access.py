"""API keys, shared links, and the monitor on another origin."""

import json
import subprocess

import pytest
from playwright.sync_api import expect

from tests.support.commands import environment
from tests.support.guarded import KEY
from tests.support.jobs import solve, stream, submit
from tests.support.processes import ROOT, Service
from tests.support.proxy import Proxy
from tests.support.samples import ENDLESS
from tests.support.waiting import eventually
from tests.web.driving import (
    BOWL,
    cells,
    copied,
    drawn,
    expect_drawn,
    figure,
    fill,
    press,
    variable_names,
    verdict,
)
from tests.web.site import Site

EXAMPLE = ROOT / "examples" / "embed" / "index.html"


@pytest.fixture(scope="module")
def locked(tmp_path_factory, site):
    """A service that needs a key, which its `client` sends, and that allows the site."""
    folder = tmp_path_factory.mktemp("locked")
    service = Service(folder, api_keys=KEY, cors_origins=site.origin, workers=1).start()
    service.client.headers["Authorization"] = f"Bearer {KEY}"
    yield service
    service.close()


def give_key(page, key):
    page.get_by_label("Key", exact=True).fill(key)
    page.keyboard.press("Enter")


def embed(page, site, url, link):
    site.html = f"""<!doctype html><script src="{url}/embed.js"></script>
        <boxnewton-monitor src="{link}"></boxnewton-monitor>
        <script>
          const seen = [];
          const monitor = document.querySelector("boxnewton-monitor");
          monitor.addEventListener("monit", (event) => seen.push(event.detail.niter));
        </script>"""
    page.goto(site.origin)


def test_a_key_is_asked_for_kept_and_never_shared(page, locked, site):
    page.goto(locked.url)
    give_key(page, "wrong")
    expect(page.get_by_text("The service refused that key.")).to_be_visible()
    give_key(page, KEY)
    expect(page.get_by_label("Example")).to_have_value("rosenbrock")
    page.reload()
    expect(page.get_by_label("Example")).to_have_value("rosenbrock")
    fill(page, {"Objective": "(k - 4)^2"})
    expect(variable_names(page)).to_have_text(["k"])
    press(page, "Solve")
    expect(verdict(page)).to_have_text("Solved")

    shared = {}
    for entry in ("Copy as curl", "Copy link", "Copy embed code"):
        page.evaluate("document.querySelector('#toast').replaceChildren()")
        shared[entry] = copied(page, entry)
        assert KEY not in shared[entry]
    keyed = environment(BOXNEWTON_API_KEY=KEY)
    reply = subprocess.check_output(["sh", "-c", shared["Copy as curl"]], env=keyed)
    assert json.loads(reply)["result"]["success"]

    press(page, "API key")
    press(page, "Forget key")
    expect(page.get_by_text("This service needs an API key.")).to_be_visible()
    site.html = shared["Copy embed code"]
    for address in (site.origin, shared["Copy link"]):
        page.goto(address)
        expect(verdict(page)).to_have_text("Solved")
    expect(page.locator("#key-dialog")).to_be_hidden()


def test_an_embedded_job_resumes_with_no_gap_after_a_proxy_breaks_down(page, locked, site):
    job = submit(locked.client, ENDLESS)
    with Proxy(locked.url, prefix="/optimizer") as proxy:
        embed(page, site, proxy.url, job["links"]["events"])
        expect(verdict(page)).to_have_text("Solving")
        expect(cells(page, "gauges", "a")).to_have_count(4)

        proxy.break_down()
        expect(page.get_by_role("alert")).to_contain_text("Cannot reach the service")
        before = page.evaluate("seen.length")
        proxy.is_down = False
        eventually(lambda: page.evaluate("seen.length") > before)
        expect(page.locator(".trouble")).to_be_empty()

        locked.client.post(f"/v1/jobs/{job['id']}/cancel")
        expect(verdict(page)).to_have_text("Cancelled")
        streams = [request for request, _ in proxy.exchanges if "/events" in request]
        assert ["last_event_id" in request for request in streams] == [False, True]

    stored = locked.client.get(f"/v1/jobs/{job['id']}/iterations").json()["items"]
    assert page.evaluate("seen") == [iteration["niter"] for iteration in stored]


def test_an_embedded_fit_shows_its_data_curve_and_errors_and_predicts(page, locked, site):
    fit = {"formula": "y ~ a*x", "data": {"x": [1, 2, 3], "y": [2.1, 3.8, 6.1]}, "sigma": 0.1}
    embed(page, site, locked.url, solve(locked.client, fit, "/v1/fits")["links"]["events"])
    expect(cells(page, "parameters", "a").nth(1)).to_have_text("± 0.0463")
    assert drawn(page, "curve", "dots") == drawn(page, "curve", "error-bars") == [3]
    assert drawn(page, "curve", "fitted") == [1]

    page.get_by_text("Predictions", exact=True).click()
    page.get_by_label("x", exact=True).fill("10")
    press(page, "Predict")
    expect(page.locator("table.predicted td").nth(1)).to_have_text("20")


def test_an_embed_says_why_it_shows_nothing(page, locked, site):
    link = solve(locked.client, BOWL)["links"]["events"]
    embed(page, site, locked.url, link.split("?")[0])
    expect(page.get_by_role("alert")).to_contain_text("no valid token")

    page.locator("boxnewton-monitor").evaluate("(monitor, link) => (monitor.src = link)", link)
    expect(figure(page, "Objective f")).to_have_text("1")

    with Site() as stranger:
        embed(page, stranger, locked.url, link)
        expect(page.get_by_role("alert")).to_contain_text(f"does not allow {stranger.origin}")


def test_the_example_page_solves_and_follows_the_pages_scheme(page, service, site):
    site.html = EXAMPLE.read_text().replace("http://127.0.0.1:8000", service.url)
    page.goto(site.origin)
    press(page, "Solve")
    expect(page.locator("output")).to_contain_text("f = 0.25")

    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        expect_drawn(page, "objective", "accent", 0.003)


def test_a_plain_event_source_outlasts_a_refusal_that_time_lifts(page, start_service, site):
    service = start_service(cors_origins=site.origin, max_streams=1)
    job = submit(service.client, ENDLESS)
    the_only_stream = stream(service.client, job)
    next(the_only_stream)
    site.html = f"""<!doctype html><script>
        const seen = [], source = new EventSource("{service.url}{job["links"]["events"]}");
        for (const type of ["error", "done"]) source.addEventListener(type, () => seen.push(type));
        </script>"""
    page.goto(site.origin)
    eventually(lambda: "error" in page.evaluate("seen"))
    service.client.post(job["links"]["self"] + "/cancel")
    the_only_stream.close()
    eventually(lambda: "done" in page.evaluate("seen"))
