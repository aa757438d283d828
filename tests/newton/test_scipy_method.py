import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import rosen, rosen_der, rosen_hess, rosen_hess_prod
from scipy.sparse.linalg import aslinearoperator

from solver import scipy_method

START = [-1.2, 1, 0.5]


def minimize(fun=rosen, x0=START, **keywords):
    return optimize.minimize(fun, x0, method=scipy_method, **keywords)


@pytest.mark.parametrize(
    "derivatives",
    [
        {},
        {"jac": "2-point", "hess": "3-point"},
        {"jac": rosen_der},
        {"hess": rosen_hess},
        {"jac": rosen_der, "hess": rosen_hess},
        {"jac": rosen_der, "hess": optimize.BFGS()},
        {"jac": rosen_der, "hessp": rosen_hess_prod},
        {"jac": rosen_der, "hess": lambda x: sparse.csr_matrix(rosen_hess(x))},
        {"jac": rosen_der, "hess": lambda x: aslinearoperator(rosen_hess(x))},
        {"fun": lambda x: (rosen(x), rosen_der(x)), "jac": True},
    ],
)
def test_every_way_of_giving_derivatives_works(derivatives):
    result = minimize(**derivatives)
    assert isinstance(result, optimize.OptimizeResult)
    assert (result.success, result.status) == (True, 0)
    assert result.x == pytest.approx(1, abs=1e-6)
    assert result.fun == rosen(result.x)


@pytest.mark.parametrize("name", ["maxfun", "maxfev", "maxcal", "maxiter"])
@pytest.mark.parametrize("count", [5.0, np.float32(5), np.int16(5), np.array(5), np.array([5.0])])
def test_a_count_may_be_any_whole_number(name, count):
    plain, result = minimize(options={name: 5}), minimize(options={name: count})
    assert not result.success
    assert (result.nfev, result.fun) == (plain.nfev, plain.fun)


def test_other_numbers_are_taken_as_scipy_takes_them():
    assert minimize(tol=np.array(1e-7), options={"maxfun": np.inf, "seed": 1.0}).success
    with pytest.raises(ValueError, match="whole number"):
        minimize(options={"maxfun": 10.5})


@pytest.mark.parametrize(
    "bounds",
    [
        [(None, 0.5), (-np.inf, 0.5), (0, 0.5)],
        optimize.Bounds(-2, 0.5),
        optimize.Bounds([-2, -2, -2], 0.5),
        np.array([[-2, 0.5]] * 3),
        np.array([[[-2], [0.5]]] * 3),
        [(np.array([-2]), np.array([0.5])), (None, np.array(0.5)), (np.int8(0), np.float32(0.5))],
    ],
)
def test_every_way_of_giving_bounds_works(bounds):
    peer = optimize.minimize(rosen, [0.4] * 3, jac=rosen_der, bounds=bounds, tol=1e-14)
    assert minimize(x0=[0.4] * 3, bounds=bounds).x == pytest.approx(peer.x, abs=1e-6)


def test_args_reach_every_function_and_calls_are_counted():
    calls = []

    def logged(name, function):
        return lambda x, centre: calls.append(name) or function(x - centre)

    result = minimize(
        logged("f", rosen), jac=logged("g", rosen_der), hess=logged("h", rosen_hess), args=(2,)
    )
    assert result.x == pytest.approx(3)
    assert [result.nfev, result.njev, result.nhev] == [calls.count(name) for name in "fgh"]


def test_both_kinds_of_callback_are_called_once_an_iteration():
    points, values = [], []
    result = minimize(jac=rosen_der, callback=points.append)
    minimize(
        jac=rosen_der, callback=lambda intermediate_result: values.append(intermediate_result.fun)
    )
    assert len(points) == result.nit
    assert values == [rosen(x) for x in points]


def test_stop_iteration_halts_the_run():
    def halt(x):
        raise StopIteration

    result = minimize(callback=halt)
    assert (result.success, result.status, result.nit) == (False, 99, 1)


def test_maxiter_and_tol_are_kept():
    limited = minimize(options={"maxiter": 3})
    assert (limited.success, limited.status, limited.nit) == (False, 1, 3)
    assert minimize(jac=rosen_der, tol=1e-2).nit < minimize(jac=rosen_der, tol=1e-10).nit


def test_a_scalar_problem_may_return_an_array():
    assert minimize(lambda x: (x - 2) ** 2, 0).x == pytest.approx([2])


def test_an_unknown_option_warns_and_constraints_are_refused():
    with pytest.warns(optimize.OptimizeWarning, match="ftol"):
        minimize(options={"ftol": 1e-3})
    with pytest.raises(ValueError, match="only bounds"):
        minimize(constraints={"type": "eq", "fun": sum})


@pytest.mark.parametrize(("name", "value"), [("search", "wide"), ("seed", -1)])
def test_the_options_of_a_search_reach_the_solver(name, value):
    with pytest.raises(ValueError, match=name):
        minimize(options={name: value})
