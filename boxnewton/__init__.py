"""The Python client of a boxnewton service."""

from typing import TYPE_CHECKING

from boxnewton._errors import (
    ClientError,
    JobFailedError,
    ProblemError,
    ServiceError,
    UnreachableError,
)
from boxnewton._records import Event, Job, Result

if TYPE_CHECKING:
    from boxnewton._client import Client
else:

    def __getattr__(name: str) -> object:
        # Every worker imports boxnewton.models, and has no use for httpx.
        if name == "Client":
            from boxnewton._client import Client

            return Client
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "Client",
    "ClientError",
    "Event",
    "Job",
    "JobFailedError",
    "ProblemError",
    "Result",
    "ServiceError",
    "UnreachableError",
]
