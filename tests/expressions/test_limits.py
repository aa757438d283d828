"""Long input within the limits is ordinary. Input past one is refused with the limit named."""

import math
import pickle

import numpy as np
import pytest

from solver.expressions import LimitError, Limits, check
from solver.expressions.compiled import build_objective
from solver.expressions.engines.unrolled import UnrolledEngine
from tests.expressions.helpers import assert_close, derivatives, objective, refusal, value

NESTINGS = {
    "brackets": lambda depth: "1 + 1*-(" * depth + "a" + ")^1" * depth,
    "calls": lambda depth: "abs(" * depth + "a" + ")" * depth,
    "indices": lambda depth: "a + " + "t[" * depth + "0 " + "]" * depth,
    "loops": lambda depth: "sum(" * depth + "a" + " for i in t)" * depth,
    "unrolled": lambda depth: "prod(" * depth + "a" + " for i in t)" * depth,
}


def assert_limit(error, limit, words):
    assert isinstance(error, LimitError)
    assert error.limit == limit
    assert words in error.message


@pytest.mark.parametrize("kind", NESTINGS)
def test_nesting_of_200_works_and_201_is_refused(kind):
    assert value(NESTINGS[kind](200), {"a": 3}, {"t": [0]}) == 3
    assert_limit(refusal(NESTINGS[kind](201), data={"t": [0]}), "nesting", "nesting limit of 200")


def test_a_nesting_limit_beyond_pythons_stack_still_refuses_cleanly():
    assert_limit(refusal("(" * 50_000 + "a" + ")" * 50_000, nesting=10**6), "nesting", "nesting")


def test_chains_without_brackets_are_not_nesting():
    assert value("-" * 5000 + "a" + "^1" * 5000 + "*1" * 5000, {"a": 3}) == 3


def test_the_size_limit_counts_bytes():
    assert check("σ+σ", 1, ["σ"], {}, Limits(expression_bytes=5)).warnings == []
    assert_limit(refusal("σ+σ", ["σ"], expression_bytes=4), "expression_bytes", "4 bytes")


@pytest.mark.parametrize(
    "text",
    [
        "sum(x[0] for i in range(10^15))",
        "sum(x[0] for i in range(10^5) for j in range(10^5))",
        "sum(sum(v*w for v in x) for w in x)",
        "sum(sum(x[:i]) for i in range(10^5))",
        "x[0]*sum(range(10^12))",
        "sum(column*x)",
        "v = x\n" + "v = sin(v)\n" * 1000 + "sum(v)",
    ],
    ids=range(7),
)
def test_expansion(text):
    error = refusal(text, None, {"column": np.ones((100_000, 1))}, size=100_000)
    assert_limit(error, "expansion", "50,000,000 elements")


def test_a_small_expansion_limit_refuses_a_long_text_unread():
    assert_limit(refusal("a + " * 1000 + "$", expansion=10_000), "expansion", "expansion limit")


@pytest.mark.parametrize(
    "text",
    ["sum(x)^2", "logsumexp(x)", "norm(x)", "prod(x)", "sum((x - mean(x))^2)", "sum(x)*sum(x^2)"],
)
def test_a_dense_hessian_of_low_rank_is_never_formed(text):
    point = np.ones(100_000)
    assert objective(text, point).hessian(point).explicit.nnz <= 3 * len(point)


@pytest.mark.parametrize(
    "text",
    ["sum(cumsum(cumsum(x))^2)", "z = x - mean(x)\nsum(z^2) + sum(z)", "sum(cumsum(x)[1:]^2)"],
)
def test_a_dense_hessian_too_large_for_memory(text):
    assert_limit(refusal(text, None, size=100_000), "hessian_bytes", "Hessian memory limit")


@pytest.mark.parametrize(
    "text", ["norm(x)^2", "x[0]*sum(x^2)", "sum(sin(x)*cos(x)*x^3*x[::-1])/x[1]", "sum(x[:99])^2"]
)
def test_a_sparse_hessian_of_that_size_is_accepted(text):
    point = np.ones(100_000)
    assert objective(text, point).hessian(point).nnz <= 6 * len(point)


def test_a_long_chain_that_couples_all_its_variables_is_refused():
    text = "t = 0\n" + "".join(f"t = sin(t + x[{i}])\n" for i in range(4000)) + "t"
    assert_limit(refusal(text, None, size=4000), "hessian_bytes", "4,000 variables")


def test_a_shorter_chain_that_couples_all_its_variables_is_differentiated():
    text = "t = 0\n" + "".join(f"t = t + x[{i}]\n" for i in range(600)) + "t^3"
    assert (derivatives(text, np.ones(600))[2] == 3600).all()


def test_building_obeys_its_own_limits():
    with pytest.raises(LimitError):
        build_objective(check("sum(x)^2", 1000, None, {}), Limits(hessian_bytes=10**6))


def test_a_flat_sum_of_50_000_terms():
    text = " + ".join(f"(x[{i % 500}] - {i // 500})^2" for i in range(50_000))
    function = build_objective(pickle.loads(pickle.dumps(check(text, 500, None, {}))))
    f, gradient = function.value_and_gradient(np.zeros(500))
    assert f == 500 * sum(k * k for k in range(100))
    assert (gradient == -9900).all()
    assert (function.hessian(np.zeros(500)).diagonal() == 200).all()


def test_5_000_chained_definitions():
    text = "t0 = a\n" + "".join(f"t{i + 1} = sin(t{i})\n" for i in range(5000)) + "t5000"
    expected, slope = 1.0, 1.0
    for _ in range(5000):
        expected, slope = math.sin(expected), slope * math.cos(expected)
    f, gradient, _ = derivatives(text, {"a": 1})
    assert_close([f, *gradient], [expected, slope])


def test_a_chain_of_choices_has_derivatives_of_linear_size():
    def instructions(links):
        text = "t = a\n" + "t = where(t > 0, t*a, 1)\n" * links + "t"
        assert derivatives(text, {"a": 1})[2] == links * (links + 1)
        return UnrolledEngine(check(text, 1, ["a"], {}).tree).second.function.n_instructions()

    assert instructions(800) < 4.2 * instructions(200)


def test_definitions_that_double_are_shared_and_not_expanded():
    text = "t = a^2\n" + "t = where(a > 0, t + t, sqrt(t))/2\n" * 500 + "t"
    assert [np.sum(part) for part in derivatives(text, {"a": 3})] == [9, 6, 2]


def test_a_loop_over_250_000_variables_is_not_unrolled():
    text = "sum(100*(x[i + 1] - x[i]^2)^2 + (1 - x[i])^2 for i in range(len(x) - 1))"
    assert len(check(text, 250_000, None, {}).tree.nodes) < 20
