"""A request that is checked and ready to solve, and what its kind must know."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypedDict, Unpack

import numpy as np

from solver.fits.questions import Run
from solver.fits.records import FitStatistics, Groups, Predictions, Statistics
from solver.models.model import Model
from solver.newton.bounds import Bounds
from solver.newton.options import Options
from solver.newton.records import Bulky, Iteration, Result, Termination
from solver.objective import Array, Mask, Objective
from solver.requests.environment import Context, Environment
from solver.requests.errors import Refusal
from solver.requests.schemas import Fields, Request
from solver.requests.unknowns import interior_start
from solver.tasks import deferred
from solver.tasks.columns import TableFile, UsedColumns
from solver.tasks.scopes import Scope

if TYPE_CHECKING:
    from solver.search.lessons import Lesson, Teacher
    from solver.search.sources import Source

_SOLVER_FIELDS = [field.name for field in fields(Result)]


@dataclass(slots=True)
class TaskResult(Result):
    """The solver's result, and the fields that one kind or another adds to it."""

    fit: Bulky[FitStatistics | None] = None
    poor_fit: bool | None = None
    """A fit explains little, or its residuals show a strong pattern. Null if it was cut short."""
    statistics: Bulky[Statistics | None] = None
    """Of a problem that asks for them. A fit's are in `fit`."""
    groups: Bulky[Groups | None] = None
    """Of a fit with `by`. Then `x` is the groups' median, `f` their sum, and `fit` null."""


class Function(Protocol):
    """What is to be minimized, checked but not compiled. Only its kind looks further inside."""

    @property
    def warnings(self) -> list[str]: ...


class Observers(TypedDict, total=False):
    monit: Callable[[Iteration], None]
    checkpoint: Callable[[Iteration], None]
    cancelled: Callable[[], bool]
    teacher: "Teacher"


@dataclass(frozen=True)  # no slots, with which it would pickle more slowly
class Task:
    """It pickles, so one process can check a request and another solve it."""

    kind: "Kind"
    function: Function
    x0: Array
    missing: Mask
    """The starts that nobody gave. There `x0` holds a guess or a default, within the bounds."""
    bounds: Bounds
    options: Options
    variables: list[str] | None
    maximize: bool
    label: str | None
    warnings: list[str]

    @property
    def time_limit(self) -> float:
        assert self.options.time_limit is not None
        return self.options.time_limit

    def objective(self, environment: Environment) -> Objective:
        return self.kind.objective(self.function, self.bounds, environment)

    def solve(self, environment: Environment, **observers: Unpack[Observers]) -> TaskResult:
        run = self._begin(environment, observers.get("cancelled"))
        result = self._with_warnings(self.kind.run(self, run, observers))
        self.kind.add_to_result(self.function, run, result)
        return result

    def lessons(
        self, environment: Environment, seconds: float, cancelled: Callable[[], bool]
    ) -> list["Lesson"]:
        """What solving it within that time teaches: nothing, unless it ends at a minimum."""
        hurried = replace(self, options=replace(self.options, time_limit=seconds))
        run = hurried._begin(environment, cancelled)
        result = self.kind.run(hurried, run, Observers(cancelled=cancelled))
        source = self.kind.source(self.function)
        return [deferred.lesson_of(source, result)] if result.success else []

    def interrupted(
        self, last: Iteration | None, termination: Termination, seconds: float
    ) -> TaskResult:
        """The result of a run that had to be killed, from the last point that it reported."""
        result = deferred.interrupted_result(
            last,
            self.x0,
            self.bounds,
            self.options,
            termination,
            variables=self.variables,
            maximize=self.maximize,
            seconds=seconds,
        )
        return self._with_warnings(result)

    def with_function(self, function: Function) -> "Task":
        """A plain task that is otherwise the same."""
        plain = Task(*(getattr(self, field.name) for field in fields(Task)))
        return replace(plain, function=function)

    def of_group(self, x: Array, label: str | None) -> tuple["Task", Array]:
        """One group of a fit with `by`, as a single fit and its point. With no label, the whole."""
        if label is not None:
            raise Refusal.of("group", "Only a fit with 'by' has groups to choose from. Remove it.")
        return self, x

    def curve(self, x: Array) -> dict[str, Any]:
        """A fit's rows and curves at `x`."""
        return self.kind.curve(self.function, x, self.bounds)

    def predict(self, x: Array, given: Fields) -> Predictions:
        """What a fit at `x` predicts. `given` is as a request's `predict`, and may be refused."""
        return self.kind.predict(self.function, x, self.bounds, given)

    def _begin(self, environment: Environment, cancelled: Callable[[], bool] | None) -> Run:
        deferred.load_all()
        started = time.monotonic()  # the time limit counts the compiling, but not the imports
        objective, deadline = self.objective(environment), started + self.time_limit
        return Run(objective, self.bounds, self.maximize, started, deadline, cancelled)

    def _with_warnings(self, result: Result) -> TaskResult:
        extended = TaskResult(*(getattr(result, name) for name in _SOLVER_FIELDS))
        extended.warnings = [*self.warnings, *result.warnings]
        return extended


def final_point(result: Fields) -> Array:
    """From a result as JSON has it, the `x` that `Task.of_group`, `curve` and `predict` take."""
    return np.array((result.get("groups") or result)["x"], dtype=np.float64)


class Kind(ABC):
    """All that sets one kind of request apart. The methods stand in the order of their use.

    A `request` is of the kind's `schema`, and a `function` is what its `check` returned.
    """

    name: ClassVar[str]
    schema: ClassVar[type[Request]]
    text_field: ClassVar[str]
    """The field that states the function."""
    model_kind: ClassVar[str]
    """The `kind` of a model that is defined by a request of this kind."""
    model_schema: ClassVar[type[Request]]
    has_curve: ClassVar[bool] = False
    takes_tables: ClassVar[bool] = False
    """Whether its data are columns: a file may be a table, and a cell may be empty."""
    warm_ups: ClassVar[tuple[Fields, ...]] = ()
    """Small requests that between them load all the code that the kind needs."""

    def for_model(self, model_kind: str) -> "Kind":
        """What a request of this kind is, once it names such a model."""
        return self

    def read_columns(self, request: Any, file: TableFile, environment: Environment) -> UsedColumns:
        """The data that the request takes from a table, and warnings about them."""
        raise Refusal.of("data", f"A {self.name} takes no table. Give its numbers in 'data'.")

    @abstractmethod
    def scope(self, request: Any, context: Context, environment: Environment) -> Scope: ...

    def text_of_unknowns(self, request: Any, environment: Environment) -> str | None:
        """The expression in which the variables stand, if there is one."""
        text: str | None = getattr(request, self.text_field)
        return text

    def default_start(self, bounds: Bounds) -> Array:
        """For the starts that are missing, where there is no model to guess them."""
        return interior_start(bounds)

    def maximizes(self, request: Any) -> bool:
        return False

    @abstractmethod
    def check(
        self, request: Any, size: int, scope: Scope, model: Model | None, environment: Environment
    ) -> Function:
        """`model` is the one that the request names, if that is written in code."""

    def task_type(self, function: Any) -> type[Task]:
        return Task

    @abstractmethod
    def objective(self, function: Any, bounds: Bounds, environment: Environment) -> Objective: ...

    def source(self, function: Any) -> "Source":
        """What a search may read of the function, beyond its values."""
        source: Source = function
        return source

    def solver(self) -> Callable[..., Result]:
        return deferred.solve

    def run(self, task: Task, run: Run, observers: Observers) -> Result:
        return self.solver()(
            run.objective,
            self.source(task.function),
            task.x0,
            task.missing,
            task.bounds,
            task.options,
            variables=task.variables,
            maximize=task.maximize,
            started=run.started,
            **observers,
        )

    def add_to_result(self, function: Any, run: Run, result: TaskResult) -> None:  # noqa: B027
        """Fill in the kind's own fields, and add its warnings."""

    def curve(self, function: Any, x: Array, bounds: Bounds) -> dict[str, Any]:
        """The data beside the function's values at `x`, for a kind that `has_curve`."""
        raise NotImplementedError

    def predict(self, function: Any, x: Array, bounds: Bounds, given: Fields) -> Predictions:
        raise Refusal.of("predict", f"Only a fit predicts, and this is a {self.name}.")

    @abstractmethod
    def check_model(self, model: Any, environment: Environment) -> None:
        """Refuse a `model_schema` that no request could complete."""
