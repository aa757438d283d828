"""What is read from the tree: constant and sparse Hessians, and sums of squares."""

import numpy as np
import pytest
from scipy import optimize, sparse

from solver.expressions import check
from solver.expressions.compiled import build_vector
from solver.expressions.engines.jacobians import densified
from tests.expressions.helpers import ENGINES, assert_close, derivatives, differences, objective

x = np.array([0.3, -0.8, 1.1])
t, w = np.array([1.0, 2.0, 3.0]), np.array([1.0, 0.0, 4.0])
DATA = {"t": t, "w": w, "s": [1, -1, 1], "A": np.arange(9).reshape(3, 3), "k": 2}
ROSENBROCK = [
    "sum(100*(x[1:] - x[:-1]^2)^2 + (1 - x[:-1])^2)",
    "sum(100*(x[i + 1] - x[i]^2)^2 + (1 - x[i])^2 for i in range(len(x) - 1))",
    "s = x^2\nsum(100*(x[1:] - s[:-1])^2 + (1 - x[:-1])^2)",
]


@pytest.mark.parametrize(
    ("text", "constant"),
    [
        ("x[0] - 2*x[1]", True),
        ("sum((A @ x - exp(t))^2)/k + x[0]*x[1]", True),
        ("norm(x)^2 + sum(where(t > 1, x^2, x))", True),
        ("x[0]^2*x[1]", False),
        ("x[0]/x[1]", False),
        ("abs(x[0])", False),
        ("where(x[0] > 0, x[0]^2, 0)", False),
    ],
)
def test_constant_hessians(text, constant):
    assert objective(text, x, DATA).constant_hessian is constant


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("text", "residuals"),
    [
        ("sum((t - exp(x*t))^2)", lambda x: t - np.exp(x * t)),
        ("7 + mean(w*sin(x)^2)/k", lambda x: np.sqrt(w / 6) * np.sin(x)),
        ("r = A @ sin(x)\ndot(r, r)", lambda x: DATA["A"] @ np.sin(x)),
        ("4*(x[0]*x[1])^2 + x[2]^4", lambda x: np.array([2 * x[0] * x[1], x[2] ** 2])),
        ("sum(x^2 + exp(x[0])^2)", lambda x: np.array([*x, np.sqrt(3) * np.exp(x[0])])),
        ("sum(sin(x[i])^2 for i in range(3) for j in t)", lambda x: np.sqrt(3) * np.sin(x)),
        ("sum(sum(cos(x[j])^2 for j in range(i)) for i in range(2))", lambda x: np.cos(x[:1])),
    ],
)
def test_gauss_newton_models(text, residuals, engine):
    transposed = differences(residuals, x)
    model = objective(text, x, DATA, engine).gauss_newton(x)
    assert_close(model, 2 * transposed @ transposed.T, 1e-9)


@pytest.mark.parametrize(
    "text", ["x[0]^2 - x[1]^2", "x[0]^2 + x[1]", "sum(s*x^2)", "x[0]^2*x[1]", "1/x[0]^2", "3"]
)
def test_other_functions_have_no_gauss_newton_model(text):
    assert objective(text, x, DATA).gauss_newton is None


def test_only_a_piecewise_formula_may_be_piecewise():
    assert objective("sum(maximum(x, 0)^2)", x, DATA).may_be_piecewise
    assert not objective("sum(exp(x)*abs(t))", x, DATA).may_be_piecewise


def test_only_columns_count_as_data_to_fit():
    assert objective("sum((t - x)^2)", x, DATA).fits_data
    assert not objective("sum(k*x[i]^2 for i in range(3))", x, DATA).fits_data


@pytest.mark.parametrize("text", ROSENBROCK)
def test_a_long_rosenbrock_function_has_a_sparse_hessian_of_fixed_pattern(text):
    point, direction = np.random.default_rng(0).normal(size=(2, 20_000))
    function = objective(text, point)
    at_zero = function.hessian(0 * point).copy()
    f, gradient = function.value_and_gradient(point)
    hessian = function.hessian(point)
    assert_close(f, optimize.rosen(point))
    assert_close(gradient, optimize.rosen_der(point))
    assert_close(hessian @ direction, optimize.rosen_hess_prod(point, direction))
    assert isinstance(hessian, sparse.csc_array)
    assert hessian.has_sorted_indices
    assert hessian.nnz == 3 * len(point) - 2
    for other in (at_zero, function.gauss_newton(point)):
        assert np.array_equal(other.indices, hessian.indices)
    ones = np.ones(len(point))  # no residual is left there, so the model is exact
    assert_close(function.gauss_newton(ones) @ direction, optimize.rosen_hess_prod(ones, direction))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("text", "stored"),
    [
        ("sum(x)", 300),
        ("x[0]*x[5]", 302),
        ("x[0]*sum(x)", 300 + 2 * 299),
        ("sum(exp(x*x[0]))", 300 + 2 * 299),
        ("sum(x[:30])^2", 300 + 30 * 29),
    ],
)
def test_a_sparse_hessian_stores_its_pattern_and_the_diagonal(text, stored, engine):
    point = np.linspace(-1, 1, 300)
    function = objective(text, point, None, engine)
    assert function.hessian(point).nnz == stored
    expected = differences(lambda x: function.value_and_gradient(x)[1], point)
    assert_close(function.hessian(point).toarray(), expected, 1e-9)


def test_a_full_hessian_is_a_dense_array():
    point = np.linspace(-1, 1, 400)
    shares = np.exp(point) / np.exp(point).sum()
    hessian = objective("logsumexp(x)", point).hessian(point)
    assert isinstance(hessian, np.ndarray)
    assert_close(hessian, np.diag(shares) - np.outer(shares, shares))


def test_a_dense_formula_written_out_in_scalars_is_rolled_up_and_means_the_same():
    numbers = np.random.default_rng(1)
    matrix, point = numbers.normal(size=(80, 80)), numbers.normal(size=80)
    rows = (" + ".join(f"{c}*sin(x[{j}])" for j, c in enumerate(row)) for row in matrix)
    flat = " + ".join(f"({row} - k*x[{i}])^2" for i, row in enumerate(rows))
    compact, data = "sum((A @ sin(x) - k*x)^2)", {"A": matrix, "k": np.array(2.0)}
    assert len(check(flat, 80, None, data).tree.nodes) < 80
    for found, expected in zip(
        *(derivatives(t, point, data) for t in (flat, compact)), strict=True
    ):
        assert_close(found, expected)
    models = [densified(objective(t, point, data).gauss_newton(point)) for t in (flat, compact)]
    assert_close(*models)


def test_rolling_up_keeps_a_condition_out_of_the_derivatives():
    total = " + ".join(f"x[{j}]" for j in range(300))
    squares = " + ".join(f"({total} - {i})^2" for i in range(20))
    text = f"{squares} + (sqrt(x[0]) > 1) + sqrt(x[1])"
    point = np.eye(300)[1]
    assert not check(text, 300, None, {}).tree.is_mostly_scalar()
    assert derivatives(text, point)[1][:2].tolist() == [-340, -339.5]


@pytest.mark.parametrize("rows", [3, 1000])
def test_vector_functions_give_values_and_jacobians(rows):
    t = np.linspace(0, 1, rows)
    checked = check("a*exp(-k*t)", 3, ["a", "k", "idle"], {"t": t}, vector=True)
    function, decay = build_vector(checked), np.exp(-x[1] * t)
    assert checked.length == rows
    assert_close(function.value(x), x[0] * decay)
    assert_close(function.jacobian(x), np.column_stack([decay, -x[0] * t * decay, 0 * t]))
    constant = build_vector(check("t", 3, None, {"t": t}, vector=True))
    assert_close(constant.value(x), t)
    assert constant.jacobian(x).tolist() == np.zeros((rows, 3)).tolist()


def test_a_scalar_is_a_vector_of_length_one():
    checked = check("x[0]*x[1]", 3, None, {}, vector=True)
    assert checked.length is None
    assert build_vector(checked).jacobian(x).tolist() == [[x[1], x[0], 0]]
