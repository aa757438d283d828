"""The queue of a service on several machines: Procrastinate, in the same PostgreSQL."""

import asyncio
import logging
from collections.abc import Sequence
from contextlib import suppress

from procrastinate import App, PsycopgConnector, RetryStrategy, SyncPsycopgConnector
from procrastinate.exceptions import ConnectorException
from procrastinate.jobs import Status
from sqlalchemy import text

from app.jobs import queries
from app.jobs.attempt import Attempt, persist
from app.jobs.queue import JobQueue, Ticket
from app.logs import log
from app.store.database import Database
from app.store.engine import StoreUnavailable, postgres_arguments
from app.store.listener import relay_signals
from app.store.writer import Transaction
from app.workers.pools import Pools

_SOLVE, _RESCUE = "solve", "rescue"
_RESCUE_SCHEDULE = "* * * * * */5"  # the sixth field is seconds
_POLL_SECONDS = 1  # a retry sends no notification
_STOP_SECONDS = 4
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
            raise StoreUnavailable(str(error)) from error.__cause__

    def dequeue(self, transaction: Transaction, batch: str) -> None:
        transaction.connection.execute(_DEQUEUE, {"batch": batch})

    async def _work(self) -> None:
        """Procrastinate's worker gives up when it loses the database, so it is started afresh."""
        this = asyncio.current_task()
        while this is not None and not this.cancelling():
            try:
                await self._run_worker(self._worker_app())
            except Exception as error:
                log("queue worker stopped", logging.WARNING, reason=str(error))
            await asyncio.sleep(_POLL_SECONDS)

    async def _run_worker(self, app: App) -> None:
        async with app.open_async():
            await app.run_worker_async(
                concurrency=self._pools.solvers.size,
                delete_jobs="always",
                fetch_job_polling_interval=_POLL_SECONDS,
                install_signal_handlers=False,
                shutdown_graceful_timeout=0,
                stalled_worker_timeout=self._stalled_seconds,
                update_heartbeat_interval=self._stalled_seconds / 5,
            )

    def _worker_app(self) -> App:
        arguments = postgres_arguments(self._database.url)
        app = App(connector=PsycopgConnector(kwargs=arguments, min_size=1, max_size=3, timeout=3))

        @app.task(name=_SOLVE, retry=RetryStrategy(wait=_POLL_SECONDS))
        async def solve(job_id: str, owner: str, batch: str | None) -> None:
            if await self._attempt(Ticket(job_id, owner, batch)):
                raise _AnotherAttempt

        @app.periodic(cron=_RESCUE_SCHEDULE)
        @app.task(name=_RESCUE, queueing_lock=_RESCUE, priority=1)
        async def rescue(timestamp: int) -> None:
            await self._rescue(app)

        return app

    async def _attempt(self, ticket: Ticket) -> bool:
        database, job_id = self._database, ticket.job_id
        order = await persist(lambda: database.read(queries.order, job_id, unended_only=True))
        if order is None:
            return False
        worker = await self._pools.solvers.acquire()
        return await Attempt(database, self._pools, worker, ticket, order).run()

    async def _rescue(self, app: App) -> None:
        """Queue again what silent workers hold.

        It goes in a new entry: a worker that was only paused will close its own when it returns,
        and that must not take the job off the queue.
        """
        manager = app.job_manager
        for held in await manager.get_stalled_jobs(seconds_since_heartbeat=self._stalled_seconds):
            if held.task_name == _SOLVE:
                log("rescuing a job", logging.WARNING, job_id=held.task_kwargs["job_id"])
                again = app.configure_task(_SOLVE, priority=held.priority)
                await again.defer_async(**held.task_kwargs)
            with suppress(ConnectorException):  # its worker may have closed it meanwhile
                await manager.finish_job(held, Status.ABORTED, delete_job=True)
