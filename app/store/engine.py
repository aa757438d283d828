"""Turn a database URL into an engine that commits durably and never waits long."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import BaseFileLock, FileLock, Timeout
from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, OperationalError

from app.settings import StartupError

CONNECTIONS = 4
_LOCK_WAIT_SECONDS = 2
_POSTGRES_OPTIONS = (
    f"-c lock_timeout={_LOCK_WAIT_SECONDS}s"
    # A process frozen in mid-transaction must not keep its rows from everyone else.
    " -c idle_in_transaction_session_timeout=10s"
)
_URL_FORMS = "Write sqlite:///PATH or postgresql://USER:PASSWORD@HOST/NAME."


class StoreUnavailable(Exception):
    """The database is full, locked or out of reach. The same request may succeed later."""


@contextmanager
def reporting_outages(engine: Engine) -> Iterator[None]:
    try:
        yield
    except engine.dialect.loaded_dbapi.OperationalError as error:
        raise StoreUnavailable(str(error)) from error
    except DBAPIError as error:
        if isinstance(error, OperationalError) or error.connection_invalidated:
            raise StoreUnavailable(str(error.orig)) from error.orig
        raise


def parse_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise StartupError(f"The database setting is not a URL. {_URL_FORMS}") from None
    backend = url.get_backend_name()
    if backend in {"postgresql", "postgres"}:
        return url.set(drivername="postgresql+psycopg")
    if backend != "sqlite" or url.database in {None, "", ":memory:"}:
        raise StartupError(f"The database must be an SQLite file or PostgreSQL. {_URL_FORMS}")
    path = os.path.realpath(os.path.expanduser(str(url.database)))
    return URL.create("sqlite", database=path)


def is_postgres(url: URL) -> bool:
    return url.get_backend_name() == "postgresql"


def postgres_arguments(url: URL) -> dict[str, Any]:
    """What psycopg needs to connect, for the queue and the listener as well as the engine."""
    _, arguments = url.get_dialect()().create_connect_args(url)
    arguments.pop("context", None)
    defaults = {"connect_timeout": 3, "keepalives_idle": 10, "tcp_user_timeout": 20_000}
    options = f"{_POSTGRES_OPTIONS} {arguments.get('options', '')}".strip()
    return {**defaults, **arguments, "options": options}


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
        # The driver's own BEGIN comes too late to cover a read, so the writer issues one itself.
        arguments = {"timeout": _LOCK_WAIT_SECONDS, "isolation_level": None}
        engine = create_engine(url, connect_args=arguments, paramstyle="named", **common)
        event.listen(engine, "connect", _configure_sqlite)
        return engine
    try:
        import procrastinate  # noqa: F401

        return create_engine(
            url, connect_args=postgres_arguments(url), pool_pre_ping=True, **common
        )
    except ImportError:
        raise StartupError(
            "PostgreSQL needs the postgres extra. In the source folder: pip install '.[postgres]'"
        ) from None


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA journal_size_limit = 16777216")
