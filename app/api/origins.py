"""Keep other sites' pages out of a service that has no keys.

A browser lets any page send a request to 127.0.0.1, and lets it read the reply if the page's own
name is made to resolve there. `Origin` gives away the first, and `Host` the second.
"""

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.errors import problem
from app.settings import Settings, is_loopback
from solver.requests.errors import shorten


class OriginGuard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._origins = set(settings.cors_origins)
        self._hosts = {host.lower() for host in settings.allowed_hosts}
        self._checks_host = bool(self._hosts) or is_loopback(settings.host)
        root = settings.root_path
        self._public = (f"{root}/static/", f"{root}/embed.js")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        objection = self._objection(Headers(scope=scope))
        if objection is None or scope["path"].startswith(self._public):
            await self._app(scope, receive, send)
        else:
            await problem(403, objection)(scope, receive, send)

    def _objection(self, headers: Headers) -> str | None:
        host = headers.get("host", "localhost").lower()
        if self._checks_host and not self._is_ours(host):
            return (
                f"This service has no API keys and does not answer to the name {shorten(host)}. "
                "Set BOXNEWTON_API_KEYS, or add the name to BOXNEWTON_ALLOWED_HOSTS."
            )
        origin = headers.get("origin")
        if origin is None or origin.lower() in self._origins or "*" in self._origins:
            return None
        origin_host = origin.lower().partition("://")[2]
        # A proxy may rewrite Host. The browser's own word that the page is ours then counts.
        vouched_for = headers.get("sec-fetch-site") == "same-origin" and self._is_ours(origin_host)
        if origin_host == host or vouched_for:
            return None
        return (
            f"Pages from {shorten(origin)} may not use this service. "
            "To allow them, add the origin to BOXNEWTON_CORS_ORIGINS."
        )

    def _is_ours(self, host: str) -> bool:
        name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
        return name in self._hosts or is_loopback(name)
