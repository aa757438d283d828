"""Bring a database up to this version's schema, or refuse it untouched."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, Engine, func, inspect, select, text
from sqlalchemy.exc import DBAPIError

from app.settings import StartupError
from app.store.tables import metadata
from app.store.urls import is_postgres

_MIGRATIONS = Path(__file__).parent / "migrations"
_MIGRATION_LOCK = 0x626F786E_00000001
_INSUFFICIENT_PRIVILEGE = "42501"


def migrate(engine: Engine) -> None:
    config = Config()
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    with engine.connect() as connection:
        config.attributes["connection"] = connection
        (_migrate_postgres if is_postgres(engine.url) else _migrate_sqlite)(connection, config)


def _migrate_sqlite(connection: Connection, config: Config) -> None:
    _refuse_unknown(connection, config)  # first: the change of journal writes to the file
    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
    connection.exec_driver_sql("BEGIN IMMEDIATE")
    command.upgrade(config, "head")
    connection.commit()


def _migrate_postgres(connection: Connection, config: Config) -> None:
    """Processes that start together take turns, and the later ones find nothing to do."""
    from app.store.queue_schema import migrate_queue  # needs the postgres extra

    try:
        connection.execute(text("SET lock_timeout = 0; SET statement_timeout = 0"))
        connection.execute(select(func.pg_advisory_lock(_MIGRATION_LOCK)))
        _refuse_unknown(connection, config)
        command.upgrade(config, "head")
        migrate_queue(connection)
    except DBAPIError as error:
        if getattr(error.orig, "sqlstate", None) != _INSUFFICIENT_PRIVILEGE:
            raise
        raise StartupError(
            f"This role may not read the database's tables or bring them up to date: {error.orig}. "
            "Start boxnewton once as a role that may create them and owns them, then grant this "
            "one the use of its tables and sequences."
        ) from None
    finally:
        connection.invalidate()  # closing the session frees the lock


def _refuse_unknown(connection: Connection, config: Config) -> None:
    found = MigrationContext.configure(connection).get_current_heads()
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    if unknown := set(found) - known:
        raise StartupError(
            f"The database was written by a newer version of boxnewton (schema {min(unknown)!r}) "
            "and is left untouched. Upgrade boxnewton, or choose another --database."
        )
    ours = {*metadata.tables, "procrastinate_jobs"}
    if not found and (taken := ours.intersection(inspect(connection).get_table_names())):
        raise StartupError(
            f"The database has another program's table {min(taken)!r} and is left untouched. "
            "Choose another --database."
        )
