"""Share out something that is limited, so that no key or token can take it from the others.

A holder may take more only while it holds no more than some multiple of what is still free. So it
has most of the whole when it is alone, and there is room left for a newcomer.
"""

import asyncio
import math
from collections import Counter, defaultdict, deque
from collections.abc import Hashable
from contextvars import ContextVar
from typing import NamedTuple

from app.environment import limit_hint
from app.presence import while_client_waits
from app.settings import Settings

_KEY_TO_FREE = 3  # so a key gets three quarters, and a token half
_RETRY_SECONDS = 5
_MOST_WAITING = 500  # of one key, since each may hold the start of a body

# Whose request this is. It is set only where there are several keys.
current_owner: ContextVar[str | None] = ContextVar("owner", default=None)


class Busy(Exception):
    """A limit that time will lift."""

    def __init__(self, message: str, setting: str, retry_after: float) -> None:
        super().__init__(f"{message} {limit_hint(setting)}")
        self.setting = setting
        self.retry_after = math.ceil(retry_after)


class Overloaded(Busy):
    """A request's turn did not come in time."""


class Holder(NamedTuple):
    owner: str | None  # None: the service itself, which waits for as long as it takes
    token_for: str | None = None  # the job or batch, if the request has only its token


class Lease:
    def __init__(self, allowance: "Allowance", holder: Holder, amount: int) -> None:
        self._allowance, self._holder, self._amount = allowance, holder, amount
        allowance.count(holder, amount)

    def release(self, keeping: int = 0) -> None:
        if (amount := self._amount - keeping) > 0:
            self._amount = keeping
            self._allowance.count(self._holder, -amount)
            self._allowance.serve()


class _Waiter(NamedTuple):
    holder: Holder
    amount: int
    turn: asyncio.Future[Lease]


class Allowance:
    """`total` of what `setting` limits. `things` names them in a refusal."""

    def __init__(self, settings: Settings, setting: str, total: int, things: str) -> None:
        self.used = 0
        self._total, self._setting, self._things = total, setting, things
        self._patience = settings.max_turn_seconds
        self._has_rivals = settings.has_several_keys
        self._held: Counter[Hashable] = Counter()  # by owner, and by holder for tokens
        self._waiting: dict[str | None, deque[_Waiter]] = {}

    @property
    def in_line(self) -> int:
        return sum(map(len, self._waiting.values()))

    def take(self, holder: Holder, amount: int = 1) -> Lease:
        if not self._fits(holder, amount):
            raise Busy(self._shortage(amount), self._setting, _RETRY_SECONDS)
        return Lease(self, holder, amount)

    async def wait_for(self, holder: Holder, amount: int = 1) -> Lease:
        if self._fits(holder, amount):
            return Lease(self, holder, amount)
        line = self._waiting.setdefault(holder.owner, deque())
        if len(line) >= _MOST_WAITING and holder.owner is not None:
            raise Overloaded(self._shortage(amount), self._setting, _RETRY_SECONDS)
        line.append(waiter := _Waiter(holder, amount, asyncio.get_running_loop().create_future()))
        self.serve()
        try:
            async with asyncio.timeout(None if holder.owner is None else self._patience):
                with while_client_waits():
                    return await asyncio.shield(waiter.turn)
        except BaseException as error:
            self._withdraw(waiter)
            if isinstance(error, TimeoutError):
                waited = f"This waited {self._patience:g} seconds (BOXNEWTON_MAX_TURN_SECONDS)."
                message = f"{waited} {self._shortage(amount)}"
                raise Overloaded(message, self._setting, _RETRY_SECONDS) from None
            raise

    def count(self, holder: Holder, amount: int) -> None:
        self.used += amount
        for account in (holder.owner, holder) if holder.token_for else (holder.owner,):
            self._held[account] += amount
            if not self._held[account]:
                del self._held[account]

    def serve(self) -> None:
        """Keys take turns, and one that holds less goes first."""
        while self._waiting:
            heads = (line[0] for line in self._waiting.values())
            fitting = [waiter for waiter in heads if self._fits(waiter.holder, waiter.amount)]
            if not fitting:
                return
            holder, amount, turn = min(fitting, key=lambda waiter: self._held[waiter.holder.owner])
            line = self._waiting.pop(holder.owner)
            line.popleft()
            if line:
                self._waiting[holder.owner] = line
            turn.set_result(Lease(self, holder, amount))

    def _withdraw(self, waiter: _Waiter) -> None:
        if waiter.turn.done():
            waiter.turn.result().release()
            return
        line = self._waiting[waiter.holder.owner]
        line.remove(waiter)
        if not line:
            del self._waiting[waiter.holder.owner]
        self.serve()

    def _fits(self, holder: Holder, amount: int) -> bool:
        free = self._total - self.used
        if amount > free:
            return not self.used  # what is larger than the whole goes alone
        if holder.token_for and self._held[holder] > free:
            return False
        return not self._has_rivals or self._held[holder.owner] <= _KEY_TO_FREE * free

    def _shortage(self, amount: int) -> str:
        if amount > self._total - self.used:
            return f"All {self._total:,} {self._things} are in use. Try again shortly."
        return f"You have your share of the {self._total:,} {self._things}. Try again shortly."


class Shares:
    """What the requests to one process share."""

    def __init__(self, settings: Settings) -> None:
        size, connections = settings.bytes_in_flight, settings.connections
        self.requests = Allowance(settings, "max_connections", connections, "connections")
        self.streams = Allowance(settings, "max_streams", settings.max_streams, "event streams")
        self.bodies = Allowance(settings, "max_bytes_in_flight", size, "bytes for bodies")
        self.replies = Allowance(settings, "max_bytes_in_flight", size, "bytes for replies")
        self._has_rivals = settings.has_several_keys
        self._turnstiles: defaultdict[str | None, asyncio.Lock] = defaultdict(asyncio.Lock)

    async def take_turn(self, owner: str | None) -> None:
        """A key's burst enters one request to each pass of the event loop, among the others'."""
        if self._has_rivals:
            current_owner.set(owner)
            async with self._turnstiles[owner]:
                await asyncio.sleep(0)
