"""A request's fields on their way to a task: over their model's, and with their table's columns."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from solver.requests.environment import Context, Environment, ModelSnapshot
from solver.requests.errors import Refusal, shorten, suggest
from solver.requests.schemas import Fields, Request
from solver.requests.validation import validate
from solver.tasks.building import build_task
from solver.tasks.columns import TableFile
from solver.tasks.kinds import KINDS
from solver.tasks.task import Kind, Task


@dataclass(frozen=True, slots=True)
class Draft:
    """`fields` are the request's own. With `context`, they are all that its task depends on."""

    kind: Kind
    fields: Fields
    context: Context

    @classmethod
    def of(cls, kind: Kind, fields: Fields, context: Context) -> Self:
        """Its model may make it of another kind: a problem that names a shape is a fit."""
        if "model" in context:
            kind = kind.for_model(context["model"]["kind"])
        return cls(kind, fields, context)

    def with_fields(self, fields: Fields) -> Self:
        return replace(self, fields=overlay(self.fields, fields))

    def with_warnings(self, warnings: list[str]) -> Self:
        if not warnings:
            return self
        earlier = self.context.get("warnings", [])
        return replace(self, context=self.context | {"warnings": [*earlier, *warnings]})

    def with_table(self, file: TableFile, environment: Environment) -> Self:
        """The columns that are used become `data`, after which the file is not needed."""
        data, warnings = self.kind.read_columns(self.request(), file, environment)
        warnings += [
            f"{shorten(name)} is both in 'data' and in the table. The table's column was used."
            for name in self.fields.get("data") or ()
            if name in data
        ]
        return self.with_fields({"data": data}).with_warnings(warnings)

    def with_arrays(self) -> Self:
        """The data converted once, for a draft that many variations will share."""
        return replace(self, fields=self.fields | {"data": self.request().data})

    def request(self) -> Request:
        model = self.context.get("model")
        fields = self.fields if model is None else overlay(model["definition"], self.fields)
        return validate(self.kind.schema, fields)

    def task(self, environment: Environment, like: Task | None = None) -> Task:
        return build_task(self.kind, self.request(), self.context, environment, like)


def model_context(
    fields: Fields,
    environment: Environment,
    own: ModelSnapshot | None = None,
    own_names: Iterable[str] = (),
) -> Context:
    """The model that the fields name: the caller's `own` of that name, or else the environment's.

    In that order, a new built-in never changes what a user's name means.
    """
    if (name := reference(fields, "model")) is None:
        return Context()
    if own is None and name not in environment.models:
        hint = suggest(name, [*own_names, *environment.models])
        raise Refusal.of("model", f"There is no model {shorten(name)}. {hint}")
    for kind in KINDS.values():
        if fields.get(kind.text_field) is not None:
            raise Refusal.of("model", f"Give either '{kind.text_field}' or 'model', not both.")
    if own is not None:
        return Context(model=own)
    model = environment.models[name]
    snapshot = ModelSnapshot(kind=model.kind, source=model.source, definition=dict(model.defaults))
    return Context(model=snapshot)


def reference(fields: Fields, field: str) -> str | None:
    """The name in a field, if it is fit to be looked up. The schema complains of anything else."""
    name = fields.get(field)
    return name if isinstance(name, str) and "\0" not in name and len(name) <= 1000 else None


def overlay(defaults: Fields, fields: Fields) -> Fields:
    """`fields` over `defaults`. Data and options merge by name; null lifts only a bound."""
    merged = dict(defaults)
    for name, value in fields.items():
        if name in {"data", "options"} and isinstance(value, dict):
            merged[name] = (defaults.get(name) or {}) | value
        elif value is not None or name in {"lower", "upper"}:
            merged[name] = value
        else:
            merged.setdefault(name, None)
    if fields.get("x0") is not None and fields.get("start_from") is None:
        merged.pop("start_from", None)
    return merged
