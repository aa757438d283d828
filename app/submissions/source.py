"""A job's problem as it is stored: enough to build the same task again, anywhere, later."""

from dataclasses import dataclass, replace
from functools import lru_cache

import orjson

from app.jsonio import dumps
from app.submissions.archives import has_archive, parted, with_archive
from solver.expressions import Rechecker
from solver.requests.environment import Environment
from solver.tasks.drafts import Draft
from solver.tasks.kinds import KINDS
from solver.tasks.task import Task


@dataclass(frozen=True, slots=True)
class Source:
    kind: str
    body: bytes
    context: bytes
    override: bytes | None = None  # what a batch's member changes in the body

    @property
    def is_plain(self) -> bool:
        """Whether `body` is the whole request as JSON. `merged_body` always is."""
        return self.override is None and not has_archive(self.body)

    def merged_body(self, environment: Environment) -> bytes:
        draft = _draft(self.kind, self.body, self.context)
        return dumps(
            draft.with_fields(orjson.loads(self.override or b"{}")).plain_fields(environment)
        )

    def task(self, environment: Environment) -> Task:
        if self.override is None:
            return _draft(self.kind, self.body, self.context).task(environment)
        shared, rechecker = _shared_by_batch(self.kind, self.body, self.context)
        environment = replace(environment, check_expression=rechecker)
        return shared.with_fields(orjson.loads(self.override)).task(environment)

    def first_members(self) -> list["Source"]:
        overrides = orjson.loads(self.context).get("first_members", ())
        return [replace(self, override=dumps(override)) for override in overrides]


def _draft(kind: str, body: bytes, context: bytes) -> Draft:
    document, archive = parted(body)
    fields = with_archive(orjson.loads(document), archive, gaps=KINDS[kind].takes_tables)
    return Draft(KINDS[kind], fields, orjson.loads(context))


@lru_cache(maxsize=2)
def _shared_by_batch(kind: str, body: bytes, context: bytes) -> tuple[Draft, Rechecker]:
    return _draft(kind, body, context).with_arrays(), Rechecker()
