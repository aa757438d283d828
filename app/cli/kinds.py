"""What the command line does differently for each kind of job."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from app.cli.errors import tell
from app.cli.inputs import read_settings
from app.cli.values import Values
from app.environment import environment_of
from app.submissions.archives import is_archive, with_archive
from solver.expressions import Limits, free_names
from solver.expressions.variables import (
    VECTOR,
    infer_variables,
    start_implies_vector,
    vector_use,
)
from solver.fits.checking import read_sides
from solver.requests.schemas import Fields, Fit, Problem
from solver.requests.unknowns import ByName, constant_warnings, listed_size, names_in, ordered
from solver.requests.validation import validate
from solver.tasks.columns import TableFile, used_columns
from solver.tasks.kinds import FIT, PROBLEM, kind_of
from solver.tasks.parameters import parameters
from solver.tasks.task import Kind

if TYPE_CHECKING:
    from boxnewton import Client, Job


@dataclass(frozen=True)
class CommandKind:
    task_kind: Kind
    # From the fields, the table and the flags' values. None leaves it to the solver.
    variables: Callable[[Fields, bytes | None, dict[str, Values]], list[str] | None]
    submit: Callable[["Client", Fields, bytes | None], "Job"]

    def for_fields(self, fields: Fields) -> "CommandKind":
        """`solve` also takes the JSON of any other kind."""
        stated = kind_of(dict.fromkeys(fields, ""))  # here even a null field tells the kind
        return self if stated is PROBLEM else COMMAND_KINDS[stated.name]


def _objective_variables(
    fields: Fields, _table: bytes | None, given: dict[str, Values]
) -> list[str] | None:
    """In the order of the named starts, then of first use. None means the vector x."""
    start, text = given.get("x0", []), fields["objective"]
    if isinstance(fields.get("x0"), list):
        return None
    in_file = validate(Problem, fields).values
    data = fields.get("data") or {}
    claimed = {*names_in(*in_file), *_named_in(given)}.difference(data)
    names = infer_variables(free_names(text), data, claimed)
    if isinstance(start, dict) and start.keys() >= set(names):
        # One that the text does not use then gets only a warning. An element is no variable.
        return [name for name in start if name in names or not name.endswith("]")]
    if VECTOR in names and _requires_vector(text, Limits()):
        return None
    if start_implies_vector(names, listed_size(*given.values(), *in_file) or 0):
        return None
    for warning in constant_warnings(text, names, data, Limits()):
        tell(f"warning: {warning}")
    started = [*names_in(in_file[0]), *(start if isinstance(start, dict) else ())]
    return ordered(names, started) or None


def _fit_parameters(
    fields: Fields, table: bytes | None, given: dict[str, Values]
) -> list[str] | None:
    """Those that the service would find, and any constant such as `e` that a flag names."""
    if not given:
        return None
    environment, named = environment_of(read_settings()), _named_in(given)
    formula = read_sides(fields["formula"], environment.limits).formula
    sides = (formula.response, formula.model)
    if not named and any(_requires_vector(side, environment.limits) for side in sides):
        return None
    fit = validate(Fit, fields)
    if named:
        fit.x0 = ByName(dict.fromkeys([*names_in(fit.x0), *named]))
    data = [*(fit.data or {}), *(fit.columns or {})]
    if table is not None and is_archive(table):
        data += with_archive({}, table, environment.limits.expansion, gaps=True)["data"]
    elif table is not None:
        data += used_columns(fit, TableFile(table, None), environment).data
    return parameters(fit, data, environment.limits)


def _requires_vector(text: str, limits: Limits) -> bool:
    use = vector_use(text, limits)
    return use is not None and use.required


def _named_in(given: dict[str, Values]) -> set[str]:
    return {name for values in given.values() if isinstance(values, dict) for name in values}


_PROBLEM = CommandKind(
    task_kind=PROBLEM,
    variables=_objective_variables,
    submit=lambda client, fields, _table: client.submit(fields),
)
_FIT = CommandKind(
    task_kind=FIT,
    variables=_fit_parameters,
    submit=lambda client, fields, table: client.submit_fit(fields, file=table),
)
COMMAND_KINDS = {kind.task_kind.name: kind for kind in (_PROBLEM, _FIT)}
