"""A pool of warm child processes, in which one that dies is replaced."""

import asyncio
import logging
from collections import OrderedDict, deque
from collections.abc import Callable
from contextvars import Context

from app.logs import log
from app.metrics import WORKER_RESTARTS
from app.scheduling import wake_elsewhere
from app.settings import StartupError
from app.workers.process import Worker, WorkerDied
from app.workers.wire import CallFailed

_RETRY_SECONDS = 1
_MOST_HOMES = 10_000


class Pool:
    """`warm` processes start at once, and more, up to `size`, when they are asked for."""

    def __init__(
        self, role: str, size: int, warm: int, memory_mb: int, warm_up: Callable[[], object]
    ) -> None:
        self.size = size
        self.on_idle: Callable[[], None] = lambda: None
        self.role = role
        self._wanted = warm
        self._memory_mb = memory_mb
        self._warm_up = warm_up
        self._all: set[Worker] = set()
        self._ready: set[Worker] = set()
        self._idle: list[Worker] = []  # a stack: the last one used has the warmest caches
        self._waiting: deque[asyncio.Future[Worker]] = deque()
        self._spawning: set[asyncio.Task[None]] = set()
        self._homes: OrderedDict[str, Worker] = OrderedDict()
        self._closed = False

    @property
    def ready(self) -> int:
        return len(self._ready)

    @property
    def busy(self) -> int:
        return len(self._ready) - len(self._idle)

    @property
    def alive(self) -> int:
        """Those that are ready, less any that have been killed and are yet to exit."""
        return sum(worker.usable for worker in self._ready)

    @property
    def starting(self) -> int:
        return self._wanted - self.alive

    def grow_to(self, count: int) -> None:
        while self._wanted < min(count, self.size) and not self._closed:
            self._wanted += 1
            self._replenish()

    async def start(self) -> None:
        try:
            await asyncio.gather(*(self._spawn() for _ in range(self._wanted)))
        except (CallFailed, WorkerDied, OSError) as error:
            raise StartupError(f"A {self.role} process could not start: {error}") from None

    def take(self, subject: str | None = None) -> Worker | None:
        """An idle process: if it can be, the one that was last released with this subject."""
        if subject is not None and (home := self._homes.get(subject)) in self._idle:
            self._idle.remove(home)
            self._idle.append(home)
        while self._idle:
            if (worker := self._idle.pop()).usable:
                return worker
        return None

    def move_aside(self, worker: Worker) -> None:
        """Before a call that is to run beside our own work. Other calls may hold the processors."""
        if self.busy == 1 and worker.usable:
            wake_elsewhere(worker.pid)

    async def acquire(self) -> Worker:
        if worker := self.take():
            return worker
        turn: asyncio.Future[Worker] = asyncio.get_running_loop().create_future()
        self._waiting.append(turn)
        try:
            return await turn
        except asyncio.CancelledError:
            if turn.done() and not turn.cancelled():
                self.release(turn.result())
            raise

    def release(self, worker: Worker, subject: str | None = None) -> None:
        if not worker.usable:
            return
        if subject is not None:
            self._homes[subject] = worker
            self._homes.move_to_end(subject)
            if len(self._homes) > _MOST_HOMES:
                self._homes.popitem(last=False)
        while self._waiting:
            if not (turn := self._waiting.popleft()).done():
                turn.set_result(worker)
                return
        self._idle.append(worker)
        self.on_idle()

    async def close(self) -> None:
        self._closed = True
        for task in self._spawning:
            task.cancel()
        for worker in self._all:
            worker.kill()
        for _ in range(100):
            if self._all:
                await asyncio.sleep(0.01)

    async def _spawn(self) -> None:
        worker = Worker(self.role, self._memory_mb, self._on_exit)
        self._all.add(worker)
        try:
            await worker.connect()
            await worker.call(self._warm_up)
        except BaseException:
            worker.kill()
            raise
        self._ready.add(worker)
        self.release(worker)

    def _on_exit(self, worker: Worker) -> None:
        self._all.discard(worker)
        if worker in self._idle:
            self._idle.remove(worker)
        if worker in self._ready and not self._closed:
            self._ready.remove(worker)
            WORKER_RESTARTS.labels(self.role).inc()
            log("replacing a process", logging.WARNING, role=self.role)
            self._replenish()

    def _replenish(self) -> None:
        task = asyncio.create_task(self._spawn_until_one_lives(), context=Context())
        self._spawning.add(task)
        task.add_done_callback(self._spawning.discard)

    async def _spawn_until_one_lives(self) -> None:
        while True:
            try:
                return await self._spawn()
            except (CallFailed, WorkerDied, OSError) as error:
                log("a process failed to start", logging.ERROR, role=self.role, reason=str(error))
                await asyncio.sleep(_RETRY_SECONDS)
