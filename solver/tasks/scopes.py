"""The variables and the data of a request, whether it lists them or implies them."""

from typing import NamedTuple

from solver.objective import Array
from solver.requests.environment import Context, Environment
from solver.requests.errors import Refusal
from solver.requests.schemas import Fit, Problem
from solver.requests.unknowns import constant_warnings, problem_variables
from solver.tasks.columns import renamed
from solver.tasks.parameters import parameters


class Scope(NamedTuple):
    """The names that a request's text may use. No `variables` means the vector `x`."""

    variables: list[str] | None
    data: dict[str, Array]
    warnings: tuple[str, ...] = ()


def problem_scope(request: Problem, context: Context, environment: Environment) -> Scope:
    text, data, limits = request.objective, request.data or {}, environment.limits
    if text is None and request.model is None:
        message = "Give 'objective', an expression, or 'model', a model's name."
        raise Refusal.of("objective", message)
    if text is None or request.variables is not None:
        return Scope(request.variables, data)
    earlier = (context["start"]["variables"] if "start" in context else None) or ()
    bounds = request.lower, request.upper
    variables = problem_variables(text, request.x0, bounds, data, limits, earlier)
    return Scope(variables, data, constant_warnings(text, variables, data, limits))


def fit_scope(request: Fit, environment: Environment) -> Scope:
    data = renamed(request.data or {}, request.columns)
    return Scope(parameters(request, data, environment.limits), data)
