"""Connections to PostgreSQL that behave alike, whatever the host's defaults are."""

import os
import re
from typing import Any

import psycopg
from psycopg.abc import Buffer
from psycopg.adapt import Dumper, Loader
from sqlalchemy import URL

from app.store.outages import LOCK_WAIT_SECONDS
from app.store.urls import libpq_parameters

# Set after connecting: a pooler refuses `options` at start-up, and they would displace PGOPTIONS.
# The operator's own `options` may change the timeouts, but not what correctness rests on.
_SET_UP_SESSION = f"""
    SELECT set_config(name, wanted, false) FROM pg_settings JOIN (VALUES
        ('lock_timeout', '{LOCK_WAIT_SECONDS}s', true),
        -- A process frozen in mid-transaction must not keep its rows from everyone else.
        ('idle_in_transaction_session_timeout', '10s', true),
        -- A check made after waiting for a lock must see what the lock's holder wrote.
        ('default_transaction_isolation', 'read committed', false),
        -- SQL_ASCII keeps whatever bytes it is given.
        ('client_encoding', replace(current_setting('server_encoding'), 'SQL_ASCII', 'UTF8'), false)
    ) AS ours (name, wanted, adjustable) USING (name)
    WHERE NOT (adjustable AND source = 'client')
"""
_SUBSTITUTE = "\x1a"
_ESCAPED = re.compile(f"{_SUBSTITUTE}(0[0-9a-f]{{5}}|10[0-9a-f]{{4}})")


def connection_arguments(url: URL) -> dict[str, Any]:
    """What psycopg needs to connect. The URL wins, then libpq's variables, then our defaults."""
    given = libpq_parameters(url)
    defaults: dict[str, Any] = {"keepalives_idle": 10, "tcp_user_timeout": 20_000}
    if "PGCONNECT_TIMEOUT" not in os.environ:
        defaults["connect_timeout"] = 3
    hosts = given.get("host") or os.environ.get("PGHOST", "")
    if "," in hosts and "PGTARGETSESSIONATTRS" not in os.environ:
        defaults["target_session_attrs"] = "read-write"
    return defaults | given


def connect(url: URL) -> psycopg.Connection[Any]:
    connection = psycopg.connect(**connection_arguments(url))
    try:
        connection.execute(_SET_UP_SESSION)
        connection.commit()
    except psycopg.Error:
        connection.close()
        raise
    if connection.info.encoding != "utf-8":
        connection.adapters.register_dumper(str, _EscapingDumper)
        connection.adapters.register_loader("text", _UnescapingLoader)
    return connection


async def set_up_async(connection: psycopg.AsyncConnection[Any]) -> None:
    """For the queue and the listener, which send single statements and only ASCII."""
    await connection.set_autocommit(True)
    await connection.execute(_SET_UP_SESSION)


class _EscapingDumper(Dumper):
    """Writes a character that the database's encoding lacks as SUB and six hexadecimal digits."""

    def dump(self, obj: str) -> bytes:
        assert self.connection is not None
        encoding = self.connection.info.encoding
        lacking = {c for c in set(obj) if c.encode(encoding, "ignore").decode(encoding) != c}
        escapes = {ord(c): f"{_SUBSTITUTE}{ord(c):06x}" for c in lacking | {_SUBSTITUTE, "\0"}}
        return obj.translate(escapes).encode(encoding)


class _UnescapingLoader(Loader):
    def load(self, data: Buffer) -> str:
        assert self.connection is not None
        text = str(data, self.connection.info.encoding)
        return _ESCAPED.sub(lambda escape: chr(int(escape[1], 16)), text)
