"""A refusal gives the line, the column and the likely remedy."""

import pickle

import pytest

from solver.expressions import ExpressionError, LimitError, evaluate_data
from tests.expressions.helpers import refusal

DATA = {"time": [1, 2, 3], "y": [1, 2], "A": [[1, 2], [3, 4]], "Mass (kg)": 1, "µ": 2}


@pytest.mark.parametrize(
    ("text", "line", "column", "remedy"),
    [
        ("", 1, 1, "empty"),
        ("# nothing\n", 1, 1, "empty"),
        ("2a", 1, 2, "Write 2*a"),
        ("1/2a", 1, 4, "1/(2*a) or (1/2)*a"),
        ("sin^2(a)", 1, 6, "sin(…)^2"),
        ("1_000*a", 1, 2, "Write 1000."),
        ("3(a + b)", 1, 2, "3*("),
        ("(a)(b)", 1, 4, ")*("),
        ("a(b + 1)", 1, 1, "a*(…)"),
        ("sin a", 1, 5, "sin(a)"),
        ("1 000*a", 1, 3, "two numbers"),
        ("1,5*a", 1, 2, "Write 1.5"),
        ("(a - 1,5)^2", 1, 7, "Write 1.5"),
        ("exp(1,5*a)", 1, 1, "1.5 for 1,5"),
        ("a, b", 1, 2, "comma"),
        ("r = (a + (b)\ns = r\ns", 1, 5, "never closed"),
        ("exp(a", 1, 4, "Add a ')'"),
        ("exp(", 1, 4, "Add a ')'"),
        ("a + b)", 1, 6, "closes no bracket"),
        ("time[0)", 1, 7, "Write ']'"),
        ("a +\n", 1, 3, "missing after '+'"),
        ("a * / b", 1, 5, "missing before '/'"),
        ("a + ()", 1, 6, "missing before ')'"),
        ("a^2\r\n  + b^2", 2, 3, "end that line with the operator"),
        ("r = a\n* b\nr", 2, 1, "end that line with the operator"),
        ("r = a\n+ b", 2, 1, "end that line with the operator"),
        ("r = a\n- b\nr", 2, 1, "end that line with the operator"),
        ("a\nb", 1, 1, "Only the last line"),
        ("f = a^2", 1, 1, "Remove 'f ='"),
        ("f(a) = a^2", 1, 6, "Functions cannot be defined"),
        ("a = 1\na", 1, 1, "is a variable"),
        ("r = 1\ny = 2\na", 2, 1, "is data"),
        ("0 < a < 1", 1, 7, "a < b and b < c"),
        ("a if b else 1", 1, 3, "where("),
        ("a > 0 && b > 0", 1, 7, "'and'"),
        ("a // 2", 1, 3, "no integer division"),
        ("a . * b", 1, 3, "no space after it"),
        ("a.^b.^2", 1, 5, "(a.^b).^c or a.^(b.^c)"),
        ("A'*y", 1, 2, "write A.T"),
        ('a + "on', 1, 5, "never closed"),
        ('a + "on\\"', 1, 5, "never closed"),
        ('a*"Mass (kg)"', 1, 2, "in backticks"),
        ("sum(A, dim=0)", 1, 8, "Leave out 'dim='"),
        ("sum(A, axis=a)", 1, 8, "one of 0, 1"),
        ("sum(axis=0, A)", 1, 13, "after the other arguments"),
        ("sum(A, axis=0, axis=1)", 1, 16, "twice"),
        ("exp(A, axis=0)", 1, 1, "takes no axis="),
        ("sum(time, axis=1)", 1, 1, "no axis 1"),
        ("sum(A, 0)", 1, 1, "sum(A, axis=0)"),
        ("sum(A @ a)", 1, 7, "give it a list in x0"),
        ("{a}", 1, 1, "round brackets"),
        ("a + $", 1, 5, "dollar sign"),
        ("a + \x00", 1, 5, "U+0000"),
        ("`a + b", 1, 1, "closing backtick"),
        ("1e999*a", 1, 1, "too large"),
        ("a²⁻", 1, 2, "superscript"),
        ("time.sum()", 1, 1, "sum(x)"),
        ("r = a\n  r + sum(tmie)", 2, 11, "Did you mean time?"),
        ("a*Mass", 1, 3, "Did you mean `Mass (kg)`?"),
        ("a*μ", 1, 3, "Did you mean µ?"),
        ("ab", 1, 1, "Did you mean a*b?"),
        ("a + qqq", 1, 5, "List it in variables"),
        ("a + sqtr(b)", 1, 5, "Did you mean sqrt?"),
        ("relu(a)", 1, 1, "Write maximum(a, 0)"),
        ("a + exp", 1, 5, "exp(a)"),
        ("where(a, b)", 1, 1, "where(condition, p, q) takes 3"),
        ("log(a, 2)", 1, 1, "log(a)/log(base)"),
        ("sum(a, b)", 1, 1, "sum([a, b])"),
        ("r = a*time\n\nr^2", 3, 1, "sum(…)"),
        ("sum(time + a - y)", 1, 14, "length 3 with a vector of length 2"),
        ("sum(A*time)", 1, 6, "write @"),
        ("sum(A @ time)", 1, 7, "2 and 3, must be equal"),
        ("dot(a, b)", 1, 1, "with *"),
        ("a*time[3]", 1, 3, "Indices run from 0 to 2"),
        ("a*time[-4]", 1, 7, "Index -4 is out of range"),
        ("sum(time[i + 1] for i in range(3))", 1, 9, "Index 3 is out of range"),
        ("time[1/2]", 1, 5, "whole number"),
        ("time[a]", 1, 5, "cannot depend on the variables"),
        ("sum(time[time > 1])", 1, 9, "where("),
        ("a[0]", 1, 1, "takes no index"),
        ("time[0, 1]", 1, 5, "one index"),
        ("sum(time[::0])", 1, 9, "cannot be 0"),
        ("sum(a for i in 3)", 1, 1, "range(n)"),
        ("sum(a for i in range(time))", 1, 16, "range(len(v))"),
        ("sum(a for i, j in time)", 1, 12, "one name"),
        ("sum(a for i in time if a > 0)", 1, 1, "where(…)"),
        ("prod(time*i for i in range(2))", 1, 1, "one number"),
        ("(a for i in time)", 1, 4, "only argument"),
        ("mean(time[3:])", 1, 1, "empty"),
        ("sum([[a, b], [b, a]])", 1, 5, "matrices in data"),
    ],
)
def test_refusals(text, line, column, remedy):
    error = refusal(text, data=DATA)
    assert remedy in error.message
    assert (error.line, error.column) == (line, column)


def test_numbered_unknowns_are_pointed_to_indices():
    assert "x[0], x[1]" in refusal("x1 + x2", None, size=2).message


def test_a_name_cannot_be_both_a_variable_and_data():
    assert "both a variable and data" in refusal("a", data={"a": 1}).message
    assert "give variables" in refusal("sum(x)", None, {"x": [1]}, size=1).message


def test_an_expression_of_the_data_has_no_unknowns():
    with pytest.raises(ExpressionError, match="'x' is unknown"):
        evaluate_data("x", {})


@pytest.mark.parametrize("text", ["`" + "\x07\ud800" * 5000 + "`", "²" * 5000], ids=range(2))
def test_messages_stay_short_and_printable(text):
    message = refusal(text).message
    assert len(message) < 300
    assert message.isprintable()


def test_errors_travel_between_processes():
    for error in (refusal("a +\n $"), refusal("((a))", nesting=1)):
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), vars(copy), str(copy)) == (type(error), vars(error), str(error))
    assert isinstance(copy, LimitError)
