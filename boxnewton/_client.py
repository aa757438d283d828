"""The client: one method for each thing that a user asks of the service."""

import os
import uuid
from collections.abc import Iterator
from http import HTTPStatus
from typing import Any, Self, Unpack
from urllib.parse import quote

from boxnewton._archives import split_archive
from boxnewton._connection import Connection
from boxnewton._errors import JobFailedError, ProblemError, ServiceError
from boxnewton._problems import (
    FitFields,
    Problem,
    ProblemFields,
    TableFile,
    Values,
    as_request,
    encode,
    read_table,
    stated,
    stated_problem,
)
from boxnewton._records import Event, Job, Json, Label, Result, label_text, read_job
from boxnewton._telling import Function, FunctionFields, Functions

DEFAULT_URL = "http://127.0.0.1:8000"
# Below the idle limit of common proxies, which is a minute.
LONGEST_HOLD = 30.0
_JSON = {"Content-Type": "application/json"}

AnyJob = Job | Result | str


class _SolveFields(ProblemFields, FunctionFields, total=False):
    precision: float


class Client:
    """A connection to a boxnewton service, which threads may share.

    `url` and `api_key` default to BOXNEWTON_URL and BOXNEWTON_API_KEY. `timeout` limits one
    silence on the network, never a solve. A request that gets no reply, or finds the service
    busy, is repeated for up to `retry_seconds`; a repeat never makes a second job.

    A problem is its formula or a mapping of the API's fields. Keywords add or replace fields.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        timeout: float = 60.0,
        retry_seconds: float = 60.0,
    ) -> None:
        url = url or os.environ.get("BOXNEWTON_URL") or DEFAULT_URL
        api_key = os.environ.get("BOXNEWTON_API_KEY", "") if api_key is None else api_key
        self._connection = Connection(url, api_key, timeout, retry_seconds)
        self._hold = min(timeout / 2, LONGEST_HOLD)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def solve(
        self,
        problem: Problem | Function = None,
        x0: Values | None = None,
        /,
        *,
        idempotency_key: str | None = None,
        **fields: Unpack[_SolveFields],
    ) -> Result:
        """Solve a problem, however long that takes.

        A function of an array is called here, with `gradient`, `hessian`, `residuals` and
        `precision` as in `minimize`. `map`, such as a pool's, runs the points of one ask.
        """
        given = stated_problem(problem, x0, fields)
        if not callable(given.get("objective")):
            return self.wait(self._post("/v1/solve", given, idempotency_key, wait=self._hold))
        function = given.pop("objective")
        own = {name: given.pop(name) for name in FunctionFields.__annotations__ if name in given}
        given["external"] = Functions(function, **own).form
        job = self._post("/v1/solve", given, idempotency_key, wait=self._hold)
        return self.resume(job, function, **own)

    def resume(self, job: AnyJob, function: Function, **fields: Unpack[FunctionFields]) -> Result:
        """Answer an external job's asks to its end, with functions as `solve` takes them.

        The job has kept all else, such as its `precision`.
        """
        functions, wait = Functions(function, **fields), {"wait": self._hold}
        job = self.job(job)  # a record in hand may hold an ask that has been told since
        try:
            while not job.ended:
                if job.ask is None:
                    job = self._request_job("GET", _path(job), params=wait)
                else:
                    told = {"content": encode(functions.tell(job.ask)), "headers": _JSON}
                    job = self._request_job("POST", f"{_path(job)}/tell", params=wait, **told)
        except BaseException as error:
            error.add_note(f"The job is kept. Go on with resume({job.id!r}, …), or cancel it.")
            raise
        return self.wait(job)

    def submit(
        self,
        problem: Problem = None,
        /,
        *,
        idempotency_key: str | None = None,
        **fields: Unpack[ProblemFields],
    ) -> Job:
        """Start solving a problem, and return as soon as its job is stored."""
        return self._post("/v1/jobs", stated(problem, "objective", fields), idempotency_key)

    def fit(
        self,
        problem: Problem = None,
        /,
        *,
        file: TableFile | None = None,
        idempotency_key: str | None = None,
        **fields: Unpack[FitFields],
    ) -> Result:
        """Fit a formula to `data`, or to the table in `file`: its path or its content."""
        given = stated(problem, "formula", fields)
        return self.wait(self._post("/v1/fits", given, idempotency_key, file, wait=self._hold))

    def submit_fit(
        self,
        problem: Problem = None,
        /,
        *,
        file: TableFile | None = None,
        idempotency_key: str | None = None,
        **fields: Unpack[FitFields],
    ) -> Job:
        """Start a fit, and return as soon as its job is stored."""
        given = stated(problem, "formula", fields)
        return self._post("/v1/fits", given, idempotency_key, file, wait=0)

    def job(self, job: AnyJob) -> Job:
        """The job as it stands now."""
        return self._request_job("GET", _path(job))

    def wait(self, job: AnyJob) -> Result:
        """The job's result, once it has ended. A cancelled job gives its best point."""
        while not (isinstance(job, Job) and job.ended):
            job = self._request_job("GET", _path(job), params={"wait": self._hold})
            if job.ask is not None:
                raise ValueError("This job waits for the values of your function. Call resume.")
        if job.result is None:
            raise JobFailedError(job.id, job.error or job.state)
        return job.result

    def cancel(self, job: AnyJob) -> Job:
        """Ask the job to stop. It keeps its best point, which `wait` returns."""
        return self._request_job("POST", f"{_path(job)}/cancel")

    def events(self, job: AnyJob, *, after: int = 0) -> Iterator[Event]:
        """The job's events after number `after`, as they happen, each once, to its `done`."""
        return self._connection.events(f"{_path(job)}/events", after)

    def fitted(self, job: AnyJob, group: Label | None = None) -> Json:
        """A finished fit's `observed`, `fitted` and `residuals`, and the `data` that it used.

        A fit with `by` needs the label of one `group`.
        """
        if isinstance(job, Result) and not job.job_id:
            return job.fitted(group)
        return _fitted(self._connection, _path(job), label_text(group))

    def model(self, name: str) -> Json:
        """A registered model. Its `definition` holds the fields that it supplies."""
        return self._connection.request("GET", f"/v1/models/{quote(name, safe='')}")

    def models(self) -> list[Json]:
        """Every model that this key may name, each as `model` gives it."""
        models: list[Json] = self._connection.request("GET", "/v1/models")["items"]
        return models

    def _post(
        self, path: str, given: Json, key: str | None, file: TableFile | None = None, **query: float
    ) -> Job:
        headers = {"Idempotency-Key": key or uuid.uuid4().hex}
        with as_request(given, self._definition) as fields:
            if file is None and (parted := split_archive(fields)):
                fields, file = parted
            if file is None:
                headers |= _JSON
                payload: Json = {"content": encode(fields)}
            else:
                spec = (None, encode(fields), "application/json")
                payload = {"files": {"spec": spec, "data": read_table(file)}}
            return self._request_job("POST", path, headers=headers, params=query, **payload)

    def _definition(self, name: str) -> Json:
        try:
            definition: Json = self.model(name)["definition"]
        except (ProblemError, ServiceError) as error:
            if isinstance(error, ServiceError) and error.status != HTTPStatus.NOT_FOUND:
                raise
            return {}  # The request's own refusal will suggest a name.
        return definition

    def _request_job(self, method: str, path: str, **parts: Any) -> Job:
        reply = self._connection.request(method, path, **parts)
        return read_job(reply, _StoredFit(self._connection, _path(reply["id"])))


class _StoredFit:
    """A fit on a service. A result often outlives the `with` block of its client."""

    def __init__(self, connection: Connection, path: str) -> None:
        self._connection, self._path = connection, path

    def fitted(self, group: str | None) -> Json:
        with self._connection.opened() as connection:
            return _fitted(connection, self._path, group)

    def predict(self, columns: Json) -> Json:
        with self._connection.opened() as connection:
            body = encode(columns)
            return connection.request("POST", f"{self._path}/predict", content=body, headers=_JSON)

    def __deepcopy__(self, _memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()  # The connection holds a key, which must not reach a file.


def _fitted(connection: Connection, path: str, group: str | None) -> Json:
    query = {} if group is None else {"group": group}
    return connection.request("GET", f"{path}/fit", params=query)


def _path(job: AnyJob) -> str:
    if isinstance(job, Result) and not job.job_id:
        raise ValueError("This result was solved in this process, so no service has its job.")
    job_id = job if isinstance(job, str) else job.job_id if isinstance(job, Result) else job.id
    return f"/v1/jobs/{quote(job_id, safe='')}"
