"""The replies and the events, for the API's description. The tests hold real replies to these.

A number that may be null is null where it is not finite.
"""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, WithJsonSchema

from app.jobs.records import State
from solver.newton.records import Point, Termination
from solver.requests.schemas import Options
from solver.tasks.kinds import KINDS

Number = float | None
Vector = list[Number]
KindName = Annotated[str, WithJsonSchema({"enum": list(KINDS), "type": "string"})]


class Reply(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Progress(Reply):
    """An iteration, without its vectors."""

    niter: int
    nf: int
    f: Number
    gpjnrm: Number
    """The norm of the gradient of the free variables."""
    cond: Number
    """The largest pivot of the factored Hessian over the smallest."""
    posdef: bool
    nz: int
    """The number of free variables."""
    step: Number
    seconds: float


class MonitEvent(Progress):
    """An iteration. The vectors are null above 1000 variables, and past 4 MB of events."""

    x: Vector | None
    g: Vector | None
    istate: list[int] | None


class StateEvent(Reply):
    """The job was queued, or an attempt at it began."""

    state: State
    attempt: int
    """How many attempts have begun."""


class FitStatistics(Reply):
    """Null where a parameter is on a bound or cannot be identified."""

    standard_errors: Vector
    covariance: list[Vector] | None
    correlation: list[Vector] | None
    intervals: list[Vector | None]
    """The 95% interval of each parameter."""
    rss: Number
    dof: int
    rows: int
    aic: Number
    bic: Number


class ResultSummary(Reply):
    """Why the run stopped, apart from what the point is."""

    termination: Termination
    ifail: int
    point: Point
    success: bool
    """The point is a confirmed minimum, strict or flat."""
    message: str
    warnings: list[str]
    f: Number
    gpjnrm: Number
    cond: Number
    posdef: bool
    niter: int
    nf: int
    nh: int
    seconds: float
    options: Options


class Box(Reply):
    """The variables' names and the bounds in use."""

    variables: list[str] | None
    lower: Vector
    upper: Vector


class Result(Box, ResultSummary):
    """The final point, why the run stopped, and what the point is."""

    x: Vector
    g: Vector
    istate: list[int]
    """-1 on the upper bound, -2 on the lower, -3 constant, else the place among the free."""
    multipliers: Vector
    hesl: Vector | None
    hesd: Vector | None
    fit: FitStatistics | None


class Links(Reply):
    self: str
    events: str
    """Carries a token that reads this and nothing else."""


class _JobFields(Reply):
    id: str
    kind: KindName
    state: State
    label: str | None
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None
    progress: Progress | None
    error: str | None
    """Why the job failed."""
    box: Box | None
    """Known from the start. Null in lists, and above 100 variables."""
    batch: str | None
    index: int | None
    """Its place in its batch, from 0."""
    links: Links


class Job(_JobFields):
    """A job. It is also the data of its `done` event."""

    result: Result | None


class JobSummary(_JobFields):
    result: ResultSummary | None


class JobList(Reply):
    items: list[JobSummary]
    next: str | None
    """The `cursor` of the next page."""


class Iterations(Reply):
    items: list[MonitEvent]


class Curve(Reply):
    x: Vector
    y: Vector


class FittedValues(Reply):
    observed: Vector
    fitted: Vector
    residuals: Vector
    data: dict[str, Any]
    response: str
    predictors: list[str]
    curve: Curve | None
    """The model on a fine grid, when it has one predictor."""


class Mistake(Reply):
    kind: Literal["gradient", "hessian"]
    row: int
    column: int | None
    given: Number
    differences: Number
    message: str


class DerivativeCheck(Reply):
    """Both derivatives against differences."""

    ok: bool
    gradient_error: Number
    hessian_error: Number
    mistakes: list[Mistake]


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


class TableContents(Reply):
    columns: list[TableColumn]
    rows: int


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
