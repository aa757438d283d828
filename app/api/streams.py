"""Server-Sent Events for a job or a batch."""

from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable
from contextlib import aclosing, suppress
from typing import Annotated, Any

from fastapi import Depends, Header, Query, Response
from sse_starlette import EventSourceResponse

from app.api.replies import batch_json, job_json, job_path
from app.batches import queries as batch_queries
from app.batches.queries import BatchRow
from app.jobs import following
from app.jobs import queries as job_queries
from app.jobs.events import frame
from app.jobs.records import JobRow
from app.presence import Abandoned
from app.service import Service
from app.shares import Busy

_EVENT_ID = r"^[0-9]{0,15}$"


async def _last_event_id(
    header: Annotated[
        str,
        Header(alias="Last-Event-ID", pattern=_EVENT_ID, description="Resume after this event."),
    ] = "",
    last_event_id: Annotated[
        str, Query(pattern=_EVENT_ID, description="The same, where no header can be set.")
    ] = "",
) -> int:
    return int(header or last_event_id or 0)


LastEventId = Annotated[int, Depends(_last_event_id)]


def job_stream(service: Service, job: JobRow, after: int) -> Response:
    async def render(ended: JobRow) -> bytes:
        return job_json(service, ended)

    if job.has_ended and after > job.last_event:
        return Response(status_code=204)
    pages = following.pages(service.database, job.id, job_queries.event_page, after)
    return _stream(_frames(pages, render), {"Location": job_path(service, job)})


def batch_stream(service: Service, batch: BatchRow, after: int) -> Response:
    if batch.has_ended and after > batch.last_event:
        return Response(status_code=204)
    pages = following.pages(service.database, batch.id, batch_queries.event_page, after)
    return _stream(_frames(pages, lambda ended: batch_json(service, ended)), {})


async def _frames(
    pages: AsyncGenerator[job_queries.Page, None], render: Callable[[Any], Awaitable[bytes]]
) -> AsyncIterator[bytes]:
    async with aclosing(pages):
        async for page in pages:
            if page.frames:
                yield page.frames
            if page.ended is not None:
                with suppress(Abandoned, Busy):  # a client that is still there will resume
                    yield frame(page.ended.last_event + 1, b"done", await render(page.ended))


def _stream(frames: AsyncIterator[bytes], headers: dict[str, str]) -> Response:
    return EventSourceResponse(frames, headers=headers, sep="\n")
