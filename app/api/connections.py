"""Limits on a connection, which hold before any route or key is known. Uvicorn has none of them."""

import asyncio
import os
from http import HTTPStatus
from typing import Any

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.api.errors import RETRY_SOON, problem
from app.environment import limit_hint
from app.logs import log
from app.presence import Client, current_client
from app.settings import Settings

_MOST_HEADERS = 500
_MOST_PIPELINED = 16
_READER_PATIENCE = 4  # times the silence allowed to a sender: a reader may be a person, paging


class Connections:
    """All those of one server."""

    def __init__(self, settings: Settings, most: int) -> None:
        self.settings = settings
        self._most = most
        self._open: set[Connection] = set()
        # Those whose client has no request in hand, or is not reading. The longest so come first.
        self.idle: dict[Connection, None] = {}

    def protocol(self, **arguments: Any) -> "Connection":
        return Connection(self, **arguments)

    def admit(self, connection: "Connection") -> bool:
        """Idle connections make way, so that merely opening many shuts nobody out."""
        while len(self._open) >= self._most and self.idle:
            self.forget(oldest := next(iter(self.idle)))
            oldest.transport.abort()
        self._open.add(connection)
        self.idle[connection] = None
        return len(self._open) <= self._most

    def forget(self, connection: "Connection") -> None:
        self._open.discard(connection)
        self.idle.pop(connection, None)

    def pass_time(self, seconds: float) -> None:
        """Counted in calls and not by the clock, so that our own stall is not held against them."""
        for connection in list(self._open):
            connection.pass_time(seconds)


class Connection(HttpToolsProtocol):
    def __init__(self, connections: Connections, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._all, self._settings = connections, connections.settings
        # For bytes that are not body: a head, or a chunk's size and the trailers.
        self._room = self._settings.max_head_bytes
        self._in_head = True
        self._refused = self._deaf = False
        self._silent_seconds = self._unread_seconds = 0.0
        self._unsent = 0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._client = Client(transport.abort)
        if not self._all.admit(self):
            self._refuse(503, "Every connection is in use. Try again shortly.", "max_connections")

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._all.forget(self)
        self._client.leave()

    def data_received(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest and not self._deaf and not self.transport.is_closing():
            part, rest = rest[: self._room], rest[self._room :]
            self._room -= len(part)
            super().data_received(part)  # type: ignore[arg-type]
            if not self._room or len(self.headers or ()) > _MOST_HEADERS:
                self._refuse_head()

    def on_headers_complete(self) -> None:
        if len(self.pipeline) >= _MOST_PIPELINED:  # the client sends the rest again
            self._deaf, self.cycle.keep_alive = True, False
        if self._deaf or len(self.headers) > _MOST_HEADERS:
            self._refuse_head()
            return
        self._in_head = False
        self._heard()
        self._all.idle.pop(self, None)
        before = current_client.set(self._client)  # the request's task inherits it
        try:
            super().on_headers_complete()
        finally:
            current_client.reset(before)

    def on_body(self, body: bytes) -> None:
        if not self._deaf:
            self._heard()
            super().on_body(body)

    def on_message_complete(self) -> None:
        if not self._deaf:
            self._in_head = True
            self._heard()
            super().on_message_complete()
            if not self.pipeline:  # only a socket that is read shows that its client has left
                self.flow.resume_reading()

    def on_response_complete(self) -> None:
        self._silent_seconds = 0
        if not self.pipeline and not self._client.gone:
            self._all.idle[self] = None
        super().on_response_complete()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._all.idle[self] = None

    def resume_writing(self) -> None:
        super().resume_writing()
        self._unread_seconds = 0
        if not self.cycle.response_complete:
            self._all.idle.pop(self, None)

    def pass_time(self, seconds: float) -> None:
        most, unsent = self._settings.max_silent_seconds, self.transport.get_write_buffer_size()
        self._unread_seconds = self._unread_seconds + seconds if unsent >= self._unsent > 0 else 0
        self._silent_seconds = self._silent_seconds + seconds if self._awaits_client() else 0
        self._unsent = unsent
        if self._unread_seconds > _READER_PATIENCE * most:
            self.transport.abort()
        elif self._silent_seconds > most:
            if self._refused or (self._in_head and self._room == self._settings.max_head_bytes):
                self.transport.close()
            else:
                message = f"The rest of the request did not come for {most:g} seconds."
                self._refuse(408, f"{message} Send it again.", "max_silent_seconds")

    def _heard(self) -> None:
        """Not called within a head, which therefore cannot be drawn out a byte at a time."""
        self._room, self._silent_seconds = self._settings.max_head_bytes, 0

    def _awaits_client(self) -> bool:
        cycle = self.cycle
        if self._refused:
            return True
        if cycle is None or cycle.response_complete:
            return self.timeout_keep_alive_task is None  # which outlasts a proxy's
        held_up_by_us = self.flow.read_paused or cycle.waiting_for_100_continue or self.pipeline
        return cycle.more_body and not cycle.response_started and not held_up_by_us

    def _refuse_head(self) -> None:
        if not self._deaf:
            size = f"{self._settings.max_head_bytes:,} bytes, in {_MOST_HEADERS} headers"
            message = f"A request's address and headers may be at most {size}. Send less."
            self._refuse(431, message, "max_head_bytes")

    def _refuse(self, status: int, detail: str, setting: str) -> None:
        """Answer, then discard what comes: to close on unread bytes could lose the answer."""
        cycle = self.cycle
        owes_other_reply = cycle is not None and not cycle.response_complete and self._in_head
        has_answered = not self._in_head and cycle.response_started
        self._refused = self._deaf = True
        self._silent_seconds = 0
        if owes_other_reply or has_answered or self.pipeline or self.transport.is_closing():
            self.transport.close()
            return
        if not self._in_head:
            cycle.disconnected, cycle.body = True, bytearray()
            cycle.message_event.set()
        self._client.leave()
        self._all.idle[self] = None
        log("connection refused", status=status, request_id=(identifier := os.urandom(8).hex()))
        headers = {"Connection": "close", "X-Request-ID": identifier}
        headers |= RETRY_SOON if status == 503 else {}
        reply = problem(status, f"{detail} {limit_hint(setting)}", headers, limit=setting)
        start = f"HTTP/1.1 {status} {HTTPStatus(status).phrase}".encode()
        lines = [start, *map(b": ".join, reply.raw_headers), b"", bytes(reply.body)]
        self.transport.write(b"\r\n".join(lines))
        self.transport.write_eof()
        self.flow.resume_reading()
