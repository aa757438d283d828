"""The replies and the events, for the API's description. The tests hold real replies to these.

A number that may be null is null where it is not finite. What the solver declares is not declared
again: `fields_of` takes it from there.
"""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, RootModel, WithJsonSchema

from app.api.derivation import fields_of
from app.jobs.records import State
from solver import derivative_check
from solver.fits import records as fit_records
from solver.newton import records as newton_records
from solver.newton.records import Iteration, Termination, bulky_fields, summary_fields
from solver.requests.schemas import NewColumns
from solver.tasks.external import EXTERNAL
from solver.tasks.kinds import KINDS
from solver.tasks.task import TaskResult

Number = float | None
Vector = list[Number]
KindName = Annotated[str, WithJsonSchema({"enum": [*KINDS, EXTERNAL.name], "type": "string"})]


class Reply(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


@fields_of(Iteration, summary_fields(Iteration))
class Progress(Reply):
    """An iteration, without its vectors."""


@fields_of(Iteration, nullable=bulky_fields(Iteration))
class MonitEvent(Reply):
    """An iteration. The vectors are null above 1000 variables, and past 4 MB of events."""


class StateEvent(Reply):
    """The job was queued, or an attempt at it began."""

    state: State
    attempt: int
    """How many attempts have begun."""


@fields_of(newton_records.LocalMinimum)
class LocalMinimum(Reply):
    """One of the distinct minima that a search confirmed."""


@fields_of(newton_records.Search)
class Search(Reply):
    """What a global search found. Where `found` is 1 or 2, a better minimum is easily missed."""


@fields_of(fit_records.Derived)
class Derived(Reply):
    """A function of the variables, with its error by the delta method."""


@fields_of(fit_records.Predictions)
class Predictions(Reply):
    """One entry for each new row. Null where there is no answer, and a warning says why."""


@fields_of(fit_records.Statistics)
class Statistics(Reply):
    """Null where a variable is on a bound or cannot be identified."""


@fields_of(fit_records.FitStatistics)
class FitStatistics(Reply):
    """Null where a parameter is on a bound or cannot be identified."""


@fields_of(fit_records.DerivedByGroup)
class DerivedByGroup(Reply):
    """A derived quantity, with one entry for each group."""


@fields_of(fit_records.Groups)
class Groups(Reply):
    """One entry for each group, in order of first appearance. Null where it was not fitted."""


@fields_of(TaskResult, summary_fields(TaskResult))
class ResultSummary(Reply):
    """Why the run stopped, apart from what the point is."""


@fields_of(TaskResult, ("variables", "lower", "upper"))
class Box(Reply):
    """The variables' names and the bounds in use."""


@fields_of(TaskResult)
class Result(Reply):
    """The final point, why the run stopped, and what the point is."""


class Links(Reply):
    self: str
    events: str
    """Carries a token that reads this and nothing else."""


class Ask(Reply):
    """Points at which the client is to evaluate its function, in any order or all at once."""

    id: int
    points: list[list[float]]
    hessian: bool
    """The tell must hold the Hessian at each."""


class Job(Reply):
    """A job. It is also the data of its `done` event."""

    id: str
    kind: KindName
    state: State
    label: str | None
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None
    progress: Progress | None
    result: Result | None
    error: str | None
    """Why the job failed."""
    box: Box | None
    """Known from the start. Null in lists, and above 100 variables."""
    batch: str | None
    index: int | None
    """Its place in its batch, from 0."""
    links: Links
    ask: Ask | None
    """What a job with `external` waits to be told. Null in lists."""


class JobSummary(Job):
    result: ResultSummary | None  # type: ignore[assignment]
    statement: str | None
    """For a job with no label: the beginning of its formula, or its model's name. Null for a member
    of a batch, and for a job that an earlier version stored."""


class JobList(Reply):
    items: list[JobSummary]
    next: str | None
    """The `cursor` of the next page."""


class Iterations(Reply):
    items: list[MonitEvent]


class NewRows(RootModel[NewColumns]):
    """New values of the predictors by name, or of the response in place of one of them."""


class Curve(Reply):
    group: str | None
    x: Vector
    y: Vector
    confidence: list[Vector | None] | None
    """A [low, high] for the true curve at each x."""
    prediction: list[Vector | None] | None
    """The same for one new measurement. Null if its sigma, or its trials, are not known."""
    written: list[str | None] | None
    """x as dates or times."""


class TimeScale(Reply):
    """What the numbers of a column of dates or times count."""

    kind: Literal["date", "datetime", "clock", "duration"]
    unit: Literal["days", "seconds"]
    origin: str | None
    """Day 0, in ISO 8601."""


class FittedValues(Reply):
    observed: Vector
    fitted: Vector
    residuals: Vector
    sigma: Vector | None
    """Each row's, if the fit has one."""
    data: dict[str, Any]
    written: dict[str, list[str | None]]
    """The columns of dates and times as they were written. `data` has their numbers."""
    scales: dict[str, TimeScale]
    names: dict[str, str]
    """By the formula's name for a column, the column's own, where that differs."""
    response: str
    predictors: list[str]
    predictor: str | None
    """The one column of numbers that the model reads, if there is just one."""
    group: str | None
    """The one column of groups that it reads."""
    confidence: float
    """The level of the bands."""
    curve: Curve | None
    """The model on a fine grid, when it has one predictor and no groups."""
    curves: list[Curve]
    """That curve, or one for each of up to 100 groups."""


@fields_of(derivative_check.Mistake)
class Mistake(Reply): ...


@fields_of(derivative_check.DerivativeCheck)
class DerivativeCheck(Reply):
    """Both derivatives against differences."""


class Evaluation(Reply):
    x: Vector
    variables: list[str] | None
    f: Number
    g: Vector
    hessian: list[Vector] | None
    """Null above 1000 variables."""
    check: DerivativeCheck
    warnings: list[str]


class Heights(Reply):
    x: Vector
    y: Vector
    f: list[Vector]
    """One row for each y. Null outside the bounds."""


class TableColumn(Reply):
    name: str
    numeric: bool
    kind: Literal["number", "text", "date", "time", "index"]
    """`date` may hold a time of day, `time` is a clock time or a duration; `index` numbers rows."""
    cells: list[float | str | None]
    """Its first 20 rows, as they were read. Null is an empty cell."""
    problem: str | None
    """Why a fit that computes with this column would be refused."""


class TableSuggestion(Reply):
    x: str | None
    y: str | None
    group: str | None


class TableContents(Reply):
    columns: list[TableColumn]
    rows: int
    header_row: int | None
    """Counted from 1, as an editor shows the file."""
    sheet: str | None
    suggested: TableSuggestion
    """The columns that a fit is most likely to want."""
    warnings: list[str]


class KnownMinimum(Reply):
    x: Vector
    f: float


class Model(Reply):
    name: str
    description: str | None
    kind: Literal["expression", "fit", "python"]
    source: Literal["builtin", "operator", "user"]
    definition: dict[str, Any]
    """The defaults of a request that names this model."""
    minima: list[KnownMinimum]


class ModelList(Reply):
    items: list[Model]


class _Member(Reply):
    index: int
    job: str
    f: Number
    x: Vector | None


class BestMember(_Member):
    success: bool


class Minimum(_Member):
    count: int
    """How many members ended here."""


class MemberEvent(BestMember):
    """A member of a batch has ended."""

    state: State
    termination: Termination | None


class BatchLinks(Links):
    jobs: str


class BatchStatus(Reply):
    """A batch. It is also the data of its `done` event."""

    id: str
    state: Literal["running", "finished", "cancelled"]
    label: str | None
    created_at: datetime
    ended_at: datetime | None
    total: int
    ended: int
    succeeded: int
    best: BestMember | None
    """The best confirmed point, or the best point if none is confirmed."""
    better_unconfirmed: BestMember | None
    """A point that beats `best` but is not a confirmed minimum. If so, `best` is not global."""
    minima: list[Minimum]
    """The distinct confirmed minima, best first."""
    links: BatchLinks


class Health(Reply):
    status: Literal["ok"]


class FieldError(Reply):
    field: str
    message: str
    line: int | None = None
    column: int | None = None
    row: int | None = None
    limit: str | None = None
    """The setting whose limit was passed."""


class Error(Reply):
    """RFC 9457. A 422 has `ifail` and `errors`."""

    type: str
    title: str
    status: int
    detail: str
    ifail: Literal[1] | None = None
    errors: list[FieldError] | None = None
    limit: str | None = None
