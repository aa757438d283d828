"""Functions that CasADi lacks are exact wherever they stand."""

import dataclasses
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import special, stats

import solver
from solver.expressions import check, evaluate_data, free_names
from solver.expressions.compiled import build_objective
from solver.expressions.engines.jacobians import densified
from solver.expressions.graph.operations import Op
from tests.expressions.helpers import ENGINES, assert_close, derivatives, objective, refusal, value

EULER = 0.5772156649015329
# Each function with its first and second derivative.
FORMS = {
    "erfc": (
        special.erfc,
        lambda u: -2 / math.sqrt(math.pi) * np.exp(-(u**2)),
        lambda u: 4 * u / math.sqrt(math.pi) * np.exp(-(u**2)),
    ),
    "gammaln": (special.gammaln, special.digamma, lambda u: special.polygamma(1, u)),
    "digamma": (special.digamma, *(lambda u, n=n: special.polygamma(n, u) for n in (1, 2))),
}
SETTINGS = [(ENGINES[0], 5), (ENGINES[1], 5), (ENGINES[1], 20_000)]


def assert_same(found, expected, tolerance=1e-12):
    for one, other in zip(found, expected, strict=True):
        assert_close(one, other, tolerance)


def replace_entry(monkeypatch, op, **fields):
    monkeypatch.setattr(op, "entry", dataclasses.replace(op.entry, **fields))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("text", "a", "expected"),
    [
        ("gammaln(a)", 1, (0, -EULER, math.pi**2 / 6)),
        ("lgamma(a)", 0.5, (math.log(math.pi) / 2, -EULER - math.log(4), math.pi**2 / 2)),
        ("gammaln(a)", -0.5, (math.lgamma(-0.5), 2 - EULER - math.log(4), math.pi**2 / 2 + 4)),
        ("digamma(a)", 1, (-EULER, math.pi**2 / 6, -2 * 1.2020569031595942)),
        ("erfc(a)", 0, (1, -2 / math.sqrt(math.pi), 0)),
        ("gammaln(a + 1) - gammaln(a)", 4, (math.log(4), 1 / 4, -1 / 16)),
        ("erf(a) + erfc(a)", 0.7, (1, 0, 0)),
    ],
)
def test_closed_forms(text, a, expected, engine):
    assert_same(derivatives(text, {"a": a}, None, engine), expected, 1e-14)


@pytest.mark.parametrize("engine", ENGINES)
def test_far_arguments(engine):
    f, gradient, _ = derivatives("log(erfc(a))", {"a": 20}, None, engine)
    assert f == pytest.approx(math.log(math.erfc(20)), rel=1e-14)
    assert gradient[0] == pytest.approx(-2 / math.sqrt(math.pi) / special.erfcx(20), rel=1e-12)
    # SciPy's own polygamma would take days here.
    assert_close(derivatives("gammaln(a)", {"a": 0.5 - 1e14}, None, engine)[2], math.pi**2)


@pytest.mark.parametrize(("engine", "rows"), SETTINGS)
@pytest.mark.parametrize("inner", FORMS)
@pytest.mark.parametrize("outer", FORMS)
def test_one_inside_another(outer, inner, engine, rows):
    t, (a, b) = np.linspace(3, 4, rows), (1.1, 0.2)
    g, g1, g2 = (form(a * t + b) for form in FORMS[inner])
    f, f1, f2 = (form(g + 1) for form in FORMS[outer])
    jacobian = np.column_stack([t, np.ones(rows)])
    expected = f.sum(), f1 * g1 @ jacobian, jacobian.T * (f2 * g1**2 + f1 * g2) @ jacobian
    text = f"sum({outer}({inner}(a*t + b) + 1))"
    assert_same(derivatives(text, {"a": a, "b": b}, {"t": t}, engine), expected)


@pytest.mark.parametrize(("engine", "rows"), SETTINGS)
@pytest.mark.parametrize("name", FORMS)
def test_inside_where_and_on_both_sides_of_zero(name, engine, rows):
    t = np.resize([-2.0, 0.0, 0.3, -1.3, 4.1], rows)  # the first two are poles
    taken = t[t != np.rint(t)]
    f, f1, f2 = (form(taken) for form in FORMS[name])
    text = f"sum(where(t == -2 or t == 0, 0, {name}(a*t)))"
    expected = f.sum(), f1 @ taken, f2 @ taken**2
    assert_same(derivatives(text, {"a": 1}, {"t": t}, engine), expected, 1e-11)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("model", ["erfc(a/t)", "exp(-gammaln(a*t))", "1/digamma(a*t)"])
def test_a_row_where_the_data_are_zero_has_its_limit(model, engine):
    found, expected = (
        derivatives(f"sum({model})", {"a": 1.5}, {"t": t}, engine) for t in ([0, 2, 3], [2, 3])
    )
    assert_same(found, expected)


@pytest.mark.parametrize(("engine", "rows"), SETTINGS)
@pytest.mark.parametrize("name", FORMS)
def test_jacobians_and_gauss_newton_models(name, engine, rows):
    data, x = {"t": np.linspace(0.5, 2, rows)}, np.array([1.5, 0.7])
    f, f1, _ = (form(x[1] * data["t"]) for form in FORMS[name])
    jacobian = np.column_stack([f, x[0] * f1 * data["t"]])
    checked = check(f"x[0]*{name}(x[1]*t)", 2, None, data, vector=True)
    values, found = engine(checked.tree).linearizer((checked.tree.root,), checked.parameters)(x)
    assert_same((values, densified(found)), (x[0] * f, jacobian))
    squares = objective(f"sum((1 - x[0]*{name}(x[1]*t))^2)", x, data, engine)
    assert_close(squares.gauss_newton(x), 2 * jacobian.T @ jacobian)


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("sum(gammaln(x))", 20_000),
        ("sum(gammaln(x[i]) for i in range(len(x)))", 20_000),
        ("sum(sum(gammaln(x[i:i + 1])) for i in range(len(x)))", 50),
        (" + ".join(f"gammaln(x[{i}])" for i in range(300)), 300),
    ],
    ids=["vector", "loop", "unrolled loop", "written out"],
)
def test_separate_terms_have_a_diagonal_hessian(text, size):
    x = np.linspace(0.5, 9, size)
    function = build_objective(pickle.loads(pickle.dumps(check(text, size, None, {}))))
    f, f1, f2 = (form(x) for form in FORMS["gammaln"])
    assert_same(function.value_and_gradient(x), (f.sum(), f1))
    hessian = function.hessian(x)
    assert_close(hessian.diagonal(), f2)
    assert (hessian != 0).sum() == size


def test_a_dense_formula_that_is_rolled_up():
    numbers = np.random.default_rng(1)
    matrix, x = numbers.uniform(size=(80, 80)), numbers.uniform(size=80)
    rows = (" + ".join(f"{c}*x[{j}]" for j, c in enumerate(row)) for row in matrix)
    text = " + ".join(f"gammaln({row})" for row in rows)
    assert len(check(text, 80, None, {}).tree.nodes) < 80
    f, f1, f2 = (form(matrix @ x) for form in FORMS["gammaln"])
    assert_same(derivatives(text, x), (f.sum(), f1 @ matrix, matrix.T * f2 @ matrix))


def test_a_long_chain_has_derivatives_of_linear_size():
    def instructions(links):
        text = "t = a\n" + "t = erfc(t)\n" * links + "t"
        return ENGINES[0](check(text, 1, ["a"], {}).tree).second.function.n_instructions()

    assert instructions(400) < 4.2 * instructions(100)


def test_scipy_gets_whole_blocks_of_rows_and_no_needless_derivative(monkeypatch):
    lengths = {Op.GAMMALN: [], Op.DIGAMMA: [], Op.POLYGAMMA: []}
    for op, seen in lengths.items():

        def counted(*operands, seen=seen, ufunc=op.entry.value):
            seen.append(np.size(operands[-1]))
            return ufunc(*operands)

        replace_entry(monkeypatch, op, value=counted)
    x = np.ones(3)
    function = objective("sum(gammaln(x[0]*t + x[1]*x[2]))", x, {"t": range(1000)}, ENGINES[1])
    function.value_and_gradient(x)
    assert list(lengths.values()) == [[1000], [1000], []]
    function.hessian(x)
    assert lengths[Op.POLYGAMMA] == [1000]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_derivative_may_name_its_own_function_and_make_choices(engine, monkeypatch):
    slope = "where(a > 0, sqrt(a)^2, a) + erfc(a) - (1 - erf(a)) - a - 2/sqrt(pi)*exp(-a^2)"
    replace_entry(monkeypatch, Op.ERFC, derivatives=(slope,))
    assert_same(derivatives("erfc(a)", {"a": -1}, None, engine), [f(-1.0) for f in FORMS["erfc"]])


def test_the_shape_of_a_gamma_distribution_is_fitted():
    sample = np.random.default_rng(0).gamma(2.5, 3, 2000)
    text = "-sum((k - 1)*log(t) - t/s - k*log(s) - gammaln(k))"
    result = solver.minimize(text, [1, 1], variables=["k", "s"], lower=1e-6, data={"t": sample})
    shape, _, scale = stats.gamma.fit(sample, floc=0)
    assert_close(result.x, [shape, scale], 1e-7)


def test_constants_are_folded():
    assert evaluate_data("gammaln(5) + erfc(1)", {}) == pytest.approx(math.log(24) + math.erfc(1))
    assert_close(evaluate_data("exp(lgamma(k + 1))", {"k": np.arange(5.0)}), [1, 1, 2, 6, 24])
    assert objective("a^2*gammaln(k)", {"a": 1}, {"k": 3}).constant_hessian


@pytest.mark.parametrize(
    "name", ["erfc", "lgamma", "polygamma", "gamma", "diff", "min", "j0", "I0"]
)
def test_the_names_are_still_free_for_variables_data_and_definitions(name):
    assert value(f"2*{name}", {name: 3}) == 6
    assert value(f"a*{name}[1]", {"a": 3}, {name: [1, 2]}) == 6
    assert value(f"{name} = a + 3\n{name}*erfc(0)", {"a": 3}) == 6
    assert value(f"sum(a*{name} for {name} in range(3))", {"a": 2}) == 6
    assert free_names(f"{name}*gammaln(a)") == [name, "a"]


def test_a_helper_is_not_part_of_the_language():
    assert "There is no function 'polygamma'" in refusal("polygamma(1, a)").message


def run(program):
    return subprocess.run([sys.executable, "-c", program], check=False).returncode


def test_checking_loads_scipy_only_to_fold():
    assert not run(
        "import sys, numpy\n"
        "from solver.expressions import check\n"
        "check('sum(where(t > 0, erfc(x*t), gammaln(x)))', 2, None, {'t': numpy.arange(2.0)})\n"
        "assert 'scipy' not in sys.modules\n"
        "check('x[0]*gammaln(3)', 1, None, {})\n"
        "assert 'scipy' in sys.modules and 'casadi' not in sys.modules"
    )


def test_ctrl_c_inside_a_function_is_still_an_interrupt():
    assert not run(
        "import numpy, signal, scipy.special\n"
        "from solver.expressions import check, compiled\n"
        "scipy.special.erfc = lambda _: signal.raise_signal(signal.SIGINT)\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "function = compiled.build_objective(check('erfc(x[0])', 1, None, {}))\n"
        "try: function.value_and_gradient(numpy.ones(1))\n"
        "except KeyboardInterrupt: pass\n"
        "else: raise SystemExit(1)"
    )
