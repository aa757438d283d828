"""What the browser tests do again and again."""

from pathlib import Path

from playwright.sync_api import expect

from tests.support.waiting import eventually

MARKUP = "<img src=x onerror=alert(1)>"

BOWL = {
    "objective": "(a - 3)^2 + (b + 1)^2",
    "variables": ["a", "b"],
    "x0": [0, 0],
    "upper": [2, None],
}


def open_solve_view(page, url):
    page.goto(f"{url}/")
    expect(page.get_by_label("Example")).to_have_value("rosenbrock")


def open_job(page, url, job):
    page.goto(f"{url}/#/jobs/{job['id']}")


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def fill(page, cells):
    for label, text in cells.items():
        page.get_by_label(label, exact=True).fill(text)


def row_of(page, job):
    return page.locator("table.job-list tr", has_text=job["id"][:8])


def variable_names(page):
    return page.locator("table.variables tbody th")


def verdict(page):
    return page.locator("boxnewton-monitor .verdict strong")


def figure(page, name):
    return page.locator(f"boxnewton-monitor dt:text-is('{name}') + dd")


def cells(page, table, name):
    """The cells of the row of a table that is headed `name`."""
    heading = page.get_by_role("rowheader", name=name, exact=True)
    return page.locator(f"table.{table} tr").filter(has=heading).locator("td")


def number(locator):
    return float(locator.inner_text().strip("± ").replace("−", "-").replace(",", ""))


def copied(page, entry):
    """What an entry of a job's menu puts on the clipboard."""
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    press(page, "More")
    press(page, entry)
    expect(page.locator("#toast")).to_contain_text("copied")
    return page.evaluate("navigator.clipboard.readText()")


def downloaded(page, entry):
    press(page, "Download")
    return saved(page, entry).decode("utf-8-sig").replace("\r\n", "\n")


def saved(page, name):
    """The content of the file that a button saves."""
    with page.expect_download() as download:
        press(page, name)
    return Path(download.value.path()).read_bytes()


def paste(page, text):
    """Through the real clipboard, with no field in focus."""
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.evaluate("document.activeElement.blur()")
    page.keyboard.press("Control+V")


def drawn(page, panel, part):
    """For each group of a fit's plot, how many separate strokes or marks that part has."""
    paths = page.locator(f".fit-drawing .{panel} path.{part}")
    paths.first.wait_for(state="attached")
    return paths.evaluate_all("all => all.map(one => one.getAttribute('d').split('M').length - 1)")


class Held:
    """Keeps the page's requests to some addresses from the service, until the test lets them go."""

    def __init__(self, page, pattern):
        self._page, self._routes, self._is_holding = page, [], True
        page.route(pattern, self._take)

    def _take(self, route):
        if self._is_holding:
            self._routes.append(route)
        else:
            route.continue_()

    def next(self):
        """The oldest request, once there is one. It is then the caller's to send or answer."""
        # Playwright hands over requests only during one of its own calls.
        eventually(lambda: self._page.evaluate("true") and self._routes, what="a request")
        return self._routes.pop(0)

    def release(self):
        self._is_holding = False
        while self._routes:
            self._routes.pop(0).continue_()


def deliver(page, route):
    """Lets a held request go, and gives the page the time to draw its answer."""
    route.continue_()
    if response := route.request.response():  # none if the page has given the request up
        response.finished()
    let_draw(page)


def let_draw(page):
    page.evaluate(
        "async () => { for (const _ of Array(5)) await new Promise(requestAnimationFrame) }"
    )


def spy_on_canvas(page, method):
    """Makes the next page keep the first argument of each call of a canvas method in `calls`."""
    page.add_init_script(
        f"""const original = CanvasRenderingContext2D.prototype.{method};
        window.calls = [];
        CanvasRenderingContext2D.prototype.{method} = function (...parameters) {{
          calls.push(parameters[0]);
          original.apply(this, parameters);
        }};"""
    )


def expect_drawn(page, chart, colour, share):
    """Waits until more than a share of a chart's pixels have one of the page's colours."""
    locator = page.locator(f".chart.{chart}")
    eventually(lambda: locator.evaluate(_INKED_SHARE, colour) > share, what=f"{colour} in {chart}")


_INKED_SHARE = """(chart, token) => {
  chart.style.outlineColor = `var(--${token})`;
  const ink = getComputedStyle(chart).outlineColor.match(/\\d+/g).slice(0, 3);
  const canvas = chart.querySelector("canvas");
  if (!canvas) return 0;
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let count = 0;
  for (let at = 0; at < data.length; at += 4) {
    count += data[at + 3] > 0 && ink.every((part, i) => Math.abs(data[at + i] - part) < 25);
  }
  return (4 * count) / data.length;
}"""
