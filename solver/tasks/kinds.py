"""The kinds of request: a problem, which states its objective, and a fit, which implies one."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from solver.expressions import Checked, check, free_names
from solver.expressions.variables import VECTOR, infer_variables, vector_use
from solver.fits.checking import CheckedFit, build_fit, read_sides
from solver.models.model import Model
from solver.newton.bounds import Bounds
from solver.newton.records import Termination
from solver.objective import Array, Objective
from solver.requests.environment import Context, Environment
from solver.requests.errors import Refusal, refusing, shorten
from solver.requests.schemas import Fields, Fit, FitModel, Problem, ProblemModel, Request
from solver.requests.unknowns import (
    VALUE_FIELDS,
    listed_size,
    names_in,
)
from solver.tasks import columns, deferred
from solver.tasks.building import build_task
from solver.tasks.parameters import formula_of
from solver.tasks.scopes import Scope, fit_scope, problem_scope
from solver.tasks.task import Kind, TaskResult

# The point where such a run stopped says nothing of the model.
_CUT_SHORT = {
    Termination.CANCELLED,
    Termination.EVALUATION_LIMIT,
    Termination.NOT_FINITE,
    Termination.STOPPED,
    Termination.TIME_LIMIT,
}


@dataclass(frozen=True, slots=True)
class PythonFunction:
    """It holds the model's name, since the model's functions may not pickle."""

    model: str
    data: dict[str, Array]
    warnings: list[str] = field(default_factory=list)


class ProblemKind(Kind):
    name = "problem"
    schema = Problem
    text_field = "objective"
    model_kind = "expression"
    model_schema = ProblemModel
    warm_ups = (
        {"objective": "(1 - x[0])^2 + exp(x[0]*x[1])", "x0": [0, 1], "lower": 0},
        {"objective": "sum(exp(x) - x) + gammaln(3)", "x0": [1] * 600},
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
    ) -> Checked | PythonFunction:
        if request.objective is not None:
            checker = environment.check_expression or check
            return checker(request.objective, size, scope.variables, scope.data, environment.limits)
        if model is not None and model.objective is not None:
            return PythonFunction(model.name, scope.data)
        message = f"The Python model {shorten(request.model or '')} is not loaded in this process."
        raise Refusal.of("model", f"{message} Start every process with the same --models.")

    def objective(
        self, function: Checked | PythonFunction, bounds: Bounds, environment: Environment
    ) -> Objective:
        if isinstance(function, PythonFunction):
            make = environment.models[function.model].objective
            assert make is not None
            return make(function.data, bounds)
        return deferred.build_objective(function, environment.limits)

    def source(self, function: Checked | PythonFunction) -> Checked | None:
        return None if isinstance(function, PythonFunction) else function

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
        _check_all_but_function(model, None, environment)


class FitKind(Kind):
    name = "fit"
    schema = Fit
    text_field = "formula"
    model_kind = "fit"
    model_schema = FitModel
    has_curve = True
    warm_ups = ({"formula": "y ~ a*exp(k*t)", "data": {"t": [0, 1, 2], "y": [4, 2, 1.5]}},)

    def for_model(self, model_kind: str) -> Kind:
        if model_kind != self.model_kind:
            message = "This model is an objective, not a curve. Solve it, or fit one of kind 'fit'."
            raise Refusal.of("model", message)
        return self

    def read_columns(
        self, request: Fit, file: columns.TableFile, environment: Environment
    ) -> tuple[dict[str, Array], list[str]]:
        return columns.used_columns(request, file, environment)

    def scope(self, request: Fit, context: Context, environment: Environment) -> Scope:
        return fit_scope(request, environment)

    def text_of_unknowns(self, request: Fit, environment: Environment) -> str:
        return read_sides(formula_of(request), environment.limits).formula.model

    def default_start(self, bounds: Bounds) -> Array:
        return bounds.clip(np.ones(bounds.lower.size))

    def check(
        self, request: Fit, size: int, scope: Scope, model: Model | None, environment: Environment
    ) -> CheckedFit:
        formula, loss = formula_of(request), request.loss or "squares"
        limits, checker = environment.limits, environment.check_expression or check
        return build_fit(
            formula, scope.variables, size, scope.data, request.sigma, loss, limits, checker
        )

    def objective(
        self, function: CheckedFit, bounds: Bounds, environment: Environment
    ) -> Objective:
        return deferred.build_objective(function.checked, environment.limits)

    def add_to_result(self, function: CheckedFit, result: TaskResult) -> None:
        result.fit, warnings = deferred.fit_statistics(function, result)
        if result.success or result.termination not in _CUT_SHORT:
            warning = deferred.poor_fit_warning(function, result, result.fit.dof)
            result.poor_fit = warning is not None
            result.warnings[:0] = [warning] if warning else []
        result.warnings += warnings

    def curve(self, function: CheckedFit, x: Array) -> dict[str, Any]:
        return deferred.fitted_values(function, x)

    def check_model(self, model: FitModel, environment: Environment) -> None:
        if model.data:
            build_task(self, model, Context(), environment)
            return
        # The columns come with each request, so of the text only the syntax can be checked.
        with refusing("formula"):
            names = read_sides(formula_of(model), environment.limits).model_names
        with refusing("sigma"):
            free_names(model.sigma or "1", environment.limits)
        _check_all_but_function(model, names, environment)


PROBLEM, FIT = ProblemKind(), FitKind()
KINDS: dict[str, Kind] = {kind.name: kind for kind in (PROBLEM, FIT)}


def kind_of(fields: Fields) -> Kind:
    """The kind whose text the fields hold, where nothing else says what they are."""
    others = (kind for kind in KINDS.values() if kind is not PROBLEM)
    return next((kind for kind in others if fields.get(kind.text_field) is not None), PROBLEM)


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
