"""A request's way through the solver, and its answers in the form that a service gives them."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import orjson

import solver
from boxnewton._errors import ProblemError, refusal
from boxnewton._plain import plain_setting
from boxnewton._problems import TableFile, as_request, read_table
from boxnewton._records import Json, Result, read_result
from solver.expressions.base.sparse import SparseMatrix
from solver.fits.questions import Run
from solver.fits.records import Statistics
from solver.newton.bounds import resolve_bounds
from solver.newton.options import Options
from solver.objective import Array
from solver.requests.arrays import SPARSE_PARTS
from solver.requests.environment import Environment
from solver.requests.errors import Refusal, refusing
from solver.requests.schemas import Problem
from solver.requests.validation import validate
from solver.tasks import deferred
from solver.tasks.columns import TableFile as Upload
from solver.tasks.drafts import Draft, model_context
from solver.tasks.kinds import KINDS
from solver.tasks.questions import check_statistics, check_syntax, questions_of
from solver.tasks.scopes import Scope
from solver.tasks.task import Task, final_point

_ENVIRONMENT = Environment()
_FOR_EVER = 1e9  # seconds, since a request holds only finite numbers
_OPTIONS = [option.name for option in fields(Options)]
_QUESTIONS = ("statistics", "confidence", "intervals", "derived")
_DERIVATIVES = ("gradient", "hessian")
_OF_FUNCTIONS = (*_DERIVATIVES, "residuals", "precision", "map")
_OF_JOBS = ("idempotency_key", "label")


def solve(kind: str, given: Json, file: TableFile | None = None) -> Result:
    for name in _DERIVATIVES:
        if given.pop(name, None) is not None:
            raise refusal(name, "Exact derivatives are worked out from the text. Remove it.")
    for name in _OF_FUNCTIONS:
        if given.pop(name, None):
            raise refusal(name, "This is only for a Python function. Remove it.")
    given.pop("idempotency_key", None)
    if isinstance(given.get("x0"), Real):
        given["x0"] = [given["x0"]]
    if given.get("time_limit") == math.inf:
        given["time_limit"] = _FOR_EVER
    monit = given.pop("monit", None)
    if options := {name: given.pop(name) for name in _OPTIONS if name in given}:
        given["options"] = {**(given.get("options") or {}), **options}
    with as_request(given, partial(_definition, given)) as request, _refusals():
        draft = Draft.of(KINDS[kind], request, model_context(request, _ENVIRONMENT))
        if file is not None:
            name, content = read_table(file)
            draft = draft.with_table(Upload(content, name), _ENVIRONMENT)
        task = draft.task(_ENVIRONMENT)
        result = task.solve(_ENVIRONMENT, monit=monit)
    reply = _as_json(result)
    return read_result(reply, _Fit(task, final_point(reply)))


def minimize_function(given: Json) -> Result:
    """An exception of the caller's functions passes through."""
    asked = {name: plain_setting(given[name]) for name in _QUESTIONS if name in given}
    arguments = {n: v for n, v in given.items() if n not in (*asked, *_OF_JOBS, "options")}
    with _refusals():
        problem = validate(Problem, asked | {"options": plain_setting(given.get("options"))})
        problem.sense = given.get("sense")
        options = problem.options.model_dump(exclude_none=True) if problem.options else {}
        check_statistics(problem, bool(given.get("residuals")))
        check_syntax(problem, _ENVIRONMENT.limits)
        with refusing("objective"):
            result = solver.minimize(**options | arguments)
        reply = _as_json(result)
        if problem.statistics is not None or given.get("residuals"):
            statistics, warnings = _statistics(problem, given, result)
            reply["statistics" if problem.statistics else "fit"] = _as_json(statistics)
            reply["warnings"] += warnings
    return read_result(reply, _Residuals())


def _statistics(
    problem: Problem, given: Json, result: solver.Result
) -> tuple[Statistics | None, list[str]]:
    from solver.callables import as_objective
    from solver.fits.residuals import residual_statistics
    from solver.tasks.told import CUT_SHORT

    size, started = result.x.size, time.monotonic()
    questions = questions_of(problem, "", size, Scope(result.variables, {}), _ENVIRONMENT.limits)
    bounds = resolve_bounds(size, result.lower, result.upper)
    stated = {name: given[name] for name in _OF_FUNCTIONS if name in given}
    # A profile may leave the function's domain.
    function = deferred.Forgiving(as_objective(given["objective"], bounds, **stated))
    deadline = started + (result.options.time_limit or math.inf) - result.seconds
    run = Run(function, bounds, problem.sense == "maximize", started, deadline, None)
    if problem.statistics is not None:
        return deferred.likelihood_statistics(problem.statistics, questions, run, result)
    if result.termination in CUT_SHORT:
        return None, []
    return residual_statistics(questions, run, result)


@dataclass(frozen=True)
class _Fit:
    """It pickles, so a result can still predict once it has left a process pool."""

    task: Task
    x: Array

    def fitted(self, group: str | None) -> Json:
        with _refusals():
            task, x = self.task.of_group(self.x, group)
            return _as_json(task.curve(x))

    def predict(self, columns: Json) -> Json:
        with _refusals():
            return _as_json(self.task.predict(self.x, columns))


class _Residuals:
    """A fit whose data and model only the caller's function knows."""

    def fitted(self, group: str | None) -> Json:
        raise ValueError("A fit of residuals has no curve. Call your own model at its `x`.")

    def predict(self, columns: Json) -> Json:
        return self.fitted(None)


def _definition(request: Json, name: str) -> Json:
    models = _ENVIRONMENT.models
    return models[name].definition(request) if name in models else {}


@contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except Refusal as refused:
        raise ProblemError(refused.errors) from None


def _as_json(value: object) -> Json:
    written: Json = orjson.loads(
        orjson.dumps(value, default=_unpacked, option=orjson.OPT_SERIALIZE_NUMPY)
    )
    return written


def _unpacked(value: object) -> Any:
    if isinstance(value, SparseMatrix):
        return {name: getattr(value, name) for name in SPARSE_PARTS}
    return np.asarray(value).tolist()
