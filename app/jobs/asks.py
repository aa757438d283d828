"""The store's side of ask and tell.

A running job with an `ask` waits for its client. One with only `asked_at` has been told, and waits
for a solver. Neither belongs to any attempt.
"""

import time
from typing import NamedTuple

import orjson
from sqlalchemy import Connection, bindparam, func, insert, null, select, update

from app.jobs import lifecycle
from app.jobs.events import Flush
from app.jobs.lifecycle import THIS_ATTEMPT, THIS_JOB, Claim, Ending
from app.jobs.records import JOB_COLUMNS, JobRow, State
from app.jsonio import dumps
from app.shares import Busy
from app.store.prepared import Prepared
from app.store.signals import Change
from app.store.tables import asks, jobs
from app.store.writer import Transaction
from app.workers.conversations import Exchange, Pause, Transcript
from app.workers.tells import Shape, Told
from solver.tasks.external import EXTERNAL

_RETRY_SECONDS = 10
_IS_RUNNING = jobs.c.state == State.RUNNING.value
_AT_ASK = func.coalesce(jobs.c.ask_id, 0) == bindparam("number")
_PAUSE = Prepared(
    update(jobs).where(THIS_ATTEMPT, _AT_ASK, ~jobs.c.cancel_requested).returning(*JOB_COLUMNS)
)
_ASK = Prepared(insert(asks))
_HEAR = Prepared(
    update(jobs)
    .where(THIS_JOB, _AT_ASK, jobs.c.ask.is_not(None))
    .values(ask=null())
    .returning(jobs.c.seq)
)
_TELL = Prepared(
    update(asks).where(asks.c.job == bindparam("seq"), asks.c.id == bindparam("number"))
)


class Asked(NamedTuple):
    """An ask as it is stored. `tell` is None until it has been answered."""

    shape: Shape
    seconds: float
    tell: bytes | None


class Resting(NamedTuple):
    """What ends a job that no solver is working on."""

    ask_id: int
    checkpoint: bytes | None
    seconds: float


def admit(transaction: Transaction, owner: str, most: int) -> None:
    """They are counted apart from the queue, so that they leave room for other jobs."""
    unended = jobs.c.state.in_([State.QUEUED.value, State.RUNNING.value])
    count = select(func.count()).where(unended, jobs.c.owner == owner, jobs.c.kind == EXTERNAL.name)
    if transaction.connection.execute(count).scalar_one() >= most:
        message = f"You have {most:,} external jobs that have not ended. Finish or cancel some."
        raise Busy(message, "max_external_jobs", _RETRY_SECONDS)


def pause(transaction: Transaction, claim: Claim, flush: Flush, at: Pause) -> JobRow | None:
    """None if the job is cancelled, or no longer this attempt's."""
    values = lifecycle.after(claim, flush) | {"number": at.ask_id - 1, "ask_id": at.ask_id}
    values |= {"ask": at.ask, "asked_at": time.time(), "checkpoint": at.checkpoint, "crashes": 0}
    if not (rows := _PAUSE.run(transaction.connection, values).fetchall()):
        return None
    ask = {"id": at.ask_id, "seconds": at.seconds, "shape": dumps(list(at.shape)), "ask": at.ask}
    _ASK.run(transaction.connection, {"job": claim.seq, **ask})
    lifecycle.store_events(transaction, claim, flush)
    transaction.signal(Change.STATUS, claim.id)
    return JobRow(*rows[0])


def tell(transaction: Transaction, job_id: str, told: Told) -> bool:
    """False unless the job was waiting for just this."""
    connection, which = transaction.connection, {"number": told.ask_id}
    if rows := _HEAR.run(connection, which | {"job_id": job_id}).fetchall():
        _TELL.run(connection, {**which, "seq": rows[0][0], "tell": told.tell})
    return bool(rows)


def end_resting(transaction: Transaction, job_id: str, ask_id: int, ending: Ending) -> bool:
    """False if the job has moved on from that ask."""
    resting = THIS_JOB & _IS_RUNNING & _AT_ASK & jobs.c.asked_at.is_not(None)
    which = {"job_id": job_id, "number": ask_id}
    if not transaction.connection.execute(
        update(jobs).where(resting).values(ask=null()), which
    ).rowcount:
        return False
    claim = lifecycle.resume(transaction, job_id)
    assert claim is not None
    return lifecycle.end(transaction, claim, claim.flush, ending)


def asked(connection: Connection, job_id: str, ask_id: int) -> Asked | None:
    query = select(asks.c.shape, asks.c.seconds, asks.c.tell).join_from(jobs, asks)
    row = connection.execute(query.where(jobs.c.id == job_id, asks.c.id == ask_id)).first()
    return None if row is None else Asked(Shape(*orjson.loads(row[0])), row[1], row[2])


def transcript(connection: Connection, job_id: str, skipping: int | None) -> Transcript:
    """The exchanges after the first so many, or with None only the latest."""
    first = jobs.c.ask_id if skipping is None else skipping + 1
    query = select(asks.c.id, asks.c.ask, asks.c.tell, asks.c.seconds).join_from(jobs, asks)
    query = query.where(jobs.c.id == job_id, asks.c.id >= first).order_by(asks.c.id)
    if not (rows := connection.execute(query).all()):
        return Transcript(job_id, 0, [], 0.0)
    exchanges = [Exchange(row.ask, row.tell) for row in rows if row.tell is not None]
    return Transcript(job_id, rows[0].id - 1, exchanges, rows[-1].seconds)


def resting(connection: Connection, job_id: str) -> Resting | None:
    query = select(asks.c.id, jobs.c.checkpoint, asks.c.seconds).join_from(jobs, asks)
    query = query.where(jobs.c.id == job_id, asks.c.id == jobs.c.ask_id)
    row = connection.execute(query.where(jobs.c.asked_at.is_not(None))).first()
    return None if row is None else Resting(*row)


def abandoned(connection: Connection, asked_before: float) -> list[tuple[str, int, bool]]:
    """Each with its ask, and whether it was cancelled by a process that died before ending it."""
    overdue = (jobs.c.asked_at < asked_before) | jobs.c.cancel_requested
    query = select(jobs.c.id, jobs.c.ask_id, jobs.c.cancel_requested)
    rows = connection.execute(query.where(_IS_RUNNING, jobs.c.ask.is_not(None), overdue))
    return [(row[0], row[1], row[2]) for row in rows]
