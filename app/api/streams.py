"""Server-Sent Events for a job or a batch."""

from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable, Iterator
from contextlib import aclosing, contextmanager, suppress
from typing import Annotated, Any

from fastapi import Depends, Header, Query, Response
from sse_starlette import EventSourceResponse
from sse_starlette.sse import SendTimeoutError
from starlette.types import Receive, Scope, Send

from app.api.replies import batch_json, job_json, job_path
from app.batches import queries as batch_queries
from app.batches.queries import BatchRow
from app.jobs import following
from app.jobs import queries as job_queries
from app.jobs.admission import Busy
from app.jobs.events import frame
from app.jobs.records import JobRow
from app.service import Service

EVENT_STREAM = "text/event-stream"
_STALLED_READER_SECONDS = 120
_RETRY_SECONDS = 5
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


def check_room_for_stream(service: Service) -> None:
    if service.open_streams >= (most := service.settings.max_streams):
        raise Busy(f"All {most:,} event streams are in use.", "max_streams", _RETRY_SECONDS)


@contextmanager
def counted_as_stream(service: Service) -> Iterator[None]:
    service.open_streams += 1
    try:
        yield
    finally:
        service.open_streams -= 1


def job_stream(service: Service, job: JobRow, after: int) -> Response:
    async def render(ended: JobRow) -> bytes:
        return job_json(service, ended)

    if job.has_ended and after > job.last_event:
        return Response(status_code=204)
    pages = following.pages(service.database, job.id, job_queries.event_page, after)
    return _Stream(service, _frames(pages, render), {"Location": job_path(service, job)})


def batch_stream(service: Service, batch: BatchRow, after: int) -> Response:
    if batch.has_ended and after > batch.last_event:
        return Response(status_code=204)
    pages = following.pages(service.database, batch.id, batch_queries.event_page, after)
    return _Stream(service, _frames(pages, lambda ended: batch_json(service, ended)), {})


async def _frames(
    pages: AsyncGenerator[job_queries.Page, None], render: Callable[[Any], Awaitable[bytes]]
) -> AsyncIterator[bytes]:
    async with aclosing(pages):
        async for page in pages:
            if page.frames:
                yield page.frames
            if page.ended is not None:
                yield frame(page.ended.last_event + 1, b"done", await render(page.ended))


class _Stream(EventSourceResponse):
    def __init__(
        self, service: Service, frames: AsyncIterator[bytes], headers: dict[str, str]
    ) -> None:
        super().__init__(frames, headers=headers, sep="\n", send_timeout=_STALLED_READER_SECONDS)
        self._service = service

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # A stalled reader is dropped: it can resume when it is ready to read.
        with counted_as_stream(self._service), suppress(SendTimeoutError):
            await super().__call__(scope, receive, send)
