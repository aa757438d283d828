"""A job as it is read from the store."""

import secrets
from enum import StrEnum
from typing import NamedTuple

from app.store.tables import jobs

MISSING = "There is no such job. It may have been deleted or have expired."


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    FINISHED = "finished"
    CANCELLED = "cancelled"
    FAILED = "failed"


class NotFound(Exception):
    """It does not exist, or it is someone else's: the two must look alike."""


class Conflict(Exception):
    """The request contradicts what is stored."""


class JobRow(NamedTuple):
    """The fields are columns of `jobs`. Those of type bytes hold JSON."""

    seq: int
    id: str
    owner: str
    kind: str
    state: str
    label: str | None
    created_at: float
    attempt_event: int
    last_event: int
    started_at: float | None = None
    ended_at: float | None = None
    batch: str | None = None
    member: int | None = None
    error: str | None = None
    progress: bytes | None = None
    ask: bytes | None = None
    box: bytes | None = None
    result: bytes | None = None

    @property
    def has_ended(self) -> bool:
        return self.ended_at is not None

    @property
    def needs_client(self) -> bool:
        return self.has_ended or self.ask is not None


JOB_COLUMNS = [jobs.c[name] for name in JobRow._fields]
UNENDED = jobs.c.ended_at.is_(None)


def new_id() -> str:
    return secrets.token_hex(16)


def is_id(text: str) -> bool:
    """Keeps from the database what it would choke on, such as NUL."""
    return text.isascii() and text.isalnum()
