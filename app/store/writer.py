"""The one thread that writes. Whatever is waiting when it is free goes into one commit."""

import asyncio
import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Connection, Engine, func, select, text

from app.scheduling import wake_here
from app.store.outages import StoreFull, StoreUnavailable, reporting_outages
from app.store.prepared import Prepared
from app.store.signals import Change, Hub, Signal
from app.store.urls import is_postgres

CHANNEL = "boxnewton"
_ADMISSION_LOCK = 0x626F786E_00000002
_NOTIFY = text(f"SELECT pg_notify('{CHANNEL}', note) FROM unnest(CAST(:notes AS text[])) AS note")
_BEGIN_IMMEDIATE = Prepared(text("BEGIN IMMEDIATE"))
_DEADLOCK = "40P01"
_DEADLOCK_RETRIES = 2
_HOLD = Prepared(text("SELECT pg_advisory_xact_lock_shared(hashtext(:batch))"))
_HOLD_ALONE = Prepared(text("SELECT pg_advisory_xact_lock(hashtext(:batch))"))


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

    def hold(self, batch: str | None, *, alone: bool = False) -> None:
        """Call before changing a member, or with `alone` before changing a whole batch.

        The two lock the same rows in opposite orders, and would deadlock if they overlapped.
        """
        if batch is not None and self.connection.dialect.name == "postgresql":
            (_HOLD_ALONE if alone else _HOLD).run(self.connection, {"batch": batch})


Write = Callable[[Transaction], Any]
_Group = list[tuple[Write, asyncio.Future[Any]]]


class Writer:
    def __init__(self, engine: Engine, hub: Hub) -> None:
        self._engine = engine
        self._hub = hub
        self._shared = is_postgres(engine.url)
        self._kept: Connection | None = None
        self._this_tick: _Group = []
        self._groups: queue.SimpleQueue[_Group] = queue.SimpleQueue()
        # A daemon: a database that hangs must not keep a stopping service alive.
        self._thread = threading.Thread(target=self._run, name="store-write", daemon=True)
        self._thread.start()

    def submit(self, write: Write) -> asyncio.Future[Any]:
        loop = asyncio.get_running_loop()
        if not self._this_tick:
            loop.call_soon(self._hand_over)
        self._this_tick.append((write, future := loop.create_future()))
        return future

    async def close(self) -> None:
        await asyncio.sleep(0)  # for the last hand-over
        self._groups.put([])
        await asyncio.to_thread(self._thread.join, 1)

    def _hand_over(self) -> None:
        wake_here(self._thread.native_id or 0)
        self._groups.put(self._this_tick)
        self._this_tick = []

    def _run(self) -> None:
        while self._serve_waiting():
            pass
        if self._kept is not None:
            self._kept.close()

    def _serve_waiting(self) -> bool:
        """False once the empty group of `close` has come."""
        groups = [self._groups.get()]
        groups += [self._groups.get() for _ in range(self._groups.qsize())]
        if group := [entry for one in groups for entry in one]:
            outcomes, signals = self._apply([write for write, _ in group])
            with suppress(RuntimeError):  # the loop has closed
                group[0][1].get_loop().call_soon_threadsafe(self._report, group, outcomes, signals)
        return all(groups)

    def _report(self, group: _Group, outcomes: list[Any], signals: list[Signal]) -> None:
        for signal in signals:
            self._hub.publish(signal)
        for (_, future), outcome in zip(group, outcomes, strict=True):
            if future.cancelled():
                continue
            if isinstance(outcome, Exception):
                future.set_exception(outcome)
            else:
                future.set_result(outcome)

    def _apply(
        self, writes: list[Write], retries: int = _DEADLOCK_RETRIES
    ) -> tuple[list[Any], list[Signal]]:
        """Each write's value or exception, and the signals of those that were committed."""
        try:
            return self._commit(writes)
        except Exception as error:
            would_fail_singly = len(writes) == 1 or _stops_any_write(error)
            if would_fail_singly and not (retries and _is_deadlock(error)):
                return [error] * len(writes), []
        singly = [self._apply([write], retries - 1) for write in writes]
        return [outcomes[0] for outcomes, _ in singly], [s for _, sent in singly for s in sent]

    def _commit(self, writes: list[Write]) -> tuple[list[Any], list[Signal]]:
        with reporting_outages(self._engine), self._begin() as connection:
            transaction = Transaction(connection)
            outcomes = [write(transaction) for write in writes]
            if self._shared and transaction.signals:
                notes = {f"{signal.change} {signal.subject}" for signal in transaction.signals}
                connection.execute(_NOTIFY, {"notes": list(notes)})
        return outcomes, transaction.signals

    @contextmanager
    def _begin(self) -> Iterator[Connection]:
        if self._shared:  # from the pool each time, which replaces a connection that was lost
            with self._engine.begin() as connection:
                yield connection
            return
        self._kept = self._kept or self._engine.connect()
        with self._kept.begin():
            _BEGIN_IMMEDIATE.run(self._kept, {})
            yield self._kept


def _stops_any_write(error: Exception) -> bool:
    return isinstance(error, StoreUnavailable) and not isinstance(error, StoreFull)


def _is_deadlock(error: Exception) -> bool:
    return getattr(error.__cause__, "sqlstate", None) == _DEADLOCK
