"""An idle solver checks a short request itself, and solves on while the job is being stored.

That saves pickling the task and two trips between processes. A head start can only say yes:
whatever it does not accept is checked again in the usual way, which gives the refusal.
"""

import asyncio
import re
from collections.abc import Callable
from typing import Any

from app.submissions.acceptance import Accepted, Upload
from app.workers.calls import Environments, Note, Solution, accept_and_solve
from app.workers.pool import Pool
from app.workers.process import Worker
from app.workers.wire import constant
from solver.requests.environment import Environment

# Within these a check takes about a tenth of a second, which the next job may have to wait.
_MOST_BYTES = 100_000
_MOST_PACKED, _JSON_COST = 16_000_000, 10  # bytes of a .npz; how many of them one of JSON is worth
_MOST_EXPANSION = 2_000_000
_HUNG_SECONDS = 5
_NEEDS_THE_STORE = re.compile(rb'"(?:model|start_from|external)"')


def environments_from(environment: Environment) -> Environments:
    """For a head start's check, and for its solve."""
    return constant((environment.with_expansion(_MOST_EXPANSION), environment))


class HeadStart:
    """A solve that is under way, of a job that has no attempt yet."""

    def __init__(self, worker: Worker, upload: Upload, environments: Environments) -> None:
        self.worker = worker
        self._acceptance: asyncio.Future[Accepted | None]
        self._acceptance = asyncio.get_running_loop().create_future()
        self._notes: list[Note] = []
        self._on_note: Callable[[Any], None] = self._settle
        arguments = upload.kind.name, upload.body, upload.table, environments
        self._answer = worker.call(accept_and_solve, *arguments, on_note=self._take_note)
        self._answer.add_done_callback(self._on_answer)

    @classmethod
    async def on_idle_solver(
        cls, solvers: Pool, upload: Upload, environments: Environments
    ) -> "HeadStart | None":
        """The caller must hand it over, which passes on the duty to release the solver."""
        if not _is_short(upload) or (worker := solvers.take()) is None:
            return None
        solvers.move_aside(worker)
        start = cls(worker, upload, environments)
        watchdog = asyncio.get_running_loop().call_later(_HUNG_SECONDS, worker.kill)
        try:
            if await start._acceptance:
                return start
        except asyncio.CancelledError:
            worker.kill()
            raise
        finally:
            watchdog.cancel()
        solvers.release(worker)
        return None

    @property
    def accepted(self) -> Accepted:
        accepted = self._acceptance.result()
        assert accepted is not None
        return accepted

    def hand_over(self, on_note: Callable[[Note], None]) -> asyncio.Future[Solution]:
        """As `Worker.call`, with the notes so far passed on first."""
        for note in self._notes:
            on_note(note)
        self._notes, self._on_note = [], on_note
        return self._answer

    def _take_note(self, note: Any) -> None:
        self._on_note(note)

    def _settle(self, accepted: Accepted | None) -> None:
        if not self._acceptance.done():
            self._acceptance.set_result(accepted)
            self._on_note = self._notes.append

    def _on_answer(self, answer: asyncio.Future[Solution]) -> None:
        answer.exception()  # seen, so that asyncio does not log it
        self._settle(None)


def _is_short(upload: Upload) -> bool:
    if upload.table is None:
        fits = len(upload.body) <= _MOST_BYTES
    else:
        archive = upload.archive
        fits = archive is not None and _JSON_COST * len(upload.body) + len(archive) <= _MOST_PACKED
    return fits and not _NEEDS_THE_STORE.search(upload.body)
