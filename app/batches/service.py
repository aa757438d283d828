"""What a caller can do with batches. An owner of None is a token's holder, already let in."""

import time
from functools import partial

from sqlalchemy import delete, insert, update

from app.batches import queries
from app.batches.findings import Findings, summarize
from app.batches.queries import Batch
from app.jobs import admission, following, lifecycle
from app.jobs.admission import Idempotency
from app.jobs.intake import CALL_SECONDS, Intake
from app.jobs.records import NotFound, is_id, new_id
from app.jobs.service import CANCEL_WAIT_SECONDS
from app.logs import log
from app.problems.members import AcceptedBatch, accept_batch
from app.problems.source import Source
from app.store.database import Database
from app.store.signals import EVERYONE, Change
from app.store.tables import batch_problems, batches, jobs
from app.store.writer import Transaction
from app.workers.calls import Order
from app.workers.crew import Crew
from app.workers.handover import Handover, Ticket


class Batches:
    def __init__(
        self, database: Database, crew: Crew, intake: Intake, handover: Handover, max_queue: int
    ) -> None:
        self._database = database
        self._crew = crew
        self._intake = intake
        self._handover = handover
        self._max_queue = max_queue

    async def submit(self, owner: str, body: bytes, key: Idempotency) -> Batch:
        if earlier := await self._database.read(admission.replayed, batches, owner, key):
            return await self.get(owner, earlier)
        accepted = await self._intake.run(self._crew.checkers, owner, accept_batch, body)
        batch = Batch(new_id(), owner, accepted.label, time.time(), len(accepted.members))
        source = partial(Source, accepted.kind, accepted.body, accepted.context)
        tickets = [
            Ticket(new_id(), owner, batch.id, Order(source(member.override), member.time_limit))
            for member in accepted.members
        ]
        try:
            await self._database.write(self._store, batch, accepted, tickets, key)
        except admission.Replayed as race:
            return await self.get(owner, race.earlier)
        self._handover.offer(tickets)
        log("batch accepted", batch_id=batch.id, members=batch.total)
        return batch

    async def get(self, owner: str | None, batch_id: str, wait: float = 0) -> Batch:
        hub, read = self._database.hub, partial(self._read, owner, batch_id)
        with hub.watch(batch_id) as topic:
            return await following.until_ended(hub, topic, read(), read, wait)

    async def findings(self, batch: Batch) -> Findings:
        if not batch.ended:
            return Findings()
        box, members = await self._database.read(queries.outcomes, batch)
        if box is None:  # deleted a moment ago
            return Findings()
        return await self._crew.checkers.run(CALL_SECONDS, summarize, box, members)

    async def cancel(self, owner: str, batch_id: str) -> Batch:
        await self._read(owner, batch_id)
        await self._database.write(self._cancel, batch_id)
        self._handover.withdraw(owner, batch_id, None)
        return await self.get(owner, batch_id, CANCEL_WAIT_SECONDS)

    async def delete(self, owner: str, batch_id: str) -> None:
        await self._read(owner, batch_id)
        await self._database.write(self._remove, batch_id)
        self._handover.withdraw(owner, batch_id, None)

    async def _read(self, owner: str | None, batch_id: str) -> Batch:
        batch = await self._database.read(queries.batch, batch_id) if is_id(batch_id) else None
        if batch is None or owner not in {None, batch.owner}:
            raise NotFound("There is no such batch. It may have been deleted or have expired.")
        return batch

    def _store(
        self,
        transaction: Transaction,
        batch: Batch,
        accepted: AcceptedBatch,
        tickets: list[Ticket],
        key: Idempotency,
    ) -> None:
        admission.admit(transaction, batches, batch.owner, key, batch.total, self._max_queue)
        shared_problem = {"box": accepted.box, "context": accepted.context, "body": accepted.body}
        transaction.connection.execute(insert(batches), batch._asdict() | key._asdict())
        transaction.connection.execute(
            insert(batch_problems), {"batch": batch.id, **shared_problem}
        )
        shared = {"owner": batch.owner, "batch": batch.id, "created_at": batch.created_at}
        members = [
            (
                {"id": ticket.job_id, "kind": accepted.kind, "member": index, **shared}
                | {"label": member.label, "box": member.box},
                {"time_limit": member.time_limit, "body": member.override},
            )
            for index, (ticket, member) in enumerate(zip(tickets, accepted.members, strict=True))
        ]
        lifecycle.create(transaction, members)
        self._handover.enqueue(transaction, tickets)

    def _cancel(self, transaction: Transaction, batch_id: str) -> None:
        unended = (batches.c.id == batch_id) & batches.c.ended_at.is_(None)
        transaction.connection.execute(update(batches).where(unended).values(cancel_requested=True))
        lifecycle.cancel(transaction, jobs.c.batch == batch_id)
        self._handover.dequeue(transaction, batch_id)

    def _remove(self, transaction: Transaction, batch_id: str) -> None:
        transaction.connection.execute(delete(batches).where(batches.c.id == batch_id))
        transaction.signal(Change.STATUS, EVERYONE)
        self._handover.dequeue(transaction, batch_id)
