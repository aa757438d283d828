"""The unknowns of a request: their names, their bounds and their start, whichever are given.

The service and `minimize` both settle them here. In a start, NaN marks a value that is missing.
"""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from solver.blocks import Form, find_blocks, values_by_name
from solver.errors import InputError
from solver.expressions import CONSTANTS, Limits, free_names
from solver.expressions.graph.shapes import describe
from solver.expressions.variables import (
    VECTOR,
    infer_variables,
    may_mean_variable_e,
    vector_length,
    vector_use,
)
from solver.newton.bounds import STAND_IN, Bounds, resolve_bounds
from solver.newton.options import Options, SearchMode
from solver.objective import Array, Mask
from solver.requests.errors import shorten, suggest

VALUE_FIELDS = ("x0", "lower", "upper")
_NOT_GIVEN = {"x0": np.nan, "lower": -np.inf, "upper": np.inf}
_SEVERAL = (np.ndarray, list, dict)  # what a name is given if it has elements
_INSET = 0.1  # how far inside a lone bound a start is put, as a share of its size
_SAME_FOR_ALL = 3  # the ibound that reads only the first bound on each side


@dataclass(frozen=True, slots=True)
class ByName:
    """Starts or bounds by name. Where a name is absent, None or NaN, what `others` says holds.

    A name has a number, an array, or numbers by group. `others` may be by name too.
    """

    named: Mapping[str, Any]
    others: Any = None


def _layers(given: Any) -> tuple[list[Mapping[str, Any]], Any]:
    """The values by name, the lowest first, and the list or the number that lies under them."""
    named: list[Mapping[str, Any]] = []
    while isinstance(given, ByName):
        named.insert(0, given.named)
        given = given.others
    return named, given


def names_in(*values: Any) -> list[str]:
    """Every name in these starts and bounds, once, in order."""
    groups = (named for given in values if isinstance(given, ByName) for named in _layers(given)[0])
    return list(dict.fromkeys(name for group in groups for name in group))


def listed_size(*values: Any) -> int | None:
    """The length of the first of these starts and bounds that lists its values by place."""
    for given in values:
        listed = _layers(given)[1] if isinstance(given, ByName) else given
        if listed is not None and (isinstance(listed, Sequence) or getattr(listed, "ndim", 0) > 0):
            return len(listed)
    return None


def is_named_block(name: str, values: Sequence[Any], earlier: Sequence[str] = ()) -> bool:
    """Whether a start, a bound or an earlier job gives elements to a variable of this name."""
    entries = (named.get(name) for given in values for named in _layers(given)[0])
    return any(isinstance(entry, _SEVERAL) for entry in entries) or name in find_blocks(earlier)


def problem_variables(
    text: str,
    x0: Any,
    bounds: tuple[Any, Any],
    data: Container[str],
    limits: Limits,
    earlier: Sequence[str] = (),
) -> list[str] | None:
    """Those of an objective that does not list them, in the order of `x0` and then of first use.

    None means the vector x. `earlier` has the names, if any, of a job that gives the start.
    """
    if listed_size(x0) is not None:
        return None
    used, named = free_names(text, limits), names_in(x0, *bounds)
    claimed = {name for name in named if name in CONSTANTS and name not in data}
    found = infer_variables(used, data, claimed)
    may_be_vector = VECTOR in found and not is_named_block(VECTOR, (x0, *bounds), earlier)
    use = vector_use(text, limits) if may_be_vector else None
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
    """For variables among which the user may have counted e."""
    if variables is None or "e" in variables or "e" in data:
        return ()
    if not may_mean_variable_e(text, limits) or "e" in find_blocks(variables):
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
        if given is None or variables is None or not find_blocks(variables):
            return given
        return _spread_over_groups(given, variables)
    others = in_order(field, given.others, variables, data)
    if not given.named:
        return others
    if variables is None:
        raise InputError(
            field,
            f"There is no variable {shorten(next(iter(given.named)))}: the unknown is the vector "
            "x, whose elements have no names. Give a list, with null for what you leave out. For "
            'other variables beside x, give x its list by name: {"x": [0, 0], "b": 1}.',
        )
    size = listed_size(others)
    if size not in (None, len(variables)):
        message = f"The names amend a list of {size} values, but there are {len(variables)}"
        raise InputError(field, f"{message} variables. Give a whole list instead.")
    values = np.full(len(variables), _NOT_GIVEN[field] if others is None else others)
    single = dict(given.named)
    for name, block in find_blocks(variables).items():  # first, so that an element's own value wins
        if name in single:
            _fill(field, name, single.pop(name), block.form, values[block.places])
    places = {name: index for index, name in enumerate(variables if single else ())}
    for name, value in single.items():
        if name not in places:
            raise InputError(field, _no_variable(name, variables, data))
        if isinstance(value, _SEVERAL):
            raise InputError(field, _misfit(name, Form(()), value))
        if value is not None:
            values[places[name]] = value
    return values


def _spread_over_groups(given: Any, variables: Sequence[str]) -> Any:
    """A list may have one entry for a variable by group, since the data decide its length."""
    if (size := listed_size(given)) is None or size >= len(variables):
        return given
    is_first = np.ones(len(variables), dtype=bool)
    for block in find_blocks(variables).values():
        if block.form.labels is not None:
            is_first[block.places][1:] = False
    return np.asarray(given)[is_first.cumsum() - 1] if is_first.sum() == size else given


def _fill(field: str, name: str, given: Any, form: Form, values: Array) -> None:
    """Put what is given for a block into its own part of the values."""
    if isinstance(given, dict) and form.labels is not None:
        if unknown := given.keys() - form.labels:
            label = next(label for label in given if label in unknown)
            message = f"{shorten(name)} has no group {shorten(label)} in the rows that are used."
            raise InputError(field, f"{message} {suggest(label, form.labels)}")
        given = [given.get(label) for label in form.labels]
    if isinstance(given, dict) or np.shape(given) not in ((), form.shape):
        raise InputError(field, _misfit(name, form, given))
    elements = np.asarray(given, dtype=np.float64).ravel()
    np.copyto(values, elements, where=~np.isnan(elements))


def _misfit(name: str, form: Form, given: Any) -> str:
    found = "numbers by group" if isinstance(given, dict) else describe(np.shape(given))
    remedy = "Give one number for all its elements, or one for each" if form.shape else "Give one"
    return f"{shorten(name)} is {describe(form.shape)}, but is given {found}. {remedy}."


def _no_variable(name: str, variables: Sequence[str], data: Container[str]) -> str:
    if name in data:
        hint = "It is data: remove it here, or rename one of them."
    else:
        hint = suggest(name, values_by_name(variables, np.zeros(len(variables))))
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
        lower, upper = in_order("lower", lower, variables), in_order("upper", upper, variables)
        return resolve_bounds(size, lower, upper, ibound)
    if ibound == _SAME_FOR_ALL and names_in(lower, upper):
        message = "ibound 3 gives all variables the same bounds. For bounds by name, remove it."
        raise InputError("ibound", message)
    lower = in_order("lower", lower, variables, data)
    upper = in_order("upper", upper, variables, data)
    try:
        return resolve_bounds(size, lower, upper, ibound)
    except InputError:
        if variables is not None and not ibound:
            _check_crossing(size, lower, upper, variables)
        raise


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
    return _searching(options, "global" if lacks_start and options.method != "e04lb" else "local")


@lru_cache(maxsize=16)  # `replace` would be a tenth of a small request's check
def _searching(options: Options, search: SearchMode) -> Options:
    return replace(options, search=search)
