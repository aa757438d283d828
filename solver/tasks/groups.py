"""A fit with `by`: its rows parted into groups, each of which is a fit of its own."""

from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from solver.blocks import find_blocks
from solver.errors import InputError
from solver.expressions import ExpressionError
from solver.expressions.base.text import is_text
from solver.expressions.graph.nodes import Indices
from solver.fits.checking import CheckedFit
from solver.models.model import Model
from solver.objective import Array
from solver.requests.environment import Environment
from solver.requests.errors import Refusal, shorten
from solver.requests.schemas import Fit
from solver.tasks.parameters import listing
from solver.tasks.scopes import Scope
from solver.tasks.task import Function, Kind
from solver.tasks.uses import used_names

REFUSALS = (Refusal, InputError, ExpressionError)
_EXPANSION_PER_ESTIMATE = 10
_MOST_TRIED = 20  # groups, for one that shows the request to be sound
ONE_GROUP = "Fit the rows of one group without 'by', with its row of groups.x as x0."


@dataclass(frozen=True, slots=True)
class GroupedFit:
    """The complete rows of group `g` are `order[edges[g]:edges[g + 1]]`, of each of `columns`."""

    kind: Kind
    request: Fit  # of any one group
    size: int
    scope: Scope
    model: str | None
    columns: list[str]
    keys: list[str | float]
    order: Indices
    edges: Indices
    warnings: list[str]
    example: CheckedFit | None = None

    def data_of(self, group: int) -> dict[str, Array]:
        rows, data = self.order[self.edges[group] : self.edges[group + 1]], self.scope.data
        return data | {name: data[name][rows] for name in self.columns}

    def check(self, group: int, environment: Environment) -> Function:
        if self.edges[group] == self.edges[group + 1]:
            raise InputError("data", "No row has a value in each used column.")
        scope = self.scope._replace(data=self.data_of(group))
        model = environment.models.get(self.model or "")
        return self.kind.check(self.request, self.size, scope, model, environment)


def check_groups(
    kind: Kind, request: Fit, size: int, scope: Scope, model: Model | None, environment: Environment
) -> GroupedFit:
    """What is wrong with some groups only is left for the run to report."""
    _refuse_unsupported(request, scope)
    by, data, limits = request.by or "", scope.data, environment.limits
    labels = data.get(by)
    if not isinstance(labels, np.ndarray) or labels.ndim != 1 or np.isnan(labels).all():
        raise Refusal.of("by", f"There is no column {shorten(by)} with labels. {listing(data)}")
    single = request.model_copy(update={"by": None, "options": None})
    columns = [name for name, values in data.items() if values.shape[:1] == labels.shape]
    used = used_names(single, limits)
    if not set(used).intersection(columns):
        message = f"{shorten(by)} has {len(labels)} rows. Give every column the same length."
        raise Refusal.of("by", message)
    complete = ~np.isnan(labels)
    keys, numbers = _numbered(labels[complete])
    estimates = len(keys) * (size + len(request.derived or ()))
    if estimates > (most := limits.expansion // _EXPANSION_PER_ESTIMATE):
        message = f"The groups have {estimates:,} estimates in all, and the limit allows {most:,}."
        raise Refusal.of("by", f"{message} Send fewer groups at a time.", limit="expansion")
    groups = np.zeros(len(labels), np.intp)
    groups[complete] = numbers
    for name in columns:
        if not isinstance(data[name], np.ndarray):
            raise Refusal.of("by", f"A sparse matrix, as {shorten(name)} is, cannot be grouped.")
        if name in used:
            complete &= ~np.isnan(data[name]).reshape(len(labels), -1).any(axis=1)
    rows = np.flatnonzero(complete)
    counts = np.bincount(groups[rows], minlength=len(keys))
    order, edges = rows[np.argsort(groups[rows], kind="stable")], np.append(0, counts.cumsum())
    warnings = []
    if left_out := len(labels) - len(rows):
        warnings = [
            f"Left out for an empty cell in a used column: {left_out} of {len(labels)} rows."
        ]
    grouped = GroupedFit(
        kind, single, size, scope, model.name if model else None, columns, keys, order, edges, []
    )
    ranked, errors = np.argsort(-counts, kind="stable"), []
    for group in ranked[:: -(-len(ranked) // _MOST_TRIED)]:
        try:
            example = grouped.check(group, environment)
        except REFUSALS as error:
            errors.append(error)
        else:
            fit = cast(CheckedFit, kind.source(example))
            return replace(grouped, example=fit, warnings=warnings + example.warnings)
    raise errors[0]


def _refuse_unsupported(request: Fit, scope: Scope) -> None:
    asked = {
        "predict": request.predict,
        "confidence": request.confidence,
        "intervals": request.intervals == "profile",
    }
    for field, value in asked.items():
        if value:
            message = f"A fit by groups gives standard errors, but takes no '{field}'."
            raise Refusal.of(field, f"{message} {ONE_GROUP}")
    for name, block in find_blocks(scope.variables or []).items():
        if block.form.labels is not None:
            message = f"With 'by', every parameter is by group. Remove the subscript of {name},"
            raise Refusal.of("by", f"{message} or remove 'by' to share the other parameters.")


def _numbered(labels: Array) -> tuple[list[str | float], Indices]:
    """The distinct labels in order of first appearance, and the place of each row's among them."""
    firsts = np.flatnonzero(np.append(True, labels[1:] != labels[:-1]))  # of runs of one label
    places: dict[Any, int] = {}
    runs = [places.setdefault(label, len(places)) for label in labels[firsts].tolist()]
    keys = list(places)
    if not is_text(labels):
        keys = [int(key) if key.is_integer() and abs(key) < 2**53 else key for key in keys]
    return keys, np.repeat(runs, np.diff(firsts, append=len(labels)))
