"""A job's events. They are stored as they are sent, in chunks of consecutive frames."""

import math
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, insert, select

from app.jsonio import dumps
from app.store.prepared import Prepared
from app.store.tables import events, jobs
from app.workers.calls import VECTORS

VECTOR_BUDGET_BYTES = 4_000_000
_CHUNK_BYTES = 64_000
_PAGE_BYTES = 128_000
_PAGE_EVENTS = 500
_MOST_PAST_THE_CAP = 1000
_END = b"\n\n"
_NO_VECTORS = dumps(dict.fromkeys(VECTORS))

_INSERT = Prepared(insert(events))
# By ID: SQLite gives a deleted job's `seq` to the next job, which may be someone else's.
_THIS_JOB = select(jobs.c.seq).where(jobs.c.id == bindparam("job_id")).scalar_subquery()
_LATER_CHUNKS = (
    select(events.c.first_id, events.c.last_id, events.c.frames)
    .where(events.c.job == _THIS_JOB, events.c.last_id > bindparam("after"))
    .order_by(events.c.last_id)
)
_PAGE = _LATER_CHUNKS.where(events.c.last_id <= bindparam("through"))
_NEXT_CHUNK = _LATER_CHUNKS.limit(1)

Monit = tuple[bytes, bytes | None]  # its figures, and its vectors


class Chunk(NamedTuple):
    first_id: int
    last_id: int
    frames: bytes


def frame(event_id: int, name: bytes, data: bytes) -> bytes:
    """`data` is JSON, which holds no line break, so no text of a user's can start a field."""
    return b"id: %d\nevent: %s\ndata: %s\n\n" % (event_id, name, data)


def state_chunk(event_id: int, state: str, attempt: int) -> Chunk:
    data = b'{"state":"%s","attempt":%d}' % (state.encode(), attempt)
    return Chunk(event_id, event_id, frame(event_id, b"state", data))


def monit_data(figures: bytes, vectors: bytes | None) -> bytes:
    return b"%s,%s" % (figures[:-1], (vectors or _NO_VECTORS)[1:])


def monits_in(frames: bytes) -> Iterator[bytes]:
    for one in frames.split(_END)[:-1]:
        _, name, data = one.split(b"\n")
        if name == b"event: monit":
            yield data.removeprefix(b"data: ")


class Flush(NamedTuple):
    """Events to be stored in one write, and what the job's row says after them."""

    chunks: list[Chunk]
    last_event: int
    event_bytes: int
    progress: bytes | None


def number_monits(before: Flush, monits: list[Monit], most_bytes: float = math.inf) -> Flush:
    """The flush that follows another. Once the job has `most_bytes`, only the last is kept."""
    _, event_id, size, progress = before
    chunks: list[Chunk] = []
    frames: list[bytes] = []
    chunk_start = size
    for index, (progress, vectors) in enumerate(monits, 1):
        if size >= most_bytes and index < len(monits):
            continue
        event_id += 1
        data = monit_data(progress, vectors if size <= VECTOR_BUDGET_BYTES else None)
        frames.append(frame(event_id, b"monit", data))
        size += len(frames[-1])
        if size - chunk_start >= _CHUNK_BYTES or index == len(monits):
            chunks.append(Chunk(event_id - len(frames) + 1, event_id, b"".join(frames)))
            frames, chunk_start = [], size
    return Flush(chunks, event_id, size, progress)


class Backlog:
    """An attempt's monits that are yet to be stored.

    Past the cap they are thinned, and not stopped, so that `progress` and streams stay alive.
    """

    def __init__(self, most_bytes: int, time_limit: float) -> None:
        self._most_bytes = most_bytes
        self._interval = max(time_limit / _MOST_PAST_THE_CAP, 1)
        self._flushed_at = time.monotonic()
        self._monits: list[Monit] = []

    def add(self, figures: bytes, vectors: bytes | None) -> None:
        self._monits.append((figures, vectors))

    def is_due(self, before: Flush) -> bool:
        if before.event_bytes < self._most_bytes:
            return bool(self._monits)
        del self._monits[:-1]
        return bool(self._monits) and time.monotonic() >= self._flushed_at + self._interval

    def flush(self, before: Flush) -> Flush:
        monits, self._monits, self._flushed_at = self._monits, [], time.monotonic()
        return number_monits(before, monits, self._most_bytes)


def store(connection: Connection, chunks: Iterable[tuple[int, Chunk]]) -> None:
    """Each chunk comes with its job's `seq`."""
    if rows := [{"job": job, **chunk._asdict()} for job, chunk in chunks]:
        _INSERT.run(connection, *rows)


def read_page(connection: Connection, job_id: str, after: int) -> tuple[bytes, int]:
    """The next frames after an event, and the ID of the last of them."""
    place = {"job_id": job_id, "after": after}
    chunks = connection.execute(_PAGE, place | {"through": after + _PAGE_EVENTS}).all()
    parts, size = [], 0
    for first_id, last_id, frames in chunks or connection.execute(_NEXT_CHUNK, place).all():
        seen = after + 1 - first_id
        parts.append(frames.split(_END, seen)[-1] if seen > 0 else frames)
        after, size = last_id, size + len(frames)
        if size >= _PAGE_BYTES:
            break
    return b"".join(parts), after
