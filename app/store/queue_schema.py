"""Apply Procrastinate's migrations, which come as SQL files with no record of which have run."""

import re
from pathlib import Path

from procrastinate.schema import SchemaManager
from sqlalchemy import Connection, inspect, text

_LEDGER = "procrastinate_applied_migrations"
_CREATE_EXTENSION = re.compile(r"^CREATE EXTENSION IF NOT EXISTS (\w+)[^;]*;", re.MULTILINE)


def migrate_queue(connection: Connection) -> None:
    """One commit a file, as they require: one may use an enum value that the last one added."""
    if not inspect(connection).has_table(_LEDGER):  # IF NOT EXISTS needs the right to create
        connection.execute(text(f"CREATE TABLE {_LEDGER} (name text PRIMARY KEY)"))
    applied = set(connection.execute(text(f"SELECT name FROM {_LEDGER}")).scalars())
    connection.commit()
    for path in sorted(Path(SchemaManager.get_migrations_path()).glob("*.sql")):
        if path.name not in applied:
            script = _without_installed_extensions(connection, path.read_text(encoding="utf-8"))
            connection.exec_driver_sql(script.replace("%", "%%"))
            connection.execute(text(f"INSERT INTO {_LEDGER} VALUES (:name)"), {"name": path.name})
            connection.commit()


def _without_installed_extensions(connection: Connection, script: str) -> str:
    """Managed hosts refuse CREATE EXTENSION even where it would do nothing."""
    installed = set(connection.execute(text("SELECT extname FROM pg_extension")).scalars())
    return _CREATE_EXTENSION.sub(lambda found: "" if found[1] in installed else found[0], script)
