"""Have a request read and checked where that cannot hold up the event loop."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

from sqlalchemy import Connection

from app.jobs import queries
from app.store import user_models
from app.store.database import Database
from app.submissions.acceptance import Accepted, Upload, accept
from app.submissions.lookups import Lookup, Unresolved
from app.workers.pools import Pool, Pools
from solver.expressions.graph.operations import SCIPY_FUNCTIONS
from solver.requests.environment import Environment
from solver.requests.errors import Refusal

S = TypeVar("S")
T = TypeVar("T")

CALL_SECONDS = 60
# Below these, checking takes less time than the trip to another process and back.
_INLINE_BYTES = 2000
_INLINE_EXPANSION = 25_000
_SCIPY_NAMES = [name.encode() for name in SCIPY_FUNCTIONS]


class Intake:
    def __init__(self, database: Database, pools: Pools) -> None:
        self._database = database
        self._pools = pools
        self._inline_environment = pools.environment.with_expansion(_INLINE_EXPANSION)

    async def accept(self, owner: str, upload: Upload) -> Accepted:
        async def check(lookup: Lookup | None) -> Accepted:
            if _is_small(upload, lookup) and not _may_load_scipy(upload, lookup):
                try:
                    return accept(upload, lookup, self._inline_environment)
                except Refusal as refusal:
                    if refusal.errors[0].get("limit") != "expansion":
                        raise
            pools = self._pools
            return await pools.checkers.run(CALL_SECONDS, accept, upload, lookup, pools.environment)

        return await self._resolving(owner, check)

    async def run(
        self,
        pool: Pool,
        owner: str,
        function: Callable[[S, Lookup | None, Environment], T],
        sent: S,
    ) -> T:
        environment = self._pools.environment
        return await self._resolving(
            owner, lambda lookup: pool.run(CALL_SECONDS, function, sent, lookup, environment)
        )

    async def _resolving(self, owner: str, step: Callable[[Lookup | None], Awaitable[T]]) -> T:
        try:
            return await step(None)
        except Unresolved as wanted:
            lookup = await self._database.read(_look_up, owner, wanted)
        return await step(lookup)


def _is_small(upload: Upload, lookup: Lookup | None) -> bool:
    stored = len(lookup.model or b"") + len(lookup.result or b"") if lookup else 0
    return upload.table is None and len(upload.body) + stored <= _INLINE_BYTES


def _may_load_scipy(upload: Upload, lookup: Lookup | None) -> bool:
    """That import would hold up the event loop, and a checker has already made it."""
    text = (upload.body + (lookup.model or b"" if lookup else b"")).lower()
    return any(name in text for name in _SCIPY_NAMES)


def _look_up(connection: Connection, owner: str, wanted: Unresolved) -> Lookup:
    job = queries.job(connection, wanted.job) if wanted.job else None
    result = job.result if job and job.owner == owner else None
    if wanted.model is None:
        return Lookup(result=result)
    if model := user_models.get(connection, owner, wanted.model):
        return Lookup(model.kind, model.definition, result=result)
    return Lookup(model_names=user_models.names(connection, owner), result=result)
