"""The columns that a fit takes from its table or its data, as its formula sees them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import timedelta
from itertools import combinations
from typing import NamedTuple

import numpy as np

from solver.expressions import CONSTANTS, Limits, quote_name
from solver.expressions.base.text import is_text
from solver.expressions.syntax.tokens import spans, tokenize
from solver.models.shapes import POLYNOMIAL
from solver.objective import Array
from solver.requests.environment import Environment
from solver.requests.errors import Refusal, refusing, shorten
from solver.requests.schemas import Fit
from solver.requests.table_options import TableOptions
from solver.requests.unknowns import names_in
from solver.tables import Table, TooLargeError, read_table
from solver.tables.cells import is_missing
from solver.tables.layout import SAMPLE_ROWS
from solver.tables.roles import TIMES, ColumnKind, certain_axes, column_kind, stem
from solver.tables.times import Order, TimeError, TimeScale, read_times
from solver.tasks.parameters import listing, parameters
from solver.tasks.replicates import count_replicates, repeated, stacked
from solver.tasks.uses import (
    QUOTES,
    aliased_columns,
    aliases_of,
    derived_names,
    name_in,
    quantities,
    quantity_columns,
    used_names,
    wanted_names,
)

_BY_PLACE = re.compile(r"column\d+")
_AXES = {"x", "y"}
_ON_ONE_SCALE = ("<", "<=", "==", "!=", ">=", ">", "-")
# While a table is read, a cell takes the memory of about ten numbers.
_EXPANSION_PER_CELL = 10


class TableFile(NamedTuple):
    content: bytes
    name: str | None


class UsedColumns(NamedTuple):
    """A table's columns under the names that a fit gives them, and their own where those differ."""

    data: dict[str, Array]
    warnings: list[str]
    own_names: dict[str, str]


class FitData(NamedTuple):
    """`scales` has those columns of `data` that were dates or times, and now are numbers."""

    data: dict[str, Array]
    scales: dict[str, TimeScale]
    warnings: list[str]


def fit_data(fit: Fit, limits: Limits) -> FitData:
    """A fit's `data` under their other names, with replicates stacked and times as numbers."""
    if fit.degree is not None and fit.model != POLYNOMIAL.name:
        message = f"Only the model {POLYNOMIAL.name} has a degree. Remove it, or name that model."
        raise Refusal.of("degree", message)
    data, aliases = dict(fit.data or {}), aliases_of(fit)
    for column in aliased_columns(fit):
        if column not in data:
            raise Refusal.of("columns", f"There is no column {shorten(column)}. {listing(data)}")
    axes = _axes_of_data(fit, data, limits)
    replicates = count_replicates(aliases, data, limits)
    data |= {alias: stacked([data[name] for name in own]) for alias, own in aliases.items()}
    data |= {axis: data[column] for axis, column in axes.items()}
    scales, warnings = {}, _read_from(axes)
    if any(map(is_text, data.values())):
        for name in quantities(fit, limits):
            if name in data and is_text(data[name]) and _kind(name, data[name]) in TIMES:
                order = fit.table.dates if fit.table else None
                data[name], scales[name], meaning = _times(name, data[name], order)
                warnings.append(f"'{name}' was read as {meaning}")
        for name in dict.fromkeys(used_names(fit, limits)):
            if is_text(data.get(name)):
                warnings += _label_warnings(name, data[name])
    if replicates > 1:
        data |= repeated(fit, data, replicates, limits)
    return FitData(data, scales, warnings + _origin_warnings(scales))


def own_names(fit: Fit, limits: Limits) -> dict[str, str]:
    """By the formula's name for it, the name that a column has in `data`."""
    own = {alias: columns[0] for alias, columns in aliases_of(fit).items() if len(columns) == 1}
    return own | _axes_of_data(fit, fit.data or {}, limits)


def with_times_as_numbers(text: str, scales: Mapping[str, TimeScale], field: str) -> str:
    """With a number for each quoted time that meets a column, as in `day >= "2024-03-01"`."""
    if not scales:
        return text
    tokens, pieces, done = ["", "", *tokenize(text), "", ""], [], 0
    for at, (start, end) in enumerate(spans(text), 2):
        sides = (tokens[at - 1], tokens[at - 2]), (tokens[at + 1], tokens[at + 2])
        met = [scales.get(name_in(other)) for sign, other in sides if sign in _ON_ONE_SCALE]
        if tokens[at][:1] in QUOTES and (scale := next(filter(None, met), None)):
            try:
                [value] = scale.read([tokens[at][1:-1]]).tolist()
            except TimeError as error:
                message = f"{shorten(tokens[at][1:-1])} {error.reason}"
                raise Refusal.of(error.option or field, message) from None
            # Padded, so that later errors keep their columns.
            pieces += [text[done:start], f"({value!r})".ljust(end - start)]
            done = end
    return "".join(pieces) + text[done:]


def _axes_of_data(fit: Fit, data: dict[str, Array], limits: Limits) -> dict[str, str]:
    if fit.model is None or _AXES.issubset(data):
        return {}
    required, _ = wanted_names(fit, limits)
    absent = set(required).difference(data, CONSTANTS)
    if not absent or not absent <= _AXES:
        return {}
    kinds = {name: _kind(name, values) for name, values in data.items() if len(values.shape) == 1}
    if axes := certain_axes(kinds, absent, required):
        return axes
    raise Refusal.of(
        "data",
        f"This model needs data named x and y, or just two columns. {listing(data)} "
        'Say which they are, as in "columns": {"x": "Time", "y": "Signal"}.',
    )


def _kind(name: str, values: Array) -> ColumnKind:
    sample = values[~np.isnan(values)][:SAMPLE_ROWS].tolist()
    kind = column_kind(name, sample)
    return "text" if is_text(values) and kind not in TIMES else kind


def _times(name: str, values: Array, order: Order | None) -> tuple[Array, TimeScale, str]:
    cells = [None if is_missing(cell) else str(cell) for cell in values.tolist()]
    try:
        return read_times(cells, order)
    except TimeError as error:
        cell = f"Element [{error.index}] of {shorten(name)}: {shorten(cells[error.index] or '')}"
        raise Refusal.of(error.option or "data", f"{cell} {error.reason}") from None


def _label_warnings(name: str, values: Array) -> list[str]:
    """For the first two labels that may be one, as "control" and "Control " may."""
    seen: dict[str, str] = {}
    for label in dict.fromkeys(values[~np.isnan(values)].tolist()):
        plain = unicodedata.normalize("NFKC", label).casefold().strip().rstrip(".")
        if (other := seen.setdefault(plain, label)) != label:
            both = f"{shorten(other)} and {shorten(label)}"
            return [f"In '{name}', {both} count as different. If they are one, spell them alike."]
    return []


def _origin_warnings(scales: dict[str, TimeScale]) -> list[str]:
    origins = sorted((scale.origin, name) for name, scale in scales.items() if scale.origin)
    return [
        f"'{first}' and '{second}' count from different days. The days from one to the other are "
        f"{quote_name(second)} - {quote_name(first)} {(end - start) / timedelta(days=1):+.10g}."
        for (start, first), (end, second) in combinations(origins[:4], 2)
        if start != end
    ]


def _read_from(sources: dict[str, str]) -> list[str]:
    return [f"'{n}' was read from the column '{own}'." for n, own in sources.items() if own != n]


def names_by_place(names: Iterable[str]) -> list[str]:
    """Those that a table answers to whatever its header says."""
    return list(filter(_BY_PLACE.fullmatch, names))


def lookalike_warnings(names: Iterable[str], columns: Iterable[str]) -> list[str]:
    """For each parameter that may be a slip for a column, as `time` is beside `Time (s)`."""
    by_stem = {stem(column): column for column in reversed(list(columns))}
    return [
        f"{name} is a parameter. For the column, write {quote_name(column)}."
        for name in names
        if (column := by_stem.get(stem(name)))
    ]


def read_file(file: TableFile, options: TableOptions | None, environment: Environment) -> Table:
    hints = (options or TableOptions()).model_dump()
    with refusing("data"):
        try:
            return read_table(
                *file, max_cells=environment.limits.expansion // _EXPANSION_PER_CELL, **hints
            )
        except TooLargeError as error:
            raise Refusal.of("data", error.message, limit="expansion") from None


def used_columns(fit: Fit, file: TableFile, environment: Environment) -> UsedColumns:
    required, optional = wanted_names(fit, environment.limits)
    table = read_file(file, fit.table, environment)
    given = fit.data or {}
    with refusing("data"):
        settled = {*given, *CONSTANTS, *names_in(*fit.values)}
        sources = _sources(table, required, optional, settled, fit.model is not None)
        # Only here can a refusal list the columns that the fit does not use.
        all_columns = dict.fromkeys([*table.names, *sources, *given, *(fit.columns or {})])
        parameters(fit, all_columns, environment.limits)
        derived = derived_names(fit, environment.limits)
        extra = [n for n in derived if table.has(n) and n not in sources and n not in settled]
        sources |= {name: name for name in extra}
        computed = {sources.get(name) for name in quantity_columns(fit, environment.limits)}
        # An empty cell of these columns does not cost the whole row.
        keep_gaps = bool(extra or fit.by) or any(len(own) > 1 for own in aliases_of(fit).values())
        columns = list(dict.fromkeys(sources.values()))
        values, warnings = table.read(columns, set(columns) - computed, keep_gaps)
    data = {name: values[column] for name, column in sources.items()}
    renamed = {name: column for name, column in sources.items() if column != name}
    return UsedColumns(data, warnings + _read_from(sources), renamed)


def _sources(
    table: Table, required: list[str], optional: list[str], given: set[str], is_model: bool
) -> dict[str, str]:
    """The table's name for each wanted name that is a column."""
    sources = {name: name for name in (*required, *optional) if table.has(name)}
    # A parameter `a` is not the column "A", unless no name of the model matches as it stands.
    doubtful = [n for n in optional if len(n) > 1 or sources.keys().isdisjoint(optional)]
    for name in (*required, *doubtful):
        if name not in sources and name not in given and (column := table.similar(name)):
            sources[name] = column
    absent = [name for name in required if name not in sources and name not in given]
    may_choose = is_model and absent and _AXES.issuperset(absent)
    if may_choose and (axes := certain_axes(table.kinds, set(absent), sources.values())):
        return sources | axes
    if absent:
        raise table.no_column(absent[0])
    return sources
