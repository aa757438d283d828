"""Solve in this process what the service would solve, with the same checks and the same result."""

from collections.abc import Callable, Sequence
from typing import Any

import orjson

from app.jsonio import dumps
from app.problems.acceptance import Upload, task_of
from app.problems.columns import TableFile
from app.problems.inspection import curve_at
from app.problems.references import Found
from app.problems.rules import Rules
from app.problems.schemas import Kind
from app.problems.solving import solve_task
from app.problems.tasks import Task
from app.settings import Settings

NamedFile = tuple[bytes, str]


def solve_locally(
    kind: Kind,
    body: bytes,
    table: NamedFile | None,
    models: Sequence[str],
    monit: Callable[[dict[str, Any]], None],
    cancelled: Callable[[], bool],
) -> dict[str, Any]:
    task, rules = _accept(kind, body, table, models)
    result = solve_task(
        task, rules, monit=lambda record: monit(_plain(record)), cancelled=cancelled
    )
    return _plain(result)


def fitted_locally(
    body: bytes, table: NamedFile | None, models: Sequence[str], x: Sequence[float]
) -> dict[str, Any]:
    task, _ = _accept("fit", body, table, models)
    return _plain(curve_at(task, x))


def _accept(
    kind: Kind, body: bytes, table: NamedFile | None, models: Sequence[str]
) -> tuple[Task, Rules]:
    rules = Rules.of(Settings(models=list(models)) if models else Settings())
    upload = Upload(kind, body, TableFile(*table) if table else None)
    return task_of(upload, Found(), rules), rules


def _plain(value: Any) -> dict[str, Any]:
    """As a client of the service would see it."""
    plain: dict[str, Any] = orjson.loads(dumps(value))
    return plain
