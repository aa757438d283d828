"""The routes of registered models."""

from collections.abc import AsyncIterator, Iterator
from typing import Annotated, Any

from fastapi import APIRouter, Path, Request, Response
from fastapi.responses import StreamingResponse

from app.api import examples, schemas
from app.api.access import Caller, KeyHolder, Submitter
from app.api.bodies import read_body
from app.api.description import SUBMISSION_ERRORS, as_json, operation
from app.api.replies import json_reply
from app.jobs.records import Conflict, NotFound
from app.jsonio import dumps, embed
from app.store import user_models
from app.store.user_models import UserModel
from app.submissions.acceptance import accept_definition
from solver.models.model import Model
from solver.tasks.kinds import KINDS

router = APIRouter(tags=["models"])

Name = Annotated[str, Path(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_.-]*$", max_length=100)]
_MODEL = as_json(schemas.Model)
_SAVED = {200: ("Replaced.", _MODEL), 201: ("Created.", _MODEL)}
_DEFINITION = as_json(*(kind.model_schema for kind in KINDS.values()), examples=examples.MODELS)
_MISSING = "There is no such model. GET /v1/models lists them."
_PAGE_BYTES, _PAGE_MODELS = 100_000, 100


@router.get("/v1/models", **operation("listModels", {200: ("All.", as_json(schemas.ModelList))}))
async def list_models(caller: Caller) -> Response:
    """The built-in models, the operator's, and your own."""
    sizes = await caller.service.database.read(user_models.sizes, caller.owner)
    headers = {"Cache-Control": "no-store"}
    return StreamingResponse(_listing(caller, sizes), 200, headers, "application/json")


@router.get("/v1/models/{name}", **operation("getModel", {200: ("The model.", _MODEL)}, 404))
async def get_model(name: Name, caller: Caller) -> Response:
    if own := await caller.service.database.read(user_models.get, caller.owner, name):
        return json_reply(dumps(_stored(own)))
    if name not in caller.service.environment.models:
        raise NotFound(_MISSING)
    return json_reply(dumps(_in_code(caller.service.environment.models[name])))


@router.put(
    "/v1/models/{name}", **operation("putModel", _SAVED, 409, *SUBMISSION_ERRORS, body=_DEFINITION)
)
async def put_model(name: Name, request: Request, caller: Submitter) -> Response:
    """Check and store a model. Jobs that are already accepted keep the definition they had."""
    service, body = caller.service, await read_body(request)
    await _refuse_if_in_code(caller, name)
    checked = await service.pools.checkers.run(
        caller.owner, accept_definition, body, service.environment
    )
    model = UserModel(name, checked.kind, checked.description, checked.fields)
    quota = user_models.Quota(service.settings.max_models, service.settings.max_model_bytes)
    replaced = await service.database.write(user_models.put, caller.owner, model, quota)
    return json_reply(dumps(_stored(model)), 200 if replaced else 201)


@router.delete("/v1/models/{name}", **operation("deleteModel", {204: ("Removed.", None)}, 404, 409))
async def delete_model(name: Name, caller: Caller) -> Response:
    await _refuse_if_in_code(caller, name)
    if not await caller.service.database.write(user_models.remove, caller.owner, name):
        raise NotFound(_MISSING)
    return Response(status_code=204)


async def _listing(caller: KeyHolder, sizes: dict[str, int]) -> AsyncIterator[bytes]:
    """Holds one large model, or a page of small ones, at a time."""
    separator = b""
    yield b'{"items":['
    for names in _pages(dict.fromkeys(caller.service.environment.models, 0) | sizes):
        if items := await _items(caller, names):  # else they were deleted meanwhile
            yield separator
            yield items
            separator = b","
    yield b"]}"


async def _items(caller: KeyHolder, names: list[str]) -> bytes:
    in_code = caller.service.environment.models
    stored = await caller.service.database.read(user_models.among, caller.owner, names)
    shown = {name: _in_code(in_code[name]) for name in names if name in in_code}
    shown |= {model.name: _stored(model) for model in stored}
    return b",".join(dumps(shown[name]) for name in names if name in shown)


def _pages(sizes: dict[str, int]) -> Iterator[list[str]]:
    page: list[str] = []
    held = 0
    for name, size in sizes.items():
        if page and (held + size > _PAGE_BYTES or len(page) == _PAGE_MODELS):
            yield page
            page, held = [], 0
        page.append(name)
        held += size
    yield page


async def _refuse_if_in_code(caller: KeyHolder, name: str) -> None:
    """A user's model that had the name first keeps it."""
    service = caller.service
    if (model := service.environment.models.get(name)) is None or model.yields_name:
        return
    if not await service.database.read(user_models.get, caller.owner, name):
        raise Conflict(f"{name!r} comes with the service and cannot be changed. Use another name.")


def _in_code(model: Model) -> dict[str, Any]:
    shown = {name: getattr(model, name) for name in ("name", "description", "kind", "source")}
    return shown | {"definition": model.defaults, "minima": model.minima}


def _stored(model: UserModel) -> dict[str, Any]:
    return model._asdict() | {"source": "user", "definition": embed(model.definition), "minima": []}
