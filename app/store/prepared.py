"""Statements that every job runs, compiled once and handed straight to the driver."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import ClauseElement, Connection
from sqlalchemy.engine.interfaces import DBAPICursor

Values = Mapping[str, Any]


class Prepared:
    """SQLAlchemy writes the SQL, but running it through SQLAlchemy costs more than the commit.

    Nothing is converted on the way: rows are plain tuples, and SQLite's booleans are 0 and 1.
    """

    def __init__(self, statement: ClauseElement) -> None:
        self._statement = statement
        self._compiled: dict[tuple[str, ...], tuple[str, dict[str, Any]]] = {}

    def run(self, connection: Connection, *rows: Values) -> DBAPICursor:
        """As with `execute`, names that the statement does not bind are columns to set."""
        key = (connection.dialect.name, *rows[0])
        if key not in self._compiled:
            compiled = self._statement.compile(connection, column_keys=list(rows[0]))
            self._compiled[key] = str(compiled), dict(compiled.params or {})
        sql, literals = self._compiled[key]
        cursor = connection.connection.cursor()
        if len(rows) == 1:
            cursor.execute(sql, {**literals, **rows[0]})
        else:
            cursor.executemany(sql, [{**literals, **row} for row in rows])
        return cursor
