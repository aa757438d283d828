"""Each construct means what Python and NumPy mean by it."""

import math

import numpy as np
import pytest
from scipy import special

from solver.expressions import check, evaluate_data
from tests.expressions.helpers import ENGINES, arrays, derivatives, value

a, b = 0.7, -1.3
POINT = {"a": a, "b": b}
x = np.array([0.5, -1.0, 2.0, 3.0])
t = np.array([1.0, 2.0, 3.0, 4.0])
A = np.arange(12.0).reshape(3, 4) - 5
DATA = {"t": t, "A": A, "k": [3, 0, -1], "n": 3, "r": [0, 2], "c": [1, 3]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b*2 - 3/a", a + b * 2 - 3 / a),
        ("a - b - 1", a - b - 1),
        ("a/b/2*3", a / b / 2 * 3),
        ("-a^2", -(a**2)),
        ("2^a^2", 2 ** (a**2)),
        ("2**-a*b", 2**-a * b),
        ("a - -b + +1", a + b + 1),
        ("1/2 + 2^-2 + a", 0.75 + a),
        ("b^3 + b^4 + b^-2 + b^0 + b^1", b**3 + b**4 + b**-2 + 1 + b),
        ("a*(1E-3 + 1d-3 + .5 + 2. + 1D+2 + 1e−1)", a * 102.602),
        ("r = a - b; s = r^2\n\n s = s + 1\ns", (a - b) ** 2 + 1),
        ("a # the start (\n# nothing else\n", a),
        ("a +\n  b*(1\n + a\n)", a + b * (1 + a)),
        ("r = a \\\n + b\r\nr;", a + b),
        ("\ufeff2\u00a0×\u202fa − b·a² ÷ π\u200b", 2 * a - b * a**2 / math.pi),
        ("-a² + (a + b)³ + b⁻¹", -(a**2) + (a + b) ** 3 + 1 / b),
        ("np.exp(a) + Exp(b) + math.pi + numpy.e", math.exp(a) + math.exp(b) + math.pi + math.e),
        ("where(a > 0 and not b > 0, 1, 2)", 1),
        ("where(a < 0 or b >= 0 or a == b, 1, 2)", 2),
        ("where(a ≤ 1 and a != 1, a, b) + where(b, 1, 2) + where(0, 5, 7)", a + 8),
        ("(a > 0) + (b > 0) + (not 1 < 2)", 1),
        ("norm([a, b]) + sum([a, 2*b,])", math.hypot(a, b) + a + 2 * b),
    ],
)
def test_scalar_formulas(text, expected):
    assert value(text, POINT) == pytest.approx(expected, rel=1e-14)


UNARY = {
    **{name: getattr(np, name) for name in ["sin", "cos", "tan", "sinh", "cosh", "tanh", "exp"]},
    **{name: getattr(np, name) for name in ["expm1", "log", "log2", "log10", "log1p", "sqrt"]},
    **{name: getattr(np, name) for name in ["asin", "acos", "atan", "asinh", "atanh", "abs"]},
    **{name: getattr(np, name) for name in ["arcsin", "arccos", "arctan", "arcsinh", "arctanh"]},
    "sign": np.sign,
    "square": np.square,
    "ln": np.log,
    "erf": special.erf,
    "sigmoid": special.expit,
    "softplus": lambda z: np.logaddexp(0, z),
}
ELEMENTWISE = {f"{name}(U)": function for name, function in UNARY.items()} | {
    "acosh(U + 1)": lambda u: np.arccosh(u + 1),
    "atan2(U, U - 1)": lambda u: np.arctan2(u, u - 1),
    "hypot(U, 2)": lambda u: np.hypot(u, 2),
    "minimum(U, 0.5)": lambda u: np.minimum(u, 0.5),
    "maximum(U, 0.5)": lambda u: np.maximum(u, 0.5),
    "xlogy(U, U + 1)": lambda u: special.xlogy(u, u + 1),
    "pow(U, U)": lambda u: u**u,
    "where(U <= 0.5 or U == 0.9, U, -U)": lambda u: np.where((u <= 0.5) | (u == 0.9), u, -u),
}


@pytest.mark.parametrize("call", ELEMENTWISE)
def test_functions_of_literals_data_and_variables(call):
    function, column = ELEMENTWISE[call], np.linspace(0.1, 0.9, 300)
    assert value(call.replace("U", "0.3"), [0]) == pytest.approx(function(0.3), rel=1e-14)
    assert value(call.replace("U", "x[0]"), [0.3]) == pytest.approx(function(0.3), rel=1e-14)
    of_data = evaluate_data(call.replace("U", "t"), {"t": column})
    np.testing.assert_allclose(of_data, function(column), rtol=1e-14)
    of_vector = value(f"sum({call.replace('U', 'x')})", list(column))
    assert of_vector == pytest.approx(function(column).sum(), rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x[0] + x[-1] + x[n - 1] + t[1]", x[0] + x[-1] + x[2] + t[1]),
        ("sum(x[1:]*x[:-1])", x[1:] @ x[:-1]),
        ("sum(x[::2]) + dot(x[::-1], t) + sum(x[2:99])", x[::2].sum() + x[::-1] @ t + 5),
        ("x[1:][::2][1] + (x*t)[2] + sum(x[3:1])", x[3] + 6),
        ("sum(x[k]^2)", (x[[3, 0, -1]] ** 2).sum()),
        ("A[1, 2]*x[0] + dot(A[r, c], x[:2])", A[1, 2] * x[0] + A[[0, 2], [1, 3]] @ x[:2]),
        ("dot(A[1], x) + dot(A[:, 0], x[1:])", A[1] @ x + A[:, 0] @ x[1:]),
        ("sum(A[1:, r] @ x[:2])", (A[1:, [0, 2]] @ x[:2]).sum()),
        ("norm(A @ x) + norm(x[1:] @ A)", np.linalg.norm(A @ x) + np.linalg.norm(x[1:] @ A)),
        ("x.T @ (A.T @ A) @ x", x @ A.T @ A @ x),
        ("sum((A*x)^2) + sum(exp(A*x[0]) @ t)", ((A * x) ** 2).sum() + (np.exp(A / 2) @ t).sum()),
        ("prod(x) + prod(x[1:]) + mean(x) + len(x) + len(A)", -3 - 6 + x.mean() + 7),
        ("logsumexp(x) + np.linalg.norm(x)", special.logsumexp(x) + np.linalg.norm(x)),
        ("dot(x, range(4)) + sum(x[0])", x @ np.arange(4) + x[0]),
        ("sum(x[i]^2 for i in range(len(x)))", x @ x),
        ("sum(x[i]*x[j] for i in range(4) for j in range(i))", (x.sum() ** 2 - x @ x) / 2),
        ("sum(x[i]*i for i in range(3, 0, -2))", 3 * x[3] + x[1]),
        ("sum(x[i] for i in k if i >= 0) + sum(v^2 for v in x)", x[3] + x[0] + x @ x),
        ("sum(x[0] for i in range(n)) + sum(x[i] for i in range(0))", 3 * x[0]),
        ("sum(sum(A[i, j]*x[j] for j in range(4))^2 for i in range(3))", ((A @ x) ** 2).sum()),
        ("sum(sum(x[j] for j in range(i))^2 for i in range(5))", (np.cumsum(x) ** 2).sum()),
        ("sum(sum(x[:i + 1])^2 for i in range(4) if i != 1)", (np.cumsum(x) ** 2).sum() - 0.25),
        ("sum(dot(row, x)^2 for row in A)", ((A @ x) ** 2).sum()),
        ("norm(sum(x[j]*A[:, j] for j in range(4)))", np.linalg.norm(A @ x)),
        ("sum(prod(x[j] for j in range(i)) for i in range(4))", 1 + 0.5 - 0.5 - 1),
        ("mean(sum(x[i:]) for i in range(4))", np.cumsum(x[::-1]).mean()),
        ("dot([x[i]^2 for i in range(4)], t) + prod(x[i] for i in r)", x**2 @ t + 1),
        ("sum(t for t in range(3)) + t[0]*x[0]", 3.5),
    ],
)
def test_vectors_and_loops(text, expected, engine):
    assert derivatives(text, list(x), DATA, engine)[0] == pytest.approx(expected, rel=1e-13)


def test_a_users_name_wins_over_a_built_in_one():
    point = {"lambda": 1, "gamma": 2, "e": 3, "E": 4, "σ": 5, "pi": 6, "exp": 7, "x": 8, "in": 9}
    assert value("lambda + gamma + e + E + σ + pi + exp + x + in", point) == 45
    assert value("exp*exp(0) + np.pi", point) == 7 + math.pi


def test_backticks_keep_a_name_as_it_is_written():
    data = {"Time − start (s) # 1": [1, 2], "not": 3}
    text = "`the sum` = sum(`Time − start (s) # 1`)\n`the sum`*`a` + `not`"
    assert value(text, {"a": 2}, data) == 9


def test_a_sum_is_rounded_in_the_order_of_the_text():
    assert value("a + 1e16 - (1e16 - 2) + b", {"a": 0.5, "b": 0.25}) == 2.25
    terms = " + ".join(f"(a + {1e16 + 2 * i} - {1e16 + 2 * i} + b)^2" for i in range(0, 200, 2))
    assert value(terms, {"a": 0.5, "b": 0.25}) == 100 / 16


def test_long_arithmetic_on_data_is_cut_into_formulas_that_numexpr_takes():
    data = {f"c{i}": np.array([1.0, 2.0]) + i for i in range(100)}
    expected = np.prod([column / 50 for column in data.values()], axis=0)
    np.testing.assert_allclose(evaluate_data("*".join(f"{c}/50" for c in data), data), expected)
    assert evaluate_data(" + ".join(data), data).tolist() == [5050, 5150]


def test_data_expressions_keep_their_shape():
    assert evaluate_data("log10(1000)", {}).tolist() == 3
    assert evaluate_data("2*A", arrays(DATA)).tolist() == (2 * A).tolist()


def test_warnings_name_what_is_unused():
    (unused,) = check("a^2", 2, ["a", "b"], {}).warnings
    assert "does not depend on b." in unused
    (many,) = check("x[1]^2", 9, None, {}).warnings
    assert "x[0], x[2], x[3], x[4], x[5] and 3 more" in many
    assert "never used: r" in check("r = a^2\n- a", 1, ["a"], {}).warnings[0]
    assert check("r = x - 1\nsum(r^2)", 2, None, {}).warnings == []
