"""Reads of jobs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, bindparam, func, null, select

from app.jobs.events import monits_in, read_page
from app.jobs.lifecycle import Claim
from app.jobs.records import JOB_COLUMNS, UNENDED, JobRow, State
from app.store.tables import batch_problems, events, jobs, problems, statements
from app.submissions.source import Source
from app.workers.calls import ExternalSource, WorkOrder
from solver.tasks.external import EXTERNAL

ASKING = "asking"
_THIS_JOB = jobs.c.id == bindparam("job_id")
_JOB = select(*JOB_COLUMNS).where(_THIS_JOB)
_JOB_WITHOUT_RESULT = select(*JOB_COLUMNS[:-1]).where(_THIS_JOB)
_LISTED = select(*JOB_COLUMNS[:-3], null(), null(), jobs.c.summary)
_SOURCE = (
    select(jobs.c.kind, problems, batch_problems.c.body, batch_problems.c.context)
    .join_from(jobs, problems)
    .outerjoin(batch_problems, batch_problems.c.batch == jobs.c.batch)
    .where(_THIS_JOB)
)
_UNENDED_SOURCE = _SOURCE.where(UNENDED)
_IS_UNENDED = jobs.c.state.in_([State.QUEUED.value, State.RUNNING.value])


class Page(NamedTuple):
    """Some frames of a stream. `ended` is the job or batch, once only its `done` is left."""

    frames: bytes
    last_id: int
    more: bool
    ended: Any = None


def job(connection: Connection, job_id: str, *, with_result: bool = True) -> JobRow | None:
    query = _JOB if with_result else _JOB_WITHOUT_RESULT
    row = connection.execute(query, {"job_id": job_id}).first()
    return None if row is None else JobRow(*row)


def newest(
    connection: Connection,
    owner: str,
    state: State | None,
    batch: str | None,
    before: int | None,
    count: int,
) -> list[JobRow]:
    # PostgreSQL must be held to an index that has the batch, by an order that no other gives.
    # Knowing the batch to be one value, it would walk all later jobs by `seq` instead.
    in_batch = jobs.c.batch == batch
    if batch is not None and connection.dialect.name == "postgresql":
        in_batch = jobs.c.batch.between(batch, batch)
    query = _LISTED.where(jobs.c.owner == owner, in_batch).limit(count)
    query = query.order_by(jobs.c.batch.desc(), jobs.c.seq.desc())
    if state is not None:
        query = query.where(jobs.c.state == state.value)
    if before is not None:
        query = query.where(jobs.c.seq < before)
    return [JobRow(*row) for row in connection.execute(query)]


def statements_of(connection: Connection, listed: Sequence[JobRow]) -> dict[int, str]:
    """By `seq`, for those that have one."""
    query = select(statements).where(statements.c.job.in_([job.seq for job in listed]))
    return {row.job: row.text for row in connection.execute(query)}


def event_page(connection: Connection, job_id: str, after: int) -> Page | None:
    # The job is read first: if it had ended by then, all its events are there to be read.
    known = job(connection, job_id, with_result=False)
    if known is None:
        return None
    frames = b""
    if after < known.last_event:
        frames, after = read_page(connection, job_id, after)
        if not frames:  # deleted between the two reads
            return None
    more = after < known.last_event
    ended = job(connection, job_id) if known.has_ended and not more else None
    return Page(frames, after, more, ended)


def order(connection: Connection, job_id: str, *, unended_only: bool = False) -> WorkOrder | None:
    query = _UNENDED_SOURCE if unended_only else _SOURCE
    row = connection.execute(query, {"job_id": job_id}).first()
    if row is None:
        return None
    kind, _, time_limit, context, body, batch_body, batch_context = row
    if kind == EXTERNAL.name:
        return WorkOrder(ExternalSource(kind, body, context), time_limit, is_external=True)
    if batch_body is None:
        return WorkOrder(Source(kind, body, context), time_limit)
    return WorkOrder(Source(kind, batch_body, batch_context, override=body), time_limit)


def is_wanted(connection: Connection, claim: Claim) -> bool:
    """False once the job is cancelled, deleted or in another attempt's hands."""
    latest = jobs.c.attempt == claim.attempt
    wanted = select(jobs.c.seq).where(jobs.c.id == claim.id, latest, ~jobs.c.cancel_requested)
    return connection.execute(wanted).first() is not None


def last_stored_point(connection: Connection, claim: Claim) -> bytes | None:
    """The latest monit that has its vectors, from any earlier attempt, or else the best told."""
    told: bytes | None = connection.scalar(select(jobs.c.checkpoint).where(jobs.c.id == claim.id))
    if told is not None:
        return told
    chunks = select(events.c.frames).where(events.c.job == claim.seq)
    with connection.execute(chunks.order_by(events.c.last_id.desc())) as rows:
        for (frames,) in rows:
            if points := [data for data in monits_in(frames) if b'"x":[' in data]:
                return points[-1]
    return None


def unended(connection: Connection) -> Sequence[Row[str, str, str | None]]:
    waiting = select(jobs.c.id, jobs.c.owner, jobs.c.batch).where(_IS_UNENDED, jobs.c.ask.is_(None))
    return connection.execute(waiting.order_by(jobs.c.seq)).all()


def count_unended(connection: Connection) -> dict[str, int]:
    """By state, with those that wait for their clients apart, as ASKING."""
    counts = select(jobs.c.state, func.count(), func.count(jobs.c.ask)).where(_IS_UNENDED)
    rows = connection.execute(counts.group_by(jobs.c.state)).all()
    return {row[0]: row[1] - row[2] for row in rows} | {ASKING: sum(row[2] for row in rows)}
