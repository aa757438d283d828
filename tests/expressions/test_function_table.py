"""Every entry in the table of operations is tested here, with no more work than writing it."""

import numpy as np
import pytest

from solver.expressions import evaluate_data
from solver.expressions.graph.algebra import RULES
from solver.expressions.graph.operations import ALL_FUNCTIONS, FUNCTIONS, Op
from tests.expressions.helpers import (
    ENGINES,
    assert_close,
    derivatives,
    differences,
    objective,
    refusal,
)

NAMED = [op for op in Op if op.entry.names and op.entry.parameters]
WITH_VALUE = [op for op in NAMED if op.entry.value]
X = np.array([0.31, 0.47, 0.23])


@pytest.fixture(autouse=True)
def every_function_is_public(monkeypatch):
    for name, op in ALL_FUNCTIONS.items():
        monkeypatch.setitem(FUNCTIONS, name, op)


def call(op, *arguments):
    """A call with as many of these arguments as it takes, and 2 where it needs a constant."""
    if op is Op.INTERP:
        return f"interp({arguments[0]}, [-1, 0.3, 4], [1, 3, -2])"
    chosen = ["2"] * op.entry.derivatives.count(None) + list(arguments)
    del chosen[len(op.entry.parameter_names) :]
    return f"{op.entry.name}({', '.join(chosen)})"


def in_its_domain(op, *arguments):
    """The arguments lie between 0 and 1, and are moved up by 1 if that is outside the domain."""
    is_defined = np.isfinite(evaluate_data(call(op, "[0.4]", "[0.6]", "[0.8]"), {})).all()
    return call(op, *(text if is_defined else f"1 + {text}" for text in arguments))


def at(op, operand, place):
    """The text of a call with this operand in that place."""
    arguments = ["1.5"] * len(op.entry.parameter_names)
    arguments[place] = operand
    return call(op, *arguments[op.entry.derivatives.count(None) :])


@pytest.mark.parametrize(("engine", "rows"), [(ENGINES[0], 3), (ENGINES[1], 3), (ENGINES[1], 300)])
@pytest.mark.parametrize("op", NAMED, ids=str)
def test_values_agree_with_folding_and_derivatives_with_differences(op, engine, rows):
    data = {"t": np.linspace(0.5, 1, rows)}
    inner = in_its_domain(op, "(x[0] + x[1]*x[2])*t", "x[1]^2 + t/2", "x[2]*x[0]*t")
    text = f"x[0]*sin(sum({inner})/len(t))"

    def folded(x):
        return evaluate_data(text, data | {"x": x})

    f, gradient, hessian = derivatives(text, X, data, engine)
    function = objective(text, X, data, engine)
    assert_close(f, folded(X))
    assert_close(gradient, differences(folded, X, 1e-6), 1e-6)
    assert_close(hessian, differences(lambda x: function.value_and_gradient(x)[1], X, 1e-6), 1e-6)


@pytest.mark.parametrize("op", WITH_VALUE, ids=str)
def test_each_name_gives_the_entrys_value(op):
    column = np.linspace(0.1, 2.9, 5)
    operands = [2.0 if d is None else column for d in op.entry.derivatives]
    with np.errstate(all="ignore"):
        expected = op.entry.value(*(operands or [column] * len(op.entry.parameter_names)))
    for name in op.entry.names.split():
        text = call(op, "t", "t", "t").replace(op.entry.name, name)
        np.testing.assert_allclose(evaluate_data(text, {"t": column}), expected, rtol=1e-13)


@pytest.mark.parametrize("op", WITH_VALUE, ids=str)
def test_an_entrys_facts_are_true(op):
    entry = op.entry
    if entry.keeps_zero:
        assert evaluate_data(at(op, "0", 0), {}) == 0
    if entry.pole_at_zero:
        assert np.isinf(evaluate_data(at(op, "0", -1), {}))
    if entry.saturates:
        assert np.isfinite(evaluate_data(at(op, "[1/0, -1/0]", 0), {})).any()
    if entry.harmless:
        place = entry.harmless.operand
        text = call(op, "x[0]", "x[0]") if place is None else at(op, "x[0]", place)
        parts = derivatives(text, [entry.harmless.value])
        assert all(np.isfinite(part).all() for part in parts)
    _, gradient, hessian = derivatives(in_its_domain(op, "x[0]", "x[1]", "x[2]"), X)
    assert entry.stepwise == (not gradient.any())
    assert entry.straight == (gradient.any() and not hessian.any())


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("operand", [-1000, -1, 0, 1000])
@pytest.mark.parametrize("op", WITH_VALUE, ids=str)
def test_no_function_spoils_the_branch_that_is_taken(op, operand, engine):
    text = f"where(x[1] > 5, x[1]*{call(op, 'x[0]', 'x[0]', 'x[0]')}, x[0]*x[1])"
    f, gradient, hessian = derivatives(text, [operand, 2], None, engine)
    assert (f, *gradient, *hessian.flat) == (2 * operand, 2, operand, 0, 1, 1, 0)


def test_each_function_is_worked_out_in_one_way():
    for op in set(ALL_FUNCTIONS.values()):
        entry = op.entry
        ways = [entry.stepwise, bool(entry.derivatives), bool(entry.formula)]
        assert sum(ways) == 1 or (not any(ways) and op in RULES), op
        assert len(entry.derivatives) in (0, len(entry.parameter_names)), op
    assert len(ALL_FUNCTIONS) == sum(len(op.entry.names.split()) for op in Op)


def test_an_argument_with_no_derivative_must_be_constant():
    assert "n cannot depend on the variables" in refusal("polygamma(a, b)").message
