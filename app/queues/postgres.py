"""The queue of a service on several machines: Procrastinate, in the same PostgreSQL."""

import asyncio
import logging
from collections.abc import Sequence

from procrastinate import App, JobContext, RetryStrategy, SyncPsycopgConnector
from procrastinate.exceptions import ConnectorException
from procrastinate.worker import Worker
from sqlalchemy import text

from app.jobs import queries
from app.jobs.attempt import Attempt, persist
from app.jobs.queue import JobQueue, Ticket
from app.logs import log
from app.queues.connector import PatientConnector
from app.queues.rescue import rescue_forever
from app.store.database import Database
from app.store.listener import relay_signals
from app.store.writer import Transaction
from app.workers.pools import Pools

_SOLVE = "solve"
_POLL_SECONDS = 1  # a retry sends no notification
_STOP_SECONDS = 4
# A worker that starts removes the records of silent ones, and after an outage all are silent.
_FORGET_WORKER_SECONDS = 86_400
# Fair turns: an owner's new job goes behind their own last, but not behind another's backlog.
_LAST_TURN = text(
    "SELECT coalesce(min(priority) FILTER (WHERE args->>'owner' = :owner), max(priority), 0)"
    f" FROM procrastinate_jobs WHERE status = 'todo' AND task_name = '{_SOLVE}'"
)
# A member whose worker was killed is still `running`, and needs its entry to be brought to an end.
_DEQUEUE = text(
    "DELETE FROM procrastinate_jobs WHERE status = 'todo' AND args->>'batch' = :batch"
    " AND args->>'job_id' NOT IN (SELECT id FROM jobs WHERE batch = :batch AND ended_at IS NULL)"
)


class _AnotherAttempt(Exception):
    """Makes Procrastinate offer the job again."""


class PostgresQueue(JobQueue):
    def __init__(self, database: Database, pools: Pools, stalled_seconds: float) -> None:
        self._database = database
        self._pools = pools
        self._stalled_seconds = stalled_seconds
        self._loops: list[asyncio.Task[None]] = []
        self._in_hand: set[int] = set()
        # Never opened: it only ever writes through the connection of our own transaction.
        self._sender = App(connector=SyncPsycopgConnector())

    async def start(self) -> None:
        self._loops.append(asyncio.create_task(relay_signals(self._database)))
        if self._pools.solvers.size:
            self._loops.append(asyncio.create_task(self._work()))

    async def close(self) -> None:
        for loop in self._loops:
            loop.cancel()
        if self._loops:
            await asyncio.wait(self._loops, timeout=_STOP_SECONDS)

    def enqueue(self, transaction: Transaction, tickets: Sequence[Ticket]) -> None:
        connection, owner = transaction.connection, tickets[0].owner
        last_turn = connection.execute(_LAST_TURN, {"owner": owner}).scalar_one()
        deferrer = self._sender.configure_task(_SOLVE)
        made = (deferrer.make_new_job(job_id=t.job_id, owner=owner, batch=t.batch) for t in tickets)
        queued = [job.evolve(priority=last_turn - turn) for turn, job in enumerate(made, 1)]
        driver = connection.connection.driver_connection
        try:
            self._sender.job_manager.batch_defer_jobs(queued, connection=driver)
        except ConnectorException as error:
            raise (error.__cause__ or error) from None  # the writer judges the driver's errors

    def dequeue(self, transaction: Transaction, batch: str) -> None:
        transaction.connection.execute(_DEQUEUE, {"batch": batch})

    async def _work(self) -> None:
        """Procrastinate's worker gives up at any error but an outage, and is started afresh."""
        this = asyncio.current_task()
        while this is not None and not this.cancelling():
            try:
                await self._run_worker(self._worker_app())
            except Exception as error:
                log("queue worker stopped", logging.WARNING, reason=str(error))
            await asyncio.sleep(_POLL_SECONDS)

    async def _run_worker(self, app: App) -> None:
        worker = Worker(
            app,
            concurrency=self._pools.solvers.size,
            delete_jobs="always",
            fetch_job_polling_interval=_POLL_SECONDS,
            install_signal_handlers=False,
            shutdown_graceful_timeout=0,
            stalled_worker_timeout=self._stalled_seconds + _FORGET_WORKER_SECONDS,
            update_heartbeat_interval=self._stalled_seconds / 5,
        )
        async with app.open_async():
            rescue = asyncio.create_task(
                rescue_forever(worker, self._in_hand, self._stalled_seconds)
            )
            try:
                await worker.run()  # type: ignore[no-untyped-call]
            finally:
                rescue.cancel()

    def _worker_app(self) -> App:
        database = self._database
        app = App(connector=PatientConnector(database.url, lambda: database.hub.closed))

        @app.task(name=_SOLVE, pass_context=True, retry=RetryStrategy(wait=_POLL_SECONDS))
        async def solve(context: JobContext, job_id: str, owner: str, batch: str | None) -> None:
            assert context.job.id is not None
            self._in_hand.add(context.job.id)
            try:
                if await self._attempt(Ticket(job_id, owner, batch)):
                    raise _AnotherAttempt
            finally:
                self._in_hand.discard(context.job.id)

        return app

    async def _attempt(self, ticket: Ticket) -> bool:
        database, job_id = self._database, ticket.job_id
        order = await persist(lambda: database.read(queries.order, job_id, unended_only=True))
        if order is None:
            return False
        worker = await self._pools.solvers.acquire()
        return await Attempt(database, self._pools, worker, ticket, order).run()
