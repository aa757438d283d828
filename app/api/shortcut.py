"""A way past FastAPI's layers, for the routes whose speed counts."""

from collections.abc import Sequence

from fastapi import FastAPI, Request
from starlette.routing import BaseRoute, Match, Route
from starlette.types import Receive, Scope, Send

from app.api.errors import HANDLED, reply_to, reply_to_our_own_fault


class Shortcut:
    """Each of these endpoints reads its own parameters, and gives a `Response`."""

    def __init__(self, application: FastAPI, routes: Sequence[BaseRoute]) -> None:
        self._application = application
        self._routes = [
            Route(route.path, route.endpoint, methods=list(route.methods or ()))
            for route in routes
            if isinstance(route, Route)
        ]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        application = scope["app"] = self._application
        scope["root_path"] = application.root_path
        for route in self._routes if scope["method"] == "POST" else ():
            match, found = route.matches(scope)
            if match is Match.FULL:
                break
        else:
            await application(scope, receive, send)
            return
        request = Request(scope, receive)
        try:
            reply = await route.endpoint(request=request, **found["path_params"])
        except HANDLED as error:
            reply = await reply_to(request, error)
        except Exception as error:
            await (await reply_to_our_own_fault(request, error))(scope, receive, send)
            raise
        await reply(scope, receive, send)
