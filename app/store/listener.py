"""Relay other processes' signals to our hub, over one listening PostgreSQL connection."""

import asyncio
import logging

import psycopg

from app.logs import log
from app.store.database import Database
from app.store.engine import postgres_arguments
from app.store.signals import EVERYONE, Change, Signal
from app.store.writer import CHANNEL

_RECONNECT_SECONDS = 0.5


async def relay_signals(database: Database) -> None:
    arguments = postgres_arguments(database.url)
    while True:
        try:
            connection = await psycopg.AsyncConnection.connect(autocommit=True, **arguments)
            async with connection:
                await connection.execute(f"LISTEN {CHANNEL}")
                # Whatever was sent while we were not listening is gone: all must look again.
                database.hub.publish(Signal(Change.STATUS, EVERYONE))
                async for notification in connection.notifies():
                    change, _, subject = notification.payload.partition(" ")
                    if change in tuple(Change):
                        database.hub.publish(Signal(Change(change), subject))
        except psycopg.Error as error:
            log("listening connection lost", logging.WARNING, reason=str(error))
        await asyncio.sleep(_RECONNECT_SECONDS)
