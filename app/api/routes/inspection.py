"""The routes that look at a problem or a table and make no job."""

from fastapi import APIRouter, Request, Response

from app.api import examples, schemas
from app.api.access import Submitter
from app.api.bodies import read_body, read_form
from app.api.description import SUBMISSION_ERRORS, as_form, as_json, operation
from app.api.replies import json_reply
from app.api.routes.solving import PROBLEM_BODY
from app.submissions import inspection
from solver.requests.errors import Refusal
from solver.requests.schemas import Surface

router = APIRouter(tags=["inspect"])

_EVALUATION = {200: ("At the start.", as_json(schemas.Evaluation))}
_HEIGHTS = {200: ("The objective on the grid.", as_json(schemas.Heights))}
_CONTENTS = {200: ("Its columns.", as_json(schemas.TableContents))}
_SURFACE = as_json(Surface, examples=examples.SURFACES)
_TABLE = as_form("data", data="A table file.", table="A fit's `table` options, as JSON.")


@router.post(
    "/v1/evaluate", **operation("evaluate", _EVALUATION, *SUBMISSION_ERRORS, body=PROBLEM_BODY)
)
async def evaluate(request: Request, caller: Submitter) -> Response:
    """The value and both derivatives at `x0`, and a check of them against differences."""
    service, body = caller.service, await read_body(request)
    pool = service.pools.evaluators
    return json_reply(await service.intake.run(pool, caller.owner, inspection.evaluate, body))


@router.post("/v1/surface", **operation("getSurface", _HEIGHTS, *SUBMISSION_ERRORS, body=_SURFACE))
async def get_surface(request: Request, caller: Submitter) -> Response:
    """An objective of two variables on a grid, for drawing contours."""
    service, body = caller.service, await read_body(request)
    pool = service.pools.evaluators
    return json_reply(await service.intake.run(pool, caller.owner, inspection.tabulate, body))


@router.post("/v1/tables", **operation("readTable", _CONTENTS, *SUBMISSION_ERRORS, body=_TABLE))
async def read_table(request: Request, caller: Submitter) -> Response:
    """The columns that a fit would find in a table file. Nothing is stored."""
    service, form = caller.service, await read_form(request, "data", "table")
    if "data" not in form:
        raise Refusal.of("data", "The form has no field 'data'. Put the table file there.")
    options = form["table"].content if "table" in form else None
    arguments = (options, form["data"], service.environment)
    contents = await service.pools.checkers.run(caller.owner, inspection.describe_table, *arguments)
    return json_reply(contents)
