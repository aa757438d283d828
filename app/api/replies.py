"""Write jobs and batches as JSON, around the parts that were stored ready to send."""

from datetime import UTC, datetime
from functools import cache
from typing import Any

from fastapi import Response

from app.api import schemas
from app.batches.queries import BatchRow
from app.jobs.records import JobRow
from app.jsonio import dumps, embed
from app.service import Service


def json_reply(body: bytes, status: int = 200, location: str | None = None) -> Response:
    headers = {"Cache-Control": "no-store"} | ({"Location": location} if location else {})
    return Response(body, status, headers, "application/json")


def csv_headers(filename: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{filename}"'}


def job_path(service: Service, job: JobRow) -> str:
    return f"{service.settings.root_path}/v1/jobs/{job.id}"


def batch_path(service: Service, batch: BatchRow) -> str:
    return f"{service.settings.root_path}/v1/batches/{batch.id}"


def job_fields(service: Service, job: JobRow) -> dict[str, Any]:
    links = _links(service, job_path(service, job), job.id)
    return _reply_fields(schemas.Job, job, index=job.member, links=links)


def job_json(service: Service, job: JobRow) -> bytes:
    return dumps(job_fields(service, job))


async def batch_json(service: Service, batch: BatchRow) -> bytes:
    findings = (await service.batches.findings(batch))._asdict()
    members = f"{service.settings.root_path}/v1/jobs?batch={batch.id}"
    links = _links(service, batch_path(service, batch), batch.id) | {"jobs": members}
    return dumps(_reply_fields(schemas.BatchStatus, batch, links=links, **findings))


def _reply_fields(reply: type[schemas.Reply], row: object, **others: Any) -> dict[str, Any]:
    """Each field that is not among `others` is the row's column of the same name."""
    fields = {}
    for name, is_instant in _layout(reply):
        value = others[name] if name in others else getattr(row, name)
        if is_instant:
            value = _instant(value)
        fields[name] = embed(value) if isinstance(value, bytes) else value
    return fields


@cache
def _layout(reply: type[schemas.Reply]) -> list[tuple[str, bool]]:
    instants = (datetime, datetime | None)
    return [(name, field.annotation in instants) for name, field in reply.model_fields.items()]


def _links(service: Service, path: str, subject: str) -> dict[str, str]:
    return {"self": path, "events": f"{path}/events?token={service.keys.token(subject)}"}


def _instant(seconds: float | None) -> str | None:
    """Always of one length, so that times sort as text."""
    if seconds is None:
        return None
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="microseconds")[:-6] + "Z"
