"""The routes of sweeps and multistart."""

from fastapi import APIRouter, Request, Response

from app.api import examples, schemas
from app.api.access import Caller, Reader, Submitter
from app.api.accounts import account_of
from app.api.bodies import idempotency, read_spec
from app.api.description import SUBMISSION_ERRORS, as_events, as_form, as_json, operation
from app.api.parameters import IDEMPOTENCY_KEY, Wait
from app.api.replies import batch_json, batch_path, json_reply
from app.api.routes.jobs import NO_MORE_EVENTS
from app.api.streams import LastEventId, batch_stream
from app.submissions.archives import joined
from solver.requests.schemas import Batch

router = APIRouter(tags=["batches"])

_BATCH = {200: ("The batch.", as_json(schemas.BatchStatus))}
_STORED = {202: ("Stored, with every member.", as_json(schemas.BatchStatus))}
_EVENTS = {200: ("Its events.", as_events(member=schemas.MemberEvent, done=schemas.BatchStatus))}
_BODY = as_json(Batch, examples=examples.BATCHES) | as_form(
    "spec", spec="The batch, as JSON.", data="Arrays for its problem or fit, as a NumPy .npz."
)


@router.post(
    "/v1/batches",
    **operation(
        "submitBatch", _STORED, 409, *SUBMISSION_ERRORS, body=_BODY, takes=[IDEMPOTENCY_KEY]
    ),
)
async def submit_batch(request: Request, caller: Submitter) -> Response:
    """Submit a sweep or a multistart. It is accepted whole or not at all."""
    service, (spec, file) = caller.service, await read_spec(request)
    body = joined(spec, file.content if file else None)
    batch = await service.batches.submit(caller.owner, body, await idempotency(request, body))
    return json_reply(await batch_json(service, batch), 202, batch_path(service, batch))


@router.get("/v1/batches/{id}", **operation("getBatch", _BATCH, 404))
async def get_batch(id: str, reader: Reader, wait: Wait = 0) -> Response:
    """Its progress, its best point and its distinct minima."""
    batch = await reader.service.batches.get(reader.owner, id, wait)
    return json_reply(await batch_json(reader.service, batch))


@router.delete("/v1/batches/{id}", **operation("deleteBatch", {204: ("Removed.", None)}, 404))
async def delete_batch(id: str, caller: Caller) -> Response:
    """Stop the batch and remove it with its members."""
    await caller.service.batches.delete(caller.owner, id)
    return Response(status_code=204)


@router.post("/v1/batches/{id}/cancel", **operation("cancelBatch", _BATCH, 404))
async def cancel_batch(id: str, caller: Caller) -> Response:
    """Cancel every member that has not ended."""
    batch = await caller.service.batches.cancel(caller.owner, id)
    return json_reply(await batch_json(caller.service, batch))


@router.get(
    "/v1/batches/{id}/events", **operation("streamBatch", {**_EVENTS, **NO_MORE_EVENTS}, 404)
)
async def stream_batch(id: str, request: Request, reader: Reader, after: LastEventId) -> Response:
    """Server-Sent Events: one `member` for each that has ended, then `done`."""
    batch = await reader.service.batches.get(reader.owner, id)
    account_of(request).hold_stream()
    return batch_stream(reader.service, batch, after)
