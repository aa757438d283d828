"""One attempt at a job: have a worker solve it, and store what comes back.

The worker starts while the claim is still being committed, and is free again before the result
is. Nothing it says is stored unless the claim holds.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from app import metrics
from app.environment import naming_settings
from app.jobs import asks, lifecycle, queries
from app.jobs.events import Backlog, Flush, monit_data
from app.jobs.lifecycle import Claim, Ending
from app.jobs.queue import Ticket
from app.jobs.records import State
from app.logs import log
from app.settings import Settings
from app.store.database import Database
from app.store.outages import StoreFull, StoreUnavailable
from app.store.signals import Change, Topic
from app.workers.calls import Note, Solution, WorkOrder, salvage, solve_order
from app.workers.conversations import Limits, Pause, advance
from app.workers.head_start import HeadStart
from app.workers.pools import Pools
from app.workers.process import Worker, WorkerDied
from app.workers.wire import CallFailed
from solver.newton.records import Termination
from solver.requests.errors import Refusal

T = TypeVar("T")

MOST_CRASHES = 3
GRACE_SECONDS = 2  # for a solver to stop by itself, before its process is killed
_FLUSH_SECONDS = 0.05
_STORE_RETRY_SECONDS = 0.5
_TRIES_FOR_ROOM = 10
_PUT_BACK_SECONDS = 3


class _GivenUp(Exception):
    """The job has been ended as failed, in the middle of its attempt."""


class Attempt:
    def __init__(
        self,
        database: Database,
        pools: Pools,
        worker: Worker,
        ticket: Ticket,
        order: WorkOrder,
        head_start: HeadStart | None = None,
    ) -> None:
        """Sets the work going at once, unless it has a head start. `run` must follow."""
        self._database, self._pools, self._worker = database, pools, worker
        self._job_id, self._order = ticket.job_id, order
        self._claim: Claim | None = None
        self._monits = Backlog(pools.settings.max_event_bytes, order.time_limit)
        self._checkpoint: tuple[bytes, bytes] | None = None
        self._killed_for: Termination | None = None
        self._began = time.monotonic()
        self._answer: asyncio.Future[Any]
        self._kill_timers: list[asyncio.TimerHandle] = []
        if not order.is_external:
            self._kill_after(order.time_limit, Termination.TIME_LIMIT)
        if head_start is not None:
            self._answer = head_start.hand_over(self._take_note)
        elif order.is_external:
            self._answer = asyncio.ensure_future(self._converse())
        else:
            pools.solvers.move_aside(worker)
            self._answer = worker.call(
                solve_order, order, pools.environment, on_note=self._take_note
            )
        begin = lifecycle.resume_or_start if order.is_external else lifecycle.start
        self._answer.add_done_callback(self._free_worker)
        self._ask_for_claim = partial(database.write, begin, ticket.job_id, ticket.batch)
        self._claiming = self._ask_for_claim()

    async def run(self) -> bool:
        """True if the job was put back, and needs another attempt. Cancelling puts it back too."""
        try:
            with self._database.hub.watch(self._job_id) as topic:
                return await self._see_through(topic)
        except asyncio.CancelledError:
            if not self._answer.done():
                self._worker.kill()
            if self._claim is not None:
                returning = self._database.write(lifecycle.put_back, self._claim, crashed=False)
                with suppress(StoreUnavailable, TimeoutError):  # the next start will find it
                    await asyncio.wait_for(returning, _PUT_BACK_SECONDS)
            raise
        except _GivenUp:
            self._stop()
            return False
        except Exception:  # a fault of ours must not leave the job running for ever
            if (claim := self._claim) is None:
                raise
            log("attempt broke off", logging.ERROR, trace=True, job_id=claim.id)
            self._stop()
            ending = _failed("The service could not record this job. Its log has the reason.")
            await persist(lambda: self._database.write(lifecycle.give_up, claim, ending))
            return False

    async def _see_through(self, topic: Topic) -> bool:
        database = self._database
        changed = topic.next(Change.STATUS)
        try:
            claim = await self._claiming
        except StoreUnavailable:
            claim = await persist(self._ask_for_claim)
        if claim is None:
            self._stop()
            return False
        self._claim = claim
        if claim.attempt == 1:
            metrics.WAIT_SECONDS.observe(max(time.time() - claim.created_at, 0))
        if claim.cancel_requested:
            self._stop()
        flush = claim.flush
        while not await self._answered_within(_FLUSH_SECONDS):
            self._worker.collect_notes()
            flush = await self._flush(claim, flush)
            if changed.is_set():
                changed = topic.next(Change.STATUS)
                if not await persist(lambda: database.read(queries.is_wanted, claim)):
                    self._stop()
        if isinstance(ending := await self._ending(claim), Pause):
            return await self._pause(claim, self._monits.flush(flush), ending)
        if ending is None:
            await self._flush(claim, flush)
            crashed = not database.hub.closed  # systemd stops a service and its workers at once
            await persist(lambda: database.write(lifecycle.put_back, claim, crashed=crashed))
            return True
        await self._end(claim, self._monits.flush(flush), ending)
        return False

    async def _converse(self) -> Pause | Solution:
        """Send the worker the latest tell, and then any earlier ones that it lacks."""
        pools, skipping = self._pools, None
        rest = self._order, pools.environment, conversation_limits(pools.settings)
        while True:
            read = partial(self._database.read, asks.transcript, self._job_id, skipping)
            transcript = await persist(read)
            # Neither an outage nor a replay is the job's time.
            allowed = self._order.time_limit + transcript.replay_seconds
            killing = self._kill_after(allowed, Termination.TIME_LIMIT)
            step = await self._worker.call_linked(advance, transcript, *rest)
            killing.cancel()
            if not isinstance(step, int):
                break
            skipping = step
        for monit in step.monits:  # only now, so that they are stored with the ask or not at all
            self._monits.add(*monit)
        return step.outcome

    async def _pause(self, claim: Claim, flush: Flush, at: Pause) -> bool:
        if await self._store(claim, partial(self._database.write, asks.pause, claim, flush, at)):
            return False
        await persist(lambda: self._database.write(lifecycle.put_back, claim, crashed=False))
        return True

    async def _answered_within(self, seconds: float) -> bool:
        if not self._answer.done():
            await asyncio.wait([self._answer], timeout=seconds)
        return self._answer.done()

    def _take_note(self, note: Note) -> None:
        figures, vectors, is_event, vectors_in_event = note
        if vectors is not None:
            self._checkpoint = figures, vectors
        if is_event:
            self._monits.add(figures, vectors if vectors_in_event else None)

    async def _flush(self, claim: Claim, before: Flush) -> Flush:
        if self._order.is_external or not self._monits.is_due(before):
            return before
        flush = self._monits.flush(before)
        await self._store(claim, lambda: self._database.write(lifecycle.record, claim, flush))
        return flush

    def _stop(self) -> None:
        if not self._answer.done():
            self._worker.ask_to_stop()
            self._kill_after(0, Termination.CANCELLED)

    def _kill_after(self, seconds: float, reason: Termination) -> asyncio.TimerHandle:
        def kill() -> None:
            if not self._answer.done():
                self._killed_for = self._killed_for or reason
                self._worker.kill()

        timer = asyncio.get_running_loop().call_later(seconds + GRACE_SECONDS, kill)
        self._kill_timers.append(timer)
        return timer

    def _free_worker(self, answer: asyncio.Future[Any]) -> None:
        if not answer.cancelled():
            answer.exception()  # seen, even where the claim failed and nobody asks
        for timer in self._kill_timers:
            timer.cancel()
        metrics.SOLVE_SECONDS.observe(time.monotonic() - self._began)
        self._pools.solvers.release(self._worker, self._job_id if self._order.is_external else None)

    async def _ending(self, claim: Claim) -> Ending | Pause | None:
        """None if the job deserves another attempt."""
        try:
            if claim.cancel_requested:  # during an earlier attempt, whose point is the one to keep
                point = await persist(lambda: self._database.read(queries.last_stored_point, claim))
                return ending_of(await self._salvage(point, Termination.CANCELLED))
            if self._killed_for and isinstance(self._answer.exception(), WorkerDied):
                point = monit_data(*self._checkpoint) if self._checkpoint else None
                if self._order.is_external:
                    point = await persist(
                        lambda: self._database.read(queries.last_stored_point, claim)
                    )
                return ending_of(await self._salvage(point, self._killed_for))
            answer = self._answer.result()
            return answer if isinstance(answer, Pause) else ending_of(answer)
        except WorkerDied as death:
            log("worker died", logging.WARNING, job_id=claim.id, reason=str(death))
            if claim.crashes + 1 < MOST_CRASHES or self._database.hub.closed:
                return None
            return _failed(
                f"The worker process died {MOST_CRASHES} times on this job; the last one {death}. "
                "Look for a crash in the model, or for too little memory."
            )
        except Refusal as refusal:
            return _failed(str(naming_settings(refusal)))
        except CallFailed as error:
            return _failed(str(error))
        except TimeoutError:
            return _failed("The job was stopped, and its last point could not be recovered.")

    async def _salvage(self, point: bytes | None, termination: Termination) -> Solution:
        seconds = time.monotonic() - self._began
        arguments = (self._order, self._pools.environment, point, termination, seconds)
        return await self._pools.checkers.run(None, salvage, *arguments)

    async def _end(self, claim: Claim, flush: Flush, ending: Ending) -> None:
        write = partial(self._database.write, lifecycle.end, claim, flush, ending)
        if await self._store(claim, write):
            note_end(claim.id, ending)

    async def _store(self, claim: Claim, write: Callable[[], Awaitable[T]]) -> T:
        """Wait out an outage, but fail a job whose output alone finds no room, time after time."""
        refusals = 0

        async def try_once() -> T:
            nonlocal refusals
            earlier, refusals = refusals, 0
            try:
                return await write()
            except StoreFull:
                await self._database.check_writable()
                if (refusals := earlier + 1) < _TRIES_FOR_ROOM:
                    raise
            ending = _failed(
                "The database has no room for this job's result or iterations. "
                "Free some space on its disk, or send a smaller problem."
            )
            await self._database.write(lifecycle.give_up, claim, ending)
            note_end(claim.id, ending)
            raise _GivenUp

        return await persist(try_once)


def conversation_limits(settings: Settings) -> Limits:
    return Limits(settings.max_told_bytes, settings.max_worker_memory_mb)


async def persist(step: Callable[[], Awaitable[T]]) -> T:
    """Repeat a step until the store takes it: an outage must not cost a job."""
    complained = False
    while True:
        try:
            return await step()
        except StoreUnavailable as outage:
            if not complained:
                log("waiting for the database", logging.WARNING, reason=str(outage))
            complained = True
            await asyncio.sleep(_STORE_RETRY_SECONDS)


def note_end(job_id: str, ending: Ending) -> None:
    metrics.TERMINATIONS.labels(ending.termination).inc()
    log("job ended", job_id=job_id, state=ending.state, termination=ending.termination)


def ending_of(solution: Solution) -> Ending:
    termination, success, result, summary, outcome, compiled = solution
    if compiled:
        metrics.COMPILING_JOBS.inc()
    state = State.CANCELLED if termination == Termination.CANCELLED else State.FINISHED
    return Ending(state, termination, success, None, summary, outcome, result)


def _failed(reason: str) -> Ending:
    return Ending(State.FAILED, "failed", error=reason)
