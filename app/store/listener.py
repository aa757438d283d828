"""Relay other processes' signals to our hub, over one listening PostgreSQL connection."""

import asyncio
import logging
from typing import Any

import psycopg

from app.logs import log
from app.store.database import Database
from app.store.postgres import connection_arguments, set_up_async
from app.store.signals import EVERYONE, Change, Hub, Signal
from app.store.writer import CHANNEL

_LISTEN = f"LISTEN {CHANNEL}"
_RECONNECT_SECONDS = 0.5
_CHECK_SECONDS = 2


async def relay_signals(database: Database) -> None:
    arguments = connection_arguments(database.url)
    while True:
        try:
            async with await psycopg.AsyncConnection.connect(**arguments) as connection:
                await set_up_async(connection)
                await _relay_while_writable(connection, database.hub)
            database.reconnect()
        except psycopg.Error as error:
            log("listening connection lost", logging.WARNING, reason=str(error))
        await asyncio.sleep(_RECONNECT_SECONDS)


async def _relay_while_writable(connection: psycopg.AsyncConnection[Any], hub: Hub) -> None:
    """A server that a failover has made read-only may keep us connected, and never signal again."""
    await connection.execute(_LISTEN)
    # Whatever was sent while we were not listening is gone: all must look again.
    hub.publish(Signal(Change.STATUS, EVERYONE))
    while True:
        async for notification in connection.notifies(timeout=_CHECK_SECONDS):
            change, _, subject = notification.payload.partition(" ")
            if change in tuple(Change):
                hub.publish(Signal(Change(change), subject))
        await connection.execute(_LISTEN)  # any reply brings the server's settings up to date
        if connection.info.parameter_status("default_transaction_read_only") == "on":
            return
