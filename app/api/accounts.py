"""Count what a request holds against its key's shares, until its reply has been read."""

import asyncio

from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.errors import busy_reply
from app.presence import current_client
from app.shares import Busy, Holder, Lease, Shares

_SCOPE_KEY = "boxnewton.account"
_SMALL_REPLY_BYTES = 256_000  # more than a page of events; these go uncounted


class Account:
    def __init__(self, shares: Shares, scope: Scope, receive: Receive, send: Send) -> None:
        self._shares, self._scope, self._receive, self._send = shares, scope, receive, send
        self._holder: Holder | None = None
        self._leases: list[Lease] = []
        self._body: Lease | None = None
        self._reply_is_counted = self._muted = False

    async def open(self, holder: Holder) -> None:
        self._leases.append(self._shares.requests.take(holder))
        self._holder = holder
        await self._shares.take_turn(holder.owner)

    def hold_stream(self) -> None:
        assert self._holder is not None
        self._leases.append(self._shares.streams.take(self._holder))

    async def hold_body(self, size: int) -> None:
        assert self._holder is not None
        self._body = await self._shares.bodies.wait_for(self._holder, size)

    def release_body(self, keeping: int = 0) -> None:
        if self._body is not None:
            self._body.release(keeping)

    def close(self) -> None:
        self.release_body()
        for lease in self._leases:
            lease.release()

    async def send(self, message: Message) -> None:
        if self._muted:
            return
        if self._holder is None:
            await self._send(message)
        elif message["type"] == "http.response.start":
            await self._start(self._holder, message)
        elif len(message.get("body", b"")) > _SMALL_REPLY_BYTES:
            await self._send_large(self._holder, message)
        else:
            await self._send(message)

    async def _start(self, holder: Holder, message: Message) -> None:
        headers, replies = dict(message["headers"]), self._shares.replies
        if (size := int(headers.get(b"content-length", 0))) > _SMALL_REPLY_BYTES:
            # A refusal would say that nothing was stored.
            has_stored = b"location" in headers or self._scope["method"] == "PUT"
            try:
                lease = Lease(replies, holder, size) if has_stored else replies.take(holder, size)
            except Busy as busy:
                self._muted = True
                await busy_reply(busy)(self._scope, self._receive, self._send)
                return
            self._leases.append(lease)
            self._reply_is_counted = True
        await self._send(message)

    async def _send_large(self, holder: Holder, message: Message) -> None:
        size = 0 if self._reply_is_counted else len(message["body"])
        try:
            lease = self._shares.replies.take(holder, size) if size else None
        except Busy:  # it is too late for a status, and a stream can be resumed
            self._muted = True
            if client := current_client.get():
                client.hang_up()
            await asyncio.sleep(0)
            return
        try:
            await self._send({**message, "more_body": True})
            await self._send({**message, "body": b""})  # which waits until the first has gone
        finally:
            if lease is not None:
                lease.release()


def account_of(request: Request) -> Account:
    account: Account = request.scope[_SCOPE_KEY]
    return account


class Accounting:
    def __init__(self, app: ASGIApp, shares: Shares) -> None:
        self._app = app
        self._shares = shares

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        account = scope[_SCOPE_KEY] = Account(self._shares, scope, receive, send)
        try:
            await self._app(scope, receive, account.send)
        finally:
            del scope[_SCOPE_KEY]
            account.close()
