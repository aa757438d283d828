"""Tell the errors that time may mend from those that it will not."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

LOCK_WAIT_SECONDS = 2  # after which a lock counts as an outage


class StoreUnavailable(Exception):
    """The database is full, locked or out of reach. The same request may succeed later."""


class StoreFull(StoreUnavailable):
    """There was no room for this write. There may be for a smaller one."""


class StoreReadOnly(StoreUnavailable):
    """The connection takes no writes, and may never again: after a failover only a new one will."""


# By SQLite's name for the error, or PostgreSQL's SQLSTATE.
_OUTAGES = {
    "SQLITE_FULL": StoreFull,
    "SQLITE_IOERR_WRITE": StoreFull,  # a quota, or a limit on a file's size
    "53100": StoreFull,
    "25006": StoreReadOnly,
    "25P03": StoreUnavailable,  # idle for too long in a transaction
}


def as_outage(error: BaseException | None) -> StoreUnavailable | None:
    """What an error of either driver means, if it is one that time may mend."""
    code = getattr(error, "sqlstate", None) or getattr(error, "sqlite_errorname", "")
    if code in _OUTAGES:
        return _OUTAGES[code](str(error))
    # By name, as psycopg may not be installed.
    is_operational = any(kind.__name__ == "OperationalError" for kind in type(error).__mro__)
    return StoreUnavailable(str(error)) if is_operational else None


@contextmanager
def reporting_outages(engine: Engine) -> Iterator[None]:
    try:
        yield
    except (DBAPIError, engine.dialect.loaded_dbapi.Error) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        outage = as_outage(cause)
        if outage is None and getattr(error, "connection_invalidated", False):
            outage = StoreUnavailable(str(cause))
        if outage is None:
            raise
        if isinstance(outage, StoreReadOnly):
            engine.dispose()
        raise outage from cause
