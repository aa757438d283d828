"""Assemble the routes and what surrounds them. As a script, print the API's description."""

import json
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version

from fastapi import APIRouter, FastAPI, Response
from starlette.middleware.cors import CORSMiddleware
from starlette.routing import BaseRoute
from starlette.types import ASGIApp

from app.api.accounts import Accounting
from app.api.description import describe
from app.api.errors import handle_errors
from app.api.methods import METHODS, HeadAsGet
from app.api.origins import OriginGuard, origin_pattern
from app.api.routes import batches, inspection, jobs, models, operations, pages, solving, variables
from app.api.shortcut import Shortcut
from app.api.tracing import Tracing
from app.service import Service

_ROUTERS = [
    module.router
    for module in (solving, jobs, operations, inspection, variables, models, batches, pages)
]


def service_application(service: Service) -> ASGIApp:
    application = _with_routes(*_ROUTERS)
    application.mount("/static", pages.files)
    application.add_route("/openapi.json", _serve_description)
    return _guarded(application, service, solving.router.routes)


def operations_application(service: Service) -> ASGIApp:
    return _guarded(_with_routes(operations.router), service)


@cache
def description_text() -> str:
    return json.dumps(describe(_with_routes(*_ROUTERS)), indent=2, ensure_ascii=False) + "\n"


def _serve_description(_request: object) -> Response:
    return Response(description_text(), media_type="application/json")


def _with_routes(*routers: APIRouter) -> FastAPI:
    application = FastAPI(
        title="boxnewton",
        summary="Minimize a smooth function subject to bounds on its variables.",
        version=version("boxnewton"),
        openapi_url=None,
        redirect_slashes=False,
    )
    for router in routers:
        application.include_router(router)
    handle_errors(application)
    return application


def _guarded(application: FastAPI, service: Service, quick: Sequence[BaseRoute] = ()) -> ASGIApp:
    settings = service.settings
    application.state.service = service
    application.root_path = settings.root_path
    wrapped: ASGIApp = HeadAsGet(Accounting(Shortcut(application, quick), service.shares))
    origins = origin_pattern(settings.cors_origins)
    if settings.cors_origins:
        wrapped = CORSMiddleware(
            wrapped,
            allow_origins=settings.cors_origins,
            allow_origin_regex=origins,
            allow_methods=METHODS,
            allow_headers=["Authorization", "Idempotency-Key", "Last-Event-ID", "X-Request-ID"],
            expose_headers=["Location", "Retry-After", "X-Request-ID"],
        )
    if not service.keys.required:
        wrapped = OriginGuard(wrapped, settings, origins)
    return Tracing(wrapped, settings.root_path)


if __name__ == "__main__":
    print(description_text(), end="")
