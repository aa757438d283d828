"""Keep other sites' pages out of a service that has no keys.

A browser lets any page send a request to 127.0.0.1, and lets it read the reply if the page's own
name is made to resolve there. `Origin` gives away the first, and `Host` the second.
"""

import ipaddress
import logging
import re

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.errors import problem
from app.api.tracing import PROBES
from app.logs import log
from app.settings import Settings, is_loopback
from solver.requests.errors import shorten

_ORIGIN = re.compile(
    r"(?P<scheme>[a-z][a-z0-9+.-]*://)(?P<subdomains>\*\.)?"
    r"(?P<host>[a-z0-9_.-]+|\[[0-9a-f:.]+\])(?P<port>:(?:[0-9]+|\*))?"
)
_NEVER_MATCHES = (
    "An entry of BOXNEWTON_CORS_ORIGINS matches no page. Write it in ASCII and with no path, as "
    "https://example.com, https://*.example.com or http://localhost:*."
)


def origin_pattern(origins: list[str]) -> str:
    """Matches the listed origins, in which * may stand for subdomains or for the port."""
    patterns = []
    for origin in origins:
        if parts := _ORIGIN.fullmatch(origin):
            subdomains = r"(?:[a-z0-9_-]+\.)+" if parts["subdomains"] else ""
            port = "(?::[0-9]+)?" if parts["port"] == ":*" else parts["port"] or ""
            patterns.append(
                re.escape(parts["scheme"]) + subdomains + re.escape(parts["host"]) + port
            )
        elif origin == "*":
            patterns.append(".*")
        else:
            log(_NEVER_MATCHES, logging.WARNING, origin=origin)
            patterns.append(re.escape(origin))
    return "|".join(patterns) or "(?!)"


class OriginGuard:
    def __init__(self, app: ASGIApp, settings: Settings, origins: str) -> None:
        self._app = app
        self._origins = re.compile(origins)
        self._hosts = {host.lower() for host in settings.allowed_hosts}
        self._checks_host = bool(self._hosts) or is_loopback(settings.host)
        root = settings.root_path
        self._public = (f"{root}/static/", f"{root}/embed.js")
        self._probes = {root + path for path in PROBES}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        objection = self._objection(Headers(scope=scope), scope["path"])
        if objection is None or scope["path"].startswith(self._public):
            await self._app(scope, receive, send)
        else:
            await problem(403, objection)(scope, receive, send)

    def _objection(self, headers: Headers, path: str) -> str | None:
        host = headers.get("host", "localhost").lower()
        # Probes come by the machine's own address, and only a name can be rebound.
        is_probe = path in self._probes and _is_address(_name_in(host))
        if self._checks_host and not is_probe and not self._is_ours(host):
            return (
                f"This service has no API keys and does not answer to the name {shorten(host)}. "
                "Set BOXNEWTON_API_KEYS, or add the name to BOXNEWTON_ALLOWED_HOSTS."
            )
        origin = headers.get("origin")
        if origin is None or self._origins.fullmatch(origin.lower()):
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
        name = _name_in(host)
        return name in self._hosts or is_loopback(name)


def _name_in(host: str) -> str:
    return host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
