"""What a caller can do with batches."""

import time
from functools import partial

from sqlalchemy import delete, insert, update

from app.batches import queries
from app.batches.findings import Findings, summarize
from app.batches.queries import BatchRow
from app.jobs import admission, following, lifecycle
from app.jobs.admission import Idempotency
from app.jobs.intake import Intake
from app.jobs.manager import CANCEL_WAIT_SECONDS
from app.jobs.queue import JobQueue, Ticket
from app.jobs.records import NotFound, is_id, new_id
from app.logs import log
from app.store.database import Database
from app.store.signals import EVERYONE, Change
from app.store.tables import batch_problems, batches
from app.store.writer import Transaction
from app.submissions.members import AcceptedBatch, accept_batch, count_members
from app.submissions.source import Source
from app.workers.calls import WorkOrder
from app.workers.pools import Pools


class Batches:
    def __init__(
        self, database: Database, pools: Pools, intake: Intake, queue: JobQueue, max_queue: int
    ) -> None:
        self._database = database
        self._pools = pools
        self._intake = intake
        self._queue = queue
        self._max_queue = max_queue

    async def submit(self, owner: str, body: bytes, key: Idempotency) -> BatchRow:
        if earlier := await self._database.read(admission.replayed, batches, owner, key):
            return await self.get(owner, earlier)
        await self._check_room(owner, body)
        accepted = await self._intake.run(self._pools.checkers, owner, accept_batch, body)
        batch = BatchRow(new_id(), owner, accepted.label, time.time(), len(accepted.members))
        source = partial(Source, accepted.kind, accepted.body, accepted.context)
        tickets = [
            Ticket(new_id(), owner, batch.id, WorkOrder(source(member.override), member.time_limit))
            for member in accepted.members
        ]
        try:
            await self._database.write(self._store, batch, accepted, tickets, key)
        except admission.Replayed as race:
            return await self.get(owner, race.earlier)
        self._queue.offer(tickets)
        log("batch accepted", batch_id=batch.id, members=batch.total)
        return batch

    async def get(self, owner: str, batch_id: str, wait: float = 0) -> BatchRow:
        hub, read = self._database.hub, partial(self._read, owner, batch_id)
        with hub.watch(batch_id) as topic:
            return await following.until_ended(hub, topic, read(), read, wait)

    async def findings(self, batch: BatchRow) -> Findings:
        if not batch.ended:
            return Findings()
        async with self._pools.checkers.turn(batch.owner) as turn:
            box, members = await self._database.read(queries.outcomes, batch)
            if box is None:  # deleted a moment ago
                return Findings()
            return await turn.call(summarize, box, members)

    async def cancel(self, owner: str, batch_id: str) -> BatchRow:
        await self._read(owner, batch_id)
        await self._database.write(self._cancel, batch_id)
        self._queue.withdraw(owner, batch_id, None)
        return await self.get(owner, batch_id, CANCEL_WAIT_SECONDS)

    async def delete(self, owner: str, batch_id: str) -> None:
        await self._read(owner, batch_id)
        await self._database.write(self._remove, batch_id)
        self._queue.withdraw(owner, batch_id, None)

    async def _check_room(self, owner: str, body: bytes) -> None:
        """Checking every member can take seconds, and a full queue should not wait for that."""
        waiting, environment = (
            await self._database.read(admission.waiting_jobs, owner),
            self._pools.environment,
        )
        if waiting + environment.max_batch > self._max_queue:
            count = await self._pools.checkers.run(owner, count_members, body, environment)
            admission.check_room(waiting, count, self._max_queue)

    async def _read(self, owner: str, batch_id: str) -> BatchRow:
        batch = await self._database.read(queries.batch, batch_id) if is_id(batch_id) else None
        if batch is None or batch.owner != owner:
            raise NotFound("There is no such batch. It may have been deleted or have expired.")
        return batch

    def _store(
        self,
        transaction: Transaction,
        batch: BatchRow,
        accepted: AcceptedBatch,
        tickets: list[Ticket],
        key: Idempotency,
    ) -> None:
        shared_problem = {"box": accepted.box, "context": accepted.context, "body": accepted.body}
        transaction.connection.execute(insert(batches), batch._asdict())
        transaction.connection.execute(
            insert(batch_problems), {"batch": batch.id, **shared_problem}
        )
        shared = {"owner": batch.owner, "kind": accepted.kind, "created_at": batch.created_at}
        members = [
            (
                {"id": ticket.job_id, "label": member.label, "box": member.box, **shared},
                {"time_limit": member.time_limit, "body": member.override},
            )
            for ticket, member in zip(tickets, accepted.members, strict=True)
        ]
        lifecycle.create_members(transaction, batch.id, members)
        self._queue.enqueue(transaction, tickets)
        # Last, with the members among those waiting: it holds up every replica until the commit.
        admission.admit(transaction, batches, batch.owner, key, 0, self._max_queue)
        this_batch = update(batches).where(batches.c.id == batch.id)
        transaction.connection.execute(this_batch.values(key._asdict()))

    def _cancel(self, transaction: Transaction, batch_id: str) -> None:
        transaction.hold(batch_id, alone=True)
        unended = (batches.c.id == batch_id) & batches.c.ended_at.is_(None)
        transaction.connection.execute(update(batches).where(unended).values(cancel_requested=True))
        lifecycle.cancel(transaction, None, batch_id)
        self._queue.dequeue(transaction, batch_id)

    def _remove(self, transaction: Transaction, batch_id: str) -> None:
        transaction.hold(batch_id, alone=True)
        transaction.connection.execute(delete(batches).where(batches.c.id == batch_id))
        transaction.signal(Change.STATUS, EVERYONE)
        self._queue.dequeue(transaction, batch_id)
