"""What a child process does for one job. It writes the JSON, so that the service need not."""

import gc
import math
import time
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import orjson

from app.jsonio import dump_fields, dumps
from app.spreadsheets import curve_csv, groups_csv
from app.submissions.acceptance import Accepted, Upload, accept, accept_here, task_of, unpack
from app.submissions.documents import decode_json
from app.submissions.lookups import Lookup
from app.submissions.source import Source
from app.workers.lessons import lessons_for
from solver.newton.records import Iteration, Termination, bulky_fields, summary_fields
from solver.objective import Array
from solver.requests.environment import Environment
from solver.requests.errors import Refusal
from solver.tasks import deferred
from solver.tasks.columns import TableFile
from solver.tasks.drafts import Draft
from solver.tasks.external import EXTERNAL
from solver.tasks.kinds import KINDS, PROBLEM
from solver.tasks.task import Observers, Task, TaskResult, final_point

if TYPE_CHECKING:
    from app.workers.child import Link

MOST_VARIABLES_IN_EVENTS = 1000
_LARGE_CHECKPOINT_SECONDS = 0.5
FIGURES, VECTORS = summary_fields(Iteration), bulky_fields(Iteration)
_SUMMARY = summary_fields(TaskResult)
_MEMBER_OUTCOME = ("success", "termination", "f", "x")
_WARM_UPS = [Upload(kind, dumps(fields)) for kind in KINDS.values() for fields in kind.warm_ups]

# An iteration's figures; its vectors, if sent; is it an event; do the vectors go in the event.
Note = tuple[bytes, bytes | None, bool, bool]
Environments = tuple[Environment, Environment]


class ExternalSource(Source):
    def task(self, environment: Environment) -> Task:
        return Draft(EXTERNAL, orjson.loads(self.body), orjson.loads(self.context)).task(
            environment
        )


class WorkOrder(NamedTuple):
    """A job's problem: the task as it was checked a moment ago, or else its stored source."""

    problem: bytes | Source
    time_limit: float
    is_external: bool = False

    @property
    def member(self) -> Source | None:
        """Its source, if it belongs to a batch."""
        problem = self.problem
        return problem if isinstance(problem, Source) and problem.override is not None else None

    def task(self, environment: Environment) -> Task:
        problem = self.problem
        return unpack(problem) if isinstance(problem, bytes) else problem.task(environment)


class Solution(NamedTuple):
    termination: str
    success: bool
    result: bytes
    summary: bytes
    outcome: bytes | None
    compiled: bool = False


def accept_job(upload: Upload, lookup: Lookup | None, environment: Environment) -> Accepted:
    """Only a job can ask its client, so `external` is known here and not to batches or models."""
    may_say_so = b'"external"' in upload.body or b"\0" in upload.body[:4]  # or it is UTF-16
    if upload.kind.name == PROBLEM.name and may_say_so and "external" in decode_json(upload.body):
        if upload.table is not None:
            raise Refusal.of("data", "The client's own function has its own data. Send no file.")
        upload = Upload(EXTERNAL, upload.body)
    return accept(upload, lookup, environment)


def warm_up_checker() -> None:
    for task in _warm_up_tasks():
        task.interrupted(None, Termination.CANCELLED, 0.0)  # checkers also `salvage`
    gc.freeze()


def warm_up_solver() -> None:
    for task in _warm_up_tasks():
        task.solve(Environment())
    import_module("solver.tasks.told")
    gc.freeze()


def _warm_up_tasks() -> list[Task]:
    """Pay for imports and first calls before a user has to, free of the operator's limits."""
    return [task_of(upload, Lookup(), Environment()) for upload in _WARM_UPS]


def solve_order(link: "Link", order: WorkOrder, environment: Environment) -> Solution:
    return _solve(link, order.task(environment), environment, order.member)


def accept_and_solve(
    link: "Link",
    kind: str,
    body: bytes,
    table: TableFile | None,
    environments: Environments,
) -> Solution:
    """The first note is what was accepted. The check and the solve each have an environment."""
    hurried, environment = environments
    accepted, task = accept_here(Upload(KINDS[kind], body, table), None, hurried)
    link.note(accepted)
    link.ask_to_collect()
    return _solve(link, task, environment, member=None)


def _solve(link: "Link", task: Task, environment: Environment, member: Source | None) -> Solution:
    reporter, compiled_before = _Reporter(link), deferred.compilations()
    observers = Observers(
        monit=lambda record: reporter.report(record, is_event=True),
        checkpoint=lambda record: reporter.report(record, is_event=False),
        cancelled=link.stop_requested,
    )
    if member:
        observers["teacher"] = partial(lessons_for, member, environment, link.stop_requested)
    result = task.solve(environment, **observers)
    solution = solution_of(result, is_member=member is not None)
    return solution._replace(compiled=deferred.compilations() > compiled_before)


def salvage(
    order: WorkOrder,
    environment: Environment,
    checkpoint: bytes | None,
    termination: Termination,
    seconds: float,
    warning: str | None = None,
) -> Solution:
    last = None if checkpoint is None else _read_iteration(checkpoint)
    result = order.task(environment).interrupted(last, termination, seconds)
    result.warnings += [warning] if warning else []
    return solution_of(result, is_member=order.member is not None)


def fitted_document(
    order: WorkOrder, environment: Environment, result: bytes, as_csv: bool, group: str | None
) -> bytes:
    task, x = _finished(order, environment, result, group)
    curve = task.curve(x)
    return curve_csv(curve).encode() if as_csv else dumps(curve)


def groups_document(
    _order: WorkOrder, _environment: Environment, result: bytes, as_csv: bool
) -> bytes:
    found = orjson.loads(result)
    if not (groups := found.get("groups")):
        raise Refusal.of("by", "This fit has no groups. Give it 'by'.")
    return groups_csv(groups, found["variables"]).encode() if as_csv else dumps(groups)


def predictions_document(
    order: WorkOrder, environment: Environment, result: bytes, body: bytes, group: str | None
) -> bytes:
    task, x = _finished(order, environment, result, group)
    return dumps(task.predict(x, decode_json(body)))


def _finished(
    order: WorkOrder, environment: Environment, result: bytes, group: str | None
) -> tuple[Task, Array]:
    x = final_point(orjson.loads(result))  # first, so that a large result is freed before the data
    return order.task(environment).of_group(x, group)


class _Reporter:
    """Sends each point at once: the next iteration may never end."""

    def __init__(self, link: "Link") -> None:
        self._link = link
        self._vectors_due = 0.0

    def report(self, record: Iteration, *, is_event: bool) -> None:
        small = record.x.size <= MOST_VARIABLES_IN_EVENTS
        vectors = None
        if small or time.monotonic() >= self._vectors_due:
            vectors = dump_fields(record, VECTORS)
            self._vectors_due = time.monotonic() + _LARGE_CHECKPOINT_SECONDS
        figures = dump_fields(record, FIGURES)
        self._link.note((figures, vectors, is_event, small))


def solution_of(result: TaskResult, *, is_member: bool = False) -> Solution:
    outcome = dump_fields(result, _MEMBER_OUTCOME) if is_member else None
    termination, success = str(result.termination), bool(result.success)
    return Solution(termination, success, dumps(result), dump_fields(result, _SUMMARY), outcome)


def _read_iteration(serialized: bytes) -> Iteration:
    def restored(value: Any) -> Any:
        if isinstance(value, list):
            return np.array([restored(number) for number in value])
        return math.nan if value is None else value

    return Iteration(**{name: restored(value) for name, value in orjson.loads(serialized).items()})
