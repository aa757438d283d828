"""The form for a problem, and what a solve shows."""

import pytest
from playwright.sync_api import expect

from tests.support.jobs import solve
from tests.support.samples import WELLS
from tests.support.waiting import eventually
from tests.web.driving import (
    BOWL,
    cells,
    expect_drawn,
    figure,
    fill,
    number,
    open_job,
    press,
    spy_on_canvas,
    variable_names,
    verdict,
)


def test_an_example_is_solved_and_plotted(form):
    form.get_by_label("Example").select_option("powell")
    expect(form.get_by_label("Upper bound of x2")).to_have_value("0")
    press(form, "Solve")

    expect(verdict(form)).to_have_text("Solved")
    assert number(figure(form, "Objective f")) == pytest.approx(2.433787512)
    expect(cells(form, "gauges", "x1").last).to_have_text("at lower")
    expect(cells(form, "gauges", "x2").last).to_have_text("free")
    expect_drawn(form, "objective", "accent", 0.003)
    expect_drawn(form, "gradient", "second", 0.003)


def test_a_typed_formula_is_solved_within_its_bounds_over_contours(form):
    fill(form, {"Objective": "r = a − 3  # a comment\nr² + np.cosh(σ + 1) + 1e-3*pi"})
    expect(variable_names(form)).to_have_text(["a", "σ"])
    fill(form, {"Start of a": "−4", "Upper bound of a": "2"})
    press(form, "Solve")

    expect(verdict(form)).to_have_text("Solved")
    expect(cells(form, "gauges", "a").first).to_have_text("2")
    assert number(cells(form, "gauges", "σ").first) == pytest.approx(-1)
    expect_drawn(form, "path", "path", 0.002)
    expect_drawn(form, "path", "accent", 0.2)


def test_a_lone_x_is_a_number(form):
    fill(form, {"Objective": "x^2 - 4*x"})
    press(form, "Solve")
    expect(cells(form, "gauges", "x").first).to_have_text("2")


def test_data_and_constants_are_not_variables_unless_claimed(form):
    fill(form, {"Objective": "sum((k - y[i])^2 for i in range(len(y))) + (e - 5)^2"})
    form.get_by_text("Data", exact=True).click()
    form.get_by_label("as JSON").fill('{"y": [1, 2, 6]}')
    expect(variable_names(form)).to_have_text(["k"])
    form.get_by_label("e is an unknown").check()
    press(form, "Solve")

    expect(cells(form, "gauges", "k").first).to_have_text("3")
    expect(cells(form, "gauges", "e").first).to_have_text("5")


def test_a_long_vector_takes_one_row_and_one_plot(form):
    fill(form, {"Objective": "sum((x - 3)^2)", "Length of the vector x": "200"})
    fill(form, {"Upper bound of x[:]": "2"})
    press(form, "Solve")

    expect(figure(form, "Objective f")).to_have_text("200")
    expect(form.locator(".chart.profile")).to_contain_text("200 of 200 on a bound")


def test_an_error_is_marked_where_it_stands(form):
    fill(form, {"Objective": "r = a - 1\n`🙂`^2 + coss(r)"})
    press(form, "Solve")

    expect(form.locator(".editor mark")).to_have_text("coss")
    expect(form.locator(".error")).to_contain_text("Line 2, column 9")
    expect(form.get_by_label("Objective")).to_be_focused()
    form.keyboard.press("Delete")
    expect(form.locator(".editor mark")).to_have_count(0)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"Start of x[0]": "1,5"}, "Use a decimal point"),
        ({"Lower bound of x[1]": "3", "Upper bound of x[1]": "2"}, "lower"),
    ],
)
def test_a_bad_cell_is_explained_under_the_table(form, typed, message):
    fill(form, typed)
    press(form, "Solve")
    expect(form.locator(".unknowns .error")).to_contain_text(message)


def test_the_keyboard_alone_solves_and_opens_a_menu(form):
    def tab_to(locator):
        for _ in range(30):
            form.keyboard.press("Tab")
            if locator.evaluate("element => element === document.activeElement"):
                return
        pytest.fail("the Tab key never reaches it")

    tab_to(form.get_by_label("Objective"))
    form.keyboard.press("Control+A")
    form.keyboard.type("(k - 4)^2")
    tab_to(form.get_by_label("Upper bound of k"))
    form.keyboard.type("3\n")
    expect(cells(form, "gauges", "k").first).to_have_text("3")
    expect(verdict(form)).to_have_text("Solved")

    tab_to(form.get_by_role("button", name="Download"))
    form.keyboard.press("Enter")
    form.keyboard.press("Tab")
    expect(form.get_by_role("button", name="Solution (CSV)")).to_be_focused()
    form.keyboard.press("Escape")
    expect(form.get_by_role("button", name="Download")).to_be_focused()


def test_a_failure_is_not_called_a_success(page, service):
    open_job(page, service.url, solve(service.client, {"objective": "-exp(x[0])", "x0": [0]}))
    expect(verdict(page)).to_have_text("Seems unbounded")
    expect_drawn(page, "objective", "accent", 0.001)


def test_ten_thousand_iterations_are_drawn_by_the_frame_and_not_by_the_event(page, service):
    options = {"stepmx": 1, "maxcal": 100_000}
    job = solve(service.client, BOWL | {"x0": [-10_500, 0], "options": options})
    spy_on_canvas(page, "clearRect")
    open_job(page, service.url, job)

    expect(verdict(page)).to_have_text("Solved")
    assert number(figure(page, "Iteration")) == job["result"]["niter"] > 10_000
    assert 3 <= page.evaluate("calls.length") < 3000
    assert page.locator("boxnewton-monitor *").count() < 300

    page.locator(".chart.objective .u-over").hover()
    eventually(lambda: 5000 < number(figure(page, "Iteration")) < 5500)


def test_the_panel_gives_what_a_search_found(page, service):
    job = solve(service.client, WELLS)
    found, starts = (job["result"]["search"][name] for name in ("found", "starts"))
    open_job(page, service.url, job)
    report = page.get_by_role("region", name="Search")
    expect(report).to_contain_text(f"{found} of {starts} local solves reached the best value")
    report.get_by_text("The best 2 minima found").click()
    other = ["0.2459633578", str(starts - found), "0.967149"]
    expect(report.locator("tbody tr").last.locator("td")).to_have_text(other)
