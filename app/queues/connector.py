"""Procrastinate's way to the database, made to wait out an outage.

Its worker tries each statement once, and at the first that fails it stops every running job.
"""

import logging
from collections.abc import Awaitable, Callable, Iterable
from functools import partial
from typing import Any, LiteralString, TypeVar

from procrastinate import PsycopgConnector, sql
from procrastinate.connector import Notify
from procrastinate.exceptions import ConnectorException
from sqlalchemy import URL

from app.jobs.attempt import persist
from app.logs import log
from app.store.outages import StoreReadOnly, StoreUnavailable, as_outage
from app.store.postgres import connection_arguments, set_up_async

T = TypeVar("T")


class PatientConnector(PsycopgConnector):
    def __init__(self, url: URL, is_stopping: Callable[[], bool]) -> None:
        super().__init__(
            kwargs=connection_arguments(url),
            configure=set_up_async,
            min_size=1,
            max_size=3,
            timeout=3,
            reconnect_timeout=1,  # or the pool would back off for as long as the outage had lasted
        )
        self._is_stopping = is_stopping

    async def execute_query_async(self, query: LiteralString, **arguments: Any) -> None:
        statement = partial(super().execute_query_async, query, **arguments)
        if query != sql.queries["retry_job"]:
            await self._persist(statement)
            return
        # If only its reply was lost, a repeat could take the entry from its next worker.
        try:
            await self._try(statement)
        except StoreUnavailable as outage:
            log("leaving a job to the rescue", logging.WARNING, reason=str(outage))

    async def execute_query_one_async(self, query: LiteralString, **arguments: Any) -> Any:
        return await self._persist(partial(super().execute_query_one_async, query, **arguments))

    async def execute_query_all_async(self, query: LiteralString, **arguments: Any) -> Any:
        return await self._persist(partial(super().execute_query_all_async, query, **arguments))

    async def listen_notify(self, on_notification: Notify, channels: Iterable[str]) -> None:
        await self._persist(partial(super().listen_notify, on_notification, list(channels)))

    async def _persist(self, statement: Callable[[], Awaitable[T]]) -> T:
        return await persist(partial(self._try, statement))

    async def _try(self, statement: Callable[[], Awaitable[T]]) -> T:
        try:
            return await statement()
        except ConnectorException as error:
            if self._is_stopping() or (outage := as_outage(error.__cause__)) is None:
                raise
            if isinstance(outage, StoreReadOnly):
                await self.pool.drain()
            raise outage from error.__cause__
