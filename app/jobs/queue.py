"""What jobs ask of a queue, the one part that differs between one machine and many."""

from collections.abc import Sequence
from typing import NamedTuple

from app.store.writer import Transaction
from app.submissions.acceptance import Upload
from app.workers.calls import WorkOrder
from app.workers.head_start import HeadStart


class Ticket(NamedTuple):
    job_id: str
    owner: str
    batch: str | None
    order: WorkOrder | None = None  # at hand, which saves reading it back from the store


class JobQueue:
    """A queue overrides the steps that it needs. The tickets of one `enqueue` share an owner."""

    async def start(self) -> None: ...

    async def close(self) -> None: ...

    async def head_start(self, upload: Upload) -> HeadStart | None:
        """Have it checked and begun by an idle solver, if it would be the next job."""
        return None

    def adopt(self, ticket: Ticket, head_start: HeadStart) -> None:
        """In place of `offer`, for a job that has one."""

    def enqueue(self, transaction: Transaction, tickets: Sequence[Ticket]) -> None:
        """Called inside the transaction that stores the jobs."""

    def dequeue(self, transaction: Transaction, batch: str) -> None:
        """Called inside the transaction that cancels or removes a batch."""

    def offer(self, tickets: Sequence[Ticket]) -> None:
        """Called on the event loop, once that transaction is on its way."""

    def withdraw(self, owner: str, batch: str | None, job_id: str | None) -> None:
        """A hint that a job, or with no ID a whole batch, need not be run after all."""
