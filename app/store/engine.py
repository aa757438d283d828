"""Turn a database URL into an engine that commits durably and never waits long."""

import sqlite3
from functools import partial
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout
from sqlalchemy import URL, Engine, create_engine, event

from app.settings import StartupError
from app.store.outages import LOCK_WAIT_SECONDS
from app.store.urls import is_postgres

CONNECTIONS = 4
_OLDEST_SQLITE = (3, 35)  # for RETURNING


def claim_file(path: Path) -> BaseFileLock:
    """Hold an SQLite file for this process alone. The system lets go when the process dies."""
    lock = FileLock(f"{path}.lock", thread_local=False)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise StartupError(
            f"Another boxnewton service is already using the database {path}. Stop it, choose "
            "another file with --database, or use PostgreSQL to run several."
        ) from None
    except OSError as error:
        raise StartupError(
            f"Cannot write beside the database {path}: {error.strerror}. "
            "Choose another place with --database."
        ) from None
    return lock


def open_engine(url: URL) -> Engine:
    common: dict[str, Any] = {"pool_size": CONNECTIONS, "max_overflow": 0, "hide_parameters": True}
    if not is_postgres(url):
        _refuse_old_sqlite()
        # The driver's own BEGIN comes too late to cover a read, so the writer issues one itself.
        arguments = {"timeout": LOCK_WAIT_SECONDS, "isolation_level": None}
        engine = create_engine(url, connect_args=arguments, paramstyle="named", **common)
        event.listen(engine, "connect", _configure_sqlite)
        return engine
    try:
        import procrastinate  # noqa: F401

        from app.store.postgres import connect
    except ImportError:
        raise StartupError(
            "PostgreSQL needs the postgres extra. In the source folder: pip install '.[postgres]'"
        ) from None
    return create_engine(url, creator=partial(connect, url), pool_pre_ping=True, **common)


def _refuse_old_sqlite() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise StartupError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and the service needs "
            f"{'.'.join(map(str, _OLDEST_SQLITE))} or later. Use a Python with a newer one, "
            "or PostgreSQL."
        )


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA fullfsync = ON")  # macOS's fsync stops at the drive's cache
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA journal_size_limit = 16777216")
