"""Have a request read and checked where that cannot hold up the event loop."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

from sqlalchemy import Connection

from app.jobs import queries
from app.problems.acceptance import Accepted, Upload, accept
from app.problems.errors import Refusal
from app.problems.references import Found, Unresolved
from app.problems.rules import Rules
from app.store import user_models
from app.store.database import Database
from app.workers.crew import Crew
from app.workers.pool import Pool

S = TypeVar("S")
T = TypeVar("T")

CALL_SECONDS = 60
# Below these, checking takes less time than the trip to another process and back.
_INLINE_BYTES = 2000
_INLINE_EXPANSION = 25_000


class Intake:
    def __init__(self, database: Database, crew: Crew) -> None:
        self._database = database
        self._crew = crew
        self._inline_rules = crew.rules.with_expansion(_INLINE_EXPANSION)

    async def accept(self, owner: str, upload: Upload) -> Accepted:
        async def check(found: Found | None) -> Accepted:
            if _is_small(upload, found):
                try:
                    return accept(upload, found, self._inline_rules)
                except Refusal as refusal:
                    if refusal.errors[0].get("limit") != "max_expansion":
                        raise
            crew = self._crew
            return await crew.checkers.run(CALL_SECONDS, accept, upload, found, crew.rules)

        return await self._resolving(owner, check)

    async def run(
        self, pool: Pool, owner: str, function: Callable[[S, Found | None, Rules], T], sent: S
    ) -> T:
        rules = self._crew.rules
        return await self._resolving(
            owner, lambda found: pool.run(CALL_SECONDS, function, sent, found, rules)
        )

    async def _resolving(self, owner: str, step: Callable[[Found | None], Awaitable[T]]) -> T:
        try:
            return await step(None)
        except Unresolved as wanted:
            found = await self._database.read(_look_up, owner, wanted)
        return await step(found)


def _is_small(upload: Upload, found: Found | None) -> bool:
    stored = len(found.model or b"") + len(found.result or b"") if found else 0
    return upload.table is None and len(upload.body) + stored <= _INLINE_BYTES


def _look_up(connection: Connection, owner: str, wanted: Unresolved) -> Found:
    job = queries.job(connection, wanted.job) if wanted.job else None
    result = job.result if job and job.owner == owner else None
    if wanted.model is None:
        return Found(result=result)
    if model := user_models.get(connection, owner, wanted.model):
        return Found(model.kind, model.definition, result=result)
    return Found(model_names=user_models.names(connection, owner), result=result)
