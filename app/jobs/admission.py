"""What must hold before work is stored. It is all in the database, so it holds across replicas."""

import time
from typing import NamedTuple

from sqlalchemy import Connection, Table, bindparam, delete, func, insert, select

from app.jobs.records import Conflict, State
from app.shares import Busy
from app.store.prepared import Prepared
from app.store.tables import jobs, rates
from app.store.writer import Transaction
from solver.requests.errors import Refusal

_RATE_WINDOW_SECONDS = 60
_QUEUE_RETRY_SECONDS = 2
_WAITING = Prepared(
    select(func.count()).where(
        jobs.c.state == State.QUEUED.value, jobs.c.owner == bindparam("owner")
    )
)


class Replayed(Exception):
    """A request with the same key is stored already."""

    def __init__(self, earlier: str) -> None:
        super().__init__(earlier)
        self.earlier = earlier


class Idempotency(NamedTuple):
    """The fields are columns of both `jobs` and `batches`."""

    idempotency_key: str | None = None
    fingerprint: str | None = None


def replayed(connection: Connection, table: Table, owner: str, sent: Idempotency) -> str | None:
    """The ID of what this key made before."""
    if sent.idempotency_key is None:
        return None
    earlier = connection.execute(
        select(table.c.id, table.c.fingerprint).where(
            table.c.owner == owner, table.c.idempotency_key == sent.idempotency_key
        )
    ).first()
    if earlier is not None and earlier.fingerprint != sent.fingerprint:
        raise Conflict("This Idempotency-Key was used with another body. Use a new key.")
    return earlier.id if earlier else None


def admit(
    transaction: Transaction, table: Table, owner: str, sent: Idempotency, arriving: int, most: int
) -> None:
    """Raise unless these jobs are new, and fit in their owner's queue."""
    transaction.take_turn()
    if earlier := replayed(transaction.connection, table, owner, sent):
        raise Replayed(earlier)
    check_room(waiting_jobs(transaction.connection, owner), arriving, most)


def waiting_jobs(connection: Connection, owner: str) -> int:
    count: int = _WAITING.run(connection, {"owner": owner}).fetchall()[0][0]
    return count


def check_room(waiting: int, arriving: int, most: int) -> None:
    if arriving > most:  # no wait would help, so this is no 429
        message = f"This batch has {arriving:,} members, and your queue holds {most:,}. Split it."
        raise Refusal.of("body", message, limit="queue")
    if waiting + arriving > most:
        message = f"You have {waiting:,} jobs waiting, and your queue holds {most:,}. Try later."
        raise Busy(message, "max_queue", _QUEUE_RETRY_SECONDS)


def spend_rate(transaction: Transaction, owner: str, per_minute: int) -> None:
    """A bucket that holds a minute's requests, and refills evenly."""
    transaction.take_turn()
    connection, now, mine = transaction.connection, time.time(), rates.c.owner == owner
    full_at = connection.execute(select(rates.c.full_at).where(mine)).scalar() or now
    debt = max(full_at - now, 0) + _RATE_WINDOW_SECONDS / per_minute
    if debt > _RATE_WINDOW_SECONDS:
        message = f"Your rate is over {per_minute:,} requests a minute. Slow down."
        raise Busy(message, "max_rate", debt - _RATE_WINDOW_SECONDS)
    connection.execute(delete(rates).where(mine))
    connection.execute(insert(rates), {"owner": owner, "full_at": now + debt})
