"""A fit with `by`: its rows parted into groups, each of which is a fit of its own."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, TypeVar

import numpy as np

from solver.blocks import find_blocks, label_of
from solver.errors import InputError
from solver.expressions import ExpressionError, Limits
from solver.expressions.base.text import is_text
from solver.expressions.graph.nodes import Indices
from solver.models.model import Model
from solver.objective import Array
from solver.requests.errors import Refusal, shorten
from solver.requests.schemas import Fit
from solver.tasks.asked_fit import AskedFit, check_fit
from solver.tasks.parameters import listing
from solver.tasks.scopes import Scope
from solver.tasks.uses import derived_names, used_names

T = TypeVar("T")
Key = str | float

REFUSALS = (Refusal, InputError, ExpressionError)
MOST_TRIED = 20  # groups, for one that shows the request to be sound
_EXPANSION_PER_ESTIMATE = 10
_LABELS_AT_ONCE = 50_000  # as Python objects, which take many times the memory
_MOST_SHOWN = 5


@dataclass(frozen=True, slots=True)
class GroupedFit:
    """The complete rows of group `g` are `edges[g]:edges[g + 1]`, of each of `columns`.

    It is copied between processes, so it holds only the data that the fits read.
    """

    request: Fit  # without its data
    size: int
    scope: Scope
    limits: Limits
    model: str | None
    by: str
    columns: list[str]
    keys: list[Key]
    edges: Indices
    warnings: list[str]
    _example: AskedFit | None = None

    @property
    def example(self) -> AskedFit:
        """The single fit of some sound group."""
        assert self._example is not None
        return self._example

    def data_of(self, group: int) -> dict[str, Array]:
        rows, data = slice(self.edges[group], self.edges[group + 1]), self.scope.data
        return data | {name: data[name][rows] for name in self.columns}

    def check(self, group: int) -> AskedFit:
        if self.edges[group] == self.edges[group + 1]:
            raise InputError("data", "No row has a value in each used column.")
        scope = self.scope._replace(data=self.data_of(group))
        return check_fit(self.request, self.size, scope, self.limits)

    def find(self, labels: list[Any], field: str) -> Indices:
        """The group of each label, or -1 for an empty cell. "2" and 2.0 name the same one."""
        places = {key: place for place, key in enumerate(self.keys)}

        def place_of(label: Any) -> int:
            if label != label:
                return -1
            text = label_of(label) if isinstance(label, str | float) else str(label)
            with suppress(KeyError, ValueError):
                return places[text if isinstance(self.keys[0], str) else float(text)]
            some = ", ".join(shorten(label_of(key)) for key in self.keys[:_MOST_SHOWN])
            message = f"No row has {shorten(text)} in {shorten(self.by)}."
            raise Refusal.of(field, f"{message} Give one of groups.keys, such as {some}.")

        return np.array([place_of(label) for label in labels], np.intp)


def unfitted(x: Array) -> str | None:
    """Why a group with these estimates has no curve, if it has none."""
    if np.isfinite(x).all():
        return None
    return "It has no estimates, and so no curve. The fit's message or its warnings say why."


def first_sound(groups: Iterable[int], check: Callable[[int], T]) -> T:
    """What the first group to pass gives. If none does, the fault is the request's."""
    errors = []
    for group in groups:
        try:
            return check(group)
        except REFUSALS as error:
            errors.append(error)
    raise errors[0]


def check_groups(
    request: Fit, size: int, scope: Scope, model: Model | None, limits: Limits
) -> GroupedFit:
    """What is wrong with some groups only is left for the run to report."""
    _refuse_unsupported(request, scope)
    by = request.by or ""
    labels = scope.data.get(by)
    if not isinstance(labels, np.ndarray) or labels.ndim != 1 or np.isnan(labels).all():
        message = f"There is no column {shorten(by)} with labels."
        raise Refusal.of("by", f"{message} {listing(scope.data)}")
    single = request.model_copy(update={"by": None, "options": None, "data": None})
    used = used_names(single, limits)
    read = {*used, *derived_names(single, limits)}
    data = {name: values for name, values in scope.data.items() if name in read}
    columns = [name for name, values in data.items() if values.shape[:1] == labels.shape]
    if not set(used).intersection(columns):
        message = f"{shorten(by)} has {len(labels)} rows. Give every column the same length."
        raise Refusal.of("by", message)
    keys, groups = _numbered(labels)
    estimates = len(keys) * (size + len(request.derived or ()))
    if estimates > (most := limits.expansion // _EXPANSION_PER_ESTIMATE):
        message = f"The groups have {estimates:,} estimates in all, and the limit allows {most:,}."
        raise Refusal.of("by", f"{message} Send fewer groups at a time.", limit="expansion")
    for name in columns:
        if not isinstance(data[name], np.ndarray):
            raise Refusal.of("by", f"A sparse matrix, as {shorten(name)} is, cannot be grouped.")
        if name in used:
            groups[np.isnan(data[name]).reshape(len(labels), -1).any(axis=1)] = -1
    order, edges = _sorted_rows(groups, len(keys))
    del groups  # before the copies, which are the peak of the memory
    data |= {name: data[name][order] for name in columns}
    warnings = []
    if left_out := len(labels) - len(order):
        warnings = [
            f"Left out for an empty cell in a used column: {left_out} of {len(labels)} rows."
        ]
    scope, name_of_model = scope._replace(data=data), model.name if model else None
    grouped = GroupedFit(single, size, scope, limits, name_of_model, by, columns, keys, edges, [])
    ranked = np.argsort(-np.diff(edges), kind="stable")
    example = first_sound(ranked[:: -(-len(ranked) // MOST_TRIED)], grouped.check)
    warnings += example.warnings
    return replace(grouped, _example=example.with_convention(model), warnings=warnings)


def _refuse_unsupported(request: Fit, scope: Scope) -> None:
    if request.intervals == "profile":
        raise Refusal.of(
            "intervals",
            "A fit by groups gives standard errors, but no profiles. "
            "Fit the rows of one group without 'by', with its row of groups.x as x0.",
        )
    for name, block in find_blocks(scope.variables or []).items():
        if block.form.labels is not None:
            message = f"With 'by', every parameter is by group. Remove the subscript of {name},"
            raise Refusal.of("by", f"{message} or remove 'by' to share the other parameters.")


def _numbered(labels: Array) -> tuple[list[Key], Indices]:
    """The distinct labels in order of first appearance, and each row's place among them, or -1."""
    places: dict[Any, int] = defaultdict(count().__next__)
    groups: Any = np.full(len(labels), -1, np.int32)
    for first in range(0, len(labels), _LABELS_AT_ONCE):
        rows = first + np.flatnonzero(~np.isnan(labels[first : first + _LABELS_AT_ONCE]))
        if len(part := labels[rows]):
            firsts = np.flatnonzero(np.append(True, part[1:] != part[:-1]))  # of runs of one label
            runs = np.fromiter(map(places.__getitem__, part[firsts].tolist()), np.int32)
            groups[rows] = np.repeat(runs, np.diff(firsts, append=len(part)))
    keys = list(places)
    if not is_text(labels):
        keys = [int(key) if key.is_integer() and abs(key) < 2**53 else key for key in keys]
    return keys, groups


def _sorted_rows(groups: Indices, known: int) -> tuple[Indices, Indices]:
    """The rows that have a group, by group, and where each group begins among them."""
    # Each row's number under its group's: these sort in place, with no array beside them.
    ranks = np.arange(len(groups), dtype="<i8")
    ranks.view("<i4")[1::2] = groups
    ranks.sort()
    edges = ranks.searchsorted(np.arange(known + 1) << 32)
    return ranks.view("<u4")[2 * edges[0] :: 2].copy(), edges - edges[0]
