"""Apply Procrastinate's migrations, which come as SQL files with no record of which have run."""

from pathlib import Path

from procrastinate.schema import SchemaManager
from sqlalchemy import Connection, text

_LEDGER = "procrastinate_applied_migrations"


def migrate_queue(connection: Connection) -> None:
    """One commit a file, as they require: one may use an enum value that the last one added."""
    connection.execute(text(f"CREATE TABLE IF NOT EXISTS {_LEDGER} (name text PRIMARY KEY)"))
    applied = set(connection.execute(text(f"SELECT name FROM {_LEDGER}")).scalars())
    connection.commit()
    for path in sorted(Path(SchemaManager.get_migrations_path()).glob("*.sql")):
        if path.name not in applied:
            connection.exec_driver_sql(path.read_text(encoding="utf-8").replace("%", "%%"))
            connection.execute(text(f"INSERT INTO {_LEDGER} VALUES (:name)"), {"name": path.name})
            connection.commit()
