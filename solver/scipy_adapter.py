"""`scipy_method`: the solver as a `method` of scipy.optimize.minimize."""

import inspect
import math
import sys
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult, OptimizeWarning
from scipy.sparse.linalg import LinearOperator

from solver.callables import Function
from solver.errors import InputError, Stop
from solver.library import minimize
from solver.linalg import LARGEST_DENSE_ORDER
from solver.newton.bounds import Side
from solver.newton.records import Iteration, Result
from solver.objective import Array

OPTION_NAMES = {
    "tol": "xtol",
    "maxfun": "maxcal",
    "maxfev": "maxcal",
    **{name: name for name in ("method", "xtol", "eta", "stepmx", "maxcal", "time_limit")},
    **{name: name for name in ("search", "seed")},
}
_COUNTS = {"maxcal", "seed"}
OUT_OF_ITERATIONS, HALTED = -98, -99
# SciPy's own methods give 1 at a limit on iterations, and 99 when a callback halts them.
STOPS = {
    OUT_OF_ITERATIONS: (1, "Stopped at the limit on iterations: raise maxiter."),
    HALTED: (99, "The callback raised StopIteration."),
}


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: tuple[Any, ...] = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Callable[..., Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    maxiter: int | None = None,
    disp: bool = False,
    **options: Any,
) -> OptimizeResult:
    """Use as `scipy.optimize.minimize(fun, x0, method=scipy_method, ...)`.

    A `jac` or `hess` that is not a function comes from differences inside the bounds.
    """
    if constraints:
        raise InputError("constraints", "are not supported: only bounds are")
    calls: Counter[str] = Counter()

    def counted(name: str, function: Callable[..., Any]) -> Function:
        def call(x: Array) -> Any:
            calls[name] += 1
            return function(x, *args)

        return call

    # Of more variables, products would fill a dense matrix. Quasi-Newton steps need none.
    hessian = _hessian_function(hess, hessp if np.size(x0) <= LARGEST_DENSE_ORDER else None)
    lower, upper = _sides(bounds)
    result = minimize(
        counted("nfev", fun),
        x0,
        gradient=counted("njev", jac) if callable(jac) else jac is True or None,
        hessian=hessian and counted("nhev", hessian),
        lower=lower,
        upper=upper,
        monit=_Watcher(callback, maxiter),
        **_our_options(options),
    )
    report = _as_scipy_result(result, calls)
    if disp:
        print(f"{report.message}\nf = {result.f!r} after {result.niter} iterations")
    return report


def _our_options(options: dict[str, Any]) -> dict[str, Any]:
    if unknown := sorted(options.keys() - OPTION_NAMES.keys()):
        warnings.warn(f"Unknown solver options: {', '.join(unknown)}", OptimizeWarning, 4)
    # In the order of the table, so that our own names win over SciPy's.
    given = {ours: _scalar(options[name]) for name, ours in OPTION_NAMES.items() if name in options}
    if given.get("maxcal") == math.inf:
        given["maxcal"] = sys.maxsize
    return given | {name: _as_count(given[name]) for name in _COUNTS & given.keys()}


def _scalar(value: Any) -> Any:
    """SciPy takes an array of one element wherever it takes a number."""
    is_single = isinstance(value, np.ndarray | np.generic) and value.size == 1
    return value.item() if is_single else value


def _as_count(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _sides(bounds: Any) -> tuple[Side, Side]:
    if bounds is None:
        return None, None
    if isinstance(bounds, Bounds):
        lower, upper = np.ravel(bounds.lb).tolist(), np.ravel(bounds.ub).tolist()
    else:
        try:
            lower, upper = (list(map(_scalar, side)) for side in zip(*bounds, strict=True))
        except (TypeError, ValueError):
            raise InputError("bounds", "must be a Bounds or a list of (min, max) pairs") from None
    return (lower[0], upper[0]) if len(lower) == len(upper) == 1 else (lower, upper)


def _hessian_function(hess: Any, hessp: Callable[..., Any] | None) -> Callable[..., Any] | None:
    if callable(hess):
        return partial(_explicit_matrix, hess)
    return hessp and partial(_matrix_of_products, hessp)


def _explicit_matrix(hess: Callable[..., Any], x: Array, *args: Any) -> Any:
    matrix = hess(x, *args)
    return matrix @ np.eye(x.size) if isinstance(matrix, LinearOperator) else matrix


def _matrix_of_products(hessp: Callable[..., Any], x: Array, *args: Any) -> Array:
    return np.array([np.array(hessp(x, unit, *args)) for unit in np.eye(x.size)])


class _Watcher:
    """Calls SciPy's kind of callback once after each iteration, and keeps to `maxiter`."""

    def __init__(self, callback: Callable[..., Any] | None, maxiter: int | None) -> None:
        self._callback = callback
        self._maxiter = maxiter
        self._seen = 0

    def __call__(self, at: Iteration) -> None:
        if self._callback is not None and at.niter > self._seen:
            self._seen = at.niter
            try:
                _call(self._callback, at)
            except StopIteration:
                raise Stop(HALTED) from None
        if self._maxiter is not None and at.niter >= self._maxiter:
            raise Stop(OUT_OF_ITERATIONS)


def _call(callback: Callable[..., Any], at: Iteration) -> None:
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        wants_result = False
    if wants_result:
        state = _report(x=at.x.copy(), fun=at.f, jac=at.g.copy(), nit=at.niter)
        callback(intermediate_result=state)
    else:
        callback(at.x.copy())


def _as_scipy_result(result: Result, calls: Counter[str]) -> OptimizeResult:
    status, message = STOPS.get(result.ifail, (result.ifail or 3, result.message))
    return _report(
        x=result.x,
        fun=result.f,
        jac=result.g,
        success=result.success,
        status=0 if result.success else status,
        message=message,
        nit=result.niter,
        nfev=calls["nfev"],
        njev=calls["njev"],
        nhev=calls["nhev"],
        ifail=result.ifail,
        point=str(result.point),
        multipliers=result.multipliers,
        warnings=result.warnings,
    )


def _report(**fields: Any) -> OptimizeResult:
    """SciPy's type stubs do not know which keywords its result takes."""
    return OptimizeResult(**fields)
