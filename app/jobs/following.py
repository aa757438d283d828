"""Wait for a job or a batch to end, or stream it, woken by signals and never by polling."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable
from functools import partial
from operator import attrgetter
from typing import Protocol, TypeVar

from sqlalchemy import Connection

from app.jobs.queries import Page
from app.presence import while_client_waits
from app.store.database import Database
from app.store.outages import StoreUnavailable
from app.store.signals import Change, Hub, Topic

_OUTAGE_RETRY_SECONDS = 0.5


class Ends(Protocol):
    @property
    def has_ended(self) -> bool: ...


T = TypeVar("T", bound=Ends)


async def until_ended(
    hub: Hub,
    topic: Topic,
    first: Awaitable[T],
    read: Callable[[], Awaitable[T]],
    seconds: float,
    is_over: Callable[[T], bool] = attrgetter("has_ended"),
) -> T:
    """`first` gives the state now, and `read` gives it again after each change."""
    deadline = asyncio.get_running_loop().time() + seconds
    changed = topic.next(Change.STATUS)
    latest = await first
    waiting = seconds > 0
    while waiting and not is_over(latest):
        with while_client_waits():
            waiting = await hub.wait(changed, deadline)
        changed = topic.next(Change.STATUS)
        try:
            latest = topic.ended or await read()
        except StoreUnavailable:  # it is accepted: a 503 now would say that it is not
            changed = asyncio.Event()
            asyncio.get_running_loop().call_later(_OUTAGE_RETRY_SECONDS, changed.set)
    return latest


async def pages(
    database: Database,
    subject: str,
    read_page: Callable[[Connection, str, int], Page | None],
    after: int,
) -> AsyncGenerator[Page, None]:
    """Ends after the last page, or when the subject is deleted or the service stops."""
    with database.hub.watch(subject) as topic:
        while not database.hub.closed:
            changed = topic.next(Change.EVENTS)
            try:
                page = await topic.share(after, partial(database.read, read_page, subject, after))
            except StoreUnavailable:
                await asyncio.sleep(_OUTAGE_RETRY_SECONDS)
                continue
            if page is None:
                return
            await database.hub.take_turn()
            yield page
            if page.ended is not None:
                return
            after = page.last_id
            if not page.more:
                await changed.wait()
