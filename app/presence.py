"""Whether the client of the request in hand is still there.

A request is not cancelled when its client leaves, since a write and what follows it must stay
together. Only the waits that are marked `while_client_waits` end early.
"""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class Abandoned(Exception):
    """The client has gone."""


class Client:
    """The other end of one connection."""

    def __init__(self, hang_up: Callable[[], None]) -> None:
        self.hang_up = hang_up
        self.gone = False
        self.waiting: set[asyncio.Task[Any]] = set()

    def leave(self) -> None:
        self.gone = True
        while self.waiting:
            self.waiting.pop().cancel()


current_client: ContextVar[Client | None] = ContextVar("client", default=None)


@contextmanager
def while_client_waits() -> Iterator[None]:
    """Raises `Abandoned` from whatever is awaited within, as soon as the client has gone."""
    client, task = current_client.get(), asyncio.current_task()
    if client is None or task is None:
        yield
        return
    if client.gone:
        raise Abandoned
    client.waiting.add(task)
    try:
        yield
    except asyncio.CancelledError:
        if task not in client.waiting and task.uncancel() == 0:
            raise Abandoned from None
        raise
    finally:
        client.waiting.discard(task)
