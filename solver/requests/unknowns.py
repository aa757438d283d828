"""The unknowns of a request: their names, their bounds and their start, whichever are given.

The service and `minimize` both settle them here. In a start, NaN marks a value that is missing.
"""

from collections.abc import Collection, Container, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solver.errors import InputError
from solver.expressions import CONSTANTS, Limits, free_names
from solver.expressions.variables import (
    VECTOR,
    infer_variables,
    may_mean_variable_e,
    vector_length,
    vector_use,
)
from solver.newton.bounds import STAND_IN, Bounds, resolve_bounds
from solver.newton.options import Options
from solver.objective import Array, Mask
from solver.requests.errors import shorten, suggest

VALUE_FIELDS = ("x0", "lower", "upper")
_NOT_GIVEN = {"x0": np.nan, "lower": -np.inf, "upper": np.inf}
_MOST_COMPARED = 2_000  # names; a refusal must stay quick when there are 250,000
_INSET = 0.1  # how far inside a lone bound a start is put, as a share of its size
_SAME_FOR_ALL = 3  # the ibound that reads only the first bound on each side


@dataclass(frozen=True, slots=True)
class ByName:
    """Starts or bounds by name. Where a name is absent or None, what `others` says holds."""

    named: Mapping[str, Any]
    others: Any = None


def names_in(*values: Any) -> list[str]:
    """Every name in these starts and bounds, once, in order."""
    groups = (given.named for given in values if isinstance(given, ByName))
    return list(dict.fromkeys(name for group in groups for name in group))


def listed_size(*values: Any) -> int | None:
    """The length of the first of these starts and bounds that lists its values by place."""
    for given in values:
        listed = given.others if isinstance(given, ByName) else given
        if isinstance(listed, Sequence) or getattr(listed, "ndim", 0) > 0:
            return len(listed)
    return None


def problem_variables(
    text: str,
    x0: Any,
    bounds: tuple[Any, Any],
    data: Container[str],
    limits: Limits,
    earlier: Collection[str] = (),
) -> list[str] | None:
    """Those of an objective that does not list them, in the order of `x0` and then of first use.

    None means the vector x. `earlier` has the names, if any, of a job that gives the start.
    """
    if listed_size(x0) is not None:
        return None
    used, named = free_names(text, limits), names_in(x0, *bounds)
    claimed = {name for name in named if name in CONSTANTS and name not in data}
    found = infer_variables(used, data, claimed)
    use = vector_use(text, limits) if VECTOR in found else None
    if use is not None and use.required:
        return None
    if not found or (found == [VECTOR] and use is not None and VECTOR not in named):
        return None
    claimed |= {name for name in earlier if name in CONSTANTS and name not in data}
    return ordered(infer_variables(used, data, claimed), names_in(x0))


def ordered(names: list[str], first: list[str]) -> list[str]:
    """The names, with those that are among `first` in front and in its order."""
    known = set(names)
    return list(dict.fromkeys([*(name for name in first if name in known), *names]))


def constant_warnings(
    text: str, variables: Sequence[str] | None, data: Container[str], limits: Limits
) -> tuple[str, ...]:
    """For variables that were inferred, among which the user may have counted e."""
    if (
        variables is None
        or "e" in variables
        or "e" in data
        or not may_mean_variable_e(text, limits)
    ):
        return ()
    return ("e is read as 2.718... If it is a variable, name it in the start or the variables.",)


def vector_size(text: str | None, values: Sequence[Any], limits: Limits) -> int:
    """The length of the vector x, from the start and the bounds or else from the text."""
    size = listed_size(*values)
    if size is None and text is not None:
        size = vector_length(text, limits)
    if size is None:
        raise InputError(
            "x0",
            "The number of variables is not known. Give 'x0' or a bound as a list with one entry "
            "for each, or name the variables.",
        )
    return size


def in_order(
    field: str, given: Any, variables: Sequence[str] | None, data: Container[str] = ()
) -> Any:
    """A start or a bound with its named values put in their places."""
    if not isinstance(given, ByName):
        return given
    if not given.named:
        return given.others
    if variables is None:
        raise InputError(
            field,
            f"There is no variable {shorten(next(iter(given.named)))}: the unknown is the vector "
            "x, whose elements have no names. Give a list, with null for what you leave out.",
        )
    size = listed_size(given)
    if size not in (None, len(variables)):
        message = f"The names amend a list of {size} values, but there are {len(variables)}"
        raise InputError(field, f"{message} variables. Give a whole list instead.")
    values = np.full(len(variables), _NOT_GIVEN[field] if given.others is None else given.others)
    places = {name: index for index, name in enumerate(variables)}
    for name, value in given.named.items():
        if name not in places:
            raise InputError(field, _no_variable(name, variables, data))
        if value is not None:
            values[places[name]] = value
    return values


def _no_variable(name: str, variables: Sequence[str], data: Container[str]) -> str:
    if name in data:
        hint = "It is data: remove it here, or rename one of them."
    else:
        hint = suggest(name, variables[:_MOST_COMPARED])
    return f"There is no variable {shorten(name)}. {hint}"


def bounds_of(
    size: int,
    lower: Any,
    upper: Any,
    ibound: int | None,
    variables: Sequence[str] | None,
    data: Container[str],
) -> Bounds:
    if not (isinstance(lower, ByName) or isinstance(upper, ByName)):
        return resolve_bounds(size, lower, upper, ibound)
    if ibound == _SAME_FOR_ALL and names_in(lower, upper):
        message = "ibound 3 gives all variables the same bounds. For bounds by name, remove it."
        raise InputError("ibound", message)
    lower = in_order("lower", lower, variables, data)
    upper = in_order("upper", upper, variables, data)
    if variables is not None and not ibound:
        _check_crossing(size, lower, upper, variables)
    return resolve_bounds(size, lower, upper, ibound)


def _check_crossing(size: int, lower: Any, upper: Any, variables: Sequence[str]) -> None:
    """Whoever names the bounds may not know their places, by which the solver would tell."""
    low, high = resolve_bounds(size, lower, None).lower, resolve_bounds(size, None, upper).upper
    for index in np.flatnonzero(low > high)[:1]:
        raise InputError(
            "lower",
            f"The lower bound of {shorten(variables[index])}, {low[index]:.15g}, is above its "
            f"upper bound, {high[index]:.15g}. Swap them, or make them equal to fix it.",
        )


@np.errstate(all="ignore")
def interior_start(bounds: Bounds) -> Array:
    """1 where that is inside the bounds, else their middle, or a little inside the only one."""
    lower, upper = bounds.lower, bounds.upper
    none = STAND_IN if bounds.stand_ins else np.inf
    start = np.select(
        [bounds.inside(np.ones(lower.size)), upper == none, lower == -none],
        [1.0, lower + _INSET * lower, upper - _INSET * np.maximum(abs(upper), 1)],
        lower / 2 + upper / 2,
    )
    return bounds.clip(np.nan_to_num(start))


def with_search(options: Options, missing: Mask, bounds: Bounds) -> Options:
    """The options with `search` settled: by default, global if a variable has no start."""
    if options.search is not None:
        return options
    lacks_start = missing.any() and (missing & bounds.movable).any()
    return replace(
        options, search="global" if lacks_start and options.method != "e04lb" else "local"
    )
