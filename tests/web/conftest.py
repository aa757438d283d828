import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.jobs import AWKWARD_MODELS, submit
from tests.support.processes import Service
from tests.support.samples import ENDLESS
from tests.support.tools import require_tool
from tests.web.driving import open_solve_view
from tests.web.site import Site

expect.set_options(timeout=20_000)

# Chromium loads two pages for the address bar of each window, which cost more than most tests.
# The flag replaces Playwright's own, so it also names those of its features that would call out
# to the network or hold back input.
_UNWANTED_FEATURES = (
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,AimEnabled,HttpsUpgrades,LensOverlay,MediaRouter,"
    "NetworkTimeServiceQuerying,OptimizationHints,PaintHolding,PreconnectToSearch"
)


# Not for the whole session: Playwright keeps an event loop running, which would upset other tests.
@pytest.fixture(scope="package")
def browser():
    path = require_tool("chromium")
    with sync_playwright() as playwright:
        arguments = [f"--disable-features={_UNWANTED_FEATURES}"]
        yield playwright.chromium.launch(executable_path=path, args=arguments)


@pytest.fixture(scope="session")
def site():
    with Site() as site:
        yield site


@pytest.fixture(scope="session")
def service(tmp_path_factory, site):
    """It also has the model that waits for a `gate`, and allows the site."""
    settings = {"models": AWKWARD_MODELS, "cors_origins": site.origin, "workers": 2}
    running = Service(tmp_path_factory.mktemp("web"), **settings).start()
    yield running
    running.close()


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
def form(page, service):
    open_solve_view(page, service.url)
    return page


@pytest.fixture
def fit_form(page, service):
    page.goto(f"{service.url}/#/fit")
    expect(page.get_by_label("Shape")).to_have_value("exponential_decay")
    return page


@pytest.fixture
def endless_job(service):
    job = submit(service.client, ENDLESS | {"label": "endless"})
    yield job
    service.client.delete(f"/v1/jobs/{job['id']}")
