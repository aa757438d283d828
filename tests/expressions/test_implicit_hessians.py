import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import isotonic_regression

import solver
from solver.expressions import ExpressionError, Limits, check
from solver.expressions.base.sparse import SparseMatrix
from solver.expressions.compiled import build_objective
from solver.linalg import matrices
from solver.linalg.box_qp.exchanges import by_exchanges
from solver.linalg.box_qp.problem import BoxQP
from solver.linalg.cholesky import cholesky
from solver.linalg.implicit import ImplicitMatrix

SIZE = 2010
RNG = np.random.default_rng(0)
DATA = {
    "c": RNG.normal(size=SIZE),
    "F": RNG.normal(size=(5, SIZE)) / 40,
    "A": SparseMatrix(
        (900, SIZE), np.repeat(np.arange(900), 20), RNG.integers(SIZE, size=18_000), np.ones(18_000)
    ),
    "i": RNG.integers(SIZE, size=SIZE).astype(float),
}


@pytest.mark.parametrize(
    "text",
    [
        "sum((x[1:] - x[:-1])^2) + (sum(x) - 1)^2",
        "logsumexp(x)",
        "sum(softmax(x)^2)",
        "sum(x)*sum(x^3)",
        "log(sum(exp(x - mean(x))))",
        "sum(sin(F @ x)) + sum(x[:50]^2)^2",
        "sum(cos(A @ x))",
        "sum((cumsum(x) - c)^2)",
        "sum(sin(cumsum(x[i]*c)/50)*x*mean(x))",
        "sum(sin(cumsum(x^2)/900)*cumsum(x[i] - x))",
    ],
)
def test_every_operation_agrees_with_the_gradient(text):
    rng = np.random.default_rng(1)
    x, v = rng.normal(size=(2, SIZE))
    function = build_objective(check(text, SIZE, None, DATA))
    ahead, behind = (function.value_and_gradient(x + step * v)[1] for step in (1e-6, -1e-6))
    hessian = function.hessian(x)
    assert isinstance(hessian, ImplicitMatrix)

    def assert_close(found, expected, share=1e-9):
        assert abs(found - expected).max() <= share * abs(expected).max()

    assert_close(hessian @ v, (ahead - behind) / 2e-6, 1e-5)
    kept = rng.random(SIZE) < 0.12
    block = matrices.restricted(hessian, kept)
    whole, w = matrices.dense(block), v[kept]
    assert_close(whole @ w, (hessian @ (v * kept))[kept])
    assert_close(block.diagonal(), whole.diagonal())
    assert_close(matrices.shifted(-block, w) @ w, w * w - whole @ w)
    assert_close(
        matrices.decoupled(hessian, ~kept) @ v, matrices.expanded(whole @ w, kept) + v * ~kept
    )
    assert (matrices.magnitudes_times(block, abs(w)) >= abs(whole) @ abs(w) * (1 - 1e-9)).all()


@pytest.mark.parametrize(("share", "is_definite"), [(0.9999, True), (1, False), (1.0001, False)])
def test_one_direction_in_thousands_decides_definiteness(share, is_definite):
    text = f"sum(x^2) - {share}*sum(x)^2/{SIZE} + sum((F @ x - mean(x)*(F @ (0*c + 1)))^2)"
    hessian = build_objective(check(text, SIZE, None, DATA)).hessian(np.zeros(SIZE))
    assert (cholesky(hessian) is not None) == is_definite


def test_a_budget_on_20_000_variables():
    c = np.random.default_rng(2).normal(size=20_000)
    result = solver.minimize("sum((x - c)^2) + (sum(x) - 1)^2", np.zeros(c.size), data={"c": c})
    assert result.point == "minimum"
    assert result.x == pytest.approx(c - (c.sum() - 1) / (c.size + 1), abs=1e-9)


def test_a_saddle_in_the_low_rank_is_left():
    result = solver.minimize("sum(x^2) - 2*sum(x)^2/8000 + sum(x^4)", np.zeros(8000))
    assert (result.point, result.f) == ("minimum", pytest.approx(-2000))


def test_a_singular_hessian_is_no_strict_minimum():
    result = solver.minimize("(sum(x) - 1)^2", np.zeros(8000))
    assert (result.point, result.x.sum()) == ("flat_minimum", pytest.approx(1))


def test_running_totals_within_bounds_are_isotonic_regression():
    y = np.linspace(5, 25, 8000) + np.random.default_rng(3).normal(size=8000)
    result = solver.minimize("sum((cumsum(x) - y)^2)", np.zeros(y.size), lower=0, data={"y": y})
    assert result.success
    assert result.x.cumsum() == pytest.approx(isotonic_regression(y).x, abs=1e-6)


def test_sparse_least_squares_whose_normal_equations_fill_in():
    a = sparse.random_array((9000, 3000), density=0.005, rng=4, format="csr")
    truth = np.maximum(np.random.default_rng(4).normal(size=3000), 0) + 0.01
    data = {"A": a, "b": a @ truth}
    result = solver.minimize("sum((A @ x - b)^2)", np.ones(3000), lower=0, data=data)
    assert result.point == "minimum"
    assert result.x == pytest.approx(truth, abs=1e-8)


def test_a_gauss_newton_model_is_kept_unless_its_jacobian_is_dense():
    x, v = np.random.default_rng(5).normal(size=(2, SIZE))
    model = build_objective(check("sum(sin(F @ x)^2)", SIZE, None, DATA)).gauss_newton
    jacobian = np.cos(DATA["F"] @ x)[:, None] * DATA["F"]
    assert model(x) @ v == pytest.approx(2 * jacobian.T @ (jacobian @ v))
    assert build_objective(check("sum(sin(x - mean(x))^2)", SIZE, None, {})).gauss_newton is None


@pytest.mark.parametrize(("own_risk", "more"), [(1, ""), (1e-4, ""), (1, " + sum(x^4)")])
def test_a_portfolio_that_holds_few_of_its_assets_takes_few_steps(own_risk, more):
    rng = np.random.default_rng(6)
    data = {"F": rng.normal(0.5, 1, (12, 4000)), "gain": rng.normal(0, 0.01, 4000)}
    data["own"] = own_risk * rng.uniform(0.01, 0.1, 4000)
    text = f"sum((F @ x)^2) + sum(own*x^2 - gain*x) + 1000*(sum(x) - 1)^2{more}"
    result = solver.minimize(text, np.full(4000, 1 / 4000), lower=0, upper=0.01, data=data)
    slopes = result.x - np.clip(result.x - result.g, 0, 0.01)
    assert (result.success, abs(slopes).max()) == (True, pytest.approx(0, abs=1e-9))
    assert np.count_nonzero(result.x) < 400
    assert result.niter < 12


def test_exchanges_find_the_active_set_from_products_alone():
    rng = np.random.default_rng(7)
    text = "sum((A @ x)^2) + sum(x^2)"
    hessian = build_objective(check(text, SIZE, None, DATA)).hessian(np.zeros(SIZE))
    answer, sides = np.clip(rng.normal(size=SIZE), -1, 1), np.ones(SIZE)
    step = by_exchanges(
        BoxQP(hessian, -(hessian @ answer) - np.trunc(answer), -sides, sides, lambda: None)
    )
    assert ((abs(step) == 1) == (abs(answer) == 1)).mean() > 0.999


LEVEL = "sum((x - mean(x))^2)"  # is level along one direction that no single variable shows


@pytest.mark.parametrize("size", [210, 2500, 4000])  # the first is formed
@pytest.mark.parametrize(
    ("text", "bound", "point", "f"),
    [
        (LEVEL, None, "flat_minimum", 0),
        (f"{LEVEL} + mean(x)^4", None, "flat_minimum", 0),
        (f"{LEVEL} + mean(x)^3", 1, "minimum", -1),
        (f"{LEVEL} - mean(x)^4", 1, "minimum", -1),
        (f"{LEVEL} - 1e-3*mean(x)^2", 1, "minimum", -1e-3),
        (f"{LEVEL} + mean(x)", None, "unconfirmed", None),
        (f"{LEVEL} + 1e-6*mean(x)", None, "unconfirmed", None),
        (f"{LEVEL} + exp(-mean(x))", None, "unconfirmed", None),
        (f"{LEVEL} + 1e6*mean(x)^2 - (1e6 + 1)*mean(x + 0*x^2)^2", 1, "minimum", -1),
    ],
)
def test_one_direction_decides_the_verdict_formed_or_not(text, bound, point, f, size):
    result = solver.minimize(text, np.zeros(size), lower=bound and -bound, upper=bound)
    assert result.point == point
    assert f is None or result.f == pytest.approx(f, abs=1e-8)


@pytest.mark.parametrize("size", [400, 4000])
def test_cond_shows_a_weak_direction_that_the_diagonal_hides(size):
    text = "sum((x - 1)^2) + 1e8*(x[0] - x[1])^2 + 1e8*sum((x[2:] - 1)^2) + sum(x - 1)^2"
    result = solver.minimize(text, np.zeros(size))
    assert result.point == "minimum"
    assert 1e6 < result.cond < 1e9


@pytest.mark.parametrize(
    ("size", "fall"), [(20_000, "mean(x)"), (20_000, "x[0]"), (60_000, "x[0]")]
)
def test_a_faint_saddle_of_a_long_chain_is_left(size, fall):
    result = solver.minimize(f"sum(diff(x)^2) - 1e-6*{fall}^2", np.zeros(size), lower=-1, upper=1)
    assert result.f < -0.99e-6


@pytest.mark.parametrize(("size", "slope"), [(3, 1e-10), (2500, 1e-7), (2500, 1e-10)])
def test_a_fall_that_cancelling_terms_drown_is_no_minimum(size, slope):
    way = np.random.default_rng(1).normal(size=size)
    text, data = f"sum(x^2) - (u @ x)^2 + {slope}*(u @ x)", {"u": way / np.linalg.norm(way)}
    assert not solver.minimize(text, np.zeros(size), data=data).success


def test_only_maps_that_mix_elements_are_refused_for_their_jacobians():
    data = {"A": np.ones((30, 20)), "i": np.arange(1000.0) % 20}
    limits = Limits(hessian_bytes=100_000)
    plain = check("sum((A @ x)[i]^2) + sum((A*x[0])^2)", 20, None, data)
    assert build_objective(plain, limits).hessian(np.ones(20))[1, 1] == 2000
    with pytest.raises(ExpressionError, match="1,000 elements that depend on"):
        build_objective(check("sum(cumsum(x)[i]^2)", 20, None, data), limits)


@pytest.mark.parametrize("movable", [1, 30, 200, 201, 2500])
@pytest.mark.parametrize(
    "coupling",
    [
        "sum((x[80:] - x[:-80])^2) + sum(diff(x)^2)",
        "sum((x[80:] - x[:-80])^4)",
        "sum(x)^2",
        "sum(x)^2 + sum(diff(x)^2)",
        "log(1 + sum(x)^2)",
        "sum(cumsum(x)^2)",
    ],
)
def test_any_share_of_the_variables_may_be_fixed(coupling, movable):
    size = 5200
    sides, pull = 0.3 * (np.arange(size) < movable), np.random.default_rng(2).normal(size=size)
    text = f"sum((x - c)^2) + {coupling}"
    result = solver.minimize(text, np.zeros(size), lower=-sides, upper=sides, data={"c": pull})
    assert result.point == "minimum"
    assert abs(np.clip(result.x - result.g, -sides, sides) - result.x).max() < 1e-5
