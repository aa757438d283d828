"""Who is asking. These run as dependencies, so a refusal comes before a stream's first byte."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request

from app.api.errors import RETRY_SOON, STOPPING
from app.jobs import admission
from app.keys import ANONYMOUS
from app.service import Service


@dataclass(frozen=True, slots=True)
class KeyHolder:
    service: Service
    owner: str


@dataclass(frozen=True, slots=True)
class Viewer:
    service: Service
    owner: str | None  # None: the request has a token for the very thing that it names


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _key_holder(request: Request) -> KeyHolder:
    service = service_of(request)
    if not service.keys.required:
        return KeyHolder(service, ANONYMOUS)
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    owner = service.keys.owner(key.strip().encode("latin-1"))
    if owner is None or scheme.lower() != "bearer":
        problem = "That API key is not valid." if key else "This service needs an API key."
        detail = f"{problem} Send the header 'Authorization: Bearer KEY'."
        raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
    return KeyHolder(service, owner)


async def submitter(request: Request) -> KeyHolder:
    caller = await _key_holder(request)
    service = caller.service
    if service.stopping:
        raise HTTPException(503, STOPPING, RETRY_SOON)
    if (rate := service.settings.max_rate) is not None:
        await service.database.write(admission.spend_rate, caller.owner, rate)
    return caller


async def _viewer(
    request: Request,
    token: Annotated[
        str | None, Query(description="From `links.events`. Stands in for a key, for this ID only.")
    ] = None,
) -> Viewer:
    service = service_of(request)
    if token is not None and service.keys.token_reads(token, request.path_params["id"]):
        return Viewer(service, None)
    return Viewer(service, (await _key_holder(request)).owner)


Caller = Annotated[KeyHolder, Depends(_key_holder)]
Submitter = Annotated[KeyHolder, Depends(submitter)]  # of anything that costs computing
Reader = Annotated[Viewer, Depends(_viewer)]
