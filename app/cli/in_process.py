"""Solving in this process."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from threading import Event

import orjson

from app.cli.errors import ExitStatus, Failure
from app.cli.inputs import read_settings
from app.cli.programs import Program
from app.cli.request import Monit, Request
from app.environment import environment_of
from app.jsonio import dumps
from app.operator_models import ModelError
from app.submissions.acceptance import Upload, task_of
from app.submissions.lookups import Lookup
from solver.newton.records import Termination
from solver.objective import Array
from solver.requests.errors import Refusal, suggest
from solver.requests.schemas import Fields
from solver.tasks.columns import TableFile
from solver.tasks.external import EXTERNAL, Answer, KnownPoints
from solver.tasks.task import Task, final_point


class InProcessBackend:
    def __init__(self, modules: list[str] | None) -> None:
        self._environment = environment_of(read_settings(models=modules))
        try:
            with redirect_stdout(sys.stderr):
                self._models = self._environment.models
        except ModelError as error:
            raise Failure(str(error)) from None

    def model_fields(self, name: str, fields: Fields) -> Fields:
        if name not in self._models:
            raise Failure(f"There is no model {name!r}. {suggest(name, self._models)}")
        return self._models[name].definition(fields)

    def models(self, fields: Fields) -> list[Fields]:
        return [
            {key: getattr(model, key) for key in ("name", "description", "kind", "source")}
            | {"definition": model.definition(fields), "minima": model.minima}
            for model in self._models.values()
        ]

    def solve(self, request: Request, monit: Monit, interrupted: Event) -> Fields:
        if request.program is not None:
            return self._solve_program(request.program, request.fields, monit, interrupted)
        with _as_a_job():
            result = self._task(request).solve(
                self._environment,
                monit=lambda record: monit(_plain(record)),
                cancelled=interrupted.is_set,
            )
            return _plain(result)

    def fitted(self, request: Request, result: Fields, group: str | None) -> Fields:
        with _as_a_job():
            task, x = self._task(request).of_group(final_point(result), group)
            return _plain(task.curve(x))

    def _solve_program(
        self, program: Program, fields: Fields, monit: Monit, interrupted: Event
    ) -> Fields:
        """As on a service, the time limit leaves out the program's own time."""
        from solver.newton.evaluator import LimitReached
        from solver.tasks.told import solve_with

        task = task_of(Upload(EXTERNAL, dumps(fields)), Lookup(), self._environment)
        deadline = time.monotonic() + task.time_limit

        def ask(points: Array, _hessian: bool) -> None:
            nonlocal deadline
            for x in points:
                if interrupted.is_set():
                    raise LimitReached(Termination.CANCELLED)
                if (began := time.monotonic()) >= deadline:
                    raise LimitReached(Termination.TIME_LIMIT)
                known.add(x[None], [Answer(program(x))])
                deadline += time.monotonic() - began

        known = KnownPoints(ask, task.maximize)
        return _plain(solve_with(task, known, monit=lambda record: monit(_plain(record))))

    def _task(self, request: Request) -> Task:
        table = None if request.table is None else TableFile(request.table, "The file")
        upload = Upload(request.kind.task_kind, dumps(request.fields), table)
        return task_of(upload, Lookup(), self._environment)


def _plain(value: object) -> Fields:
    """As a client of the service would see it."""
    plain: Fields = orjson.loads(dumps(value))
    return plain


@contextmanager
def _as_a_job() -> Iterator[None]:
    """A Python model's exception fails the solve, and what it prints stays out of the result."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except Refusal:
        raise
    except Exception as error:
        message = f"The solve failed: {type(error).__name__}: {error}"
        raise Failure(message, ExitStatus.NO_SUCCESS) from None
