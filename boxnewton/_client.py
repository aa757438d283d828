"""The client: one method for each thing that a user asks of the service."""

import os
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self, Unpack
from urllib.parse import quote

from boxnewton._connection import Connection
from boxnewton._errors import JobFailedError
from boxnewton._problems import FitFields, ProblemFields, encode
from boxnewton._records import Event, Job, Json, Result, read_job

DEFAULT_URL = "http://127.0.0.1:8000"
# Below the idle limit of common proxies, which is a minute.
LONGEST_HOLD = 30.0

Problem = str | Mapping[str, Any] | None
TableFile = str | os.PathLike[str] | bytes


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
        problem: Problem = None,
        /,
        *,
        idempotency_key: str | None = None,
        **fields: Unpack[ProblemFields],
    ) -> Result:
        """Solve a problem, however long that takes."""
        body = encode(problem, "objective", fields)
        return self.wait(self._post("/v1/solve", body, idempotency_key, wait=self._hold))

    def submit(
        self,
        problem: Problem = None,
        /,
        *,
        idempotency_key: str | None = None,
        **fields: Unpack[ProblemFields],
    ) -> Job:
        """Start solving a problem, and return as soon as its job is stored."""
        return self._post("/v1/jobs", encode(problem, "objective", fields), idempotency_key)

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
        body = encode(problem, "formula", fields)
        return self.wait(self._post("/v1/fits", body, idempotency_key, file, wait=self._hold))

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
        body = encode(problem, "formula", fields)
        return self._post("/v1/fits", body, idempotency_key, file, wait=0)

    def job(self, job: Job | str) -> Job:
        """The job as it stands now."""
        return read_job(self._connection.request("GET", _path(job)))

    def wait(self, job: Job | str) -> Result:
        """The job's result, once it has ended. A cancelled job gives its best point."""
        while isinstance(job, str) or not job.ended:
            job = read_job(self._connection.request("GET", _path(job), params={"wait": self._hold}))
        if job.result is None:
            raise JobFailedError(job.id, job.error or job.state)
        return job.result

    def cancel(self, job: Job | str) -> Job:
        """Ask the job to stop. It keeps its best point, which `wait` returns."""
        return read_job(self._connection.request("POST", f"{_path(job)}/cancel"))

    def events(self, job: Job | str, *, after: int = 0) -> Iterator[Event]:
        """The job's events after number `after`, as they happen, each once, to its `done`."""
        return self._connection.events(f"{_path(job)}/events", after)

    def fitted(self, job: Job | str) -> Json:
        """A finished fit's `observed`, `fitted` and `residuals`, and the `data` that it used."""
        return self._connection.request("GET", f"{_path(job)}/fit")

    def model(self, name: str) -> Json:
        """A registered model. Its `definition` holds the fields that it supplies."""
        return self._connection.request("GET", f"/v1/models/{quote(name, safe='')}")

    def _post(
        self, path: str, body: bytes, key: str | None, file: TableFile | None = None, **query: float
    ) -> Job:
        headers = {"Idempotency-Key": key or uuid.uuid4().hex}
        if file is None:
            headers["Content-Type"] = "application/json"
            payload: Json = {"content": body}
        else:
            payload = {"files": {"spec": (None, body, "application/json"), "data": _upload(file)}}
        reply = self._connection.request("POST", path, headers=headers, params=query, **payload)
        return read_job(reply)


def _path(job: Job | str) -> str:
    job_id = job if isinstance(job, str) else job.id
    return f"/v1/jobs/{quote(job_id, safe='')}"


def _upload(file: TableFile) -> tuple[str, bytes]:
    return (
        ("table", file) if isinstance(file, bytes) else (Path(file).name, Path(file).read_bytes())
    )
