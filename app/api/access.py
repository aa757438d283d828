"""Who is asking. These run as dependencies, so a refusal comes before a stream's first byte."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Query, Request

from app.api.accounts import account_of
from app.api.errors import RETRY_SOON, STOPPING
from app.batches.queries import owner_of
from app.jobs import admission
from app.keys import ANONYMOUS
from app.service import Service
from app.shares import Holder


@dataclass(frozen=True, slots=True)
class KeyHolder:
    service: Service
    owner: str


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _key_holder(request: Request) -> KeyHolder:
    service = service_of(request)
    owner = _owner_of_key(request, service)
    await account_of(request).open(Holder(owner))
    return KeyHolder(service, owner)


def _owner_of_key(request: Request, service: Service) -> str:
    if not service.keys.required:
        return ANONYMOUS
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    owner = service.keys.owner(key.strip().encode("latin-1"))
    if owner is None or scheme.lower() != "bearer":
        problem = "That API key is not valid." if key else "This service needs an API key."
        detail = f"{problem} Send the header 'Authorization: Bearer KEY'."
        raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})
    return owner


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
) -> KeyHolder:
    """A token stands in for the key of whoever made the very thing that the request names."""
    service, subject = service_of(request), request.path_params["id"]
    if token is None or not service.keys.token_reads(token, subject):
        return await _key_holder(request)
    owner = await service.database.read(owner_of, subject) or ANONYMOUS
    await account_of(request).open(Holder(owner, subject))
    return KeyHolder(service, owner)


Caller = Annotated[KeyHolder, Depends(_key_holder)]
Submitter = Annotated[KeyHolder, Depends(submitter)]  # of anything that costs computing
Reader = Annotated[KeyHolder, Depends(_viewer)]
