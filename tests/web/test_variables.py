"""The table of variables, which follows the service's reading of the formula."""

import pytest
from playwright.sync_api import expect

from tests.web.driving import (
    Held,
    cells,
    deliver,
    fill,
    open_solve_view,
    press,
    variable_names,
    verdict,
)

INFERENCE = "**/v1/variables"


def test_neither_a_transpose_nor_a_keyword_is_a_variable(form):
    form.get_by_text("Data", exact=True).click()
    form.get_by_label("as JSON").fill('{"A": [[1, 2], [3, 8]]}')
    fill(form, {"Objective": "sum((k - A.T[1, i])^2 for i in range(2) if i > 0)"})
    expect(variable_names(form)).to_have_text(["k"])
    press(form, "Solve")
    expect(cells(form, "gauges", "k").first).to_have_text("8")


def test_a_half_typed_formula_keeps_the_table_and_its_values(form):
    fill(form, {"Objective": "(a - 1)^2", "Start of a": "7"})
    questions = Held(form, INFERENCE)
    fill(form, {"Objective": "(b - "})
    deliver(form, questions.next())
    expect(variable_names(form)).to_have_text(["a"])
    expect(form.locator(".error")).to_have_count(0)

    questions.release()
    fill(form, {"Objective": "(b - 2)^2"})
    expect(variable_names(form)).to_have_text(["b"])
    fill(form, {"Objective": "(b - 2)^2 + a^2"})
    expect(form.get_by_label("Start of a")).to_have_value("7")


def test_an_answer_leaves_the_caret_in_its_cell(form):
    fill(form, {"Objective": "(k - 1)^2"})
    expect(variable_names(form)).to_have_text(["k"])
    questions = Held(form, INFERENCE)
    fill(form, {"Objective": "(k - 1)^2 + a^2", "Start of k": "1"})
    questions.release()
    expect(variable_names(form)).to_have_text(["a", "k"])
    form.keyboard.type("5")
    expect(form.get_by_label("Start of k")).to_have_value("15")


@pytest.mark.parametrize("picks", [False, True], ids=["typed", "picked"])
def test_a_late_answer_does_not_undo_what_came_after(form, picks):
    questions = Held(form, INFERENCE)
    fill(form, {"Objective": "early^2"})
    early = questions.next()
    questions.release()
    if picks:
        form.get_by_label("Example").select_option("powell")
    else:
        fill(form, {"Objective": "x1 + x2 + x3 + x4"})
    expect(variable_names(form)).to_have_text(["x1", "x2", "x3", "x4"])
    deliver(form, early)
    expect(variable_names(form)).to_have_text(["x1", "x2", "x3", "x4"])


def test_solving_waits_for_the_answer(form):
    questions = Held(form, INFERENCE)
    fill(form, {"Objective": "(late - 4)^2"})
    press(form, "Solve")
    expect(variable_names(form)).to_have_text(["x[0]", "x[1]"])
    questions.release()
    expect(cells(form, "gauges", "late").first).to_have_text("4")


def test_an_answer_does_not_move_the_button_from_under_a_click(form):
    questions = Held(form, INFERENCE)
    fill(form, {"Objective": "a^2 + b^2 + c^2 + d^2 + f^2 + g^2 + h^2"})
    form.get_by_role("button", name="Solve").hover()
    form.mouse.down()
    deliver(form, questions.next())
    questions.release()
    form.mouse.up()
    expect(verdict(form)).to_have_text("Solved")


def test_a_burst_of_keys_asks_once(page, service):
    page.clock.install(time=0)
    open_solve_view(page, service.url)
    page.clock.pause_at(3600)
    asked = []
    page.on("request", lambda request: asked.append(request))
    page.get_by_label("Objective").clear()
    page.keyboard.type("(k - 4)^2")
    page.clock.resume()
    expect(variable_names(page)).to_have_text(["k"])
    questions = [one.post_data_json for one in asked if one.url.endswith("/v1/variables")]
    assert [question["objective"] for question in questions] == ["(k - 4)^2"]


def test_a_fit_takes_e_after_d_as_the_service_does_unless_told_otherwise(page, service):
    page.goto(f"{service.url}/#/fit")
    fill(page, {"Formula": "y ~ d*x + e"})
    expect(variable_names(page)).to_have_text(["d", "e"])
    page.get_by_label("e is an unknown").uncheck()
    expect(variable_names(page)).to_have_text(["d"])


def test_a_model_that_lists_no_variables_fills_the_table(page, service):
    model = {"objective": "(b - 1)^2 + a^2 + c^2", "x0": {"c": 4}, "lower": [1, 2, 3], "upper": 9}
    service.client.put("/v1/models/unlisted", json=model).raise_for_status()
    open_solve_view(page, service.url)
    page.get_by_label("Example").select_option("unlisted")
    shown = {"Start of c": "4", "Start of b": "", "Lower bound of a": "3", "Upper bound of b": "9"}
    for label, text in shown.items():
        expect(page.get_by_label(label)).to_have_value(text)
    service.client.delete("/v1/models/unlisted")
