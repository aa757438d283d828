"""The columns that a fit takes from its table or its data, as its formula sees them."""

import re
from collections.abc import Collection, Iterable, Mapping
from datetime import timedelta
from itertools import combinations
from typing import NamedTuple

import numpy as np

from solver.expressions import CONSTANTS, Limits, quote_name
from solver.expressions.base.text import is_text
from solver.expressions.syntax.tokens import spans, tokenize
from solver.fits.checking import read_sides
from solver.fits.programs import Beside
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
from solver.tasks.parameters import formula_of, listing, parameters

_BY_PLACE = re.compile(r"column\d+")
_AXES = {"x", "y"}
_QUOTES = ("'", '"')
_ON_ONE_SCALE = ("<", "<=", "==", "!=", ">=", ">", "-")
# While a table is read, a cell takes the memory of about ten numbers.
_EXPANSION_PER_CELL = 10


class TableFile(NamedTuple):
    content: bytes
    name: str | None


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
    data, aliases = dict(fit.data or {}), _aliases(fit)
    for column in _aliased(fit):
        if column not in data:
            raise Refusal.of("columns", f"There is no column {shorten(column)}. {listing(data)}")
    axes = _axes_of_data(fit, data, limits)
    replicates = _count_replicates(aliases, data, limits)
    data |= {alias: _stacked([data[name] for name in own]) for alias, own in aliases.items()}
    data |= {axis: data[column] for axis, column in axes.items()}
    scales, warnings = {}, _read_from(axes)
    if any(map(is_text, data.values())):
        for name in _quantities(fit, limits):
            if name in data and is_text(data[name]) and _kind(name, data[name]) in TIMES:
                order = fit.table.dates if fit.table else None
                data[name], scales[name], meaning = _times(name, data[name], order)
                warnings.append(f"'{name}' was read as {meaning}")
    if replicates > 1:
        data |= _repeated(fit, data, replicates, limits)
    return FitData(data, scales, warnings + _origin_warnings(scales))


def own_names(fit: Fit, limits: Limits) -> dict[str, str]:
    """By the formula's name for it, the name that a column has in `data`."""
    own = {alias: columns[0] for alias, columns in _aliases(fit).items() if len(columns) == 1}
    return own | _axes_of_data(fit, fit.data or {}, limits)


def with_times_as_numbers(text: str, scales: Mapping[str, TimeScale], field: str) -> str:
    """With a number for each quoted time that meets a column, as in `day >= "2024-03-01"`."""
    if not scales:
        return text
    tokens, pieces, done = ["", "", *tokenize(text), "", ""], [], 0
    for at, (start, end) in enumerate(spans(text), 2):
        sides = (tokens[at - 1], tokens[at - 2]), (tokens[at + 1], tokens[at + 2])
        met = [scales.get(_name_in(other)) for sign, other in sides if sign in _ON_ONE_SCALE]
        if tokens[at][:1] in _QUOTES and (scale := next(filter(None, met), None)):
            try:
                [value] = scale.read([tokens[at][1:-1]]).tolist()
            except TimeError as error:
                message = f"{shorten(tokens[at][1:-1])} {error.reason}"
                raise Refusal.of(error.option or field, message) from None
            # Padded, so that later errors keep their columns.
            pieces += [text[done:start], f"({value!r})".ljust(end - start)]
            done = end
    return "".join(pieces) + text[done:]


def _name_in(token: str) -> str:
    return token.strip("`") if token[:1] == "`" else token.partition("[")[0]


def _aliases(fit: Fit) -> dict[str, list[str]]:
    """Each name in `columns`, with its column or its replicates."""
    given: dict[str, str | list[str]] = dict(fit.columns or {})
    return {alias: [own] if isinstance(own, str) else own for alias, own in given.items()}


def _aliased(fit: Fit) -> list[str]:
    return [column for columns in _aliases(fit).values() for column in columns]


def _count_replicates(aliases: dict[str, list[str]], data: dict[str, Array], limits: Limits) -> int:
    stacks = [own for own in aliases.values() if len(own) > 1]
    if len({len(own) for own in stacks}) > 1:
        message = "Each list of replicates must name as many columns as the others."
        raise Refusal.of("columns", message)
    columns = [data[name] for own in stacks for name in own]
    shapes = {values.shape for values in columns}
    if len(shapes) > 1 or any(len(shape) != 1 for shape in shapes):
        message = "Replicates must be lists of one length. Write null for a missing one."
        raise Refusal.of("columns", message)
    if any(len({is_text(data[name]) for name in own}) > 1 for own in stacks):
        message = "Some replicates hold text and others numbers. Write them all alike."
        raise Refusal.of("columns", message)
    _check_stack(sum(values.size for values in columns), limits)
    return len(stacks[0]) if stacks else 1


def _stacked(columns: list[Array]) -> Array:
    return columns[0] if len(columns) == 1 else np.concatenate(columns)


def _repeated(fit: Fit, data: dict[str, Array], count: int, limits: Limits) -> dict[str, Array]:
    """The fit's other columns, once for each replicate."""
    stacks = [alias for alias, own in _aliases(fit).items() if len(own) > 1]
    rows = len(data[stacks[0]]) // count
    columns = {
        name: values
        for name in _used_names(fit, limits)
        if isinstance(values := data.get(name), np.ndarray) and values.shape[:1] == (rows,)
    }
    _check_stack(count * sum(values.size for values in columns.values()), limits)
    return {name: _stacked([values] * count) for name, values in columns.items()}


def _check_stack(size: int, limits: Limits) -> None:
    if size > limits.expansion:
        message = f"Stacked, the replicates pass the limit of {limits.expansion:,} numbers."
        raise Refusal.of("columns", f"{message} Fit fewer, or their means.", limit="expansion")


def _axes_of_data(fit: Fit, data: dict[str, Array], limits: Limits) -> dict[str, str]:
    if fit.model is None or _AXES.issubset(data):
        return {}
    required, _ = _wanted_names(fit, limits)
    absent = set(required).difference(data)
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


def _origin_warnings(scales: dict[str, TimeScale]) -> list[str]:
    origins = sorted((scale.origin, name) for name, scale in scales.items() if scale.origin)
    return [
        f"'{first}' and '{second}' count from different days. The days from one to the other are "
        f"{quote_name(second)} - {quote_name(first)} {(end - start) / timedelta(days=1):+.10g}."
        for (start, first), (end, second) in combinations(origins[:4], 2)
        if start != end
    ]


def _used_names(fit: Fit, limits: Limits) -> list[str]:
    with refusing("formula"):
        sides = read_sides(formula_of(fit), limits)
    return [*sides.response_names, *sides.model_names, *_names_beside(fit, limits)]


def _names_beside(fit: Fit, limits: Limits) -> list[str]:
    """Those in the fields that weigh each row."""
    return _names_of({"sigma": fit.sigma, "trials": fit.trials}, fit, limits)


def _names_derived(fit: Fit, limits: Limits) -> list[str]:
    """Those in the derived quantities that may be columns."""
    derived = fit.derived or {}
    names = _names_of({f"derived.{name}": text for name, text in derived.items()}, fit, limits)
    return [name for name in names if name not in derived and name not in (fit.variables or ())]


def _names_of(texts: Mapping[str, str | None], fit: Fit, limits: Limits) -> list[str]:
    with refusing("formula"):
        definitions = read_sides(formula_of(fit), limits).formula.definitions
        found = [Beside.read(field, t, definitions, limits) for field, t in texts.items() if t]
    return [name for beside in found for name in beside.names]


def _quantities(fit: Fit, limits: Limits) -> list[str]:
    """The names that the fit computes with. Any other only labels rows, and may stay text."""
    names = {*_used_names(fit, limits), *_names_derived(fit, limits)}
    texts = (formula_of(fit), fit.sigma, fit.trials, *(fit.derived or {}).values())
    found = []
    for text in filter(None, texts):
        tokens = ["", "", *tokenize(text), ""]
        for at, token in enumerate(tokens):
            name = _name_in(token)
            if name in names and not _is_label(*tokens[at - 2 : at], *tokens[at + 1 : at + 3]):
                found.append(name)
    return list(dict.fromkeys(found))


def _is_label(earlier: str, before: str, after: str, later: str) -> bool:
    """Whether a name between these tokens is a group, or is matched with quoted text."""
    sides = ((before, earlier), (after, later))
    is_matched = any(sign in ("==", "!=") and other[:1] in _QUOTES for sign, other in sides)
    return is_matched or (before == "[" and after in ("]", ",")) or (before, after) == (",", "]")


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


def used_columns(
    fit: Fit, file: TableFile, environment: Environment
) -> tuple[dict[str, Array], list[str]]:
    """The table's columns under the names that the fit gives them, and warnings about them."""
    required, optional = _wanted_names(fit, environment.limits)
    table = read_file(file, fit.table, environment)
    given = fit.data or {}
    with refusing("data"):
        settled = {*given, *CONSTANTS, *names_in(*fit.values)}
        sources = _sources(table, required, optional, settled, fit.model is not None)
        # Only here can a refusal list the columns that the fit does not use.
        all_columns = dict.fromkeys([*table.names, *sources, *given, *(fit.columns or {})])
        parameters(fit, all_columns, environment.limits)
        derived = _names_derived(fit, environment.limits)
        extra = [n for n in derived if table.has(n) and n not in sources and n not in settled]
        sources |= {name: name for name in extra}
        computed = {sources.get(name) for name in _underlying(fit, environment.limits)}
        # An empty cell of these columns does not cost the whole row.
        keep_gaps = bool(extra) or any(len(own) > 1 for own in _aliases(fit).values())
        columns = list(dict.fromkeys(sources.values()))
        values, warnings = table.read(columns, set(columns) - computed, keep_gaps)
    warnings += _read_from(sources)
    return {name: values[column] for name, column in sources.items()}, warnings


def _underlying(fit: Fit, limits: Limits) -> Collection[str]:
    """The quantities, with each alias replaced by its columns."""
    aliases = _aliases(fit)
    return [column for name in _quantities(fit, limits) for column in aliases.get(name, [name])]


def _wanted_names(fit: Fit, limits: Limits) -> tuple[list[str], list[str]]:
    """The names that must be data, and those that are parameters unless they are data."""
    with refusing("formula"):
        sides = read_sides(formula_of(fit), limits)
    in_sigma = _names_beside(fit, limits)
    aliases = fit.columns or {}
    taken = {*(fit.variables or ()), *aliases}
    certain = {*sides.response_names, *(name for name in in_sigma if name not in sides.model_names)}
    names = [
        name for name in (*sides.response_names, *sides.model_names, *in_sigma) if name not in taken
    ]
    optional = [n for n in names if fit.variables is None and n.isidentifier() and n not in certain]
    return [*(name for name in names if name not in optional), *_aliased(fit)], optional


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
