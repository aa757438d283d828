"""Check a problem or a fit in full before any job exists."""

import pickle
from dataclasses import dataclass

from app.jsonio import dumps
from app.problems.columns import TableFile, used_columns
from app.problems.decoding import blaming_encoding, read_document
from app.problems.errors import shorten
from app.problems.references import Found, apply_model, resolve
from app.problems.rules import Rules
from app.problems.schemas import SCHEMA_OF_KIND, Fit, Kind
from app.problems.source import Context, overlay
from app.problems.tasks import Task, build_task
from app.problems.validation import validate


@dataclass(frozen=True, slots=True)
class Upload:
    kind: Kind
    body: bytes
    table: TableFile | None = None


@dataclass(frozen=True, slots=True)
class Accepted:
    kind: Kind
    label: str | None
    rewritten_body: bytes | None  # None when the upload itself is fit to store
    context: bytes
    time_limit: float
    box: bytes | None
    task: bytes  # pickled, so that the HTTP process passes it on without reading it


def accept(upload: Upload, found: Found | None, rules: Rules) -> Accepted:
    """Ready to be stored, and to be solved by another process."""
    task, kind, label, body, context = _check(upload, found, rules)
    rewritten = None if body is upload.body else body
    packed = pickle.dumps(task, pickle.HIGHEST_PROTOCOL)
    return Accepted(kind, label, rewritten, dumps(context), task.time_limit, task.box, packed)


def task_of(upload: Upload, found: Found | None, rules: Rules) -> Task:
    """The same checks, for a task that is used in this process and makes no job."""
    return _check(upload, found, rules)[0]


def _check(
    upload: Upload, found: Found | None, rules: Rules
) -> tuple[Task, Kind, str | None, bytes, Context]:
    fields, body, warnings = read_document(upload.body)
    rules.screen(fields)
    context = resolve(fields, found, rules)
    kind, merged = apply_model(upload.kind, fields, context)
    if upload.table is not None:
        # Only the used columns are kept, so that the stored fit is plain JSON like any other.
        data, table_warnings = used_columns(validate(Fit, merged), upload.table, rules)
        warnings += table_warnings
        warnings += [
            f"{shorten(name)} is both in 'data' and in the table. The table's column was used."
            for name in fields.get("data") or ()
            if name in data
        ]
        merged = overlay(merged, {"data": data})
        body = dumps(overlay(fields, {"data": data}))
    if warnings:
        context["warnings"] = warnings
    with blaming_encoding(warnings):
        request = validate(SCHEMA_OF_KIND[kind], merged)
        task = build_task(request, context, rules)
    return task, kind, request.label, body, context


def unpack(task: bytes) -> Task:
    unpacked: Task = pickle.loads(task)
    return unpacked
