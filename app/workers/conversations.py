"""A solver process's paused solvers, each in a thread that sleeps until its client has answered.

They are only a cache. A job's tells are its whole state, and replaying them rebuilds its solver.
"""

import math
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from queue import SimpleQueue
from typing import TYPE_CHECKING, NamedTuple, NoReturn

import numpy as np
import orjson

from app.environment import limit_hint
from app.jsonio import dump_fields, dumps
from app.workers.calls import (
    FIGURES,
    MOST_VARIABLES_IN_EVENTS,
    VECTORS,
    Solution,
    WorkOrder,
    solution_of,
)
from app.workers.tells import Shape, answers_in
from solver.newton.records import Iteration, Termination
from solver.objective import Array
from solver.requests.environment import Environment
from solver.tasks.external import ClientFunction, KnownPoints
from solver.tasks.task import Task, TaskResult

if TYPE_CHECKING:
    from app.workers.child import Link

_STACK_BYTES = 1 << 20
_CACHE_SHARE = 0.1  # of a worker's memory
_BYTES_A_POINT = 400  # of the Python objects that hold it
_QUICK_SECONDS = 0.1
_SLOW_BYTES_A_SECOND = 1e6


class Exchange(NamedTuple):
    """An ask and its tell. The ask may be left out for a solver that is paused at it."""

    ask: bytes | None
    tell: bytes


class Transcript(NamedTuple):
    """A job's exchanges that follow the first `skipped`, and the solver's time until the last."""

    job_id: str
    skipped: int
    exchanges: Sequence[Exchange]
    seconds: float

    @property
    def replay_seconds(self) -> float:
        """A generous bound on the time to read it, and to take its steps again."""
        size = sum(len(ask or b"") + len(tell) for ask, tell in self.exchanges)
        return self.seconds + size / _SLOW_BYTES_A_SECOND


class Limits(NamedTuple):
    told_bytes: int
    memory_mb: int


class Pause(NamedTuple):
    """The next ask, and the best point so far as an iteration."""

    ask_id: int
    ask: bytes
    shape: Shape
    seconds: float
    checkpoint: bytes | None


class Step(NamedTuple):
    """What followed from a tell: monits as figures and vectors, and then an ask or the end."""

    monits: list[tuple[bytes, bytes | None]]
    outcome: Pause | Solution


class _Dropped(BaseException):
    """Unwinds a solver that leaves the cache."""


class _Diverged(BaseException):
    """A replay wants other points than it once did, as after an upgrade."""


def _end_run(termination: Termination) -> NoReturn:
    from solver.newton.evaluator import LimitReached  # loads SciPy

    raise LimitReached(termination)


class _Conversation:
    """Its thread and the main one take turns, and never run together."""

    def __init__(self, task: Task, limits: Limits) -> None:
        assert isinstance(task.function, ClientFunction)
        self._task, self._limits = task, limits
        self._form = task.function.form
        self._known = KnownPoints(self._ask, task.maximize)
        self._unread: deque[Exchange] = deque()
        self._monits: list[tuple[bytes, bytes | None]] = []
        self._last: Iteration | None = None
        self._stop_requested: Callable[[], bool] = bool
        self._last_ask = b""
        self._told_bytes, self._is_full = 0, False
        self._spent = self._resumed = 0.0
        self._wake: SimpleQueue[bool] = SimpleQueue()
        self._steps: SimpleQueue[Step | BaseException] = SimpleQueue()
        self.heard = 0
        self.step: Step | None = None
        self.is_quick = True
        threading.stack_size(_STACK_BYTES)
        threading.Thread(target=self._run, daemon=True).start()
        threading.stack_size(0)

    @property
    def weight(self) -> int:
        """Roughly its bytes, with a few matrices. A dense one has no more rows than points told."""
        size, points = self._task.x0.size, len(self._known)
        rows = size if self._form == "hessian" else min(size, points)
        return _STACK_BYTES + self._told_bytes + _BYTES_A_POINT * points + 32 * size * rows

    def hear(self, transcript: Transcript, stop_requested: Callable[[], bool]) -> Step:
        self._unread.extend(transcript.exchanges[self.heard - transcript.skipped :])
        if self._unread or self.step is None:
            self._spent, self._resumed = transcript.seconds, time.monotonic()
            self._stop_requested = stop_requested
            self._wake.put(True)
            if isinstance(step := self._steps.get(), BaseException):
                raise step
            self.step, self.is_quick = step, time.monotonic() - self._resumed < _QUICK_SECONDS
        return self.step

    def drop(self) -> None:
        self._wake.put(False)

    def _run(self) -> None:
        try:
            self._sleep()
            result = self._solve()
            result.seconds = self._seconds()
            if self._is_full:
                full = "The job has stored as many points and values as it may."
                result.warnings.append(f"{full} {limit_hint('max_told_bytes')}")
            self._steps.put(Step(self._monits, solution_of(result)))
        except BaseException as error:
            self._steps.put(error)

    def _solve(self) -> TaskResult:
        from solver.tasks.told import solve_with  # loads SciPy

        task = self._task
        while True:
            try:
                return solve_with(
                    task,
                    self._known,
                    monit=self._monit,
                    checkpoint=self._checkpoint,
                    cancelled=self._poll,
                )
            except _Diverged:
                if (best := self._known.best) is not None:
                    task = replace(task, x0=best[0], missing=np.zeros_like(task.missing))

    def _ask(self, points: Array, hessian: bool) -> None:
        """Learn of these points, from the transcript or else from the client."""
        if not self._unread:
            self._pause(points, hessian)
        self._read_next()
        if not all(self._known.has(x, hessian) for x in points):
            while self._unread:
                self._read_next()
            raise _Diverged

    def _pause(self, points: Array, hessian: bool) -> None:
        if self._poll():
            _end_run(Termination.CANCELLED)
        if self._told_bytes >= self._limits.told_bytes:
            self._is_full = True
            _end_run(Termination.EVALUATION_LIMIT)
        ask_id = self.heard + 1
        self._last_ask = dumps({"id": ask_id, "points": points, "hessian": hessian})
        shape = Shape(self._form, len(points), points.shape[1], hessian, self._known.rows)
        pause = Pause(ask_id, self._last_ask, shape, self._seconds(), self._best_point())
        monits, self._monits = self._monits, []
        self._steps.put(Step(monits, pause))
        self._sleep()

    def _sleep(self) -> None:
        if not self._wake.get():
            raise _Dropped

    def _read_next(self) -> None:
        ask, tell = self._unread.popleft()
        ask = ask or self._last_ask
        points = np.array(orjson.loads(ask)["points"], dtype=np.float64)
        self._known.add(points, answers_in(tell, points.shape[1]))
        self.heard += 1
        self._told_bytes += len(ask) + len(tell)
        self._resumed = time.monotonic()  # a replay is not the job's time

    def _seconds(self) -> float:
        return self._spent + time.monotonic() - self._resumed

    def _poll(self) -> bool:
        """Nothing stops a replay, which must come to where the job was."""
        if self._unread:
            return False
        if self._seconds() >= self._task.time_limit:
            _end_run(Termination.TIME_LIMIT)
        return self._stop_requested()

    def _checkpoint(self, record: Iteration) -> None:
        self._last = record

    def _monit(self, record: Iteration) -> None:
        self._last = record
        if not self._unread:  # else it was stored when it first happened
            record = replace(record, seconds=self._seconds())
            is_small = record.x.size <= MOST_VARIABLES_IN_EVENTS
            vectors = dump_fields(record, VECTORS) if is_small else None
            self._monits.append((dump_fields(record, FIGURES), vectors))

    def _best_point(self) -> bytes | None:
        if (best := self._known.best) is None:
            return None
        (x, f, g), last, bounds = best, self._last, self._task.bounds
        if last is None or f != last.f:
            free, nan = bounds.inside(x), math.nan
            last = Iteration(
                niter=last.niter if last else 0,
                nf=last.nf if last else 1,
                f=f,
                gpjnrm=nan,
                cond=nan,
                posdef=False,
                nz=int(free.sum()),
                step=nan,
                seconds=0.0,
                x=x,
                g=x * nan if g is None else g,
                istate=bounds.istate(x, free),
            )
        return dumps(last)


class _Cache:
    """Those that were last spoken to stay."""

    def __init__(self) -> None:
        self._paused: OrderedDict[str, tuple[_Conversation, int]] = OrderedDict()
        self._weight = 0

    def take(self, job_id: str) -> _Conversation | None:
        conversation, weight = self._paused.pop(job_id, (None, 0))
        self._weight -= weight
        return conversation

    def keep(self, job_id: str, conversation: _Conversation, limits: Limits) -> None:
        weight = conversation.weight
        while self._paused and self._weight + weight > _CACHE_SHARE * limits.memory_mb * 1e6:
            forget(next(iter(self._paused)))
        self._paused[job_id] = conversation, weight
        self._weight += weight


_cache = _Cache()


def forget(job_id: str) -> None:
    if conversation := _cache.take(job_id):
        conversation.drop()


def advance(
    link: "Link", transcript: Transcript, order: WorkOrder, environment: Environment, limits: Limits
) -> Step | int:
    """The step after the last exchange. A number is the most that the transcript may skip."""
    conversation = _cache.take(transcript.job_id)
    if conversation and conversation.heard > transcript.skipped + len(transcript.exchanges):
        conversation.drop()
        conversation = None
    if (heard := conversation.heard if conversation else 0) < transcript.skipped:
        if conversation:
            _cache.keep(transcript.job_id, conversation, limits)
        return heard
    conversation = conversation or _Conversation(order.task(environment), limits)
    return _hear(link, conversation, transcript, limits)


def advance_at_once(link: "Link", transcript: Transcript, limits: Limits) -> Step | None:
    """None unless this process is paused at the very ask, and its last step was quick."""
    if (conversation := _cache.take(transcript.job_id)) is None:
        return None
    if conversation.heard == transcript.skipped and conversation.is_quick:
        return _hear(link, conversation, transcript, limits)
    _cache.keep(transcript.job_id, conversation, limits)
    return None


def _hear(
    link: "Link", conversation: _Conversation, transcript: Transcript, limits: Limits
) -> Step:
    step = conversation.hear(transcript, link.stop_requested)
    if isinstance(step.outcome, Pause):
        _cache.keep(transcript.job_id, conversation, limits)
    return step
