"""What a caller can do with jobs."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager
from functools import partial
from operator import attrgetter
from typing import Any

from app.jobs import admission, asks, following, lifecycle, queries
from app.jobs.admission import Idempotency
from app.jobs.attempt import GRACE_SECONDS, persist
from app.jobs.events import monits_in, read_page
from app.jobs.intake import Intake
from app.jobs.queue import JobQueue, Ticket
from app.jobs.records import MISSING, Conflict, JobRow, NotFound, State, is_id, new_id
from app.jobs.telling import Telling
from app.logs import log
from app.settings import Settings
from app.store.database import Database
from app.store.tables import jobs
from app.store.writer import Transaction
from app.submissions.acceptance import Upload
from app.submissions.source import Source
from app.workers.calls import WorkOrder
from solver.tasks.external import EXTERNAL

CANCEL_WAIT_SECONDS = GRACE_SECONDS + 3
_EXPIRED_AT_ONCE = 100
_NEEDS_CLIENT = attrgetter("needs_client")

# A body is held only within this, and so not while its job is waited for.
Arrival = AbstractAsyncContextManager[tuple[Upload, Idempotency]]


class Jobs:
    def __init__(
        self,
        database: Database,
        intake: Intake,
        queue: JobQueue,
        telling: Telling,
        settings: Settings,
    ) -> None:
        self._database = database
        self._intake = intake
        self._queue = queue
        self._telling = telling
        self._settings = settings

    async def submit(self, owner: str, arrival: Arrival, wait: float) -> JobRow:
        hub, job_id = self._database.hub, new_id()
        try:
            with hub.watch(job_id) as topic:
                stored = self._take_in(job_id, owner, arrival)
                read = partial(self._read, owner, job_id)
                return await following.until_ended(hub, topic, stored, read, wait, _NEEDS_CLIENT)
        except admission.Replayed as replay:
            earlier = replay.earlier
        return await self.get(owner, earlier, wait)

    async def get(self, owner: str, job_id: str, wait: float = 0) -> JobRow:
        hub, read = self._database.hub, partial(self._read, owner, job_id)
        with hub.watch(job_id) as topic:
            return await following.until_ended(hub, topic, read(), read, wait, _NEEDS_CLIENT)

    async def peek(self, owner: str, job_id: str) -> JobRow:
        """The job without its result."""
        return await self._read(owner, job_id, with_result=False)

    async def order(self, job: JobRow) -> WorkOrder:
        if (order := await self._database.read(queries.order, job.id)) is None:
            raise NotFound(MISSING)
        return order

    async def cancel(self, owner: str, job_id: str) -> JobRow:
        job = await self.peek(owner, job_id)
        if not job.has_ended:
            await self._database.write(lifecycle.cancel, job_id, job.batch)
            if job.kind == EXTERNAL.name:  # it keeps its place in the queue, in case this misses it
                await self._telling.end_resting(job_id)
            else:
                self._queue.withdraw(owner, job.batch, job_id)
        return await self.get(owner, job_id, CANCEL_WAIT_SECONDS)

    async def delete(self, owner: str, job_id: str) -> None:
        if (await self.peek(owner, job_id)).batch is not None:
            raise Conflict("This job is a member of a batch. Cancel it, or delete the whole batch.")
        await self._database.write(lifecycle.remove, job_id)
        self._queue.withdraw(owner, None, job_id)

    async def monits(self, job: JobRow) -> AsyncIterator[list[bytes]]:
        """The latest attempt's history up to now, a page at a time."""
        after = job.attempt_event
        while after < job.last_event:
            frames, after = await self._database.read(read_page, job.id, after)
            if not frames:  # ending the document would pass a part off as the whole
                raise NotFound(MISSING)
            if page := list(monits_in(frames)):
                yield page

    async def expire_forever(self, retention_seconds: float) -> None:
        def remove_some() -> asyncio.Future[bool]:
            cutoff = time.time() - retention_seconds
            return self._database.write(lifecycle.expire, cutoff, _EXPIRED_AT_ONCE)

        while True:
            if not await persist(remove_some):
                await asyncio.sleep(min(max(retention_seconds / 10, 0.5), 600))

    async def _read(self, owner: str, job_id: str, *, with_result: bool = True) -> JobRow:
        job = None
        if is_id(job_id):
            job = await self._database.read(queries.job, job_id, with_result=with_result)
        if job is None or job.owner != owner:
            raise NotFound(MISSING)
        return job

    async def _take_in(self, job_id: str, owner: str, arrival: Arrival) -> JobRow:
        async with arrival as (upload, key):
            if key.idempotency_key and (
                earlier := await self._database.read(admission.replayed, jobs, owner, key)
            ):
                raise admission.Replayed(earlier)
            return await self._store(job_id, owner, upload, key)

    async def _store(self, job_id: str, owner: str, upload: Upload, key: Idempotency) -> JobRow:
        head_start = await self._queue.head_start(upload)
        accepted = head_start.accepted if head_start else await self._intake.accept(owner, upload)
        body = accepted.stored_body(upload)
        task = accepted.task or Source(accepted.kind, b"".join(body), accepted.context)
        order = WorkOrder(task, accepted.time_limit, accepted.kind == EXTERNAL.name)
        ticket = Ticket(job_id, owner, None, order)
        row: dict[str, Any] = {"id": job_id, "owner": owner, "created_at": time.time()}
        row |= {"kind": accepted.kind, "label": accepted.label, "box": accepted.box}
        problem = {"time_limit": accepted.time_limit, "context": accepted.context, "body": body}

        def write(transaction: Transaction) -> int:
            admission.admit(transaction, jobs, owner, key, 1, self._settings.max_queue)
            if order.is_external:
                asks.admit(transaction, owner, self._settings.max_external_jobs)
            seq = lifecycle.create(transaction, row | key._asdict(), problem, accepted.statement)
            self._queue.enqueue(transaction, [ticket])
            return seq

        stored = self._database.write(write)
        if head_start:
            self._queue.adopt(ticket, head_start)
        else:
            self._queue.offer([ticket])
        try:
            seq = await stored
        except Exception:
            self._queue.withdraw(owner, None, job_id)
            raise
        log("job accepted", job_id=job_id)
        return JobRow(seq=seq, state=State.QUEUED, attempt_event=0, last_event=1, **row)
