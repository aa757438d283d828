"""Take a client's tell, and end the jobs whose clients have gone.

If an idle solver process here is paused at the ask, the tell and the next ask share one commit.
Otherwise the tell is committed alone, and the job goes through the queue like any other.
"""

import asyncio
import logging
import time
from collections import OrderedDict
from contextlib import suppress
from typing import NamedTuple

from app.environment import limit_hint
from app.jobs import asks, lifecycle, queries
from app.jobs.attempt import GRACE_SECONDS, conversation_limits, ending_of, note_end, persist
from app.jobs.events import number_monits
from app.jobs.queue import JobQueue, Ticket
from app.jobs.records import MISSING, Conflict, JobRow, NotFound, is_id
from app.logs import log
from app.store.database import Database
from app.store.writer import Transaction
from app.workers.calls import Solution, salvage
from app.workers.conversations import Exchange, Pause, Step, Transcript, advance_at_once, forget
from app.workers.pools import Pools
from app.workers.process import Worker, WorkerDied
from app.workers.tells import Told, check_tell, read_tell
from app.workers.wire import CallFailed
from solver.newton.records import Termination
from solver.tasks.external import EXTERNAL

_INLINE_BYTES = 20_000
_MOST_REMEMBERED = 10_000


class _Recent(NamedTuple):
    """The ask that this process last stored for a job. It saves a read; the write is guarded."""

    owner: str
    ask_id: int
    asked: asks.Asked


class _Overtaken(Exception):
    """Rolls back a tell whose job was cancelled, or told by another request, meanwhile."""


class Telling:
    def __init__(self, database: Database, pools: Pools, queue: JobQueue) -> None:
        self._database, self._pools, self._queue = database, pools, queue
        self._limits = conversation_limits(pools.settings)
        self._recent: OrderedDict[str, _Recent] = OrderedDict()

    async def tell(self, owner: str, job_id: str, body: bytes) -> JobRow | None:
        """The tell is stored when this returns. Gives the job, if its next ask is at hand."""
        if len(body) <= _INLINE_BYTES:
            told = read_tell(body)
        else:
            told = await self._pools.checkers.run(owner, read_tell, body)
        recent = self._recent.pop(job_id, None)
        if recent is not None and recent[:2] == (owner, told.ask_id):
            asked = recent.asked
        elif (found := await self._unanswered(owner, job_id, told)) is None:
            return None
        else:
            asked = found
        check_tell(told, asked.shape)
        if worker := self._pools.solvers.take(job_id):
            with suppress(_Overtaken, WorkerDied, CallFailed):
                return await self._tell_at_once(worker, owner, job_id, told, asked)
        ticket = Ticket(job_id, owner, None)

        def write(transaction: Transaction) -> bool:
            if is_new := asks.tell(transaction, job_id, told):
                self._queue.enqueue(transaction, [ticket])
            return is_new

        if await self._database.write(write):
            self._queue.offer([ticket])
        else:
            await self._unanswered(owner, job_id, told)
        return None

    async def end_resting(
        self, job_id: str, ask_id: int | None = None, warning: str | None = None
    ) -> None:
        """End a job at its best point, unless a solver has it or it has moved on from that ask."""
        database, pools = self._database, self._pools
        resting = await database.read(asks.resting, job_id)
        if resting is None or ask_id not in (None, resting.ask_id):
            return
        async with pools.checkers.turn(None) as turn:
            if (order := await database.read(queries.order, job_id)) is None:
                return
            stop = resting.checkpoint, Termination.CANCELLED, resting.seconds, warning
            ending = ending_of(await turn.call(salvage, order, pools.environment, *stop))
        if await database.write(asks.end_resting, job_id, resting.ask_id, ending):
            note_end(job_id, ending)

    async def end_abandoned_forever(self) -> None:
        limit = self._pools.settings.max_idle_seconds
        warning = f"No tell came for {limit:g} seconds. {limit_hint('max_idle_seconds')}"
        while True:
            await asyncio.sleep(min(max(limit / 10, 0.2), 60))
            found = await persist(lambda: self._database.read(asks.abandoned, time.time() - limit))
            for job_id, ask_id, was_cancelled in found:
                try:
                    await self.end_resting(job_id, ask_id, None if was_cancelled else warning)
                except Exception:  # it is found again in the next round
                    log(
                        "an idle job could not be ended", logging.WARNING, trace=True, job_id=job_id
                    )

    async def _unanswered(self, owner: str, job_id: str, told: Told) -> asks.Asked | None:
        """The ask that awaits this tell, or None if it has had the same one."""
        read, job = self._database.read, None
        if is_id(job_id):
            job = await read(queries.job, job_id, with_result=False)
        if job is None or job.owner != owner:
            raise NotFound(MISSING)
        if job.kind != EXTERNAL.name:
            raise Conflict("This job asks for nothing. Only one with 'external' takes a tell.")
        asked = await read(asks.asked, job_id, told.ask_id)
        if asked is not None and asked.tell is not None:
            if asked.tell == told.tell:
                return None
            raise Conflict(
                f"Ask {told.ask_id} was already told other values. Get the job for its present ask."
            )
        if job.has_ended:
            raise Conflict("This job has ended, and takes no more values. Get it for its result.")
        if asked is None:
            raise Conflict(f"This job has made no ask {told.ask_id}. Get it for its present ask.")
        return asked

    async def _tell_at_once(
        self, worker: Worker, owner: str, job_id: str, told: Told, asked: asks.Asked
    ) -> JobRow | None:
        """The worker is held to the end: it must forget a tell that is not stored after all."""
        transcript = Transcript(job_id, told.ask_id - 1, [Exchange(None, told.tell)], asked.seconds)
        loop, is_unstored = asyncio.get_running_loop(), False
        stopping = loop.call_later(GRACE_SECONDS, worker.ask_to_stop)
        killing = loop.call_later(2 * GRACE_SECONDS, worker.kill)
        try:
            try:
                step = await worker.call_linked(advance_at_once, transcript, self._limits)
            finally:
                stopping.cancel()
                killing.cancel()
            if step is None or _was_stopped(step):
                raise _Overtaken
            is_unstored = True
            job = await self._database.write(self._store_step, job_id, told, step)
            is_unstored = False
        except asyncio.CancelledError:
            worker.kill()
            raise
        finally:
            if is_unstored:
                with suppress(WorkerDied):
                    await worker.call(forget, job_id)
            self._pools.solvers.release(worker, job_id)
        if isinstance(at := step.outcome, Pause):
            self._recent[job_id] = _Recent(owner, at.ask_id, asks.Asked(at.shape, at.seconds, None))
            if len(self._recent) > _MOST_REMEMBERED:
                self._recent.popitem(last=False)
        else:
            note_end(job_id, ending_of(at))
        return job

    def _store_step(
        self, transaction: Transaction, job_id: str, told: Told, step: Step
    ) -> JobRow | None:
        claim = (
            lifecycle.resume(transaction, job_id) if asks.tell(transaction, job_id, told) else None
        )
        if claim is None or claim.cancel_requested:
            raise _Overtaken
        flush = number_monits(claim.flush, step.monits, self._pools.settings.max_event_bytes)
        if isinstance(step.outcome, Pause):
            return asks.pause(transaction, claim, flush, step.outcome)
        lifecycle.end(transaction, claim, flush, ending_of(step.outcome))
        return None


def _was_stopped(step: Step) -> bool:
    """It was too slow to be done within a request."""
    return isinstance(step.outcome, Solution) and step.outcome.termination == Termination.CANCELLED
