"""Write jobs and batches as JSON, around the parts that were stored ready to send."""

from datetime import UTC, datetime
from typing import Any

from fastapi import Response

from app.batches.queries import Batch
from app.jobs.records import Job
from app.jsonio import dumps, embed
from app.service import Service


def json_reply(body: bytes, status: int = 200, location: str | None = None) -> Response:
    headers = {"Cache-Control": "no-store"} | ({"Location": location} if location else {})
    return Response(body, status, headers, "application/json")


def csv_headers(filename: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{filename}"'}


def job_path(service: Service, job: Job) -> str:
    return f"{service.settings.root_path}/v1/jobs/{job.id}"


def batch_path(service: Service, batch: Batch) -> str:
    return f"{service.settings.root_path}/v1/batches/{batch.id}"


def job_fields(service: Service, job: Job) -> dict[str, Any]:
    return {
        "id": job.id,
        "kind": job.kind,
        "state": job.state,
        "label": job.label,
        "created_at": _instant(job.created_at),
        "started_at": _instant(job.started_at),
        "ended_at": _instant(job.ended_at),
        "progress": embed(job.progress),
        "result": embed(job.result),
        "error": job.error,
        "box": embed(job.box),
        "batch": job.batch,
        "index": job.member,
        "links": _links(service, job_path(service, job), job.id),
    }


def job_json(service: Service, job: Job) -> bytes:
    return dumps(job_fields(service, job))


async def batch_json(service: Service, batch: Batch) -> bytes:
    best, minima = await service.batches.findings(batch)
    members = f"{service.settings.root_path}/v1/jobs?batch={batch.id}"
    fields = {
        "id": batch.id,
        "state": batch.state,
        "label": batch.label,
        "created_at": _instant(batch.created_at),
        "ended_at": _instant(batch.ended_at),
        "total": batch.total,
        "ended": batch.ended,
        "succeeded": batch.succeeded,
        "best": embed(best),
        "minima": embed(minima),
        "links": _links(service, batch_path(service, batch), batch.id) | {"jobs": members},
    }
    return dumps(fields)


def _links(service: Service, path: str, subject: str) -> dict[str, str]:
    return {"self": path, "events": f"{path}/events?token={service.keys.token(subject)}"}


def _instant(seconds: float | None) -> str | None:
    """Always of one length, so that times sort as text."""
    if seconds is None:
        return None
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="microseconds")[:-6] + "Z"
