"""Every error as RFC 9457 `application/problem+json`."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.api.methods import allowed_methods
from app.environment import naming_settings
from app.jobs.records import Conflict, NotFound
from app.jsonio import dumps
from app.logs import log
from app.presence import Abandoned
from app.shares import Busy, Overloaded
from app.store.outages import StoreUnavailable
from app.workers.helpers import CALL_SECONDS
from app.workers.process import WorkerDied
from app.workers.wire import CallFailed
from solver.requests.errors import Refusal

EVENT_STREAM = "text/event-stream"
PROBLEM_JSON = "application/problem+json"
RETRY_SOON = {"Retry-After": "2"}
STOPPING = "The service is stopping. Try again shortly."
_BAD_INPUT_IFAIL = 1
HANDLED = (
    Abandoned,
    Busy,
    CallFailed,
    ClientDisconnect,
    Conflict,
    HTTPException,
    NotFound,
    Refusal,
    RequestValidationError,
    StoreUnavailable,
    TimeoutError,
    WorkerDied,
)


def problem(
    status: int, detail: str, headers: Mapping[str, str] | None = None, **more: Any
) -> Response:
    title = "Unprocessable Content" if status == 422 else HTTPStatus(status).phrase
    body = {"type": "about:blank", "title": title, "status": status, "detail": detail, **more}
    return Response(dumps(body), status, headers, PROBLEM_JSON)


def busy_reply(busy: Busy) -> Response:
    status, wait = 503 if isinstance(busy, Overloaded) else 429, str(busy.retry_after)
    return problem(status, str(busy), {"Retry-After": wait}, limit=busy.setting)


def handle_errors(application: FastAPI) -> None:
    for kind in HANDLED:
        application.add_exception_handler(kind, reply_to)
    application.add_exception_handler(Exception, reply_to_our_own_fault)


async def reply_to_our_own_fault(_request: Request, _error: Exception) -> Response:
    return problem(500, "This is a fault of ours. The log has it under this reply's X-Request-ID.")


async def reply_to(request: Request, error: Exception) -> Response:
    reply = _problem_of(error)
    if reply.status_code == 405:
        reply.headers["Allow"] = allowed_methods(request)
    elif "retry-after" in reply.headers and _is_event_source(request):
        return _try_again(reply.headers["retry-after"])
    return reply


def _is_event_source(request: Request) -> bool:
    """The standard has `EventSource` send both of these headers."""
    sent = (request.method, request.headers.get("accept"), request.headers.get("cache-control"))
    return sent == ("GET", EVENT_STREAM, "no-cache")


def _try_again(seconds: str) -> Response:
    """`EventSource` gives up for good on any status but 200, and comes back if a stream ends."""
    headers = {"Cache-Control": "no-store", "Retry-After": seconds}
    return Response(f"retry: {int(seconds) * 1000}\n\n", 200, headers, EVENT_STREAM)


def _problem_of(error: Exception) -> Response:
    match error:
        case HTTPException():
            return problem(error.status_code, error.detail, error.headers)
        case NotFound():
            return problem(404, str(error))
        case Conflict():
            return problem(409, str(error))
        case Busy():
            return busy_reply(error)
        case StoreUnavailable():
            log("database unavailable", logging.ERROR, reason=str(error))
            detail = "The database is full, locked or out of reach. Try again shortly."
            return problem(503, detail, RETRY_SOON)
        case WorkerDied():
            return problem(
                503, f"The process that had this request {error}. Try again.", RETRY_SOON
            )
        case ClientDisconnect() | Abandoned():
            return problem(400, "The request was broken off.")
    refusal = _as_refusal(error)
    return problem(422, str(refusal), ifail=_BAD_INPUT_IFAIL, errors=refusal.errors)


def _as_refusal(error: Exception) -> Refusal:
    match error:
        case Refusal():
            return naming_settings(error)
        case RequestValidationError():
            faults = error.errors()
            return Refusal([{"field": str(f["loc"][-1]), "message": f["msg"]} for f in faults])
        case TimeoutError():
            return Refusal.of("body", f"This takes over {CALL_SECONDS} seconds. Make it smaller.")
    return Refusal.of("body", str(error))
