"""The service's replies as typed records. Fields that a newer service adds are ignored."""

import math
from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, Literal

Json = dict[str, Any]


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """The best point that a job found. Trust it as a minimum only when `success` is true."""

    success: bool
    message: str
    f: float
    x: list[float]
    variables: list[str] | None
    warnings: list[str]
    termination: str
    point: Literal["minimum", "flat_minimum", "unconfirmed"]
    job_id: str
    ifail: int = field(repr=False)
    g: list[float] = field(repr=False)
    lower: list[float] = field(repr=False)
    upper: list[float] = field(repr=False)
    istate: list[int] = field(repr=False)
    multipliers: list[float] = field(repr=False)
    hesl: list[float] | None = field(repr=False)
    hesd: list[float] | None = field(repr=False)
    gpjnrm: float = field(repr=False)
    cond: float = field(repr=False)
    posdef: bool = field(repr=False)
    niter: int = field(repr=False)
    nf: int = field(repr=False)
    nh: int = field(repr=False)
    seconds: float = field(repr=False)
    options: Json = field(repr=False)
    fit: Json | None = field(repr=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class Job:
    """A job as it stood when the service replied."""

    id: str
    state: Literal["queued", "running", "finished", "cancelled", "failed"]
    label: str | None
    created_at: datetime
    started_at: datetime | None
    ended_at: datetime | None
    progress: Json | None
    result: Result | None
    error: str | None
    # They hold a token, which should not reach a log.
    links: dict[str, str] = field(repr=False)

    @property
    def ended(self) -> bool:
        return self.state not in ("queued", "running")


@dataclass(frozen=True, slots=True)
class Event:
    """One event of a job: a change of `state`, a `monit` of an iteration, or the final `done`."""

    id: int
    name: str
    data: Json


def read_job(reply: Json) -> Job:
    values = _fields_of(Job, reply)
    for name in ("created_at", "started_at", "ended_at"):
        values[name] = reply[name] and datetime.fromisoformat(reply[name])
    values["result"] = reply["result"] and _read_result(reply["result"], reply["id"])
    return Job(**values)


def _read_result(reply: Json, job_id: str) -> Result:
    """JSON writes every number that is not finite as null. Make each a float again."""
    values = _fields_of(Result, reply | {"job_id": job_id})
    for name in ("f", "gpjnrm", "cond"):
        values[name] = math.nan if reply[name] is None else reply[name]
    nulls = dict.fromkeys(("x", "g", "multipliers"), math.nan)
    for name, null in (nulls | {"lower": -math.inf, "upper": math.inf}).items():
        values[name] = [null if number is None else number for number in reply[name]]
    return Result(**values)


def _fields_of(record: type[Job | Result], reply: Json) -> Json:
    return {known.name: reply.get(known.name) for known in fields(record)}
