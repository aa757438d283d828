"""One compilation serves every problem of the same structure."""

import gc
import pickle
import subprocess
import sys

import numpy as np
import pytest

from solver.expressions import check
from solver.expressions.base.memory import BoundedCache
from solver.expressions.compiled import build_objective, compilations
from tests.expressions.helpers import assert_close, objective, refusal, value


@pytest.mark.parametrize("rows", [10, 1000])
def test_new_data_compile_nothing_and_share_no_numbers(rows):
    tables = np.random.default_rng(rows).normal(size=(20, 2, rows))
    text, point = "sum((y - mean(y) - 1.234*a*t)^2)/k", np.array([0.5])
    before = compilations()
    functions = []
    for k, (t, y) in enumerate(tables, start=1):
        checked = check(text, 1, ["a"], {"t": t, "y": y, "k": np.array(float(k))})
        functions.append(build_objective(pickle.loads(pickle.dumps(checked))))
    assert compilations() == before + 1
    for k, (function, (t, y)) in enumerate(zip(functions, tables, strict=True), start=1):
        expected = ((y - y.mean() - 0.617 * t) ** 2).sum() / k
        assert_close(function.value_and_gradient(point)[0], expected)
        assert_close(function.hessian(point), [[2 * 1.234**2 * (t @ t) / k]])


def test_indices_and_literals_are_part_of_the_structure():
    point = [1, 10, 100, 1000]
    assert [value("sum(x[i])", point, {"i": i}) for i in ([0, 1, 3], [0, 2, 3])] == [1011, 1101]
    assert [value("sum(x[:n])", point, {"n": n}) for n in (2, 3)] == [11, 111]
    assert [value(text, point) for text in ("-1*x[0]", "-2*x[0]")] == [-1, -2]


@pytest.mark.parametrize("size", [3, 3000])
def test_a_gradient_is_the_callers_to_keep_and_a_hessian_is_of_its_own_point(size):
    point = np.ones(size)
    function = objective("sum(x^3)", point)
    _, kept = function.value_and_gradient(point)
    point *= 2
    assert (function.hessian(point).diagonal() == 12).all()
    function.value_and_gradient(point)
    assert (kept == 3).all()


def test_the_cache_drops_the_least_recently_used_by_count_and_by_weight():
    cache = BoundedCache(count=2, weight=10, weigh=len)

    def was_kept(key):
        before = cache.misses
        cache.get(key, lambda: key)
        return cache.misses == before

    assert [was_kept(key) for key in "abacab"] == [False, False, True, False, True, False]
    assert [was_kept(key) for key in ("x" * 11, "x" * 11, "b")] == [False, False, True]
    assert [was_kept(key) for key in ("y" * 10, "y" * 10, "b")] == [False, True, False]


def test_the_cache_notices_that_an_entry_has_grown():
    cache = BoundedCache(count=9, weight=10, weigh=len)
    cache.get("a", list).extend(range(10))
    cache.get("b", lambda: [0])
    assert cache.get("a", list) == []


def test_checking_loads_neither_casadi_nor_scipy():
    program = (
        "import sys, numpy\n"
        "from solver.expressions import check\n"
        "check('sum(erf(t)*x)', 2, None, {'t': numpy.ones(2)})\n"
        "sys.exit('casadi' in sys.modules or 'scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


@pytest.mark.parametrize("switch", [gc.disable, gc.enable])
def test_a_check_leaves_the_garbage_collector_as_it_was(switch):
    switch()
    try:
        check("x[0]*k" + " + 1" * 999, 1, None, {"k": np.array(2.0)})
        refusal("a + " * 999 + "(")
        assert gc.isenabled() == (switch is gc.enable)
    finally:
        gc.enable()
