"""New rows for a fit with `by`: each goes to the group that it names, or else to every group."""

from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from solver.expressions.graph.nodes import Indices
from solver.fits.new_rows import MOST_ROWS, PLACES_A_RESPONSE, check_count, stretched
from solver.objective import Array
from solver.requests.errors import Refusal, refusing, shorten
from solver.tasks.groups.parting import MOST_TRIED, GroupedFit, first_sound

MOST_GROUPS = 2000  # since each is rebuilt as a single fit, which takes milliseconds


class GroupRows(NamedTuple):
    """`places` has the rows of each group that is asked, and `name` is what is predicted."""

    length: int
    columns: dict[str, Array]
    labels: dict[str, list[Any]]  # under the name that they were given
    places: dict[int, Indices]
    name: str = ""

    def of(self, group: int) -> dict[str, Array]:
        return {name: values[self.places[group]] for name, values in self.columns.items()}

    def echo(self) -> dict[str, list[Any]]:
        flat = {name: values.tolist() for name, values in self.columns.items() if values.ndim == 1}
        return self.labels | {n: [v if v == v else None for v in c] for n, c in flat.items()}


def route_rows(grouped: GroupedFit, given: dict[str, Array]) -> GroupRows:
    """What is wrong for some groups only is left for their predictions to report."""
    names = (grouped.by, grouped.example.aliases.get(grouped.by))
    by = next((name for name in given if name in names), grouped.by)
    with refusing("predict"):
        columns = _of_one_length(grouped, given)
        count = max(map(len, columns.values()), default=1)
        if by in columns:
            groups = grouped.find(columns.pop(by).tolist(), "predict")
            _check_size(grouped, len(set(groups.tolist()) - {-1}), count)
        else:
            _check_size(grouped, len(grouped.keys), count * len(grouped.keys))
            groups = np.repeat(np.arange(len(grouped.keys)), count)
            columns = {n: v[np.arange(len(groups)) % count] for n, v in columns.items()}
        places = {g: np.flatnonzero(groups == g) for g in np.unique(groups[groups >= 0]).tolist()}
        if not places:
            raise Refusal.of("predict", f"{shorten(by)} is empty. Give a label, or leave it out.")
        labels = [grouped.keys[group] if group >= 0 else None for group in groups.tolist()]
        if grouped.by in grouped.example.fit.predictors:
            columns[by] = grouped.scope.data[grouped.by].take(grouped.edges[groups], mode="clip")
        rows = GroupRows(len(groups), columns, {by: labels}, places)
        own = first_sound(
            islice(places, MOST_TRIED), lambda g: grouped.check(g).read_rows(rows.of(g))
        )
        fit = grouped.example.fit
        check_count(rows.length, PLACES_A_RESPONSE if own.sought else 1, fit)
    return rows._replace(name=own.sought or fit.formula.response_expression)


def _of_one_length(grouped: GroupedFit, given: dict[str, Array]) -> dict[str, Array]:
    """As in a single fit, one value, or one row of a matrix, stands for all rows."""
    fitted, columns = grouped.example.fit.data, {}
    for name, values in given.items():
        if not isinstance(values, np.ndarray):
            raise Refusal.of("predict", f"With 'by', give {shorten(name)} as a list, not sparse.")
        is_one = values.ndim < (fitted[name].ndim if name in fitted else 1) or not values.ndim
        columns[name] = values[None] if is_one else values
    count = max(map(len, columns.values()), default=1)
    return {name: stretched(values, count, name) for name, values in columns.items()}


def _check_size(grouped: GroupedFit, groups: int, rows: int) -> None:
    if groups > MOST_GROUPS:
        remedy = f"Name some in {shorten(grouped.by)}, and ask the finished fit for the others."
        message = f"At most {MOST_GROUPS:,} groups predict at once, and this asks {groups:,}."
        raise Refusal.of("predict", f"{message} {remedy}")
    if rows > MOST_ROWS:
        message = f"At most {MOST_ROWS:,} rows are predicted at once, and these come to {rows:,}."
        raise Refusal.of("predict", f"{message} Give fewer rows, or fewer groups.")
