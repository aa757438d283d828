"""The kinds of request: a problem, which states its objective, and a fit, which implies one."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from solver.expressions import Checked, check, free_names
from solver.expressions.variables import VECTOR, infer_variables, vector_use
from solver.fits.checking import CheckedFit, read_sides
from solver.fits.programs import Program
from solver.fits.questions import Questions, Run
from solver.fits.records import Predictions
from solver.models.model import Model
from solver.newton.bounds import Bounds
from solver.newton.records import Result
from solver.objective import Array, Objective
from solver.requests.environment import Context, Environment
from solver.requests.errors import Refusal, refusing, shorten
from solver.requests.schemas import (
    Fields,
    Fit,
    FitModel,
    Prediction,
    Problem,
    ProblemModel,
    Request,
)
from solver.requests.unknowns import (
    VALUE_FIELDS,
    listed_size,
    names_in,
)
from solver.requests.validation import validate
from solver.tasks import columns, deferred
from solver.tasks.asked_fit import AskedFit, check_fit
from solver.tasks.building import build_task
from solver.tasks.groups.new_rows import route_rows
from solver.tasks.groups.parting import GroupedFit, check_groups
from solver.tasks.groups.task import GroupedTask
from solver.tasks.parameters import formula_of
from solver.tasks.questions import check_statistics, check_syntax, questions_of
from solver.tasks.scopes import Scope, fit_scope, problem_scope
from solver.tasks.task import Kind, Task, TaskResult


@dataclass(frozen=True, slots=True)
class PythonFunction:
    """It holds the model's name, since the model's functions may not pickle."""

    model: str
    data: dict[str, Array]
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class AskedProblem:
    """`statistics` is what the objective is, where there are `questions` about its minimum."""

    objective: Checked | PythonFunction
    statistics: str | None = None
    questions: Questions | None = None

    @property
    def warnings(self) -> list[str]:
        return self.objective.warnings


class ProblemKind(Kind):
    name = "problem"
    schema = Problem
    text_field = "objective"
    model_kind = "expression"
    model_schema = ProblemModel
    warm_ups = (
        {"objective": "(1 - x[0])^2 + exp(x[0]*x[1])", "x0": [0, 1], "lower": 0},
        {"objective": "sum(exp(x) - x) + gammaln(3)", "x0": [1] * 600},
        {"objective": "t = range(17000)/1e4\nsum((x[0]*exp(x[1]*t) - t)^2)", "x0": [0.3, 1]},
    )

    def for_model(self, model_kind: str) -> Kind:
        return next((kind for kind in KINDS.values() if kind.model_kind == model_kind), self)

    def scope(self, request: Problem, context: Context, environment: Environment) -> Scope:
        return problem_scope(request, context, environment)

    def maximizes(self, request: Problem) -> bool:
        return request.sense == "maximize"

    def check(
        self,
        request: Problem,
        size: int,
        scope: Scope,
        model: Model | None,
        environment: Environment,
    ) -> AskedProblem:
        objective = _check_objective(request, size, scope, model, environment)
        check_statistics(request)
        if request.statistics is None:
            return AskedProblem(objective)
        text, limits = request.objective, environment.limits
        definitions = Program.read(text, limits).definitions if text and request.derived else ""
        questions = questions_of(request, definitions, size, scope, limits)
        return AskedProblem(objective, request.statistics, questions)

    def objective(
        self, function: AskedProblem, bounds: Bounds, environment: Environment
    ) -> Objective:
        if isinstance(objective := function.objective, PythonFunction):
            make = environment.models[objective.model].objective
            assert make is not None
            return make(objective.data, bounds)
        return deferred.build_objective(objective, environment.limits)

    def source(self, function: AskedProblem) -> Checked | None:
        return None if isinstance(function.objective, PythonFunction) else function.objective

    def add_to_result(self, function: AskedProblem, run: Run, result: TaskResult) -> None:
        if function.statistics is not None and function.questions is not None:
            if isinstance(function.objective, PythonFunction):  # a profile may leave its domain
                run = run._replace(objective=deferred.Forgiving(cast(Any, run.objective)))
            result.statistics, warnings = deferred.likelihood_statistics(
                function.statistics, function.questions, run, result
            )
            result.warnings += warnings

    def check_model(self, model: ProblemModel, environment: Environment) -> None:
        text, limits = model.objective or "0", environment.limits
        with refusing("objective"):
            names = free_names(text, limits)
            is_named = self.scope(model, Context(), environment).variables is not None
        # In sum(x) + z, a request's start may yet make x a vector.
        may_be_vector = VECTOR in names and vector_use(text, limits) and not names_in(*model.values)
        if model.size is not None or (is_named and not may_be_vector):
            build_task(self, model, Context(), environment)
            return
        # It fits any number of variables, so only its names can be checked.
        if unknown := [name for name in infer_variables(names, model.data or {}) if name != VECTOR]:
            hint = "List it in 'variables', or give it 'data'."
            raise Refusal.of("objective", f"Unknown name {shorten(unknown[0])}. {hint}")
        check_syntax(model, limits)
        _check_all_but_function(model, None, environment)


class FitKind(Kind):
    name = "fit"
    schema = Fit
    text_field = "formula"
    model_kind = "fit"
    model_schema = FitModel
    has_curve = takes_tables = True
    warm_ups = ({"formula": "y ~ a*exp(k*t)", "data": {"t": [0, 1, 2], "y": [4, 2, 1.5]}},)

    def for_model(self, model_kind: str) -> Kind:
        if model_kind != self.model_kind:
            message = "This model is an objective, not a curve. Solve it, or fit one of kind 'fit'."
            raise Refusal.of("model", message)
        return self

    def read_columns(
        self, request: Fit, file: columns.TableFile, environment: Environment
    ) -> columns.UsedColumns:
        return columns.used_columns(request, file, environment)

    def scope(self, request: Fit, context: Context, environment: Environment) -> Scope:
        return fit_scope(request, environment, context)

    def text_of_unknowns(self, request: Fit, environment: Environment) -> str:
        return read_sides(formula_of(request), environment.limits).formula.model

    def default_start(self, bounds: Bounds) -> Array:
        return bounds.clip(np.ones(bounds.lower.size))

    def check(
        self, request: Fit, size: int, scope: Scope, model: Model | None, environment: Environment
    ) -> AskedFit | GroupedFit:
        limits = environment.limits
        scope = scope._replace(own_names={**scope.own_names, **columns.own_names(request, limits)})
        if request.by is not None:
            grouped = check_groups(request, size, scope, model, limits)
            if request.predict:
                route_rows(grouped, request.predict)
            return grouped
        checker = environment.check_expression or check
        asked = check_fit(request, size, scope, limits, checker).with_convention(model)
        return (
            replace(asked, new_rows=asked.read_rows(request.predict)) if request.predict else asked
        )

    def task_type(self, function: AskedFit | GroupedFit) -> type[Task]:
        return GroupedTask if isinstance(function, GroupedFit) else Task

    def objective(self, function: AskedFit, bounds: Bounds, environment: Environment) -> Objective:
        return deferred.build_objective(function.fit.checked, environment.limits)

    def source(self, function: AskedFit) -> CheckedFit:
        return function.fit

    def solver(self) -> Callable[..., Result]:
        return deferred.solve_guided

    def add_to_result(self, function: AskedFit, run: Run, result: TaskResult) -> None:
        result.fit, result.poor_fit = deferred.assess_fit(
            function.fit, function.questions, function.new_rows, run, result
        )

    def curve(self, function: AskedFit, x: Array, bounds: Bounds) -> dict[str, Any]:
        confidence = function.questions.confidence
        values = deferred.fitted_values(function.fit, x, bounds, confidence, function.scales)
        return values | {"names": function.aliases}

    def predict(self, function: AskedFit, x: Array, bounds: Bounds, given: Fields) -> Predictions:
        rows = function.read_rows(validate(Prediction, {"predict": given}).predict)
        with refusing("predict"):
            return deferred.predict_at(function.fit, x, bounds, function.questions.confidence, rows)

    def check_model(self, model: FitModel, environment: Environment) -> None:
        if model.data:
            build_task(self, model, Context(), environment)
            return
        # The columns come with each request, so of the text only the syntax can be checked.
        with refusing("formula"):
            names = read_sides(formula_of(model), environment.limits).model_names
        check_syntax(model, environment.limits, sigma=model.sigma, trials=model.trials)
        _check_all_but_function(model, names, environment)


PROBLEM, FIT = ProblemKind(), FitKind()
KINDS: dict[str, Kind] = {kind.name: kind for kind in (PROBLEM, FIT)}


def kind_of(fields: Fields) -> Kind:
    """The kind whose text the fields hold, where nothing else says what they are."""
    others = (kind for kind in KINDS.values() if kind is not PROBLEM)
    return next((kind for kind in others if fields.get(kind.text_field) is not None), PROBLEM)


def _check_objective(
    request: Problem, size: int, scope: Scope, model: Model | None, environment: Environment
) -> Checked | PythonFunction:
    if request.objective is not None:
        checker = environment.check_expression or check
        return checker(request.objective, size, scope.variables, scope.data, environment.limits)
    if model is not None and model.objective is not None:
        return PythonFunction(model.name, scope.data)
    message = f"The Python model {shorten(request.model or '')} is not loaded in this process."
    raise Refusal.of("model", f"{message} Start every process with the same --models.")


def _check_all_but_function(
    model: Request, names: list[str] | None, environment: Environment
) -> None:
    """Check the start, bounds and options, with a constant standing in for the function.

    The variables are some of the `names`, or else the vector x.
    """
    kept = {
        name: getattr(model, name) for name in (*VALUE_FIELDS, "variables", "ibound", "options")
    }
    if model.variables is None and names_in(*model.values):
        # A list cannot be held against names until the data tell which of them are variables.
        kept |= {name: None for name in VALUE_FIELDS if listed_size(kept[name]) is not None}
        kept["variables"] = names
    elif model.size is None:
        kept["x0"] = np.ones(1)
    build_task(PROBLEM, Problem.model_construct(objective="0", **kept), Context(), environment)
