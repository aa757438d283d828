"""The parts of a running service, and the order in which they start and stop."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from app.batches.service import Batches
from app.jobs.intake import Intake
from app.jobs.service import Jobs
from app.keys import Keys
from app.problems.rules import Rules
from app.settings import Settings, StartupError
from app.store.database import Database
from app.store.engine import StoreUnavailable
from app.workers.crew import Crew
from app.workers.handover import Handover
from app.workers.local import LocalQueue

_SECONDS_A_DAY = 86_400


class Service:
    def __init__(self, settings: Settings, rules: Rules, database: Database, crew: Crew) -> None:
        self.settings = settings
        self.rules = rules
        self.database = database
        self.crew = crew
        self.keys = Keys([key.get_secret_value() for key in settings.api_keys], database.secret)
        self.handover = _handover(settings, database, crew)
        self.intake = Intake(database, crew)
        self.jobs = Jobs(database, self.intake, self.handover, settings.max_queue)
        self.batches = Batches(database, crew, self.intake, self.handover, settings.max_queue)
        self.open_streams = 0

    @property
    def stopping(self) -> bool:
        return self.database.hub.closed

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self.database.close)
            stack.push_async_callback(self.crew.close)
            await self.crew.start()
            stack.push_async_callback(self.handover.close)
            try:
                await self.handover.start()
            except StoreUnavailable as outage:
                raise StartupError(f"Cannot write to the database: {outage}") from None
            if (days := self.settings.retention_days) is not None:
                expiry = asyncio.create_task(self.jobs.expire_forever(days * _SECONDS_A_DAY))
                stack.callback(expiry.cancel)
            yield


def _handover(settings: Settings, database: Database, crew: Crew) -> Handover:
    if not database.shared:
        return LocalQueue(database, crew)
    from app.workers.cluster import ClusterQueue  # needs the postgres extra

    return ClusterQueue(database, crew, settings.stalled_seconds)
