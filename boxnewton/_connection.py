"""HTTP to one service: retries, streams that resume, and replies turned into errors."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

import httpx
import orjson
from httpx_sse import EventSource, SSEError

from boxnewton._errors import ClientError, ProblemError, ServiceError, UnreachableError
from boxnewton._records import Event, Json
from boxnewton._retries import FIRST_PAUSE, Retries

PASSING_STATUSES = frozenset({429, 502, 503, 504})
NOT_A_SERVICE = "The reply is not from a boxnewton service: check the address."


class Connection:
    def __init__(self, url: str, api_key: str, timeout: float, retry_seconds: float) -> None:
        self._settings = url, api_key, timeout, retry_seconds
        self._http = httpx.Client(
            base_url=_read_address(url),
            headers=_authorization(api_key),
            timeout=httpx.Timeout(timeout, connect=min(timeout, 10.0)),
        )
        self._retry_seconds = retry_seconds

    def close(self) -> None:
        self._http.close()

    @contextmanager
    def opened(self) -> Iterator["Connection"]:
        """This one, or once it is closed another like it."""
        if not self._http.is_closed:
            yield self
            return
        with closing(Connection(*self._settings)) as another:
            yield another

    def request(self, method: str, path: str, **parts: Any) -> Json:
        """The JSON reply. The request must be safe to repeat."""
        response = self._send(self._http.build_request(method, path, **parts))
        if (reply := _json_object(response)) is None:
            raise ServiceError(response.status_code, NOT_A_SERVICE)
        return reply

    def events(self, path: str, after: int) -> Iterator[Event]:
        """The events that follow number `after`, over as many connections as they need."""
        while True:
            headers = {"Accept": "text/event-stream", "Last-Event-ID": str(after)}
            request = self._http.build_request("GET", path, headers=headers)
            with closing(self._send(request, stream=True)) as response:
                if response.status_code == httpx.codes.NO_CONTENT:
                    return
                for event in _events_until_dropped(response):
                    yield event
                    if event.name == "done":
                        return
                    after = event.id
            time.sleep(FIRST_PAUSE)

    def _send(self, request: httpx.Request, *, stream: bool = False) -> httpx.Response:
        retries = Retries(self._retry_seconds)
        while True:
            try:
                response = self._http.send(request, stream=stream)
                if response.is_success:
                    return response
                with closing(response):
                    response.read()
            except httpx.TransportError as error:
                retries.pause_or_raise(_unreachable(request.url, error))
                continue
            if response.status_code not in PASSING_STATUSES:
                raise _refusal(response)
            retries.pause_or_raise(_refusal(response), response.headers.get("Retry-After"))


def _read_address(url: str) -> httpx.URL:
    with suppress(httpx.InvalidURL):
        address = httpx.URL(url.strip())
        if address.scheme in ("http", "https") and address.host:
            return address
    raise ValueError("The service's address must look like http://HOST:PORT or https://HOST.")


def _authorization(api_key: str) -> dict[str, str]:
    api_key = api_key.strip()
    # Checked here because the HTTP library's own complaint would quote the key.
    if not (api_key.isascii() and api_key.isprintable()):
        raise ValueError("The API key must be printable ASCII, on one line.")
    return {"Authorization": f"Bearer {api_key}"} if api_key else {}


def _events_until_dropped(response: httpx.Response) -> Iterator[Event]:
    try:
        for event in EventSource(response).iter_sse():
            if event.data:  # A keep-alive has none.
                yield Event(int(event.id), event.event, orjson.loads(event.data))
    except SSEError:
        raise ServiceError(response.status_code, NOT_A_SERVICE) from None
    except httpx.TransportError:
        return


def _json_object(response: httpx.Response) -> Json | None:
    try:
        reply = orjson.loads(response.content)
    except orjson.JSONDecodeError:
        return None
    return reply if isinstance(reply, dict) else None


def _unreachable(url: httpx.URL, cause: httpx.TransportError) -> UnreachableError:
    reason = str(cause).rstrip(".") or type(cause).__name__
    return UnreachableError(f"No reply from {url.scheme}://{url.netloc.decode()}: {reason}")


def _refusal(response: httpx.Response) -> ClientError:
    if response.has_redirect_location:
        return ServiceError(response.status_code, f"Moved to {response.headers['Location']}")
    reply = _json_object(response) or {}
    if response.status_code == httpx.codes.UNPROCESSABLE_ENTITY and reply.get("errors"):
        return ProblemError(reply["errors"])
    return ServiceError(response.status_code, str(reply.get("detail") or response.reason_phrase))
