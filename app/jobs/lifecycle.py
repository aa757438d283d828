"""Every change of a job's state. Each is one guarded statement, so a job can end only once.

An attempt writes only while it is the job's latest. That is what shuts out a worker that was
paused, replaced and has come back.
"""

import time
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    bindparam,
    case,
    delete,
    func,
    insert,
    null,
    select,
    update,
)

from app.jobs import events
from app.jobs.events import Flush, state_chunk
from app.jobs.records import JOB_COLUMNS, UNENDED, JobRow, State
from app.store.prepared import Prepared, Values
from app.store.signals import EVERYONE, Change
from app.store.tables import batches, jobs, problems, statements
from app.store.writer import Transaction

THIS_JOB = jobs.c.id == bindparam("job_id")
THIS_ATTEMPT = (
    THIS_JOB & (jobs.c.attempt == bindparam("claimed")) & (jobs.c.state == State.RUNNING.value)
)
_STREAMED_BYTES = 1_000_000
_NEXT_EVENT = jobs.c.last_event + 1
_INSERT_JOB = Prepared(insert(jobs).returning(jobs.c.seq))
_INSERT_MEMBERS = Prepared(insert(jobs))
_INSERT_PROBLEMS = Prepared(insert(problems))
_INSERT_BLANK_PROBLEM = Prepared(insert(problems).values(body=func.zeroblob(bindparam("size"))))
_INSERT_STATEMENT = Prepared(insert(statements))
_RECORD = Prepared(update(jobs).where(THIS_ATTEMPT, jobs.c.last_event < bindparam("through")))
_END = Prepared(update(jobs).where(THIS_ATTEMPT).returning(*JOB_COLUMNS[:-1]))
_FRESH = {
    "state": State.QUEUED.value,
    "attempt": 0,
    "attempt_event": 0,
    "crashes": 0,
    "cancel_requested": False,
    "last_event": 1,
    "event_bytes": 0,
}


class Claim(NamedTuple):
    """A job as an attempt found it. The fields are columns of `jobs`."""

    id: str
    seq: int
    batch: str | None
    attempt: int
    crashes: int
    cancel_requested: bool
    created_at: float
    last_event: int
    event_bytes: int
    progress: bytes | None

    @property
    def flush(self) -> Flush:
        """The job's events as they stood."""
        return Flush([], self.last_event, self.event_bytes, self.progress)


class Ending(NamedTuple):
    state: State
    termination: str
    success: bool = False
    error: str | None = None
    summary: bytes | None = None
    outcome: bytes | None = None
    result: bytes | None = None


_START = Prepared(
    update(jobs)
    .where(THIS_JOB, UNENDED, jobs.c.ask.is_(None))
    .values(
        state=State.RUNNING.value,
        started_at=func.coalesce(jobs.c.started_at, bindparam("now")),
        attempt=jobs.c.attempt + 1,
        # A job that has been told goes on from there, and its history with it.
        attempt_event=case((jobs.c.ask_id.is_(None), _NEXT_EVENT), else_=jobs.c.attempt_event),
        asked_at=null(),
        last_event=_NEXT_EVENT,
    )
    .returning(*(jobs.c[name] for name in Claim._fields))
)
_RESUME = Prepared(
    update(jobs)
    .where(
        THIS_JOB,
        jobs.c.state == State.RUNNING.value,
        jobs.c.ask.is_(None),
        jobs.c.asked_at.is_not(None),
    )
    .values(asked_at=null())
    .returning(*(jobs.c[name] for name in Claim._fields))
)


def create(
    transaction: Transaction, job: Values, problem: Values, statement: str | None = None
) -> int:
    """Store a queued job, given as its columns of `jobs` and of `problems`. Gives its `seq`.

    The problem's body may be a list of its parts.
    """
    seq: int = _INSERT_JOB.run(transaction.connection, {**_FRESH, **job}).fetchall()[0][0]
    _insert_problem(transaction.connection, seq, problem)
    _store_first_events(transaction, [seq])
    if statement is not None:
        _INSERT_STATEMENT.run(transaction.connection, {"job": seq, "text": statement})
    return seq


def create_members(
    transaction: Transaction, batch: str, members: Sequence[tuple[Values, Values]]
) -> None:
    """As `create` for each, but with no wait for the database between them."""
    connection = transaction.connection
    rows = ({**_FRESH, **job, "batch": batch, "member": i} for i, (job, _) in enumerate(members))
    _INSERT_MEMBERS.run(connection, *rows)
    stored = connection.execute(select(jobs.c.seq, jobs.c.member).where(jobs.c.batch == batch))
    by_seq = {seq: members[index][1] for seq, index in stored}
    _INSERT_PROBLEMS.run(connection, *({"job": seq, **problem} for seq, problem in by_seq.items()))
    _store_first_events(transaction, by_seq)


def start(transaction: Transaction, job_id: str, batch: str | None = None) -> Claim | None:
    """Begin a new attempt, which supersedes any other. None if the job has ended or is gone."""
    transaction.hold(batch)
    rows = _START.run(transaction.connection, {"job_id": job_id, "now": time.time()}).fetchall()
    if not rows:
        return None
    claim = Claim(*rows[0])
    running = state_chunk(claim.last_event, State.RUNNING, claim.attempt)
    events.store(transaction.connection, [(claim.seq, running)])
    # An earlier attempt may still be at work, and must hear that it is superseded.
    transaction.signal(Change.STATUS if claim.attempt > 1 else Change.EVENTS, job_id)
    return claim


def resume(transaction: Transaction, job_id: str) -> Claim | None:
    """Go on with the attempt that was waiting for a tell. None if there is no such attempt."""
    rows = _RESUME.run(transaction.connection, {"job_id": job_id}).fetchall()
    return Claim(*rows[0]) if rows else None


def resume_or_start(transaction: Transaction, job_id: str, batch: str | None) -> Claim | None:
    return resume(transaction, job_id) or start(transaction, job_id, batch)


def record(transaction: Transaction, claim: Claim, flush: Flush) -> None:
    """Safe to repeat, for when a connection is lost with the commit's fate unknown."""
    transaction.hold(claim.batch)
    values = after(claim, flush) | {"through": flush.last_event}
    if _RECORD.run(transaction.connection, values).rowcount:
        store_events(transaction, claim, flush)
        transaction.signal(Change.EVENTS, claim.id)


def end(transaction: Transaction, claim: Claim, flush: Flush, ending: Ending) -> bool:
    """False if this attempt no longer has the job."""
    transaction.hold(claim.batch)
    values = after(claim, flush) | {"state": ending.state.value, "ended_at": time.time()}
    values |= {name: getattr(ending, name) for name in ("error", "summary", "outcome", "result")}
    values |= {"ask": None, "asked_at": None, "checkpoint": None}
    rows = _END.run(transaction.connection, values).fetchall()
    if not rows:
        return False
    job = JobRow(*rows[0])._replace(result=ending.result)
    store_events(transaction, claim, flush)
    if job.batch is not None:
        _count_members(transaction, job.batch, [job.id], ending.success)
    transaction.signal(Change.STATUS, job.id, ended=job)
    return True


def give_up(transaction: Transaction, claim: Claim, ending: Ending) -> None:
    """End the job with the events that it has, for an attempt that has lost count of them."""
    stored = select(jobs.c.last_event, jobs.c.event_bytes, jobs.c.progress).where(THIS_JOB)
    if row := transaction.connection.execute(stored, {"job_id": claim.id}).first():
        end(transaction, claim, Flush([], *row), ending)


def put_back(transaction: Transaction, claim: Claim, *, crashed: bool) -> None:
    transaction.hold(claim.batch)
    mine = (jobs.c.id == claim.id) & (jobs.c.attempt == claim.attempt)
    _requeue(transaction, mine, crashes=jobs.c.crashes + int(crashed))


def put_back_all(transaction: Transaction) -> None:
    """For a service that has the database to itself, and so knows that nothing is running."""
    _requeue(transaction, UNENDED)


def cancel(transaction: Transaction, job_id: str | None, batch: str | None = None) -> None:
    """End a job if it is waiting, or else ask it to stop. With no ID, each member of the batch."""
    transaction.hold(batch, alone=job_id is None)
    connection = transaction.connection
    which = jobs.c.batch == batch if job_id is None else jobs.c.id == job_id
    ended = connection.execute(
        update(jobs)
        .where(which, jobs.c.state == State.QUEUED.value, jobs.c.ask_id.is_(None))
        .values(state=State.CANCELLED.value, ended_at=time.time())
        .returning(jobs.c.id)
    ).all()
    asked = connection.execute(
        update(jobs).where(which, UNENDED).values(cancel_requested=True).returning(jobs.c.id)
    ).all()
    if ended and batch is not None:
        _count_members(transaction, batch, [row.id for row in ended], succeeded=False)
    changed = [row.id for row in (*ended, *asked)]
    if changed:
        transaction.signal(Change.STATUS, changed[0] if len(changed) == 1 else EVERYONE)


def remove(transaction: Transaction, job_id: str) -> None:
    transaction.connection.execute(delete(jobs).where(jobs.c.id == job_id))
    transaction.signal(Change.STATUS, job_id)


def expire(transaction: Transaction, ended_before: float, most: int) -> bool:
    """Remove some old jobs and at most one old batch. True if there may be more."""
    old_jobs = select(jobs.c.seq).where(jobs.c.batch.is_(None), jobs.c.ended_at < ended_before)
    old_batch = select(batches.c.id).where(batches.c.ended_at < ended_before).limit(1)
    removals = (
        delete(jobs).where(jobs.c.seq.in_(old_jobs.limit(most))),
        delete(batches).where(batches.c.id.in_(old_batch)),
    )
    return sum(transaction.connection.execute(removal).rowcount for removal in removals) > 0


def after(claim: Claim, flush: Flush) -> dict[str, Any]:
    return {
        "job_id": claim.id,
        "claimed": claim.attempt,
        "last_event": flush.last_event,
        "event_bytes": flush.event_bytes,
        "progress": flush.progress,
    }


def _insert_problem(connection: Connection, seq: int, problem: Values) -> None:
    row = {"job": seq, **problem}
    parts = body if isinstance(body := row.pop("body"), list) else [body]
    size = sum(map(len, parts))
    if size < _STREAMED_BYTES or connection.dialect.name != "sqlite":
        _INSERT_PROBLEMS.run(connection, row | {"body": b"".join(parts)})
        return
    # SQLite copies a bound value twice. It never holds the zeros, as they are in the last column.
    _INSERT_BLANK_PROBLEM.run(connection, row | {"size": size})
    with connection.connection.blobopen(problems.name, problems.c.body.name, seq) as blob:
        for part in parts:
            blob.write(part)


def _store_first_events(transaction: Transaction, seqs: Iterable[int]) -> None:
    queued = state_chunk(1, State.QUEUED, 0)
    events.store(transaction.connection, ((seq, queued) for seq in seqs))


def store_events(transaction: Transaction, claim: Claim, flush: Flush) -> None:
    events.store(transaction.connection, ((claim.seq, chunk) for chunk in flush.chunks))


def _requeue(transaction: Transaction, which: ColumnElement[bool], **values: Any) -> None:
    connection = transaction.connection
    for job_id, seq, attempt, event_id in connection.execute(
        update(jobs)
        .where(which, jobs.c.state == State.RUNNING.value, jobs.c.ask.is_(None))
        .values(state=State.QUEUED.value, last_event=_NEXT_EVENT, **values)
        .returning(jobs.c.id, jobs.c.seq, jobs.c.attempt, jobs.c.last_event)
    ).all():
        events.store(connection, [(seq, state_chunk(event_id, State.QUEUED, attempt))])
        transaction.signal(Change.EVENTS, job_id)


_COUNT_MEMBERS = Prepared(
    update(batches)
    .where(batches.c.id == bindparam("batch_id"))
    .values(
        ended=batches.c.ended + bindparam("count"),
        succeeded=batches.c.succeeded + bindparam("successes"),
    )
    .returning(batches.c.ended, batches.c.total)
)
_PLACE_MEMBER = Prepared(update(jobs).where(THIS_JOB))


def _count_members(
    transaction: Transaction, batch: str, ended_ids: list[str], succeeded: bool
) -> None:
    """Give members that have just ended their events in the batch's stream."""
    connection, count = transaction.connection, len(ended_ids)
    counts = {"batch_id": batch, "count": count, "successes": count * succeeded}
    [(ended, total)] = _COUNT_MEMBERS.run(connection, counts).fetchall()
    places = enumerate(ended_ids, ended - count + 1)
    _PLACE_MEMBER.run(connection, *({"job_id": i, "batch_event": place} for place, i in places))
    if ended == total:
        connection.execute(
            update(batches).where(batches.c.id == batch).values(ended_at=time.time())
        )
    transaction.signal(Change.STATUS if ended == total else Change.EVENTS, batch)
