"""Resolve the model and the earlier job that a request names."""

from dataclasses import dataclass

import orjson

from app.problems.errors import Refusal, shorten, suggest
from app.problems.rules import Rules
from app.problems.schemas import Kind
from app.problems.source import Context, Fields, FinalPoint, ModelSnapshot, overlay


class Unresolved(Exception):
    """The request names something in the store. Look it up, then ask again."""

    def __init__(self, model: str | None, job: str | None) -> None:
        super().__init__(model, job)
        self.model = model
        self.job = job


@dataclass(frozen=True, slots=True)
class Found:
    """What the store holds of the things that an `Unresolved` named."""

    model_kind: str = ""
    model: bytes | None = None  # a user's definition
    model_names: tuple[str, ...] = ()
    result: bytes | None = None  # of the job to start from


def resolve(fields: Fields, found: Found | None, rules: Rules) -> Context:
    name, job = (_text(fields.get(key)) for key in ("model", "start_from"))
    context = Context()
    if name is None and job is None:
        return context
    if found is None:
        raise Unresolved(name, job)
    if name is not None:
        context["model"] = _model(name, found, rules)
        for text_field in ("objective", "formula"):
            if fields.get(text_field) is not None:
                raise Refusal.of("model", f"Give either '{text_field}' or 'model', not both.")
    if job is not None:
        if fields.get("x0") is not None:
            raise Refusal.of("start_from", "Give either 'x0' or 'start_from', not both.")
        context["start"] = _final_point(job, found)
    return context


def apply_model(kind: Kind, fields: Fields, context: Context) -> tuple[Kind, Fields]:
    """The request over its model's defaults. A problem that names a fit shape is a fit."""
    if "model" not in context:
        return kind, fields
    model = context["model"]
    if kind == "fit" and model["kind"] != "fit":
        message = "This model is an objective, not a curve. Solve it, or fit one of kind 'fit'."
        raise Refusal.of("model", message)
    return "fit" if model["kind"] == "fit" else kind, overlay(model["definition"], fields)


def _text(value: object) -> str | None:
    """Anything else is left for the schema to complain of."""
    return value if isinstance(value, str) and "\0" not in value and len(value) <= 1000 else None


def _final_point(job: str, found: Found) -> FinalPoint:
    result = orjson.loads(found.result) if found.result else None
    if result is None or None in result["x"]:
        message = f"No job {shorten(job)} has a final point. Check the ID, or let it end first."
        raise Refusal.of("start_from", message)
    return FinalPoint(x=result["x"], variables=result["variables"])


def _model(name: str, found: Found, rules: Rules) -> ModelSnapshot:
    # A user's own comes first, so that a new built-in never changes what their name means.
    if found.model is not None:
        definition = orjson.loads(found.model)
        return ModelSnapshot(kind=found.model_kind, source="user", definition=definition)
    if name not in rules.models:
        mend = suggest(name, [*found.model_names, *rules.models])
        raise Refusal.of("model", f"There is no model {shorten(name)}. {mend}")
    model = rules.models[name]
    return ModelSnapshot(kind=model.kind, source=model.source, definition=dict(model.defaults))
