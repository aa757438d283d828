"""The pools of one service."""

import asyncio

from app.settings import Settings
from app.workers.calls import warm_up_checker, warm_up_solver
from app.workers.helpers import Helpers
from app.workers.pool import Pool
from solver.requests.environment import Environment


class Pools:
    """Solvers run jobs. Checkers read requests. Evaluators answer questions that make no job.

    They are kept apart so that none waits behind another's slow work.
    """

    def __init__(
        self, settings: Settings, environment: Environment, *, takes_requests: bool
    ) -> None:
        memory, workers, most = (
            settings.max_worker_memory_mb,
            settings.workers,
            settings.max_helpers,
        )
        self.settings, self.environment = settings, environment
        self.solvers = Pool("solver", workers, workers, memory, warm_up_solver)
        checkers = Pool("checker", most, int(takes_requests), memory, warm_up_checker)
        evaluators = Pool("evaluator", most, 0, memory, warm_up_solver)
        self.checkers, self.evaluators = Helpers(settings, checkers), Helpers(settings, evaluators)
        self._pools = (self.solvers, checkers, evaluators)

    async def start(self) -> None:
        await asyncio.gather(*(pool.start() for pool in self._pools))

    async def close(self) -> None:
        await asyncio.gather(*(pool.close() for pool in self._pools))
