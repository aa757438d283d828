"""The routes that make a job."""

from fastapi import APIRouter, Request, Response

from app.api import examples, schemas
from app.api.access import KeyHolder, submitter
from app.api.bodies import idempotency, is_form, read_body, read_form
from app.api.description import SUBMISSION_ERRORS, as_events, as_form, as_json, operation
from app.api.parameters import IDEMPOTENCY_KEY, WAIT
from app.api.replies import job_json, job_path, json_reply
from app.api.streams import EVENT_STREAM, check_room_for_stream, counted_as_stream, job_stream
from app.jobs.records import JobRow
from app.submissions.acceptance import Upload
from solver.requests.errors import Refusal
from solver.requests.schemas import Fit, Problem
from solver.tasks import kinds

router = APIRouter(tags=["solve"])

JOB = as_json(schemas.Job)
JOB_EVENTS = as_events(state=schemas.StateEvent, monit=schemas.MonitEvent, done=schemas.Job)
PROBLEM_BODY = as_json(Problem, examples=examples.PROBLEMS)
_FIT_BODY = as_json(Fit, examples=examples.FITS) | as_form(
    "spec", spec="The fit, as JSON.", data="A table: CSV, TSV, aligned columns or xlsx."
)
_WAITED = {200: ("The ended job, or its events.", JOB | JOB_EVENTS), 202: ("The job so far.", JOB)}
_STORED = {202: ("Stored.", JOB)}
_BOTH = (WAIT, IDEMPOTENCY_KEY)
_ERRORS = (409, *SUBMISSION_ERRORS)


@router.post("/v1/solve", **operation("solve", _WAITED, *_ERRORS, body=PROBLEM_BODY, takes=_BOTH))
async def solve(request: Request) -> Response:
    """Submit a problem and wait for its result. With `Accept: text/event-stream`, watch it."""
    caller = await submitter(request)
    return await _answer(request, caller, Upload(kinds.PROBLEM, await read_body(request)))


@router.post(
    "/v1/jobs",
    **operation("submitJob", _STORED, *_ERRORS, body=PROBLEM_BODY, takes=[IDEMPOTENCY_KEY]),
)
async def submit_job(request: Request) -> Response:
    """Submit a problem. The job is on disk before this answers."""
    caller = await submitter(request)
    job = await _submit(request, caller, Upload(kinds.PROBLEM, await read_body(request)), wait=0)
    return json_reply(job_json(caller.service, job), 202, job_path(caller.service, job))


@router.post("/v1/fits", **operation("fit", _WAITED, *_ERRORS, body=_FIT_BODY, takes=_BOTH))
async def fit(request: Request) -> Response:
    """Fit a curve to data, given in the JSON or as a table file. Answers as `/v1/solve` does."""
    caller = await submitter(request)
    if not is_form(request):
        return await _answer(request, caller, Upload(kinds.FIT, await read_body(request)))
    form = await read_form(request, "spec", "data")
    if "spec" not in form:
        raise Refusal.of("spec", "The form has no field 'spec'. Put the fit's JSON there.")
    return await _answer(request, caller, Upload(kinds.FIT, form["spec"].content, form.get("data")))


async def _answer(request: Request, caller: KeyHolder, upload: Upload) -> Response:
    service = caller.service
    if EVENT_STREAM in request.headers.get("accept", ""):
        check_room_for_stream(service)
        with counted_as_stream(service):  # or a crowd would all pass the check together
            job = await _submit(request, caller, upload, wait=0)
        return job_stream(service, job, after=0)
    job = await _submit(request, caller, upload, WAIT.of(request))
    return json_reply(job_json(service, job), 200 if job.has_ended else 202, job_path(service, job))


async def _submit(request: Request, caller: KeyHolder, upload: Upload, wait: float) -> JobRow:
    table = upload.table.content if upload.table else b""
    once = await idempotency(request, upload.kind.name.encode(), upload.body, table)
    return await caller.service.jobs.submit(caller.owner, upload, once, wait)
