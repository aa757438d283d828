"""`minimize`: the solver in the caller's own process."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solver.callables import CallableObjective, Function
from solver.errors import InputError
from solver.expressions import check
from solver.newton.bounds import Side, resolve_bounds
from solver.newton.options import Method, Options, check_options
from solver.newton.records import Iteration, Result
from solver.newton.run import solve
from solver.objective import Array, Objective


def minimize(
    objective: str | Function,
    x0: ArrayLike,
    *,
    gradient: Function | Literal[True] | None = None,
    hessian: Function | None = None,
    variables: Sequence[str] | None = None,
    data: Mapping[str, ArrayLike] | None = None,
    lower: Side = None,
    upper: Side = None,
    ibound: int | None = None,
    sense: Literal["minimize", "maximize"] = "minimize",
    method: Method = "auto",
    xtol: float | None = None,
    eta: float | None = None,
    stepmx: float | None = None,
    maxcal: int | None = None,
    time_limit: float | None = None,
    factors: bool = False,
    monit: Callable[[Iteration], None] | None = None,
    iprint: int = 1,
) -> Result:
    """Minimize an expression, or a function of an array, from x0 within the bounds.

    An expression gets exact derivatives. A function's `gradient` and `hessian` come from
    differences unless they are given; `gradient=True` says that it returns (value, gradient).
    Any callback may raise Stop. A bad argument raises a ValueError that names it.
    """
    started = time.monotonic()
    start = start_point(x0)
    bounds = resolve_bounds(start.size, lower, upper, ibound)
    options = Options(method, xtol, eta, stepmx, maxcal, iprint, time_limit, factors)
    check_options(options)
    _check_names(variables, start.size)
    if sense not in ("minimize", "maximize"):
        raise InputError("sense", f"must be 'minimize' or 'maximize', not {sense!r}")
    function: Objective
    warnings: list[str] = []
    if isinstance(objective, str):
        if gradient is not None or hessian is not None:
            raise InputError("gradient", "an expression is differentiated exactly: give none")
        function, warnings = _compiled(objective, start.size, variables, data or {})
    else:
        _check_functions(objective, gradient, hessian, data)
        function = CallableObjective(objective, gradient, hessian, bounds)
    result = solve(
        function,
        start,
        bounds,
        options,
        variables=variables,
        maximize=sense == "maximize",
        monit=monit,
        started=started,
    )
    result.warnings += warnings
    return result


def start_point(x0: ArrayLike, field: str = "x0") -> Array:
    start = np.atleast_1d(_finite_numbers(field, x0))
    if start.ndim != 1:
        raise InputError(field, f"must be a flat list of numbers, not of shape {start.shape}")
    return start


def _finite_numbers(field: str, given: ArrayLike) -> Array:
    try:
        values = np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(field, "must hold only numbers, in rows of equal length") from None
    if not np.isfinite(values).all():
        raise InputError(field, "must hold only finite numbers")
    return values


def _check_names(variables: Sequence[str] | None, size: int) -> None:
    if variables is None:
        return
    if isinstance(variables, str) or not all(isinstance(name, str) for name in variables):
        raise InputError("variables", "must be a list of names, such as ['a', 'b']")
    if len(variables) != size:
        raise InputError("variables", f"has {len(variables)} names, but x0 has {size} values")
    if len(set(variables)) != size:
        raise InputError("variables", "holds a name twice")


def _check_functions(objective: object, gradient: object, hessian: object, data: object) -> None:
    if not callable(objective):
        raise InputError("objective", "must be an expression or a function")
    if not (gradient is None or gradient is True or callable(gradient)):
        raise InputError("gradient", "must be a function, True or None")
    if not (hessian is None or callable(hessian)):
        raise InputError("hessian", "must be a function or None")
    if data is not None:
        raise InputError("data", "is for an expression: let a function close over its data")


def _compiled(
    text: str, size: int, variables: Sequence[str] | None, data: Mapping[str, ArrayLike]
) -> tuple[Objective, list[str]]:
    # Only an expression needs CasADi, which is slow to load.
    from solver.expressions.compiled import build_objective

    arrays = {name: _finite_numbers(f"data.{name}", values) for name, values in data.items()}
    for name, values in arrays.items():
        if values.ndim > 2:
            raise InputError(f"data.{name}", "must be a number, a list or a matrix")
        if name in (variables or ["x"]):
            raise InputError(f"data.{name}", "has the name of a variable: rename one of them")
    checked = check(text, size, variables, arrays)
    return build_objective(checked), list(checked.warnings)
