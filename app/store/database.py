"""The open database, whose reads and writes run off the event loop."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar

from sqlalchemy import URL, Connection, exc, select, update

from app.settings import StartupError
from app.shares import current_owner
from app.store.engine import CONNECTIONS, claim_file, open_engine
from app.store.outages import reporting_outages
from app.store.schema import migrate
from app.store.signals import Hub
from app.store.tables import probes, secrets
from app.store.urls import is_postgres
from app.store.writer import Transaction, Writer

P = ParamSpec("P")
T = TypeVar("T")


class Database:
    def __init__(self, url: URL) -> None:
        self.url = url
        self.hub = Hub()
        self.shared = is_postgres(url)
        self._file_lock = None if self.shared else claim_file(Path(str(url.database)))
        self._engine = open_engine(url)
        try:
            migrate(self._engine)
            with self._engine.connect() as connection:
                signing = select(secrets.c.value).where(secrets.c.name == "signing")
                self.secret: bytes = connection.execute(signing).scalar_one()
        except exc.DBAPIError as error:
            raise StartupError(f"Cannot open the database {url.database}: {error.orig}") from None
        self._readers = ThreadPoolExecutor(CONNECTIONS - 1, "store-read")
        # One key's reads leave a thread for the others'.
        self._reads_of = defaultdict[str, asyncio.Semaphore](
            lambda: asyncio.Semaphore(CONNECTIONS - 2)
        )
        self._writer = Writer(self._engine, self.hub)

    async def read(
        self, query: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        def run() -> T:
            with reporting_outages(self._engine), self._engine.connect() as connection:
                return query(connection, *args, **kwargs)

        async with (
            nullcontext() if (owner := current_owner.get()) is None else self._reads_of[owner]
        ):
            return await asyncio.get_running_loop().run_in_executor(self._readers, run)

    def write(
        self, change: Callable[Concatenate[Transaction, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> asyncio.Future[T]:
        """Writes are applied in the order of these calls, whether or not anyone awaits them."""
        return self._writer.submit(lambda transaction: change(transaction, *args, **kwargs))

    async def earlier_writes(self) -> None:
        """Wait until every write asked for so far has been committed or has failed."""
        await self.write(lambda _: None)

    async def check_writable(self) -> None:
        def touch(transaction: Transaction) -> None:
            transaction.connection.execute(update(probes).values(checked_at=time.time()))

        await self.write(touch)

    def reconnect(self) -> None:
        """Use new connections from now on."""
        self._engine.dispose()

    async def close(self) -> None:
        await self._writer.close()
        self._readers.shutdown(wait=False, cancel_futures=True)
        self._engine.dispose()
        if self._file_lock is not None:
            self._file_lock.release()
