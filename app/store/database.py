"""Run reads and writes off the event loop. Writes that wait together share one commit."""

import asyncio
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

from sqlalchemy import URL, Connection, exc, func, select, text, update

from app.settings import StartupError
from app.store.engine import CONNECTIONS, claim_file, is_postgres, open_engine
from app.store.schema import migrate
from app.store.signals import Change, Hub, Signal
from app.store.tables import probes, secrets

P = ParamSpec("P")
T = TypeVar("T")

CHANNEL = "boxnewton"
_ADMISSION_LOCK = 0x626F786E_00000002
_NOTIFY = text(f"SELECT pg_notify('{CHANNEL}', note) FROM unnest(CAST(:notes AS text[])) AS note")
_DEADLOCK = "40P01"


class StoreUnavailable(Exception):
    """The database is full, locked or out of reach. The same request may succeed later."""


@dataclass(slots=True)
class Transaction:
    """What a write works with. It may be run again if another write in its commit fails."""

    connection: Connection
    signals: list[Signal] = field(default_factory=list)

    def signal(self, change: Change, subject: str, ended: Any = None) -> None:
        self.signals.append(Signal(change, subject, ended))

    def take_turn(self) -> None:
        """Keep other replicas out until the commit, so that a check and its write are one step."""
        if self.connection.dialect.name == "postgresql":
            self.connection.execute(select(func.pg_advisory_xact_lock(_ADMISSION_LOCK)))


_Write = Callable[[Transaction], Any]


class Database:
    def __init__(self, url: URL) -> None:
        self.url = url
        self.hub = Hub()
        self.shared = is_postgres(url)
        self._file_lock = None if self.shared else claim_file(Path(str(url.database)))
        self._engine = open_engine(url)
        self._readers = ThreadPoolExecutor(CONNECTIONS - 1, "store-read")
        self._writer = ThreadPoolExecutor(1, "store-write")
        self._pending: list[tuple[_Write, asyncio.Future[Any]]] = []
        self._draining: asyncio.Task[None] | None = None
        try:
            migrate(self._engine)
            with self._engine.connect() as connection:
                signing = select(secrets.c.value).where(secrets.c.name == "signing")
                self.secret: bytes = connection.execute(signing).scalar_one()
        except exc.DBAPIError as error:
            raise StartupError(f"Cannot open the database {url.database}: {error.orig}") from None

    async def read(
        self, query: Callable[Concatenate[Connection, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        def run() -> T:
            with _reporting_outages(), self._engine.connect() as connection:
                return query(connection, *args, **kwargs)

        return await asyncio.get_running_loop().run_in_executor(self._readers, run)

    def write(
        self, change: Callable[Concatenate[Transaction, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> asyncio.Future[T]:
        """Writes are applied in the order of these calls, whether or not anyone awaits them."""
        future: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._pending.append((lambda transaction: change(transaction, *args, **kwargs), future))
        if self._draining is None:
            self._draining = asyncio.create_task(self._drain())
        return future

    async def check_writable(self) -> None:
        def touch(transaction: Transaction) -> None:
            transaction.connection.execute(update(probes).values(checked_at=time.time()))

        await self.write(touch)

    async def close(self) -> None:
        if self._draining is not None:
            await asyncio.wait([self._draining], timeout=1)
        self._readers.shutdown(wait=False, cancel_futures=True)
        self._writer.shutdown(wait=False, cancel_futures=True)
        self._engine.dispose()
        if self._file_lock is not None:
            self._file_lock.release()

    async def _drain(self) -> None:
        loop = asyncio.get_running_loop()
        try:
            while group := self._pending:
                self._pending = []
                writes = [write for write, _ in group]
                outcomes, signals = await loop.run_in_executor(self._writer, self._apply, writes)
                for signal in signals:
                    self.hub.publish(signal)
                for (_, future), outcome in zip(group, outcomes, strict=True):
                    if future.cancelled():
                        continue
                    if isinstance(outcome, Exception):
                        future.set_exception(outcome)
                    else:
                        future.set_result(outcome)
        finally:
            self._draining = None

    def _apply(self, writes: list[_Write]) -> tuple[list[Any], list[Signal]]:
        """Each write's value or exception, and the signals of those that were committed."""
        try:
            return self._commit(writes)
        except Exception as error:
            if len(writes) == 1 or _would_fail_singly(error):
                return [error] * len(writes), []
        singly = [self._apply([write]) for write in writes]
        return [outcomes[0] for outcomes, _ in singly], [s for _, sent in singly for s in sent]

    def _commit(self, writes: list[_Write]) -> tuple[list[Any], list[Signal]]:
        with _reporting_outages(), self._engine.begin() as connection:
            if not self.shared:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            transaction = Transaction(connection)
            outcomes = [write(transaction) for write in writes]
            if self.shared and transaction.signals:
                notes = {f"{signal.change} {signal.subject}" for signal in transaction.signals}
                connection.execute(_NOTIFY, {"notes": list(notes)})
        return outcomes, transaction.signals


@contextmanager
def _reporting_outages() -> Iterator[None]:
    try:
        yield
    except exc.DBAPIError as error:
        if isinstance(error, exc.OperationalError) or error.connection_invalidated:
            raise StoreUnavailable(str(error.orig)) from error.orig
        raise


def _would_fail_singly(error: Exception) -> bool:
    deadlock = getattr(error.__cause__, "sqlstate", None) == _DEADLOCK
    return isinstance(error, StoreUnavailable) and not deadlock
