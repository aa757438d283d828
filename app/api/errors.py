"""Every error as RFC 9457 `application/problem+json`."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.environment import naming_settings
from app.jobs.admission import Busy
from app.jobs.intake import CALL_SECONDS
from app.jobs.records import Conflict, NotFound
from app.jsonio import dumps
from app.logs import log
from app.store.outages import StoreUnavailable
from app.workers.process import WorkerDied
from app.workers.wire import CallFailed
from solver.requests.errors import Refusal

PROBLEM_JSON = "application/problem+json"
RETRY_SOON = {"Retry-After": "2"}
STOPPING = "The service is stopping. Try again shortly."
_BAD_INPUT_IFAIL = 1
_HANDLED = (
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


def handle_errors(application: FastAPI) -> None:
    for kind in _HANDLED:
        application.add_exception_handler(kind, _reply_to)
    application.add_exception_handler(Exception, _reply_to_our_own_fault)


async def _reply_to_our_own_fault(_request: Request, _error: Exception) -> Response:
    return problem(500, "This is a fault of ours. The log has it under this reply's X-Request-ID.")


async def _reply_to(_request: Request, error: Exception) -> Response:
    match error:
        case HTTPException():
            return problem(error.status_code, error.detail, error.headers)
        case NotFound():
            return problem(404, str(error))
        case Conflict():
            return problem(409, str(error))
        case Busy():
            wait = {"Retry-After": str(error.retry_after)}
            return problem(429, str(error), wait, limit=error.setting)
        case StoreUnavailable():
            log("database unavailable", logging.ERROR, reason=str(error))
            detail = "The database is full, locked or out of reach. Try again shortly."
            return problem(503, detail, RETRY_SOON)
        case WorkerDied():
            return problem(
                503, f"The process that had this request {error}. Try again.", RETRY_SOON
            )
        case ClientDisconnect():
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
