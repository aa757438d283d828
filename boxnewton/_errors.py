"""What the package raises. Each error pickles, so it can leave a process pool."""

from typing import Any


class ClientError(Exception):
    """The base of every error below."""


class UnreachableError(ClientError):
    """No reply came, however often the request was repeated."""


class ServiceError(ClientError):
    """The service answered with an error. `status` is its HTTP status."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(status, detail)
        self.status = status
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.detail} (HTTP {self.status})"


class ProblemError(ClientError, ValueError):
    """The problem was refused, and no job was made.

    Each of `errors` has a `field` and a `message`, and may have a `line`, `column` or `row`.
    """

    def __init__(self, errors: list[dict[str, Any]]) -> None:
        super().__init__(errors)
        self.errors = errors

    def __str__(self) -> str:
        return "\n".join(map(_describe, self.errors))


class JobFailedError(ClientError):
    """The job ended with no result, as when a Python model raises an exception."""

    def __init__(self, job_id: str, reason: str) -> None:
        super().__init__(job_id, reason)
        self.job_id = job_id
        self.reason = reason

    def __str__(self) -> str:
        return f"job {self.job_id} failed: {self.reason}"


def refusal(field: str, message: str) -> ProblemError:
    return ProblemError([{"field": field, "message": message}])


def _describe(error: dict[str, Any]) -> str:
    place = [f"{key} {error[key]}" for key in ("line", "row", "column") if error.get(key)]
    return f"{', '.join([error['field'], *place])}: {error['message']}"
