"""Have a request read and checked where that cannot hold up the event loop."""

import re
from collections.abc import Callable
from typing import TypeVar

from sqlalchemy import Connection

from app.jobs import queries
from app.store import user_models
from app.store.database import Database
from app.submissions.acceptance import Accepted, Upload
from app.submissions.lookups import Lookup, Unresolved
from app.workers.calls import accept_job
from app.workers.helpers import Helpers
from app.workers.pools import Pools
from solver.expressions.graph.operations import SCIPY_FUNCTIONS
from solver.requests.environment import Environment
from solver.requests.errors import Refusal

S = TypeVar("S")
T = TypeVar("T")

# Below these, checking takes less time than the trip to another process and back.
_INLINE_BYTES = 2000
_INLINE_EXPANSION = 25_000
_BYTES_HELD_IN_LINE = 64_000  # a larger lookup is made again once a checker is free
# A call of such a function, or `predict`, whose check evaluates the model. In JSON, what stands
# between a name and its bracket may be an escape.
_LOADS_SCIPY = re.compile(
    rb'(?:%b)`?[\s\x80-\xff]*[(\\]|"predict"' % "|".join(SCIPY_FUNCTIONS).encode()
)


class Intake:
    def __init__(self, database: Database, pools: Pools) -> None:
        self._database = database
        self._pools = pools
        self._inline_environment = pools.environment.with_expansion(_INLINE_EXPANSION)

    async def accept(self, owner: str, upload: Upload) -> Accepted:
        lookup = None
        if _is_inline(upload, lookup):
            try:
                try:
                    return accept_job(upload, lookup, self._inline_environment)
                except Unresolved as wanted:
                    lookup = await self._database.read(_look_up, owner, wanted)
                if _is_inline(upload, lookup):
                    return accept_job(upload, lookup, self._inline_environment)
            except Refusal as refusal:
                if refusal.errors[0].get("limit") != "expansion":
                    raise
        if _size(lookup) > _BYTES_HELD_IN_LINE:
            lookup = None
        return await self.run(self._pools.checkers, owner, accept_job, upload, lookup)

    async def run(
        self,
        helpers: Helpers,
        owner: str,
        function: Callable[[S, Lookup | None, Environment], T],
        sent: S,
        lookup: Lookup | None = None,
    ) -> T:
        environment = self._pools.environment
        async with helpers.turn(owner) as turn:
            try:
                return await turn.call(function, sent, lookup, environment)
            except Unresolved as wanted:
                lookup = await self._database.read(_look_up, owner, wanted)
            return await turn.call(function, sent, lookup, environment)


def _is_inline(upload: Upload, lookup: Lookup | None) -> bool:
    is_small = upload.table is None and len(upload.body) + _size(lookup) <= _INLINE_BYTES
    return is_small and not _may_load_scipy(upload, lookup)


def _size(lookup: Lookup | None) -> int:
    if lookup is None:
        return 0
    return len(lookup.model or b"") + len(lookup.result or b"") + sum(map(len, lookup.model_names))


def _may_load_scipy(upload: Upload, lookup: Lookup | None) -> bool:
    """That import would hold up the event loop, and a checker has already made it."""
    text = (upload.body + (lookup.model or b"" if lookup else b"")).lower()
    return _LOADS_SCIPY.search(text) is not None


def _look_up(connection: Connection, owner: str, wanted: Unresolved) -> Lookup:
    job = queries.job(connection, wanted.job) if wanted.job else None
    result = job.result if job and job.owner == owner else None
    if wanted.model is None:
        return Lookup(result=result)
    if model := user_models.get(connection, owner, wanted.model):
        return Lookup(model.kind, model.definition, result=result)
    return Lookup(model_names=user_models.names(connection, owner), result=result)
