"""The pages as wholes: behind a prefix, on a phone, in the dark, and the API reference."""

import pytest
from playwright.sync_api import expect

from tests.support.jobs import solve
from tests.support.proxy import Proxy
from tests.web.driving import (
    BOWL,
    copied,
    expect_drawn,
    open_job,
    open_solve_view,
    press,
    verdict,
)

PREFIX = "/v1/tools/optimizer"


@pytest.mark.parametrize("root_path", [PREFIX, ""], ids=["known", "unknown"])
def test_everything_works_behind_a_prefix(page, service, start_service, root_path):
    behind = start_service(root_path=root_path) if root_path else service
    failures = []
    page.on("response", lambda response: response.status < 400 or failures.append(response.url))
    with Proxy(behind.url, prefix=PREFIX) as proxy:
        open_solve_view(page, proxy.url)
        press(page, "Solve")
        expect(verdict(page)).to_have_text("Solved")
        expect_drawn(page, "path", "accent", 0.2)
        assert f"{proxy.url}/v1/solve" in copied(page, "Copy as curl")

        page.get_by_role("link", name="API", exact=True).click()
        page.locator("[data-path='/healthz']").click()
        press(page, "Try it out")
        with page.expect_response(f"{proxy.url}/healthz"):
            press(page, "Execute")
    assert failures == []


def test_the_reference_loads_from_the_service_alone(page, service):
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(f"{service.url}/docs")

    expect(page.locator("[data-path='/v1/solve']")).to_be_visible()
    assert all(url.startswith((f"{service.url}/", "data:")) for url in requested)


def test_no_view_is_wider_than_a_phone(page, service):
    job = solve(service.client, BOWL | {"label": "unbroken" * 20})
    curve = {"formula": "y ~ a*x", "data": {"x": [1, 2, 3], "y": [2e-7, 4.1e-7, 6e-7]}}
    fit = solve(service.client, curve, "/v1/fits")
    page.set_viewport_size({"width": 340, "height": 700})
    landmarks = {
        "solve": "table.variables",
        "fit": "table.variables",
        "jobs": "table.job-list",
        f"jobs/{job['id']}": "table.gauges",
        f"fit?job={fit['id']}": ".fit-drawing > svg",
    }
    for route, landmark in landmarks.items():
        page.goto(f"{service.url}/#/{route}")
        expect(page.locator(landmark)).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 340, route


def test_the_theme_follows_the_system_until_it_is_switched(page, service):
    light, dark = "rgb(244, 245, 248)", "rgb(15, 18, 24)"
    page.emulate_media(color_scheme="dark")
    open_job(page, service.url, solve(service.client, BOWL))
    expect(page.locator("body")).to_have_css("background-color", dark)
    expect(verdict(page)).to_have_text("Solved")

    press(page, "Switch light and dark")
    expect_drawn(page, "objective", "accent", 0.003)
    page.reload()
    expect(page.locator("body")).to_have_css("background-color", light)
