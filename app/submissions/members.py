"""Expand a batch into its members, and check every one before any job exists."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from app.jsonio import dumps
from app.submissions.acceptance import box_of
from app.submissions.archives import joined, parted, with_archive
from app.submissions.documents import read_document
from app.submissions.lookups import Lookup, resolve
from solver.expressions import Rechecker
from solver.requests.environment import Environment
from solver.requests.errors import Refusal, refusing, within
from solver.requests.schemas import Batch, Fields
from solver.requests.validation import validate
from solver.search.starts import sobol_starts
from solver.tasks.drafts import Draft
from solver.tasks.kinds import KINDS
from solver.tasks.task import Task

# A batch holds its base request under the name of its kind.
_BASE_FIELDS = [name for name in KINDS if name in Batch.model_fields]
# Each member's start is stored, and its final point is read again for every report.
_EXPANSION_PER_COORDINATE = 10
# Every worker repeats the searches of the first members, which only a longer sweep repays.
_FIRST_MEMBERS, _FEWEST_TO_SHARE = 3, 16


class Member(NamedTuple):
    override: bytes
    label: str | None
    time_limit: float
    box: bytes | None


@dataclass(frozen=True, slots=True)
class AcceptedBatch:
    kind: str
    label: str | None
    body: bytes
    context: bytes
    box: bytes
    members: list[Member]


def accept_batch(body: bytes, lookup: Lookup | None, environment: Environment) -> AcceptedBatch:
    document, archive = parted(body)
    fields, _, warnings = read_document(document)
    _screen(fields, environment)
    batch = validate(Batch, fields)
    given = [name for name in _BASE_FIELDS if getattr(batch, name) is not None]
    if len(given) != 1:
        names = " and ".join(map(repr, _BASE_FIELDS))
        raise Refusal.of(_BASE_FIELDS[0], f"Give exactly one of {names}.")
    if (batch.overrides is None) == (batch.starts is None):
        message = "Give exactly one of 'overrides', for a sweep, and 'starts', for multistart."
        raise Refusal.of("overrides", message)
    [key] = given
    with within(key):
        context = resolve(fields[key], lookup, environment)
        base = Draft.of(KINDS[key], fields[key], context).with_warnings(warnings)
        most, gaps = environment.limits.expansion, base.kind.takes_tables
        base = replace(base, fields=with_archive(base.fields, archive, most, gaps=gaps))
        base = base.with_arrays()
    if batch.starts is None:
        base, task, members = _sweep(key, base, fields["overrides"], environment)
    else:
        with within(key):
            base, task, members = _multistart(base, batch.starts, batch.seed or 0, environment)
    box = {"lower": task.bounds.lower, "upper": task.bounds.upper, "maximize": task.maximize}
    listed = {"variables": base.fields["variables"]} if "variables" in base.fields else {}
    stored = joined(dumps(fields[key] | listed), archive), dumps(base.context), dumps(box)
    return AcceptedBatch(base.kind.name, batch.label, *stored, members)


def count_members(body: bytes, environment: Environment) -> int:
    """How many members a batch says that it has, with none of them checked."""
    return _count(read_document(parted(body)[0]).fields, environment)


def _count(fields: Fields, environment: Environment) -> int:
    for name in ("overrides", "starts"):
        given = fields.get(name)
        count = len(given) if isinstance(given, list) else given
        if isinstance(count, int | float):
            if count > environment.max_batch:
                message = f"A batch has at most {environment.max_batch:,} members. Split this one."
                raise Refusal.of(name, message, limit="batch")
            return int(count)
    return 0


def _screen(fields: Fields, environment: Environment) -> None:
    _count(fields, environment)
    parts = {name: fields.get(name) for name in _BASE_FIELDS}
    if isinstance(overrides := fields.get("overrides"), list):
        parts |= {f"overrides[{index}]": override for index, override in enumerate(overrides)}
    for name, part in parts.items():
        with within(name):
            environment.screen(part)


def _check_coordinates(count: int, size: int, environment: Environment) -> None:
    most = environment.limits.expansion // _EXPANSION_PER_COORDINATE
    if count * size > most:
        message = f"Members times variables is {count * size:,}, over {most:,}. Split the batch."
        raise Refusal.of("x0", message, limit="expansion")


def _sweep(
    key: str, base: Draft, overrides: list[Fields], environment: Environment
) -> tuple[Draft, Task, list[Member]]:
    """The base comes back too: it may now list the variables, so that members agree on them."""
    members, searching, on_base_data = [], [], None
    environment = replace(environment, check_expression=Rechecker())
    for index, override in enumerate(overrides):
        same_data = not override.get("data")
        try:
            member = base.with_fields(override)
            task = member.task(environment, on_base_data if same_data else None)
            if index == 0 and member.needs_variables_of(task, environment):
                base = base.with_variables(task.variables)
            _check_coordinates(len(overrides), task.x0.size, environment)
        except Refusal as refusal:
            # If the first member fails in a field that it leaves alone, the base is at fault.
            field = refusal.errors[0]["field"].split(".")[0]
            in_base = index == 0 and field not in override
            raise refusal.within(key if in_base else f"overrides[{index}]") from None
        on_base_data = task if same_data else on_base_data
        members.append(Member(dumps(override), task.label, task.time_limit, box_of(task)))
        if task.options.search == "global":
            searching.append(override)
    if len(searching) >= _FEWEST_TO_SHARE:
        base = replace(base, context=base.context | {"first_members": searching[:_FIRST_MEMBERS]})
    return base, task, members


def _multistart(
    base: Draft, count: int, seed: int, environment: Environment
) -> tuple[Draft, Task, list[Member]]:
    request = base.request()
    # Any start will do here, and a shape may refuse to guess one.
    unguessed = request.variables and request.x0 is None and request.start_from is None
    ones = {"x0": [1.0] * len(request.variables or ())} if unguessed else {}
    task = base.with_fields(ones).task(environment)
    if base.needs_variables_of(task, environment):
        base = base.with_variables(task.variables)
    _check_coordinates(count, task.x0.size, environment)
    with refusing("starts"):
        starts = sobol_starts(count, task.bounds.lower, task.bounds.upper, seed)
    shared = (task.label, task.time_limit, box_of(task))
    return base, task, [Member(dumps({"x0": x0}), *shared) for x0 in starts]
