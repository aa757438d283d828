"""The routes that read, stop and remove jobs."""

from collections.abc import Callable
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse

from app.api import histories, schemas
from app.api.access import Caller, KeyHolder, Reader
from app.api.accounts import account_of
from app.api.bodies import read_body
from app.api.description import CSV, SUBMISSION_ERRORS, as_json, operation
from app.api.parameters import Wait
from app.api.replies import csv_headers, job_fields, job_json, json_reply
from app.api.routes.solving import JOB, JOB_EVENTS
from app.api.streams import LastEventId, job_stream
from app.jobs import queries
from app.jobs.records import Conflict, State
from app.jsonio import dumps
from app.submissions.source import Source
from app.workers.calls import fitted_document, groups_document, predictions_document
from solver.tasks.external import EXTERNAL
from solver.tasks.kinds import KINDS

router = APIRouter(tags=["jobs"])

Format = Annotated[Literal["json", "csv"], Query(alias="format")]
Group = Annotated[str | None, Query(description="Of a fit with `by`: the label of one group.")]
_ANY_REQUEST = as_json(*(kind.schema for kind in (*KINDS.values(), EXTERNAL)))
_NEW_ROWS = as_json(schemas.NewRows)
_PREDICTIONS = {200: ("One for each new row.", as_json(schemas.Predictions))}
NO_MORE_EVENTS = {204: ("The stream has been read to its end.", None)}


@router.get("/v1/jobs", **operation("listJobs", {200: ("A page.", as_json(schemas.JobList))}))
async def list_jobs(
    caller: Caller,
    state: State | None = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[str | None, Query(pattern=r"^[0-9]{1,15}$")] = None,
    batch: Annotated[str | None, Query(pattern=r"^[0-9a-z]+$")] = None,
) -> Response:
    """Your jobs, newest first. A batch's members are listed only by its ID, in `batch`."""
    service, before = caller.service, int(cursor) if cursor else None
    found = await service.database.read(
        queries.newest, caller.owner, state, batch, before, limit + 1
    )
    statements = await service.database.read(queries.statements_of, found)
    items = [
        job_fields(service, job) | {"statement": statements.get(job.seq)} for job in found[:limit]
    ]
    following = str(found[limit - 1].seq) if len(found) > limit else None
    return json_reply(dumps({"items": items, "next": following}))


@router.get("/v1/jobs/{id}", **operation("getJob", {200: ("The job.", JOB)}, 404))
async def get_job(id: str, reader: Reader, wait: Wait = 0) -> Response:
    job = await reader.service.jobs.get(reader.owner, id, wait)
    return json_reply(job_json(reader.service, job))


@router.delete("/v1/jobs/{id}", **operation("deleteJob", {204: ("Removed.", None)}, 404, 409))
async def delete_job(id: str, caller: Caller) -> Response:
    """Stop the job and remove it."""
    await caller.service.jobs.delete(caller.owner, id)
    return Response(status_code=204)


@router.post("/v1/jobs/{id}/cancel", **operation("cancelJob", {200: ("The job.", JOB)}, 404))
async def cancel_job(id: str, caller: Caller) -> Response:
    """Stop the job and keep its best point. One that has ended stays as it is."""
    job = await caller.service.jobs.cancel(caller.owner, id)
    return json_reply(job_json(caller.service, job))


@router.get(
    "/v1/jobs/{id}/events",
    **operation("streamJob", {200: ("Its events.", JOB_EVENTS), **NO_MORE_EVENTS}, 404),
)
async def stream_job(id: str, request: Request, reader: Reader, after: LastEventId) -> Response:
    """Server-Sent Events: those stored so far, then each new one, then `done`."""
    job = await reader.service.jobs.peek(reader.owner, id)
    account_of(request).hold_stream()
    return job_stream(reader.service, job, after)


@router.get(
    "/v1/jobs/{id}/problem",
    **operation("getProblem", {200: ("As it was sent.", _ANY_REQUEST)}, 404),
)
async def get_problem(id: str, reader: Reader) -> Response:
    """A fit of a table file has the columns that it used in `data`."""
    service = reader.service
    job = await service.jobs.peek(reader.owner, id)
    if job.batch is None:
        source = (await service.jobs.order(job)).problem
        assert isinstance(source, Source)
        if source.is_plain:
            return json_reply(source.body)
    async with service.pools.checkers.turn(reader.owner) as turn:
        source = (await service.jobs.order(job)).problem
        return json_reply(await turn.call(Source.merged_body, source, service.environment))


@router.get(
    "/v1/jobs/{id}/iterations",
    **operation("getIterations", {200: ("Its monits.", as_json(schemas.Iterations) | CSV)}, 404),
)
async def get_iterations(id: str, reader: Reader, wanted: Format = "json") -> Response:
    """The `monit` events of the latest attempt."""
    job = await reader.service.jobs.get(reader.owner, id)
    pages = reader.service.jobs.monits(job)
    if wanted == "json":
        return StreamingResponse(histories.as_json(pages), media_type="application/json")
    headers = csv_headers(f"iterations-{job.id}.csv")
    return StreamingResponse(histories.as_csv(job, pages), headers=headers, media_type="text/csv")


@router.get(
    "/v1/jobs/{id}/fit",
    **operation(
        "getFitted", {200: ("Row by row.", as_json(schemas.FittedValues) | CSV)}, 404, 409, 422
    ),
)
async def get_fitted(
    id: str, reader: Reader, wanted: Format = "json", group: Group = None
) -> Response:
    """A fit's fitted values and residuals, and its curves with their bands."""
    return await _table_of_fit(id, reader, fitted_document, wanted, "fit", group)


@router.get(
    "/v1/jobs/{id}/groups",
    **operation("getGroups", {200: ("Group by group.", as_json(schemas.Groups) | CSV)}, 404, 409),
)
async def get_groups(id: str, reader: Reader, wanted: Format = "json") -> Response:
    """The table of a fit with `by`."""
    return await _table_of_fit(id, reader, groups_document, wanted, "groups")


@router.post(
    "/v1/jobs/{id}/predict",
    **operation("predict", _PREDICTIONS, 404, 409, *SUBMISSION_ERRORS, body=_NEW_ROWS),
)
async def predict(id: str, request: Request, reader: Reader, group: Group = None) -> Response:
    """What a fit predicts at new rows. The body is what `predict` would be in its request."""
    body = await read_body(request)
    return json_reply(await _ask_of_fit(id, reader, predictions_document, body, group))


async def _table_of_fit(
    id: str, reader: KeyHolder, call: Callable[..., bytes], wanted: str, stem: str, *asked: object
) -> Response:
    document = await _ask_of_fit(id, reader, call, wanted == "csv", *asked)
    if wanted == "json":
        return json_reply(document)
    return Response(document, headers=csv_headers(f"{stem}-{id}.csv"), media_type="text/csv")


async def _ask_of_fit(
    id: str, reader: KeyHolder, call: Callable[..., bytes], *asked: object
) -> bytes:
    service = reader.service
    job = await service.jobs.get(reader.owner, id)
    if not KINDS.get(job.kind, EXTERNAL).has_curve or job.result is None:
        raise Conflict("Only a fit that has ended with a result has fitted values and predictions.")
    async with service.pools.evaluators.turn(reader.owner) as turn:
        order = await service.jobs.order(job)
        return await turn.call(call, order, service.environment, job.result, *asked)
