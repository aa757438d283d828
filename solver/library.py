"""`minimize`: the solver in the caller's own process."""

import time
from collections.abc import Callable, Container, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from solver.callables import CallableObjective, Function
from solver.errors import InputError
from solver.expressions import Checked, check
from solver.expressions.base.limits import DEFAULT_LIMITS
from solver.newton.bounds import Side
from solver.newton.options import Method, Options, SearchMode, check_options
from solver.newton.records import Iteration, Result
from solver.objective import Array, Objective
from solver.requests import unknowns
from solver.requests.unknowns import ByName
from solver.search.run import solve

Named: TypeAlias = Mapping[str, float | None]


def minimize(
    objective: str | Function,
    x0: ArrayLike | Sequence[float | None] | Named | None = None,
    *,
    gradient: Function | Literal[True] | None = None,
    hessian: Function | None = None,
    variables: Sequence[str] | None = None,
    data: Mapping[str, ArrayLike] | None = None,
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
) -> Result:
    """Minimize an expression, or a function of an array, from x0 within the bounds.

    The start and the bounds may be mappings by name. Any start may be missing, and `search` is
    then "global" by default.

    An expression gets exact derivatives. A function's `gradient` and `hessian` come from
    differences unless they are given; `gradient=True` says that it returns (value, gradient).
    Any callback may raise Stop. A bad argument raises a ValueError that names it.
    """
    started = time.monotonic()
    text = objective if isinstance(objective, str) else None
    values = _read_start(x0), _by_name("lower", lower), _by_name("upper", upper)
    warnings: list[str] = []
    if variables is None:
        variables, warnings = _implied_variables(text, values, data or {})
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
        function, checked = _compiled(objective, start.size, variables, data or {})
        warnings += checked.warnings
    else:
        _check_functions(objective, gradient, hessian, data)
        function = CallableObjective(objective, gradient, hessian, bounds)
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


def start_point(x0: ArrayLike, field: str = "x0") -> Array:
    start = np.atleast_1d(_finite_numbers(field, x0))
    if start.ndim != 1:
        raise InputError(field, f"must be a flat list of numbers, not of shape {start.shape}")
    return start


def _read_start(x0: Any) -> Array | ByName | None:
    if x0 is None or isinstance(x0, Mapping):
        named: ByName | None = _by_name("x0", x0)
        return named
    if not isinstance(x0, list | tuple) or all(value is not None for value in x0):
        return start_point(x0)
    start = start_point([0 if value is None else value for value in x0])
    return np.where([value is None for value in x0], np.nan, start)


def _by_name(field: str, given: Any) -> Any:
    """A mapping, checked. Anything else is left as it is."""
    if not isinstance(given, Mapping):
        return given
    for name, value in given.items():
        if not isinstance(name, str):
            raise InputError(field, f"must have names as its keys, not {name!r}")
        number = np.asarray(0 if value is None else value)
        is_number = number.ndim == 0 and number.dtype.kind in "fiu"
        if not is_number or np.isnan(number) or (field == "x0" and np.isinf(number)):
            wanted = "one finite number" if field == "x0" else "one number"
            raise InputError(field, f"must give {name!r} {wanted} or None, not {value!r:.60}")
    return ByName(given)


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
    _check_names(variables)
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


def _finite_numbers(field: str, given: ArrayLike) -> Array:
    try:
        values = np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(field, "must hold only numbers, in rows of equal length") from None
    if not np.isfinite(values).all():
        raise InputError(field, "must hold only finite numbers")
    return values


def _check_names(variables: Sequence[str] | None) -> None:
    if variables is None:
        return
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
    text: str, size: int, variables: Sequence[str] | None, data: Mapping[str, ArrayLike]
) -> tuple[Objective, Checked]:
    # Only an expression needs CasADi, which is slow to load.
    from solver.expressions.compiled import build_objective

    arrays = {name: _finite_numbers(f"data.{name}", values) for name, values in data.items()}
    for name, values in arrays.items():
        if values.ndim > 2:
            raise InputError(f"data.{name}", "must be a number, a list or a matrix")
        if name in (variables or ["x"]):
            raise InputError(f"data.{name}", "has the name of a variable: rename one of them")
    checked = check(text, size, variables, arrays)
    return build_objective(checked), checked
