"""An expression at many points at once, and on a sample of its rows."""

import numpy as np
import pytest

from solver.expressions import check
from solver.expressions.analyses.dependence import linear_variables, phases
from solver.expressions.compiled import build_vector
from solver.expressions.engines.vectorized import Vectorized
from solver.expressions.graph.operations import FUNCTIONS
from solver.expressions.passes.sampling import sample_rows
from tests.expressions.helpers import arrays, assert_close
from tests.expressions.test_function_table import in_its_domain
from tests.expressions.test_random_expressions import SIZE, Expressions

NAMES = ["a", "b", "c", "d"]
T = {"t": np.linspace(0.5, 1, 7)}
PUBLIC = [op for op in dict.fromkeys(FUNCTIONS.values()) if op.entry.parameters]


def assert_like_the_engine(checked, points, by):
    values, derivatives = Vectorized(checked.tree, checked.parameters).linearize(points, by)
    engine = build_vector(checked)
    for point, value, derivative in zip(points, values, derivatives, strict=True):
        assert_close(value, engine.value(point))
        assert_close(derivative, engine.jacobian(point).T[by], 1e-11)


@pytest.mark.parametrize("form", ["scalar", "vector"])
@pytest.mark.parametrize("seed", range(40))
def test_values_and_derivatives_are_the_engines(seed, form):
    source = Expressions(seed, rows=6)
    text, _ = getattr(source, form)(depth=4)
    points = np.random.default_rng(seed).uniform(-1, 1, (3, SIZE))
    assert_like_the_engine(check(text, SIZE, None, source.data, vector=True), points, [3, 0, 1])


@pytest.mark.parametrize("op", PUBLIC, ids=str)
def test_every_function_has_its_derivatives(op):
    text = in_its_domain(op, "(x[0] + x[1]*x[2])*t", "x[1]^2 + t/2", "x[2]*x[0]*t")
    points = np.array([[0.31, 0.47, 0.23], [0.6, 0.1, 0.4]])
    assert_like_the_engine(check(text, 3, None, T, vector=True), points, [0, 1, 2])


def test_more_points_than_one_block_holds():
    checked = check("a*t + b", 2, ["a", "b"], {"t": np.arange(5000.0)}, vector=True)
    function, points = Vectorized(checked.tree, checked.parameters), np.arange(14.0).reshape(7, 2)
    assert len(list(function.blocks(7))) > 1
    assert_close(function.values(points), points[:, :1] * np.arange(5000) + points[:, 1:])


@pytest.mark.parametrize("seed", range(60))
def test_a_sample_has_the_values_of_its_rows(seed):
    source, rows = Expressions(seed, rows=12), np.array([1, 4, 5, 11])
    text, meaning = source.vector(depth=4)
    checked = check(text, SIZE, None, source.data, vector=True)
    sampled = Vectorized(*sample_rows(checked.tree, checked.parameters, 12, rows))
    assert_close(sampled.values(source.x[None])[0], meaning(source.x)[rows])


def test_a_long_sum_is_estimated_from_the_sample():
    t, rows = np.arange(10.0), np.array([2, 7])
    checked = check("sum((a - t + mean(t))^2) + a", 1, ["a"], {"t": t})
    sampled = Vectorized(*sample_rows(checked.tree, checked.parameters, 10, rows))
    assert_close(sampled.values(np.array([[3.0]])), 5 * np.sum((3 - t[rows] + 4.5) ** 2) + 3)


def tree_of(text):
    return check(text, len(NAMES), NAMES, arrays(T), vector=True).tree


@pytest.mark.parametrize(
    ("text", "linear"),
    [
        ("a*exp(-b*t) + c + d*t", "acd"),
        ("a + (b - a)/(1 + (t/c)^d)", "ab"),
        ("a*(1 + b*t + c*t^2) + d", "bcd"),
        ("a*b*t + c/d", "ac"),
        ("a*(a + t) + sin(b)*c + d*d", "c"),
        ("where(t > a, b, c*t) + abs(d)", "bc"),
    ],
)
def test_the_parameters_that_enter_linearly(text, linear):
    assert "".join(NAMES[i] for i in linear_variables(tree_of(text), range(4))) == linear


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("a*sin(b*t + c) + cos(2*(t - d))", "cd"),
        ("sin(t + a/2) + sin(t + 0.5*b) + c*sin(t + c) + exp(d)", ""),
    ],
)
def test_the_parameters_that_are_phases(text, found):
    assert "".join(NAMES[i] for i in phases(tree_of(text))) == found
