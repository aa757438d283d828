"""Pools of warm child processes, in which one that dies is replaced."""

import asyncio
import logging
from collections import deque
from collections.abc import Callable
from contextvars import Context
from typing import Any, TypeVar

from app.logs import log
from app.metrics import WORKER_RESTARTS
from app.settings import Settings, StartupError
from app.workers.calls import warm_up_checker, warm_up_solver
from app.workers.process import Worker, WorkerDied
from app.workers.wire import CallFailed
from solver.requests.environment import Environment

T = TypeVar("T")

_RETRY_SECONDS = 1
_HELPERS = 2


class Pool:
    """`warm` processes start at once, and more, up to `size`, when calls have to wait."""

    def __init__(
        self, role: str, size: int, warm: int, memory_mb: int, warm_up: Callable[[], object]
    ) -> None:
        self.size = size
        self.on_idle: Callable[[], None] = lambda: None
        self._role = role
        self._wanted = warm
        self._memory_mb = memory_mb
        self._warm_up = warm_up
        self._all: set[Worker] = set()
        self._ready: set[Worker] = set()
        self._idle: list[Worker] = []  # a stack: the last one used has the warmest caches
        self._waiting: deque[asyncio.Future[Worker]] = deque()
        self._spawning: set[asyncio.Task[None]] = set()
        self._closed = False

    @property
    def ready(self) -> int:
        return len(self._ready)

    @property
    def busy(self) -> int:
        return len(self._ready) - len(self._idle)

    async def start(self) -> None:
        try:
            await asyncio.gather(*(self._spawn() for _ in range(self._wanted)))
        except (CallFailed, WorkerDied, OSError) as error:
            raise StartupError(f"A {self._role} process could not start: {error}") from None

    def take(self) -> Worker | None:
        while self._idle:
            if (worker := self._idle.pop()).usable:
                return worker
        return None

    async def acquire(self) -> Worker:
        if worker := self.take():
            return worker
        if self._wanted < self.size and not self._spawning:
            self._wanted += 1
            self._replenish()
        turn: asyncio.Future[Worker] = asyncio.get_running_loop().create_future()
        self._waiting.append(turn)
        try:
            return await turn
        except asyncio.CancelledError:
            if turn.done() and not turn.cancelled():
                self.release(turn.result())
            raise

    def release(self, worker: Worker) -> None:
        if not worker.usable:
            return
        while self._waiting:
            if not (turn := self._waiting.popleft()).done():
                turn.set_result(worker)
                return
        self._idle.append(worker)
        self.on_idle()

    async def run(self, seconds: float, function: Callable[..., T], *arguments: Any) -> T:
        """Call a function in some process, which is killed if it takes more than `seconds`."""
        worker = await self.acquire()
        try:
            async with asyncio.timeout(seconds):
                return await worker.call(function, *arguments)
        except (TimeoutError, asyncio.CancelledError):
            worker.kill()
            raise
        finally:
            self.release(worker)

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
        worker = Worker(self._role, self._memory_mb, self._on_exit)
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
            WORKER_RESTARTS.labels(self._role).inc()
            log("replacing a process", logging.WARNING, role=self._role)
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
                log("a process failed to start", logging.ERROR, role=self._role, reason=str(error))
                await asyncio.sleep(_RETRY_SECONDS)


class Pools:
    """Solvers run jobs. Checkers read requests. Evaluators answer questions that make no job.

    They are kept apart so that none waits behind another's slow work.
    """

    def __init__(
        self, settings: Settings, environment: Environment, *, takes_requests: bool
    ) -> None:
        memory, workers = settings.max_worker_memory_mb, settings.workers
        self.environment = environment
        self.solvers = Pool("solver", workers, workers, memory, warm_up_solver)
        self.checkers = Pool("checker", _HELPERS, int(takes_requests), memory, warm_up_checker)
        self.evaluators = Pool("evaluator", _HELPERS, 0, memory, warm_up_solver)
        self._pools = (self.solvers, self.checkers, self.evaluators)

    async def start(self) -> None:
        await asyncio.gather(*(pool.start() for pool in self._pools))

    async def close(self) -> None:
        await asyncio.gather(*(pool.close() for pool in self._pools))
