"""The variables and the data of a request, whether it lists them or implies them."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from solver.blocks import Form, element_names
from solver.expressions import Limits
from solver.expressions.base.text import is_text
from solver.expressions.subscripts import usages
from solver.expressions.variables import VECTOR
from solver.fits.checking import Noise, complete_rows, read_sides
from solver.objective import Array
from solver.requests.environment import Context, Environment
from solver.requests.errors import Refusal
from solver.requests.forms import count_elements, find_forms, group_keys
from solver.requests.schemas import Fit, Problem, Request
from solver.requests.unknowns import constant_warnings, names_in, problem_variables
from solver.tables.times import TimeScale
from solver.tasks.columns import fit_data
from solver.tasks.parameters import formula_of, parameters


class Scope(NamedTuple):
    """The names that a request's text may use. No `variables` means the vector `x`."""

    variables: list[str] | None
    data: dict[str, Array]
    warnings: tuple[str, ...] = ()
    scales: Mapping[str, TimeScale] = MappingProxyType({})
    """For the columns of dates and times, which `data` holds as numbers."""
    own_names: Mapping[str, str] = MappingProxyType({})
    """For the columns that had other names in their file."""


def problem_scope(request: Problem, context: Context, environment: Environment) -> Scope:
    text, data, limits = request.objective, request.data or {}, environment.limits
    if text is None and request.model is None:
        message = "Give 'objective', an expression, or 'model', a model's name."
        raise Refusal.of("objective", message)
    if text is None:
        return Scope(request.variables, data)
    names, earlier = request.variables, _earlier_variables(context)
    if names is None:
        names = problem_variables(text, request.x0, request.values[1:], data, limits, earlier)
    if names is None and (names := _x_by_group(text, data, limits)) is None:
        return Scope(None, data)
    forms = find_forms(names, text, request.values, data, limits, earlier)
    warnings = constant_warnings(text, names, data, limits) if request.variables is None else ()
    return Scope(_elements(names, forms, environment), data, warnings)


def fit_scope(request: Fit, environment: Environment, context: Context) -> Scope:
    limits = environment.limits
    data, scales, warnings = fit_data(request, limits)
    names = parameters(request, data, limits)
    sides = read_sides(formula_of(request), limits)
    model, variables = sides.formula.model, None
    if names is None:
        names = _x_by_group(model, data, limits)
    if "e" in sides.model_names:
        warnings = [*warnings, *constant_warnings(model, names or (), data, limits)]
    if names is not None:
        earlier = _earlier_variables(context)
        forms = find_forms(
            names,
            model,
            request.values,
            data,
            limits,
            earlier,
            used_rows=lambda: _used_rows(request, data, limits),
        )
        variables = _elements(names, forms, environment)
    return Scope(variables, data, tuple(warnings), scales, context.get("own_names", {}))


def function_scope(request: Request, context: Context, environment: Environment) -> Scope:
    """With no text, the names are those in the start, or with no start in the bounds."""
    earlier = _earlier_variables(context)
    if earlier and not request.variables:
        return Scope(earlier, {})
    names = request.variables or names_in(*(request.values if request.x0 is None else [request.x0]))
    forms = find_forms(names, None, request.values, {}, environment.limits, earlier)
    return Scope(_elements(names, forms, environment) or None, {})


def _x_by_group(text: str, data: dict[str, Array], limits: Limits) -> list[str] | None:
    """Numbers as the subscripts of a lone x are its indices, but text can only name groups."""
    if not any(map(is_text, data.values())):
        return None
    keys = group_keys(usages(text, [VECTOR], limits), lambda key: is_text(data.get(key)))
    return list(keys) or None


def _earlier_variables(context: Context) -> list[str]:
    return (context["start"]["variables"] if "start" in context else None) or []


def _elements(names: list[str], forms: dict[str, Form], environment: Environment) -> list[str]:
    if not forms:
        return names
    environment.check_size("x0", count_elements(names, forms))
    return element_names(names, forms)


def _used_rows(fit: Fit, data: dict[str, Array], limits: Limits) -> dict[str, Array]:
    sides = read_sides(formula_of(fit), limits)
    noise = Noise(fit.loss or "squares", fit.sigma, fit.trials)
    weighing = noise.read(sides.formula.definitions, limits)
    names = (*sides.response_names, *sides.model_names, *(weighing.names if weighing else ()))
    used = {name: data[name] for name in names if name in data}
    return complete_rows(used, sides.response_names)[0]
