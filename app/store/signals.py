"""Wake whoever waits on a job or a batch, when a commit has changed it."""

import asyncio
from collections.abc import Awaitable, Callable, Hashable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")

EVERYONE = "*"


class Change(StrEnum):
    EVENTS = "events"  # there is more to stream
    STATUS = "status"  # it ended, was deleted, or was asked to stop


class Signal(NamedTuple):
    change: Change
    subject: str  # the ID of a job or a batch, or EVERYONE
    ended: Any = None  # the ended job, which saves this process's waiters a read


class Topic:
    """One job or batch. Call `next` before reading the store, so that no change slips by."""

    def __init__(self) -> None:
        self.watchers = 0
        self.ended: Any = None
        self._next: dict[Change, asyncio.Event] = {}
        self._reads: dict[Hashable, asyncio.Future[Any]] = {}

    def next(self, change: Change) -> asyncio.Event:
        """Set at the next such change. A change of status is news to streams too."""
        return self._next.get(change) or self._next.setdefault(change, asyncio.Event())

    async def share(self, key: Hashable, read: Callable[[], Awaitable[T]]) -> T:
        """One read serves everyone who asks the same thing between two changes."""
        reads = self._reads
        if key not in reads:
            reads[key] = asyncio.ensure_future(read())
            reads[key].add_done_callback(lambda _: reads.pop(key))
        answer: T = await asyncio.shield(reads[key])
        return answer

    def wake(self, signal: Signal) -> None:
        self.ended = signal.ended or self.ended
        self._reads = {}
        for change in (signal.change, Change.EVENTS):
            if waiting := self._next.pop(change, None):
                waiting.set()


class Hub:
    def __init__(self) -> None:
        self.closed = False
        self._topics: dict[str, Topic] = {}
        self._turnstile = asyncio.Lock()

    @contextmanager
    def watch(self, subject: str) -> Iterator[Topic]:
        topic = self._topics.get(subject) or self._topics.setdefault(subject, Topic())
        topic.watchers += 1
        try:
            yield topic
        finally:
            topic.watchers -= 1
            if not topic.watchers:
                del self._topics[subject]

    async def wait(self, changed: asyncio.Event, deadline: float) -> bool:
        """False if the loop's clock reaches the deadline first, or the service is stopping."""
        if self.closed:
            return False
        try:
            async with asyncio.timeout_at(deadline):
                await changed.wait()
        except TimeoutError:
            return False
        return True

    async def take_turn(self) -> None:
        """One waker at a time passes, so a crowd of them cannot keep the loop from a request."""
        async with self._turnstile:
            await asyncio.sleep(0)

    def publish(self, signal: Signal) -> None:
        if signal.subject == EVERYONE:
            for topic in self._topics.values():
                topic.wake(signal)
        elif signal.subject in self._topics:
            self._topics[signal.subject].wake(signal)

    def close(self) -> None:
        """Send every waiter and stream away."""
        self.closed = True
        self.publish(Signal(Change.STATUS, EVERYONE))
