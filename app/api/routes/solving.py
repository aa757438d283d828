"""The routes that make a job."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import APIRouter, Request, Response

from app.api import examples, schemas
from app.api.access import submitter
from app.api.accounts import account_of
from app.api.bodies import idempotency, read_body, read_spec
from app.api.description import SUBMISSION_ERRORS, as_events, as_form, as_json, operation
from app.api.errors import EVENT_STREAM
from app.api.parameters import IDEMPOTENCY_KEY, WAIT
from app.api.replies import job_json, job_path, json_reply
from app.api.streams import job_stream
from app.jobs.admission import Idempotency
from app.submissions.acceptance import Upload
from app.workers.tells import Tell
from solver.requests.schemas import Fit, Problem
from solver.tasks import kinds
from solver.tasks.external import ExternalProblem
from solver.tasks.task import Kind

router = APIRouter(tags=["solve"])

JOB = as_json(schemas.Job)
JOB_EVENTS = as_events(state=schemas.StateEvent, monit=schemas.MonitEvent, done=schemas.Job)
PROBLEM_BODY = as_json(Problem, examples=examples.PROBLEMS)
_JOB_BODY = as_json(Problem, ExternalProblem, examples=examples.PROBLEMS) | as_form(
    "spec", spec="The problem, as JSON.", data="Arrays, as a NumPy .npz."
)
_TOLD = {200: ("The job, with its next ask or its result.", JOB), 202: ("The job so far.", JOB)}
_FIT_BODY = as_json(Fit, examples=examples.FITS) | as_form(
    "spec",
    spec="The fit, as JSON.",
    data="A table: CSV, TSV, aligned columns or xlsx. Or arrays, as a NumPy .npz.",
)
_WAITED = {
    200: ("The job, ended or asking, or its events.", JOB | JOB_EVENTS),
    202: ("The job so far.", JOB),
}
_STORED = {202: ("Stored.", JOB)}
_BOTH = (WAIT, IDEMPOTENCY_KEY)
_ERRORS = (409, *SUBMISSION_ERRORS)


@router.post("/v1/solve", **operation("solve", _WAITED, *_ERRORS, body=_JOB_BODY, takes=_BOTH))
async def solve(request: Request) -> Response:
    """Submit a problem and wait for its result. With `Accept: text/event-stream`, watch it."""
    return await _answer(request, kinds.PROBLEM)


@router.post(
    "/v1/jobs",
    **operation("submitJob", _STORED, *_ERRORS, body=_JOB_BODY, takes=[IDEMPOTENCY_KEY]),
)
async def submit_job(request: Request) -> Response:
    """Submit a problem. The job is on disk before this answers."""
    caller = await submitter(request)
    job = await caller.service.jobs.submit(caller.owner, _arrival(request, kinds.PROBLEM), wait=0)
    return json_reply(job_json(caller.service, job), 202, job_path(caller.service, job))


@router.post("/v1/fits", **operation("fit", _WAITED, *_ERRORS, body=_FIT_BODY, takes=_BOTH))
async def fit(request: Request) -> Response:
    """Fit a curve to data, given in the JSON or as a table file. Answers as `/v1/solve` does."""
    return await _answer(request, kinds.FIT)


@router.post(
    "/v1/jobs/{id}/tell",
    **operation("tell", _TOLD, 404, *_ERRORS, body=as_json(Tell), takes=[WAIT]),
)
async def tell(id: str, request: Request) -> Response:
    """Answer the job's ask, and wait for its next. The values are on disk before this answers."""
    caller, wait = await submitter(request), WAIT.of(request)
    service = caller.service
    job = await service.telling.tell(caller.owner, id, await read_body(request))
    account_of(request).release_body()
    job = job or await service.jobs.get(caller.owner, id, wait)
    return json_reply(job_json(service, job), 200 if job.needs_client else 202)


async def _answer(request: Request, kind: Kind) -> Response:
    caller = await submitter(request)
    service, arrival = caller.service, _arrival(request, kind)
    if EVENT_STREAM in request.headers.get("accept", ""):
        account_of(request).hold_stream()
        return job_stream(service, await service.jobs.submit(caller.owner, arrival, 0), after=0)
    job = await service.jobs.submit(caller.owner, arrival, WAIT.of(request))
    return json_reply(
        job_json(service, job), 200 if job.needs_client else 202, job_path(service, job)
    )


@asynccontextmanager
async def _arrival(request: Request, kind: Kind) -> AsyncIterator[tuple[Upload, Idempotency]]:
    upload = Upload(kind, *await read_spec(request))
    table = upload.table.content if upload.table else b""
    try:
        yield upload, await idempotency(request, kind.name.encode(), upload.body, table)
    finally:
        account_of(request).release_body()
