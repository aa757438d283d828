"""Turn a validated request into a task: everything the solver needs, checked but not compiled."""

from collections import Counter
from functools import lru_cache
from typing import Any

import numpy as np

from solver.errors import InputError
from solver.models.model import Model
from solver.newton.bounds import Bounds
from solver.newton.options import Options, check_options, check_size
from solver.objective import Array
from solver.requests.environment import Context, Environment, FinalPoint
from solver.requests.errors import Refusal, refusing, shorten
from solver.requests.schemas import Request
from solver.requests.unknowns import ByName, bounds_of, in_order, vector_size, with_search
from solver.tasks.scopes import Scope
from solver.tasks.task import Kind, Task

DEFAULT_TIME_LIMIT = 60.0


def build_task(
    kind: Kind,
    request: Request,
    context: Context,
    environment: Environment,
    like: Task | None = None,
) -> Task:
    """`like` is a task known to have the same function, which then needs no second check."""
    model = _model_in_code(request, context, environment)
    with refusing(kind.text_field):
        scope = kind.scope(request, context, environment)
        x0 = _given_start(kind, request, scope, context, environment)
        _check_variables(x0.size, scope, environment)
        options = _options(request, x0.size, environment)
        bounds = bounds_of(
            x0.size, request.lower, request.upper, request.ibound, scope.variables, scope.data
        )
        missing = np.isnan(x0)
        if missing.any():
            x0 = np.where(missing, _stand_in_start(kind, scope, model, bounds), x0)
        if like is not None and (like.x0.size, like.variables) == (x0.size, scope.variables):
            function = like.function
        else:
            function = kind.check(request, x0.size, scope, model, environment)
    return kind.task_type(function)(
        kind=kind,
        function=function,
        x0=x0,
        missing=missing,
        bounds=bounds,
        options=with_search(options, missing, bounds),
        variables=scope.variables,
        maximize=kind.maximizes(request),
        label=request.label,
        warnings=[*context.get("warnings", ()), *scope.warnings, *function.warnings],
    )


def _model_in_code(request: Request, context: Context, environment: Environment) -> Model | None:
    if request.model is None or context["model"]["source"] == "user":
        return None
    return environment.models.get(request.model)


def _options(request: Request, size: int, environment: Environment) -> Options:
    given = request.options.model_dump(exclude_none=True) if request.options else {}
    limit = given.setdefault("time_limit", min(DEFAULT_TIME_LIMIT, environment.max_time_limit))
    environment.check_time_limit(limit)
    try:
        options = _checked_options(**given)
        check_size(options, size)
    except InputError as error:
        raise Refusal.of(f"options.{error.field}", error.message) from None
    return options


@lru_cache(maxsize=16, typed=True)  # most requests bring the same few
def _checked_options(**given: Any) -> Options:
    options = Options(**given)
    check_options(options)
    return options


def _given_start(
    kind: Kind, request: Request, scope: Scope, context: Context, environment: Environment
) -> Array:
    """NaN where it is missing."""
    given = request.x0
    if request.start_from is not None:
        if "start" not in context:
            raise Refusal.of("start_from", "Only a service keeps earlier results. Give 'x0'.")
        named = given.named if isinstance(given, ByName) else {}
        given = ByName(named, _continued(context["start"], scope.variables))
    if (start := in_order("x0", given, scope.variables, scope.data)) is not None:
        return np.asarray(start)
    if scope.variables is not None:
        return np.full(len(scope.variables), np.nan)
    text = kind.text_of_unknowns(request, environment)
    return np.full(vector_size(text, request.values, environment.limits), np.nan)


def _stand_in_start(kind: Kind, scope: Scope, model: Model | None, bounds: Bounds) -> Array:
    if model is None or model.guess is None:
        return kind.default_start(bounds)
    guess = np.asarray(model.guess(scope.data), dtype=np.float64)
    _check_count(guess.size, scope.variables or [])
    return bounds.clip(guess)


def _continued(final: FinalPoint, variables: list[str] | None) -> Array:
    earlier = final["variables"]
    if variables is not None and len(variables) != len(final["x"]):
        message = (
            f"That job has {_counted(len(final['x']), 'variable')}, and this {len(variables)}."
        )
        raise Refusal.of("start_from", f"{message} Give 'x0' instead.")
    if variables and earlier:
        by_name = dict(zip(earlier, final["x"], strict=True))
        if by_name.keys() == set(variables):
            return np.array([by_name[name] for name in variables], dtype=np.float64)
        for name, before in zip(variables, earlier, strict=True):
            if name != before and name in by_name:
                message = f"That job has other variables, and {shorten(name)} in another place."
                raise Refusal.of("start_from", f"{message} Give 'x0' instead.")
    return np.array(final["x"], dtype=np.float64)


def _check_variables(size: int, scope: Scope, environment: Environment) -> None:
    environment.check_size("x0", size)
    if (variables := scope.variables) is None:
        return
    _check_count(size, variables)
    names = set(variables)
    if len(names) < size:
        [(name, _)] = Counter(variables).most_common(1)
        raise Refusal.of("variables", f"{shorten(name)} is listed twice. Use distinct names.")
    if both := names.intersection(scope.data):
        message = f"{shorten(min(both))} is both a variable and data. Rename one of them."
        raise Refusal.of("variables", message)


def _check_count(size: int, variables: list[str]) -> None:
    if len(variables) != size:
        listed = ", ".join(map(shorten, variables[:10])) + (", ..." if len(variables) > 10 else "")
        counts = f"{_counted(size, 'number')} for {_counted(len(variables), 'variable')}"
        raise Refusal.of("x0", f"The start has {counts} ({listed}). Give one number for each.")


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
