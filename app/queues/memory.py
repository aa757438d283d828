"""The queue of a service on one machine. It lives in memory, and is rebuilt from the store."""

import asyncio
import logging
from collections import OrderedDict
from collections.abc import Coroutine, Sequence
from contextvars import Context
from typing import Any

from app.jobs import lifecycle, queries
from app.jobs.attempt import Attempt, persist
from app.jobs.queue import JobQueue, Ticket
from app.logs import log
from app.store.database import Database
from app.submissions.acceptance import Upload
from app.workers.calls import WorkOrder
from app.workers.head_start import HeadStart, environments_from
from app.workers.pools import Pools
from app.workers.process import Worker

_MOST_BYTES_HELD = 64_000_000
# While the store is down, solved jobs wait in memory. This bounds how many.
_UNSTORED_PER_WORKER = 16


class FairQueue:
    """Owners take turns. So do, within an owner, each batch and all the single jobs together."""

    def __init__(self) -> None:
        self._owners: OrderedDict[str, OrderedDict[str | None, OrderedDict[str, Ticket]]]
        self._owners = OrderedDict()
        self._bytes_held = 0

    def __bool__(self) -> bool:
        return bool(self._owners)

    def put(self, ticket: Ticket, *, first: bool = False) -> None:
        if self._owners and self._bytes_held + _size(ticket) > _MOST_BYTES_HELD:
            ticket = ticket._replace(order=None)
        self._bytes_held += _size(ticket)
        lanes = self._owners.setdefault(ticket.owner, OrderedDict())
        lane = lanes.setdefault(ticket.batch, OrderedDict())
        lane[ticket.job_id] = ticket
        lane.move_to_end(ticket.job_id, last=not first)

    def pop(self) -> Ticket:
        owner, lanes = next(iter(self._owners.items()))
        batch, lane = next(iter(lanes.items()))
        ticket = next(iter(lane.values()))
        self._owners.move_to_end(owner)
        lanes.move_to_end(batch)
        self.remove(owner, batch, ticket.job_id)
        return ticket

    def remove(self, owner: str, batch: str | None, job_id: str | None) -> None:
        lanes = self._owners.get(owner)
        if lanes is None or (lane := lanes.get(batch)) is None:
            return
        for key in list(lane) if job_id is None else [job_id]:
            if ticket := lane.pop(key, None):
                self._bytes_held -= _size(ticket)
        if not lane:
            del lanes[batch]
        if not lanes:
            del self._owners[owner]


def _size(ticket: Ticket) -> int:
    if ticket.order is None:
        return 0
    problem = ticket.order.problem  # a member shares all but its override with its batch
    return len(problem if isinstance(problem, bytes) else problem.override or problem.body)


class MemoryQueue(JobQueue):
    def __init__(self, database: Database, pools: Pools) -> None:
        self._database = database
        self._pools = pools
        self._environments = environments_from(pools.environment)
        self._waiting = FairQueue()
        self._attempts: set[asyncio.Task[None]] = set()
        self._room = pools.solvers.size * _UNSTORED_PER_WORKER

    async def start(self) -> None:
        self._pools.solvers.on_idle = self._dispatch
        await self._database.write(lifecycle.put_back_all)
        self.offer([Ticket(*row) for row in await self._database.read(queries.unended)])

    async def close(self) -> None:
        self._room = 0
        await asyncio.sleep(0)  # an attempt cancelled before its first step would put nothing back
        for task in self._attempts:
            task.cancel()
        await asyncio.gather(*self._attempts, return_exceptions=True)

    async def head_start(self, upload: Upload) -> HeadStart | None:
        if self._waiting or len(self._attempts) >= self._room:
            return None
        return await HeadStart.on_idle_solver(self._pools.solvers, upload, self._environments)

    def adopt(self, ticket: Ticket, head_start: HeadStart) -> None:
        self._launch(head_start.worker, ticket, head_start)

    def offer(self, tickets: Sequence[Ticket]) -> None:
        for ticket in tickets:
            self._waiting.put(ticket)
        self._dispatch()

    def withdraw(self, owner: str, batch: str | None, job_id: str | None) -> None:
        self._waiting.remove(owner, batch, job_id)

    def _dispatch(self) -> None:
        """Never awaits, so that a job's claim shares a commit with the job itself."""
        while self._waiting and len(self._attempts) < self._room:
            if (worker := self._pools.solvers.take()) is None:
                return
            self._launch(worker, self._waiting.pop())

    def _launch(self, worker: Worker, ticket: Ticket, head_start: HeadStart | None = None) -> None:
        if (order := ticket.order) is None:
            work = self._load_and_run(worker, ticket)
        else:
            work = Attempt(self._database, self._pools, worker, ticket, order, head_start).run()
        task = asyncio.create_task(self._follow(work, ticket), context=Context())
        self._attempts.add(task)
        task.add_done_callback(self._forget)

    async def _load_and_run(self, worker: Worker, ticket: Ticket) -> bool:
        order = await persist(lambda: self._load(ticket.job_id))
        if order is None or not worker.usable:
            self._pools.solvers.release(worker)
            return order is not None
        return await Attempt(self._database, self._pools, worker, ticket, order).run()

    async def _load(self, job_id: str) -> WorkOrder | None:
        if order := await self._database.read(queries.order, job_id):
            return order
        # A ticket is offered before its job is committed, so absence proves nothing until then.
        await self._database.earlier_writes()
        return await self._database.read(queries.order, job_id)

    async def _follow(self, work: Coroutine[Any, Any, bool], ticket: Ticket) -> None:
        try:
            if await work:
                self._waiting.put(ticket, first=True)
        except Exception:
            log("attempt could not begin", logging.ERROR, trace=True, job_id=ticket.job_id)

    def _forget(self, task: asyncio.Task[None]) -> None:
        self._attempts.discard(task)
        self._dispatch()
