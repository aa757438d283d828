"""Names in a text, and the parts of a fit's formula."""

import numpy as np
import pytest

from solver.expressions import ExpressionError, evaluate_data, free_names, quote_name, split_formula
from tests.expressions.helpers import refusal, value


def test_free_names_leave_out_definitions_functions_and_loop_names():
    text = "r = y - a*exp(t)\nsum(r[i]*w[0]*e for i in range(n) for j in k[i:]) + i + np.pi"
    assert free_names(text) == ["y", "a", "t", "w", "e", "n", "k", "i"]


@pytest.mark.parametrize("name", ["a", "σ_1", "Time (s)", "2nd", "not", "a.b", "m²", "x[0]", "a#"])
def test_a_quoted_name_reads_back(name):
    assert free_names(f"2*{quote_name(name)}") == [name]


def test_plain_names_need_no_backticks():
    assert quote_name("rate") == "rate"
    assert quote_name("x\u0304_1") == "x\u0304_1"
    assert quote_name("a" * 100 + " b").startswith("`")


def test_a_formula_splits_into_programs_and_expressions():
    formula = split_formula("d = 2*y; m = a*t  # ~ slope\nlog(d) ~ m +\n  b  # done\n")
    data = {"y": np.array([0.5]), "t": np.array([3.0])}
    assert evaluate_data(formula.response, data).tolist() == [0]
    assert free_names(formula.response) == ["y"]
    assert (formula.response_expression, formula.model_expression) == ("log(d)", "m +\n  b")
    joined = f"sum(({formula.response_expression}) - ({formula.model_expression}))"
    assert value(formula.definitions + joined, {"a": 1, "b": 2}, data) == -5


@pytest.mark.parametrize(
    "text",
    ["log(y) = a*sum(A, axis=1)", "# fit\nlog(y) =\n a*\n sum(A,\n axis=1);\n\n"],
)
def test_an_equation_that_is_the_only_line_is_a_formula(text):
    formula = split_formula(text)
    assert (formula.response_expression, free_names(formula.model)) == ("log(y)", ["a", "A"])


def test_a_fault_in_the_model_keeps_its_place():
    error = refusal(split_formula("r = a\n`y ~ 1` ~ r*zzz").model)
    assert (error.line, error.column) == (2, 13)


@pytest.mark.parametrize(
    ("text", "column", "remedy"),
    [
        ("r = a; y = r*x", 10, "needs '~'"),
        ("r = a*x; r", 3, "needs '~'"),
        ("sum(A, axis=0)", 1, "needs '~'"),
        ("y = ", 3, "model is missing"),
        ("~ a*x", 1, "response is missing"),
        ("y ~ ", 3, "model is missing"),
        ("y ~ a ~ b", 7, "once"),
        ("y ~ r = a; r", 3, "before the one with '~'"),
        ("y ~ 2x", 6, "2*x"),
    ],
)
def test_bad_formulas(text, column, remedy):
    with pytest.raises(ExpressionError) as caught:
        split_formula(text)
    assert remedy in caught.value.message
    assert caught.value.column == column
