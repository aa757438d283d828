"""A request's fields on their way to a task: over their model's, and with their table's columns."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

from solver.requests.environment import Context, Environment, ModelSnapshot
from solver.requests.errors import Refusal, refusing, shorten, suggest
from solver.requests.schemas import Fields, Request
from solver.requests.unknowns import VALUE_FIELDS, ByName, in_order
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
        data, warnings, own_names = self.kind.read_columns(self.request(), file, environment)
        warnings += [
            f"{shorten(name)} is both in 'data' and in the table. The table's column was used."
            for name in self.fields.get("data") or ()
            if name in data
        ]
        named = replace(self, context=self.context | {"own_names": own_names})
        return named.with_fields({"data": data}).with_warnings(warnings)

    def with_arrays(self) -> Self:
        """The data converted once, for a draft that many variations will share."""
        return replace(self, fields=self.fields | {"data": self.request().data})

    def with_variables(self, variables: list[str] | None) -> Self:
        listed = self.with_fields({"variables": variables})
        listed.request()  # names that were inferred have yet to meet the schema
        return listed

    def needs_variables_of(self, task: Task, environment: Environment) -> bool:
        """Whether its task's variables must be listed for a start by place to mean the same."""
        by_place = self.request().model_copy(update={"x0": task.x0})
        with refusing(self.kind.text_field):
            return self.kind.scope(by_place, self.context, environment).variables != task.variables

    def plain_fields(self, environment: Environment) -> Fields:
        """As JSON can hold them: where names are laid over a list or a number, as one list."""
        layered = [name for name in VALUE_FIELDS if isinstance(self.fields.get(name), ByName)]
        if not layered:
            return self.fields
        request = self.request()
        variables = self.kind.scope(request, self.context, environment).variables
        return self.fields | {
            name: in_order(name, getattr(request, name), variables) for name in layered
        }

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
    snapshot = ModelSnapshot(
        kind=model.kind, source=model.source, definition=model.definition(fields)
    )
    return Context(model=snapshot)


def reference(fields: Fields, field: str) -> str | None:
    """The name in a field, if it is fit to be looked up. The schema complains of anything else."""
    name = fields.get(field)
    return name if isinstance(name, str) and "\0" not in name and len(name) <= 1000 else None


def overlay(defaults: Fields, fields: Fields) -> Fields:
    """`fields` over `defaults`. Objects merge by name; null lifts only a whole bound."""
    merged = dict(defaults)
    if fields.get("start_from") is not None and isinstance(defaults.get("x0"), dict):
        merged["x0"] = dict.fromkeys(defaults["x0"])  # it still orders the variables
    for name, value in fields.items():
        if name in {"data", "options"} and isinstance(value, dict):
            merged[name] = (defaults.get(name) or {}) | value
        elif name in VALUE_FIELDS and isinstance(value, dict) and name in merged:
            merged[name] = (
                value if name == "x0" and not merged[name] else _amended(merged[name], value)
            )
        elif value is not None or name in {"lower", "upper"}:
            merged[name] = value
        else:
            merged.setdefault(name, None)
    if isinstance(fields.get("x0"), list) and fields.get("start_from") is None:
        merged.pop("start_from", None)
    return merged


def _amended(before: Any, named: Fields) -> Fields | ByName:
    """Values by name over earlier ones. A list or a number must wait for the variables' places."""
    if isinstance(before, dict) and not any(
        _is_partial(v, before.get(n)) for n, v in named.items()
    ):
        return before | {
            name: before.get(name) if value is None else value for name, value in named.items()
        }
    return ByName(named, before)


def _is_partial(new: Any, old: Any) -> bool:
    """Whether the old value still has a say: in the other groups, or in the shape."""
    if isinstance(new, dict):
        return old is not None
    return isinstance(old, list | dict) and not isinstance(new, list | None)
