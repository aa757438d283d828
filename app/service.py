"""The parts of a running service, and the order in which they start and stop."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from app.batches.manager import Batches
from app.jobs.intake import Intake
from app.jobs.manager import Jobs
from app.jobs.queue import JobQueue
from app.jobs.telling import Telling
from app.keys import Keys
from app.queues.memory import MemoryQueue
from app.settings import Settings, StartupError
from app.shares import Shares
from app.store.database import Database
from app.store.outages import StoreUnavailable
from app.workers.pools import Pools
from solver.requests.environment import Environment

_SECONDS_A_DAY = 86_400


class Service:
    def __init__(
        self, settings: Settings, environment: Environment, database: Database, pools: Pools
    ) -> None:
        self.settings = settings
        self.environment = environment
        self.database = database
        self.pools = pools
        self.keys = Keys([key.get_secret_value() for key in settings.api_keys], database.secret)
        self.queue = _queue(settings, database, pools)
        self.intake = Intake(database, pools)
        self.telling = Telling(database, pools, self.queue)
        self.jobs = Jobs(database, self.intake, self.queue, self.telling, settings)
        self.batches = Batches(database, pools, self.intake, self.queue, settings.max_queue)
        self.shares = Shares(settings)

    @property
    def stopping(self) -> bool:
        return self.database.hub.closed

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self.database.close)
            stack.push_async_callback(self.pools.close)
            await self.pools.start()
            stack.push_async_callback(self.queue.close)
            try:
                await self.queue.start()
            except StoreUnavailable as outage:
                raise StartupError(f"Cannot write to the database: {outage}") from None
            if (days := self.settings.retention_days) is not None:
                expiry = asyncio.create_task(self.jobs.expire_forever(days * _SECONDS_A_DAY))
                stack.callback(expiry.cancel)
            idling = asyncio.create_task(self.telling.end_abandoned_forever())
            stack.callback(idling.cancel)
            yield


def _queue(settings: Settings, database: Database, pools: Pools) -> JobQueue:
    if not database.shared:
        return MemoryQueue(database, pools)
    from app.queues.postgres import PostgresQueue  # needs the postgres extra

    return PostgresQueue(database, pools, settings.stalled_seconds)
