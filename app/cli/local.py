"""Solving in this process."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from threading import Event

from app.cli.failure import Exit, Failure
from app.cli.request import Json, Monit, Request
from app.cli.settings import read_settings
from app.jsonio import dumps
from app.models.registry import ModelError
from app.problems.errors import Refusal, suggest
from app.problems.local import fitted_locally, solve_locally
from app.problems.rules import Rules


class LocalBackend:
    def __init__(self, modules: list[str] | None) -> None:
        rules = Rules.of(read_settings(models=modules))
        self._modules = rules.modules
        try:
            with redirect_stdout(sys.stderr):
                self._models = rules.models
        except ModelError as error:
            raise Failure(str(error)) from None

    def model_fields(self, name: str) -> Json:
        if name not in self._models:
            raise Failure(f"There is no model {name!r}. {suggest(name, self._models)}")
        return self._models[name].defaults

    def solve(self, request: Request, monit: Monit, interrupted: Event) -> Json:
        body = dumps(request.fields)
        with _as_a_job():
            return solve_locally(
                request.kind, body, _table(request), self._modules, monit, interrupted.is_set
            )

    def fitted(self, request: Request, result: Json) -> Json:
        with _as_a_job():
            return fitted_locally(
                dumps(request.fields), _table(request), self._modules, result["x"]
            )


def _table(request: Request) -> tuple[bytes, str] | None:
    return None if request.table is None else (request.table, "The file")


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
        raise Failure(message, Exit.NO_SUCCESS) from None
