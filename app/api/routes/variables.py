"""The route that finds the variables of a text, for a form that asks while its user types."""

from fastapi import APIRouter, HTTPException, Request, Response

from app.api.access import Caller, KeyHolder
from app.api.bodies import read_body
from app.api.description import SUBMISSION_ERRORS, as_json, operation
from app.api.errors import RETRY_SOON, STOPPING
from app.api.replies import json_reply
from app.api.schemas import Reply
from app.jobs import admission
from app.submissions.variables import VariablesQuery, describe_variables
from solver.expressions.variables import VectorUse

router = APIRouter(tags=["inspect"])

_TYPING_RATE = 600  # a minute: more than a form that waits for pauses can ask


class Variables(Reply):
    variables: list[str]
    """The names that are neither data nor constants, in order of first use."""
    constants: dict[str, float]
    """The constants that it uses and that could be variables. One also in `variables` is one."""
    vectors: dict[str, VectorUse]
    """The variables that it uses as vectors or matrices, and `x` if that may be a vector."""
    lengths: dict[str, int]
    """Of those, the ones that need no start, since it uses only p[0], p[1] and so on."""
    groups: dict[str, list[str]]
    """The variables with one element for each group, as in a[group], and their columns."""
    used_data: list[str]
    """The data that it uses."""
    predictors: list[str] | None
    """For a `formula`: the data that its model uses."""
    warnings: list[str]


_FOUND = {200: ("What each name stands for.", as_json(Variables))}
_EXAMPLES = {
    "objective": {"objective": "sum((A @ x - b)^2)", "data_names": ["A", "b"]},
    "formula": {"formula": "y ~ a*exp(-k*t)", "data_names": ["t", "y"]},
}
_QUERY = as_json(VariablesQuery, examples=_EXAMPLES)


@router.post(
    "/v1/variables", **operation("inferVariables", _FOUND, *SUBMISSION_ERRORS, body=_QUERY)
)
async def infer_variables(request: Request, caller: Caller) -> Response:
    """The variables of an objective, or the parameters of a fit. Only the syntax is checked."""
    await _admit(caller)
    service = caller.service
    arguments = (await read_body(request), service.environment)
    found = await service.pools.checkers.run(caller.owner, describe_variables, *arguments)
    return json_reply(found)


async def _admit(caller: KeyHolder) -> None:
    """The questions have an allowance of their own, so that typing never holds up solving."""
    service = caller.service
    if service.stopping:
        raise HTTPException(503, STOPPING, RETRY_SOON)
    if (rate := service.settings.max_rate) is not None:
        account = f"{caller.owner} variables"
        await service.database.write(admission.spend_rate, account, max(rate, _TYPING_RATE))
