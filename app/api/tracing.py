"""Give each request an ID and a line in the log. The query is left out: it may hold a token."""

import asyncio
import logging
import os
import re
import time

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.errors import RETRY_SOON, STOPPING, problem
from app.logs import log, request_id

_USABLE_ID = re.compile(rb"[A-Za-z0-9._-]{1,64}")
PROBES = ("/healthz", "/readyz", "/metrics")


class Tracing:
    def __init__(self, app: ASGIApp, root_path: str) -> None:
        self._app = app
        self._root = root_path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        identifier, began, status = _identify(scope), time.monotonic(), 0
        request_id.set(identifier.decode())
        if not f"{scope['path']}/".startswith(f"{self._root}/"):  # the proxy took the prefix off
            scope["path"] = self._root + scope["path"]

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                marks = ((b"x-request-id", identifier), (b"x-content-type-options", b"nosniff"))
                message["headers"] = [*message.get("headers", ()), *marks]
            await send(message)

        try:
            await self._app(scope, receive, send_marked)
        except asyncio.CancelledError:  # by a stopping server, which would answer 500
            if not status:
                await problem(503, STOPPING, RETRY_SOON)(scope, receive, send_marked)
        except Exception:  # the application has answered 500 already
            log("request failed", logging.ERROR, trace=True)
        finally:
            level = logging.DEBUG if scope["path"].endswith(PROBES) else logging.INFO
            asked = {"method": scope["method"], "path": scope["path"][:200], "status": status}
            log("request", level, **asked, seconds=round(time.monotonic() - began, 6))


def _identify(scope: Scope) -> bytes:
    for name, value in scope["headers"]:
        if name == b"x-request-id" and _USABLE_ID.fullmatch(value):
            return bytes(value)
    return os.urandom(8).hex().encode()
