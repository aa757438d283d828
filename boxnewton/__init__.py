"""Minimize within bounds and fit curves: in this process, or with a `Client` on a service."""

from importlib import import_module
from typing import TYPE_CHECKING

from boxnewton._errors import (
    ClientError,
    JobFailedError,
    ProblemError,
    ServiceError,
    UnreachableError,
)
from boxnewton._records import Event, Job, Result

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
    "fit",
    "minimize",
]

# Loaded on first use: every worker imports boxnewton.models, and has no use for these.
_HOMES = {"Client": "_client", "fit": "_library", "minimize": "_library"}

if TYPE_CHECKING:
    from boxnewton._client import Client
    from boxnewton._library import fit, minimize

    __version__: str
else:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*globals(), *_HOMES, "__version__"]
