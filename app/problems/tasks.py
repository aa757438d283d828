"""Turn a validated request into a task: everything the solver needs, checked but not compiled."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import orjson

from app.fits.problem import Fit as CheckedFit
from app.fits.problem import build_fit
from app.jsonio import dumps
from app.models.model import Model
from app.problems import columns
from app.problems.errors import Refusal, refusing, shorten
from app.problems.references import apply_model
from app.problems.rules import Rules
from app.problems.schemas import SCHEMA_OF_KIND, Fit, Kind, Problem, Request
from app.problems.source import Context, Fields, FinalPoint, Source, overlay
from app.problems.validation import validate
from solver.errors import InputError
from solver.expressions import Checked, check
from solver.newton.bounds import Bounds, resolve_bounds
from solver.newton.options import Options, check_options, check_size
from solver.objective import Array

DEFAULT_TIME_LIMIT = 60.0
_LARGEST_BOX = 100


@dataclass(frozen=True, slots=True)
class PythonFunction:
    model: str
    data: dict[str, Array]


Function = Checked | CheckedFit | PythonFunction


@dataclass(frozen=True, slots=True)
class Task:
    function: Function
    x0: Array
    bounds: Bounds
    options: Options
    variables: list[str] | None
    maximize: bool
    warnings: list[str]

    @property
    def time_limit(self) -> float:
        assert self.options.time_limit is not None
        return self.options.time_limit

    @property
    def box(self) -> bytes | None:
        """The names and bounds as JSON, for a plot of a job that has no result yet."""
        if self.x0.size > _LARGEST_BOX:
            return None
        lower, upper = self.bounds.lower, self.bounds.upper
        return dumps({"variables": self.variables, "lower": lower, "upper": upper})


def build_task(request: Request, context: Context, rules: Rules, like: Task | None = None) -> Task:
    """`like` is a task known to have the same function, which then needs no second check."""
    model = _model_in_code(request, context, rules)
    with refusing("formula" if isinstance(request, Fit) else "objective"):
        data, variables = request.data or {}, request.variables
        if isinstance(request, Fit):
            data = columns.renamed(data, request.columns)
            variables = columns.parameters(request, data, rules.limits)
        x0 = _start(request, variables, data, context, model)
        _check_variables(x0.size, variables, data, rules)
        options = _options(request, x0.size, rules)
        bounds = resolve_bounds(x0.size, request.lower, request.upper, request.ibound)
        if like is not None and like.x0.size == x0.size:
            function = like.function
        else:
            function = _function(request, x0.size, variables, data, model, rules)
    warnings = context.get("warnings", [])
    if not isinstance(function, PythonFunction):
        warnings = [*warnings, *function.warnings]
    maximize = isinstance(request, Problem) and request.sense == "maximize"
    return Task(function, x0, bounds, options, variables, maximize, warnings)


def rebuild_task(source: Source, rules: Rules) -> Task:
    read = _read_stored if source.override is None else _read_stored_batch
    kind, fields, context = read(source.kind, source.body, source.context)
    if source.override is not None:
        fields = overlay(fields, orjson.loads(source.override))
    return build_task(validate(SCHEMA_OF_KIND[kind], fields), context, rules)


def with_arrays(kind: Kind, fields: Fields) -> Fields:
    """The same fields with the data converted, for a request that many members will share."""
    return fields | {"data": validate(SCHEMA_OF_KIND[kind], fields).data}


def size_without_start(request: Request) -> int | None:
    """The number of variables, where the names or the bounds tell it."""
    sized = (request.variables, request.lower, request.upper)
    return next((len(given) for given in sized if isinstance(given, list | np.ndarray)), None)


def _read_stored(kind: Kind, body: bytes, frozen: bytes) -> tuple[Kind, Fields, Context]:
    context: Context = orjson.loads(frozen)
    return *apply_model(kind, orjson.loads(body), context), context


@lru_cache(maxsize=2)
def _read_stored_batch(kind: Kind, body: bytes, frozen: bytes) -> tuple[Kind, Fields, Context]:
    kind, fields, context = _read_stored(kind, body, frozen)
    return kind, with_arrays(kind, fields), context


def _model_in_code(request: Request, context: Context, rules: Rules) -> Model | None:
    if request.model is None or context["model"]["source"] == "user":
        return None
    return rules.models.get(request.model)


def _options(request: Request, size: int, rules: Rules) -> Options:
    given = request.options.model_dump(exclude_none=True) if request.options else {}
    limit = given.setdefault("time_limit", min(DEFAULT_TIME_LIMIT, rules.max_time_limit))
    rules.check_time_limit(limit)
    options = Options(**given)
    try:
        check_options(options)
        check_size(options, size)
    except InputError as error:
        raise Refusal.of(f"options.{error.field}", error.message) from None
    return options


def _start(
    request: Request,
    variables: list[str] | None,
    data: dict[str, Array],
    context: Context,
    model: Model | None,
) -> Array:
    if request.start_from is not None:
        return _continued(context["start"], variables)
    if request.x0 is not None:
        return np.asarray(request.x0)
    if model is not None and model.guess is not None:
        return np.asarray(model.guess(data), dtype=np.float64)
    if isinstance(request, Fit) and variables:
        return np.ones(len(variables))
    raise Refusal.of("x0", "The start is missing. Give 'x0', with one number for each variable.")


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


def _check_variables(
    size: int, variables: list[str] | None, data_names: Iterable[str], rules: Rules
) -> None:
    rules.check_size("x0", size)
    if variables is None:
        return
    if len(variables) != size:
        listed = ", ".join(map(shorten, variables[:10])) + (", ..." if len(variables) > 10 else "")
        counts = f"{_counted(size, 'number')} for {_counted(len(variables), 'variable')}"
        raise Refusal.of("x0", f"The start has {counts} ({listed}). Give one number for each.")
    names = set(variables)
    if len(names) < size:
        [(name, _)] = Counter(variables).most_common(1)
        raise Refusal.of("variables", f"{shorten(name)} is listed twice. Use distinct names.")
    if both := names.intersection(data_names):
        message = f"{shorten(min(both))} is both a variable and data. Rename one of them."
        raise Refusal.of("variables", message)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def _function(
    request: Request,
    size: int,
    variables: list[str] | None,
    data: dict[str, Array],
    model: Model | None,
    rules: Rules,
) -> Function:
    if isinstance(request, Fit):
        formula, loss = columns.formula_of(request), request.loss or "squares"
        return build_fit(formula, variables, size, data, request.sigma, loss, rules.limits)
    if request.objective is not None:
        return check(request.objective, size, variables, data, rules.limits)
    if model is not None and model.objective is not None:
        return PythonFunction(model.name, data)
    if request.model is not None:
        message = f"The Python model {shorten(request.model)} is not loaded in this process."
        raise Refusal.of("model", f"{message} Start every process with the same --models.")
    raise Refusal.of("objective", "Give 'objective', an expression, or 'model', a model's name.")
