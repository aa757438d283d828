"""Look up the model and the earlier job that a request names."""

from dataclasses import dataclass

import orjson

from solver.requests.environment import Context, Environment, FinalPoint, ModelSnapshot
from solver.requests.errors import Refusal, shorten
from solver.requests.schemas import Fields
from solver.tasks.drafts import model_context, reference


class Unresolved(Exception):
    """The request names something in the store. Look it up, then ask again."""

    def __init__(self, model: str | None, job: str | None) -> None:
        super().__init__(model, job)
        self.model = model
        self.job = job


@dataclass(frozen=True, slots=True)
class Lookup:
    """What the store holds of the things that an `Unresolved` named."""

    model_kind: str = ""
    model: bytes | None = None  # a user's definition
    model_names: tuple[str, ...] = ()
    result: bytes | None = None  # of the job to start from


def resolve(fields: Fields, lookup: Lookup | None, environment: Environment) -> Context:
    name, job = reference(fields, "model"), reference(fields, "start_from")
    if name is None and job is None:
        return Context()
    if lookup is None:
        raise Unresolved(name, job)
    context = model_context(fields, environment, _own_model(lookup), lookup.model_names)
    if job is not None:
        if not isinstance(fields.get("x0"), dict | None):
            message = (
                "Give either 'x0' or 'start_from', not both, or give only some starts by name."
            )
            raise Refusal.of("start_from", message)
        context["start"] = _final_point(job, lookup)
    return context


def _final_point(job: str, lookup: Lookup) -> FinalPoint:
    result = orjson.loads(lookup.result) if lookup.result else None
    if result is None or None in result["x"]:
        message = f"No job {shorten(job)} has a final point. Check the ID, or let it end first."
        raise Refusal.of("start_from", message)
    return FinalPoint(x=result["x"], variables=result["variables"])


def _own_model(lookup: Lookup) -> ModelSnapshot | None:
    if lookup.model is None:
        return None
    definition = orjson.loads(lookup.model)
    return ModelSnapshot(kind=lookup.model_kind, source="user", definition=definition)
