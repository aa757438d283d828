"""Checkers and evaluators: pools that answer within a request, and in which keys take turns."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any, TypeVar

from app.presence import while_client_waits
from app.settings import Settings
from app.shares import Allowance, Holder, Lease
from app.workers.pool import Pool
from app.workers.process import Worker

T = TypeVar("T")

CALL_SECONDS = 60
_ABANDONED_SECONDS = 1  # most calls end sooner than another process would start


class Turn:
    """The use of one process."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self.answer: asyncio.Future[Any] | None = None

    async def call(self, function: Callable[..., T], *arguments: Any) -> T:
        with while_client_waits():
            self.answer = answer = self._worker.call(function, *arguments)
            await asyncio.wait([answer], timeout=CALL_SECONDS)
        if not answer.done():
            self._worker.kill()
            raise TimeoutError
        return answer.result()


class Helpers(Allowance):
    """A key may hold half the processes, but not the last that is ready if it has one already."""

    def __init__(self, settings: Settings, pool: Pool) -> None:
        super().__init__(settings, "max_helpers", pool.size, f"{pool.role} processes")
        self._pool = pool
        # A killed process counts against its key until it is replaced. Else, by hanging up and
        # calling again, one key could keep all of them starting.
        self._replacing: deque[Lease] = deque()
        pool.on_idle = self._on_idle

    async def run(self, owner: str | None, function: Callable[..., T], *arguments: Any) -> T:
        async with self.turn(owner) as turn:
            return await turn.call(function, *arguments)

    @asynccontextmanager
    async def turn(self, owner: str | None) -> AsyncIterator[Turn]:
        """Load large arguments within the turn, so that those who wait do not hold them."""
        lease = await self.wait_for(Holder(owner))
        try:
            self._grow()
            worker = await self._pool.acquire()
        except BaseException:
            lease.release()
            raise
        turn = Turn(worker)
        try:
            yield turn
        finally:
            self._take_back(worker, lease, turn.answer)

    def serve(self) -> None:
        super().serve()
        self._grow()

    def _take_back(self, worker: Worker, lease: Lease, answer: asyncio.Future[Any] | None) -> None:
        def end() -> None:
            if worker.usable:
                self._pool.release(worker)
                lease.release()
            else:
                self._replacing.append(lease)
                self._on_idle()

        if answer is None or answer.done():
            end()
            return
        killing = asyncio.get_running_loop().call_later(_ABANDONED_SECONDS, worker.kill)

        def end_late(unwanted: asyncio.Future[Any]) -> None:
            unwanted.exception()  # seen, so that asyncio does not log it
            killing.cancel()
            end()

        answer.add_done_callback(end_late)

    def _on_idle(self) -> None:
        while len(self._replacing) > self._pool.starting:
            self._replacing.popleft().release()
        self.serve()

    def _fits(self, holder: Holder, amount: int) -> bool:
        held, ready = self._held[holder.owner], self._pool.alive - self.used + len(self._replacing)
        return held < self._total - self.used and ready > (self._has_rivals and held > 0)

    def _grow(self) -> None:
        share = (self._total + 1) // 2
        wanted = sum(min(len(line), share - self._held[o]) for o, line in self._waiting.items())
        if demand := self.used + wanted:
            self._pool.grow_to(demand + self._has_rivals)
