"""The dashboard, the API reference and the embed script: static files that need no key."""

from pathlib import Path

from fastapi import APIRouter, Request, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

router = APIRouter(include_in_schema=False)

_PAGE_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "base-uri 'none'; frame-ancestors 'self'"
)


class WebFiles(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        # Always revalidated, so that an upgrade never mixes old and new modules.
        response.headers["Cache-Control"] = "no-cache"
        response.headers["Access-Control-Allow-Origin"] = "*"
        if path.endswith(".html"):
            response.headers["Content-Security-Policy"] = _PAGE_POLICY
        return response


files = WebFiles(directory=Path(__file__).parents[2] / "web")


@router.get("/")
async def dashboard(request: Request) -> Response:
    return await files.get_response("index.html", request.scope)


@router.get("/docs")
async def reference(request: Request) -> Response:
    return await files.get_response("docs.html", request.scope)


@router.get("/embed.js")
async def embed_script(request: Request) -> Response:
    return await files.get_response("embed.js", request.scope)
