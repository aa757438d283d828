"""Solving on a service."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from threading import Event, Thread

from app.cli.errors import ExitStatus, Failure, tell
from app.cli.programs import Program
from app.cli.request import Monit, Request
from boxnewton import Client, ClientError, Job, ProblemError, ServiceError
from solver.models import built_in_models
from solver.requests.errors import Refusal
from solver.requests.schemas import Fields

# A mistyped address should fail soon, but a job under way is worth waiting out a restart.
RETRY_SECONDS_AT_FIRST = 5
RETRY_SECONDS_UNDER_WAY = 120

_HINTS: dict[int, str] = {
    HTTPStatus.UNAUTHORIZED: "\nPut the service's key in BOXNEWTON_API_KEY.",
    HTTPStatus.NOT_FOUND: "\nCheck --url: the service's address ends before /v1.",
}


class RemoteBackend:
    _job: Job

    def __init__(self, url: str) -> None:
        try:
            self._hasty = Client(url, retry_seconds=RETRY_SECONDS_AT_FIRST)
            self._patient = Client(url, retry_seconds=RETRY_SECONDS_UNDER_WAY)
        except ValueError as error:
            raise Failure(str(error)) from None

    def model_fields(self, name: str, fields: Fields) -> Fields:
        with _plain_errors():
            try:
                return _definition(self._hasty.model(name), fields)
            except ServiceError as error:
                if error.status != HTTPStatus.NOT_FOUND:
                    raise
                raise Failure(f"The service has no model {name!r}.") from None

    def models(self, fields: Fields) -> list[Fields]:
        with _plain_errors():
            listed = self._hasty.models()
        return [model | {"definition": _definition(model, fields)} for model in listed]

    def solve(self, request: Request, monit: Monit, interrupted: Event) -> Fields:
        with _plain_errors():
            self._job = request.kind.submit(self._hasty, request.fields, request.table)
            tell(f"job {self._job.id}")
            Thread(target=self._cancel_when, args=(interrupted,), daemon=True).start()
            if request.program is not None:
                self._answer_asks(request.program, monit, interrupted)
            for event in self._patient.events(self._job):
                if event.name == "monit" and request.program is None:
                    monit(event.data)
        if event.data["result"] is None and event.data["state"] == "cancelled":
            status = ExitStatus.INTERRUPTED if interrupted.is_set() else ExitStatus.NO_SUCCESS
            raise Failure("The job was cancelled before it began.", status)
        if event.data["result"] is None:
            raise Failure(f"The job failed: {event.data['error']}", ExitStatus.NO_SUCCESS)
        result: Fields = event.data["result"]
        return result

    def fitted(self, request: Request, result: Fields, group: str | None) -> Fields:
        with _plain_errors():
            return self._patient.fitted(self._job, group)

    def _answer_asks(self, program: Program, monit: Monit, interrupted: Event) -> None:
        def relay() -> None:
            with suppress(ClientError):  # the asks meet the same trouble, and report it
                for event in self._patient.events(self._job):
                    if event.name == "monit":
                        monit(event.data)

        def evaluate(point: Iterable[float]) -> float:
            if interrupted.is_set():
                raise InterruptedError
            return program(point)

        (relaying := Thread(target=relay, daemon=True)).start()
        try:
            self._patient.resume(self._job, evaluate)
        except InterruptedError:
            pass
        except ServiceError as error:
            if error.status != HTTPStatus.CONFLICT or not self._patient.job(self._job).ended:
                raise
        except Failure:
            self._patient.cancel(self._job)
            raise
        relaying.join()

    def _cancel_when(self, interrupted: Event) -> None:
        """The stream goes on meanwhile, and its last event brings the best point."""
        interrupted.wait()
        try:
            self._patient.cancel(self._job)
        except ClientError as error:
            tell(f"The job could not be cancelled: {error}")


def _definition(model: Fields, fields: Fields) -> Fields:
    """A service describes a family of shapes at its default degree, and the others are ours too."""
    ours = built_in_models().get(model["name"]) if model["source"] == "builtin" else None
    definition: Fields = model["definition"]
    return ours.definition(fields) if ours and ours.of_degree else definition


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except ProblemError as error:
        raise Refusal(error.errors) from None
    except ClientError as error:
        hint = _HINTS.get(error.status, "") if isinstance(error, ServiceError) else ""
        raise Failure(f"{error}{hint}", ExitStatus.SERVICE_ERROR) from None
