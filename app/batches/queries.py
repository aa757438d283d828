"""Reads of batches. A batch has no events of its own: its members' rows are its stream."""

from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select, union_all

from app.jobs.events import frame
from app.jobs.queries import Page
from app.store.tables import batch_problems, batches, jobs

_PAGE_MEMBERS = 200
_NO_OUTCOME = b'{"success":false,"termination":null,"f":null,"x":null}'
_MEMBERS = select(jobs.c.batch_event, jobs.c.member, jobs.c.id, jobs.c.state, jobs.c.outcome)
_OWNER = union_all(
    *(select(table.c.owner).where(table.c.id == bindparam("subject")) for table in (jobs, batches))
)


class BatchRow(NamedTuple):
    """The fields are columns of `batches`."""

    id: str
    owner: str
    label: str | None
    created_at: float
    total: int
    ended: int = 0
    succeeded: int = 0
    cancel_requested: bool = False
    ended_at: float | None = None

    @property
    def has_ended(self) -> bool:
        return self.ended_at is not None

    @property
    def last_event(self) -> int:
        return self.ended

    @property
    def state(self) -> str:
        if not self.has_ended:
            return "running"
        return "cancelled" if self.cancel_requested else "finished"


def batch(connection: Connection, batch_id: str) -> BatchRow | None:
    columns = (batches.c[name] for name in BatchRow._fields)
    row = connection.execute(select(*columns).where(batches.c.id == batch_id)).first()
    return None if row is None else BatchRow(*row)


def owner_of(connection: Connection, subject: str) -> str | None:
    """Of a job or a batch."""
    owner: str | None = connection.execute(_OWNER, {"subject": subject}).scalar()
    return owner


def event_page(connection: Connection, batch_id: str, after: int) -> Page | None:
    known = batch(connection, batch_id)
    if known is None:
        return None
    members = []
    if after < known.ended:  # a client's number may be too large for the column
        members = _ended_members(connection, batch_id, after, after + _PAGE_MEMBERS)
    frames = b"".join(frame(event_id, b"member", data) for event_id, data in members)
    after += len(members)
    more = after < known.ended
    return Page(frames, after, more, known if known.has_ended and not more else None)


def outcomes(connection: Connection, known: BatchRow) -> tuple[bytes | None, list[bytes]]:
    """The batch's box, and the data of its events so far."""
    box = select(batch_problems.c.box).where(batch_problems.c.batch == known.id)
    members = _ended_members(connection, known.id, 0, known.ended)
    return connection.execute(box).scalar(), [data for _, data in members]


def _ended_members(
    connection: Connection, batch_id: str, after: int, through: int
) -> list[tuple[int, bytes]]:
    place = jobs.c.batch_event
    query = _MEMBERS.where(jobs.c.batch == batch_id, place > after, place <= through)
    return [(row[0], _member_data(*row[1:])) for row in connection.execute(query.order_by(place))]


def _member_data(index: int, job_id: str, state: str, outcome: bytes | None) -> bytes:
    head = f'{{"index":{index},"job":"{job_id}","state":"{state}",'
    return head.encode() + (outcome or _NO_OUTCOME)[1:]
