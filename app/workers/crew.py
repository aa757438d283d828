"""The three kinds of child process, kept apart so that none waits behind another's slow work."""

import asyncio
from functools import partial

from app.problems.rules import Rules
from app.settings import Settings
from app.workers.calls import warm_up_checker, warm_up_solver
from app.workers.pool import Pool

_HELPERS = 2


class Crew:
    """Solvers run jobs. Checkers read requests. Evaluators answer questions that make no job."""

    def __init__(self, settings: Settings, rules: Rules, *, takes_requests: bool) -> None:
        memory, workers = settings.max_worker_memory_mb, settings.workers
        for_checking, for_solving = partial(warm_up_checker, rules), partial(warm_up_solver, rules)
        self.rules = rules
        self.solvers = Pool("solver", workers, workers, memory, for_solving)
        self.checkers = Pool("checker", _HELPERS, int(takes_requests), memory, for_checking)
        self.evaluators = Pool("evaluator", _HELPERS, 0, memory, for_checking)
        self._pools = (self.solvers, self.checkers, self.evaluators)

    async def start(self) -> None:
        await asyncio.gather(*(pool.start() for pool in self._pools))

    async def close(self) -> None:
        await asyncio.gather(*(pool.close() for pool in self._pools))
