"""Solve an external task from what its client tells. No step depends on the clock."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from typing import Any, TypeVar, Unpack, cast

import numpy as np
from scipy.special import stdtrit

from solver.callables import FIRST_DIFFERENCE_STEP, CallableObjective
from solver.differences import jacobian
from solver.fits.covariance import Covariance
from solver.fits.profiles import Threshold
from solver.fits.questions import Questions, Run
from solver.fits.records import FitStatistics, finite
from solver.fits.uncertainty import UNCONFIRMED, Uncertainty, answer, on_bounds
from solver.newton.bounds import Bounds
from solver.newton.evaluator import LimitReached
from solver.newton.records import Result, Termination
from solver.newton.tuning import MEANT_AS_ZERO
from solver.objective import Array, Objective
from solver.search.forgiving import Forgiving
from solver.search.run import solve
from solver.tasks.external import Answer, ClientFunction, KnownPoints, key_of
from solver.tasks.task import Observers, Task, TaskResult

T = TypeVar("T")

MOST_POINTS = 1000  # in one ask
_CONTRADICTION = 0.01  # of the gradient's length
_ROUNDING = 1e-8  # of f over a variable's size: a slope that differences cannot see
_STALLED = (Termination.NO_LOWER_POINT, Termination.EVALUATION_LIMIT)
_CUT_SHORT = (Termination.CANCELLED, Termination.TIME_LIMIT, Termination.NOT_FINITE)


class _AskIsFull(Exception):
    """Ends a rehearsal."""


class _Client:
    """The client's function, called a point at a time, and asked for many at once."""

    def __init__(self, known: KnownPoints, x0: Array, bounds: Bounds) -> None:
        self._known, self._bounds = known, bounds
        self._wanted: dict[bytes, Array] | None = None
        self._least_sizes = np.where(abs(x0) > MEANT_AS_ZERO, np.minimum(abs(x0), 1), 1.0)

    def in_blocks(self, method: Callable[..., T], x: Array, *more: Any, **named: Any) -> T:
        """Rehearse the method with stand-in answers, to learn which points it will need.

        That holds for differences, whose points depend on no value but the one at x.
        """
        self._known.at(x)
        while True:
            wanted: dict[bytes, Array] = {}
            self._wanted = wanted
            try:
                with suppress(_AskIsFull):
                    outcome = method(x, *more, **named)
            finally:
                self._wanted = None
            if not wanted:
                return outcome
            self._known.ask(np.array(list(wanted.values())), False)

    def value(self, x: Array) -> float:
        return self._at(x).f

    def value_and_gradient(self, x: Array) -> tuple[float, Array | None]:
        return self._at(x)[:2]

    def hessian(self, x: Array) -> Array | None:
        return self._known.at(x, hessian=True).hessian

    def residuals(self, x: Array) -> Array:
        told = self._at(x)
        if told.residuals is None or math.isnan(told.f):
            return np.full(self._known.rows or 1, told.f)
        return told.residuals

    def sizes(self, x: Array) -> Array:
        return np.maximum(abs(x), self._least_sizes)

    def slopes(self, x: Array, function: Callable[[Array], Any]) -> Array:
        """Row i holds the derivatives along variable i."""
        steps = FIRST_DIFFERENCE_STEP * self.sizes(x)
        return jacobian(function, x, np.asarray(function(x)), steps, self._bounds)

    def linearized(self, x: Array) -> tuple[Array, Array]:
        residuals = self.residuals(x)
        if not np.isfinite(residuals).all():
            return residuals, np.full((residuals.size, x.size), math.nan)
        return residuals, self.slopes(x, self.residuals).T

    def _at(self, x: Array) -> Answer:
        if self._wanted is None or self._known.has(x) or not np.isfinite(x).all():
            return self._known.at(x)
        self._wanted[key_of(x)] = x.copy()
        if len(self._wanted) >= MOST_POINTS:
            raise _AskIsFull
        return Answer(0.0, np.zeros(x.size))


class _InBlocks:
    """An objective, each of whose methods asks for all of its points together."""

    def __init__(self, objective: object, client: _Client) -> None:
        self._objective, self._client = objective, client

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._objective, name)
        return partial(self._client.in_blocks, found) if callable(found) else found


class _SumOfSquares:
    constant_hessian = False
    may_be_piecewise = True
    fits_data = True
    constant_term = None

    def __init__(self, client: _Client, bounds: Bounds) -> None:
        self.value, self.residuals = client.value, client.linearized
        self.hessian = CallableObjective(self.value_and_gradient, True, None, bounds).hessian

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        residuals, slopes = self.residuals(x)
        return self.value(x), 2 * residuals @ slopes

    def gauss_newton(self, x: Array) -> Array:
        slopes = self.residuals(x)[1]
        return 2 * slopes.T @ slopes


@np.errstate(all="ignore")
def solve_with(task: Task, known: KnownPoints, **observers: Unpack[Observers]) -> TaskResult:
    """The caller keeps the time limit, by raising LimitReached from `cancelled` or from an ask."""
    function, client = cast(ClientFunction, task.function), _Client(known, task.x0, task.bounds)
    objective: Any = _InBlocks(_objective(function, client, task.bounds), client)
    if task.options.search == "global":
        objective = Forgiving(objective)
    solved = solve(
        objective,
        None,
        task.x0,
        task.missing,
        task.bounds,
        replace(task.options, time_limit=None),
        variables=task.variables,
        maximize=task.maximize,
        **observers,
    )
    result = TaskResult(*(getattr(solved, field.name) for field in fields(Result)))
    result.options = replace(result.options, time_limit=task.time_limit)
    result.warnings = [*task.warnings, *result.warnings]
    if result.termination in _CUT_SHORT:
        return result
    with suppress(LimitReached):
        if function.form == "residuals":
            run = Run(objective, task.bounds, False, time.monotonic(), math.inf, None)
            linearized = client.in_blocks(client.linearized, result.x)
            result.fit = _statistics(*linearized, function.questions, run, result)
        elif function.form != "value" and not result.success and result.termination in _STALLED:
            result.warnings[:0] = _contradiction(client, result)
    return result


def _objective(
    function: ClientFunction, client: _Client, bounds: Bounds
) -> "Objective | _SumOfSquares":
    if function.form == "residuals":
        return _SumOfSquares(client, bounds)
    if function.form == "value":
        return CallableObjective(client.value, None, None, bounds)
    hessian = client.hessian if function.form == "hessian" else None
    return CallableObjective(client.value_and_gradient, True, hessian, bounds)


def _statistics(
    residuals: Array, slopes: Array, questions: Questions, run: Run, result: Result
) -> FitStatistics:
    """As of a fit by least squares whose noise is estimated from its residuals."""
    covariance = Covariance.of_jacobian(slopes, on_bounds(result.x, run.bounds))
    rows, rss = residuals.size, float(residuals @ residuals)
    dof = rows - covariance.rank
    variance = rss / dof if dof > 0 else math.nan
    reach = float(stdtrit(dof, (1 + questions.confidence) / 2))
    uncertainty = Uncertainty(result.x, covariance, variance, reach)
    answers, warnings = answer(questions, uncertainty, Threshold(math.nan, reach), run, result)
    result.warnings += warnings + ([] if result.success else [UNCONFIRMED])
    misfit = rows * float(np.log(rss / rows))
    return FitStatistics(
        *answers,
        rss=finite(rss),
        dof=dof,
        rows=rows,
        aic=finite(misfit + 2 * covariance.rank),
        bic=finite(misfit + math.log(rows) * covariance.rank),
        r_squared=None,
        reduced_chi_squared=finite(variance),
        predictions=None,
    )


def _contradiction(client: _Client, result: Result) -> list[str]:
    """A warning, if the values do not rise and fall as the told gradient says."""
    movable = result.lower < result.upper
    differenced = client.in_blocks(client.slopes, result.x, client.value)
    told = np.where(movable, result.g, 0.0)
    errors = np.nan_to_num(abs(told - differenced))
    errors[errors * client.sizes(result.x) <= _ROUNDING * abs(result.f)] = 0
    if not errors.max() > _CONTRADICTION * max(abs(told).max(), abs(differenced).max()):
        return []
    worst = int(errors.argmax())
    name = result.variables[worst] if result.variables else f"x[{worst}]"
    return [
        f"The gradient contradicts the values, which is the likely cause: along {name} it is "
        f"{told[worst]:.6g}, but differences give {differenced[worst]:.6g}. Check it, "
        "unless the values are noisy."
    ]
