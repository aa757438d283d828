"""Check a model that a user registers, as far as its own fields allow."""

from dataclasses import dataclass

from app.jsonio import dumps
from app.submissions.documents import decode_json
from solver.requests.environment import Environment
from solver.requests.errors import Refusal
from solver.requests.validation import validate
from solver.tasks.kinds import kind_of


@dataclass(frozen=True, slots=True)
class Definition:
    kind: str
    description: str | None
    fields: bytes


def accept_definition(body: bytes, environment: Environment) -> Definition:
    fields = decode_json(body)
    environment.screen(fields)
    kind = kind_of(fields)
    model = validate(kind.model_schema, fields)
    for name in ("model", "start_from"):
        if getattr(model, name) is not None:
            raise Refusal.of(name, f"A model stands alone. Remove '{name}' and write it out.")
    kind.check_model(model, environment)
    description = fields.pop("description", None)
    return Definition(kind.model_kind, description, dumps(fields))
