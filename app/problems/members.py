"""Expand a batch into its members, and check every one before any job exists."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.batches.starts import sobol_starts
from app.jsonio import dumps
from app.problems.decoding import read_document
from app.problems.errors import Refusal, refusing, within
from app.problems.references import Found, apply_model, resolve
from app.problems.rules import Rules
from app.problems.schemas import SCHEMA_OF_KIND, Batch, Kind
from app.problems.source import Context, Fields, overlay
from app.problems.tasks import Task, build_task, size_without_start, with_arrays
from app.problems.validation import validate

# Each member's start is stored, and its final point is read again for every report.
_EXPANSION_PER_COORDINATE = 10


class Member(NamedTuple):
    override: bytes
    label: str | None
    time_limit: float
    box: bytes | None


@dataclass(frozen=True, slots=True)
class AcceptedBatch:
    kind: Kind
    label: str | None
    body: bytes
    context: bytes
    box: bytes
    members: list[Member]


def accept_batch(body: bytes, found: Found | None, rules: Rules) -> AcceptedBatch:
    fields, _, warnings = read_document(body)
    _screen(fields, rules)
    batch = validate(Batch, fields)
    if (batch.problem is None) == (batch.fit is None):
        raise Refusal.of("problem", "Give exactly one of 'problem' and 'fit'.")
    if (batch.overrides is None) == (batch.starts is None):
        message = "Give exactly one of 'overrides', for a sweep, and 'starts', for multistart."
        raise Refusal.of("overrides", message)
    key: Kind = "problem" if batch.fit is None else "fit"
    with within(key):
        context = resolve(fields[key], found, rules)
        kind, base = apply_model(key, fields[key], context)
        base = with_arrays(kind, base)
    if warnings:
        context["warnings"] = warnings
    if batch.starts is None:
        task, members = _sweep(key, kind, base, fields["overrides"], context, rules)
    else:
        with within(key):
            task, members = _multistart(kind, base, batch.starts, batch.seed or 0, context, rules)
    box = {"lower": task.bounds.lower, "upper": task.bounds.upper, "maximize": task.maximize}
    return AcceptedBatch(kind, batch.label, dumps(fields[key]), dumps(context), dumps(box), members)


def count_members(body: bytes, rules: Rules) -> int:
    """How many members a batch says that it has, with none of them checked."""
    return _count(read_document(body).fields, rules)


def _count(fields: Fields, rules: Rules) -> int:
    for name in ("overrides", "starts"):
        given = fields.get(name)
        count = len(given) if isinstance(given, list) else given
        if isinstance(count, int | float):
            if count > rules.max_batch:
                message = f"A batch has at most {rules.max_batch:,} members. Split this one."
                raise Refusal.over_limit(name, message, "max_batch")
            return int(count)
    return 0


def _screen(fields: Fields, rules: Rules) -> None:
    _count(fields, rules)
    parts = {name: fields.get(name) for name in ("problem", "fit")}
    if isinstance(overrides := fields.get("overrides"), list):
        parts |= {f"overrides[{index}]": override for index, override in enumerate(overrides)}
    for name, part in parts.items():
        with within(name):
            rules.screen(part)


def _check_coordinates(count: int, size: int, rules: Rules) -> None:
    most = rules.limits.expansion // _EXPANSION_PER_COORDINATE
    if count * size > most:
        message = f"Members times variables is {count * size:,}, over {most:,}. Split the batch."
        raise Refusal.over_limit("x0", message, "max_expansion")


def _sweep(
    key: str, kind: Kind, base: Fields, overrides: list[Fields], context: Context, rules: Rules
) -> tuple[Task, list[Member]]:
    members, on_base_data = [], None
    for index, override in enumerate(overrides):
        same_data = not override.get("data")
        try:
            request = validate(SCHEMA_OF_KIND[kind], overlay(base, override))
            task = build_task(request, context, rules, on_base_data if same_data else None)
            _check_coordinates(len(overrides), task.x0.size, rules)
        except Refusal as refusal:
            # If the first member fails in a field that it leaves alone, the base is at fault.
            field = refusal.errors[0]["field"].split(".")[0]
            in_base = index == 0 and field not in override
            raise refusal.within(key if in_base else f"overrides[{index}]") from None
        on_base_data = task if same_data else on_base_data
        members.append(Member(dumps(override), request.label, task.time_limit, task.box))
    return task, members


def _multistart(
    kind: Kind, base: Fields, count: int, seed: int, context: Context, rules: Rules
) -> tuple[Task, list[Member]]:
    request = validate(SCHEMA_OF_KIND[kind], base)
    if request.x0 is None and (size := size_without_start(request)):
        request = request.model_copy(update={"x0": np.zeros(size)})
    task = build_task(request, context, rules)
    _check_coordinates(count, task.x0.size, rules)
    with refusing("starts"):
        starts = sobol_starts(count, task.bounds.lower, task.bounds.upper, seed)
    shared = (request.label, task.time_limit, task.box)
    return task, [Member(dumps({"x0": x0}), *shared) for x0 in starts]
