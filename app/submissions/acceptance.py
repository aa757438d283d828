"""Check a request, or a user's model, in full before it is stored."""

import pickle
from dataclasses import dataclass, replace
from typing import NamedTuple

from app.jsonio import dumps
from app.submissions.archives import is_archive, stored_parts, with_archive
from app.submissions.documents import blaming_encoding, decode_json, read_document
from app.submissions.lookups import Lookup, resolve
from solver.requests.environment import Environment
from solver.requests.errors import Refusal
from solver.requests.validation import validate
from solver.tasks.columns import TableFile
from solver.tasks.drafts import Draft
from solver.tasks.kinds import kind_of
from solver.tasks.task import Kind, Task

_LARGEST_BOX = 100
_LONGEST_STATEMENT = 120


@dataclass(frozen=True, slots=True)
class Upload:
    kind: Kind
    body: bytes
    table: TableFile | None = None

    @property
    def archive(self) -> bytes | None:
        """The file, if it is to be read as .npz. Only a fit takes any other."""
        if self.table is None or (self.kind.takes_tables and not is_archive(self.table.content)):
            return None
        return self.table.content


class Accepted(NamedTuple):
    kind: str
    label: str | None
    statement: str | None  # for a job with no label
    rewritten_body: bytes | None  # None when the upload's own is fit to store
    context: bytes
    time_limit: float
    box: bytes | None
    task: bytes | None = None  # pickled, so that the HTTP process passes it on without reading it

    def stored_body(self, upload: Upload) -> list[bytes]:
        """In parts. An archive is added only here, so that a checker need not send it back."""
        return stored_parts(self.rewritten_body or upload.body, upload.archive)


def accept(upload: Upload, lookup: Lookup | None, environment: Environment) -> Accepted:
    """Ready to be stored, and to be solved by another process."""
    accepted, task = accept_here(upload, lookup, environment)
    return accepted._replace(task=pickle.dumps(task, pickle.HIGHEST_PROTOCOL))


def accept_here(
    upload: Upload, lookup: Lookup | None, environment: Environment
) -> tuple[Accepted, Task]:
    """Ready to be stored, and to be solved by this process."""
    task, draft, body = _check(upload, lookup, environment)
    if upload.table is not None and upload.archive is None:
        body = dumps(draft.fields)  # with the used columns, it is plain JSON like any other
    accepted = Accepted(
        kind=task.kind.name,
        label=task.label,
        statement=None if task.label else _statement(draft),
        rewritten_body=None if body is upload.body else body,
        context=dumps(draft.context),
        time_limit=task.time_limit,
        box=box_of(task),
    )
    return accepted, task


def _statement(draft: Draft) -> str:
    """The beginning of its formula on one line, or else its model's name."""
    text: str = draft.fields.get(draft.kind.text_field) or draft.fields["model"]
    lines = text.lstrip()[: 2 * _LONGEST_STATEMENT].replace("\0", " ").splitlines()
    line = "; ".join(" ".join(words) for words in map(str.split, lines) if words)
    return line if len(line) <= _LONGEST_STATEMENT else f"{line[: _LONGEST_STATEMENT - 1]}…"


def task_of(upload: Upload, lookup: Lookup | None, environment: Environment) -> Task:
    """The same checks, for a task that is used in this process and makes no job."""
    return _check(upload, lookup, environment)[0]


def _check(
    upload: Upload, lookup: Lookup | None, environment: Environment
) -> tuple[Task, Draft, bytes]:
    fields, body, warnings = read_document(upload.body)
    environment.screen(fields)
    context = resolve(fields, lookup, environment)
    draft = Draft.of(upload.kind, fields, context).with_warnings(warnings)
    if (archive := upload.archive) is not None:
        fields = with_archive(
            fields, archive, environment.limits.expansion, gaps=draft.kind.takes_tables
        )
        draft = replace(draft, fields=fields)
    elif upload.table is not None:
        draft = draft.with_table(upload.table, environment)
    with blaming_encoding(warnings):
        return draft.task(environment), draft, body


def box_of(task: Task) -> bytes | None:
    """The names and bounds as JSON, for a plot of a job that has no result yet."""
    if task.x0.size > _LARGEST_BOX:
        return None
    lower, upper = task.bounds.lower, task.bounds.upper
    return dumps({"variables": task.variables, "lower": lower, "upper": upper})


def unpack(task: bytes) -> Task:
    unpacked: Task = pickle.loads(task)
    return unpacked


@dataclass(frozen=True, slots=True)
class Definition:
    kind: str
    description: str | None
    fields: bytes


def accept_definition(body: bytes, environment: Environment) -> Definition:
    """Check a model as far as its own fields allow."""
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
