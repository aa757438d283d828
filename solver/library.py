"""`minimize`: the solver in the caller's own process."""

import time
from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from solver.blocks import element_names
from solver.callables import Function, Map, as_objective
from solver.errors import InputError
from solver.expressions import Checked, check
from solver.expressions.base.limits import DEFAULT_LIMITS
from solver.newton.bounds import Side
from solver.newton.options import Method, Options, SearchMode, check_options, check_precision
from solver.newton.records import Iteration, Result
from solver.objective import Array, Objective
from solver.requests import unknowns
from solver.requests.arguments import by_name, read_data, read_start
from solver.requests.forms import find_forms
from solver.search.run import solve

Named: TypeAlias = Mapping[str, ArrayLike | Sequence[Any] | Mapping[Any, float | None] | None]


def minimize(
    objective: str | Function,
    x0: ArrayLike | Sequence[float | None] | Named | None = None,
    *,
    gradient: Function | Literal[True] | None = None,
    hessian: Function | None = None,
    variables: Sequence[str] | None = None,
    data: Mapping[str, Any] | None = None,
    lower: Side | Named = None,
    upper: Side | Named = None,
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
    search: SearchMode | None = None,
    seed: int = 0,
    residuals: bool = False,
    precision: float | None = None,
    map: Map | None = None,
) -> Result:
    """Minimize an expression, or a function of an array, from x0 within the bounds.

    The start and the bounds may be mappings by name, where an array makes its variable a vector or
    a matrix. Any start may be missing, and `search` is then "global" by default. `data` holds
    numbers, arrays, columns of text and SciPy's sparse matrices.

    An expression gets exact derivatives. A function's `gradient` and `hessian` come from
    differences unless they are given; `gradient=True` says that it returns (value, gradient).
    With `residuals` it returns a vector, whose squares are summed. `precision` is the relative
    error of its values, if that is more than rounding. `map`, such as a pool's, makes the calls
    that do not depend on each other.
    Any callback may raise Stop. A bad argument raises a ValueError that names it.
    """
    started = time.monotonic()
    text = objective if isinstance(objective, str) else None
    values = read_start(x0), by_name("lower", lower), by_name("upper", upper)
    arrays = {} if text is None else read_data(data or {})
    warnings: list[str] = []
    if variables is None:
        variables, warnings = _implied_variables(text, values, arrays)
    if variables is not None:
        _check_names(variables)
        if forms := find_forms(variables, text, values, arrays, DEFAULT_LIMITS):
            variables = element_names(variables, forms)
    start = _given_start(text, values, variables, data or {})
    bounds = unknowns.bounds_of(start.size, *values[1:], ibound, variables, data or {})
    missing = np.isnan(start)
    if missing.any():
        start = np.where(missing, unknowns.interior_start(bounds), start)
    options = Options(method, xtol, eta, stepmx, maxcal, iprint, time_limit, factors, search, seed)
    check_options(options)
    options = unknowns.with_search(options, missing, bounds)
    if sense not in ("minimize", "maximize"):
        raise InputError("sense", f"must be 'minimize' or 'maximize', not {sense!r}")
    function: Objective
    checked = None
    if isinstance(objective, str):
        if gradient is not None or hessian is not None:
            raise InputError("gradient", "an expression is differentiated exactly: give none")
        for name, given in {"residuals": residuals, "precision": precision, "map": map}.items():
            if given:
                raise InputError(name, "is only for a function")
        function, checked = _compiled(objective, start.size, variables, arrays)
        warnings += checked.warnings
    else:
        _check_functions(objective, gradient, hessian, data)
        check_precision(precision, method)
        if residuals and (gradient or hessian or sense == "maximize"):
            raise InputError(
                "residuals", "are differenced and minimized: give no gradient, hessian or sense"
            )
        function = as_objective(objective, bounds, gradient, hessian, residuals, precision, map)
    result = solve(
        function,
        checked,
        start,
        missing,
        bounds,
        options,
        variables=variables,
        maximize=sense == "maximize",
        monit=monit,
        started=started,
    )
    result.warnings += warnings
    return result


def _implied_variables(
    text: str | None, values: tuple[Any, Any, Any], data: Container[str]
) -> tuple[list[str] | None, list[str]]:
    """With warnings. A function's are the names in its start, or with no start in its bounds."""
    if text is None:
        return unknowns.names_in(*(values if values[0] is None else values[:1])) or None, []
    variables = unknowns.problem_variables(text, values[0], values[1:], data, DEFAULT_LIMITS)
    return variables, list(unknowns.constant_warnings(text, variables, data, DEFAULT_LIMITS))


def _given_start(
    text: str | None,
    values: tuple[Any, Any, Any],
    variables: Sequence[str] | None,
    data: Container[str],
) -> Array:
    """NaN where it is missing."""
    start: Array | None = unknowns.in_order("x0", values[0], variables, data)
    if start is None:
        size = (
            unknowns.vector_size(text, values, DEFAULT_LIMITS)
            if variables is None
            else len(variables)
        )
        start = np.full(size, np.nan)
    if variables is not None and len(variables) != start.size:
        raise InputError("variables", f"has {len(variables)} names, but x0 has {start.size} values")
    return start


def _check_names(variables: Sequence[str]) -> None:
    if isinstance(variables, str) or not all(isinstance(name, str) for name in variables):
        raise InputError("variables", "must be a list of names, such as ['a', 'b']")
    if len(set(variables)) != len(variables):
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
    text: str, size: int, variables: Sequence[str] | None, data: Mapping[str, Any]
) -> tuple[Objective, Checked]:
    # Only an expression needs CasADi, which is slow to load.
    from solver.expressions.compiled import build_objective

    for name in data:
        if name in (variables or ["x"]):
            raise InputError(f"data.{name}", "has the name of a variable: rename one of them")
    checked = check(text, size, variables, data)
    return build_objective(checked), checked
