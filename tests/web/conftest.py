import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.jobs import submit
from tests.support.samples import ENDLESS
from tests.support.tools import require_tool

expect.set_options(timeout=20_000)


# Not for the whole session: Playwright keeps an event loop running, which would upset other tests.
@pytest.fixture(scope="module")
def browser():
    path = require_tool("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    """A page whose test fails on an uncaught error, a breach of the CSP, or a request elsewhere."""
    faults = []

    def watch_console(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    def watch_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:", "blob:")):
            faults.append(request.url)

    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("console", watch_console)
        page.on("request", watch_request)
        yield page
    assert faults == []


@pytest.fixture
def endless_job(service):
    job = submit(service.client, ENDLESS | {"label": "endless"})
    yield job
    service.client.delete(f"/v1/jobs/{job['id']}")
