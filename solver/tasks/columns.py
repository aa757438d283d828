"""The columns that a fit takes from its table, under the names that it gives them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from solver.expressions import CONSTANTS, Limits, free_names, quote_name
from solver.fits.checking import read_sides
from solver.objective import Array
from solver.requests.environment import Environment
from solver.requests.errors import Refusal, refusing, shorten
from solver.requests.schemas import Fit
from solver.requests.table_options import TableOptions
from solver.requests.unknowns import names_in
from solver.tables import Table, TooLargeError, read_table
from solver.tasks.parameters import formula_of, listing, parameters

_BY_PLACE = re.compile(r"column\d+")
_UNIT = re.compile(r"[(\[].*", re.DOTALL)
# While a table is read, a cell takes the memory of about ten numbers.
_EXPANSION_PER_CELL = 10


class TableFile(NamedTuple):
    content: bytes
    name: str | None


def renamed(data: dict[str, Array], aliases: dict[str, str] | None) -> dict[str, Array]:
    for column in (aliases or {}).values():
        if column not in data:
            raise Refusal.of("columns", f"There is no column {shorten(column)}. {listing(data)}")
    return data | {alias: data[column] for alias, column in (aliases or {}).items()}


def names_by_place(names: Iterable[str]) -> list[str]:
    """Those that a table answers to whatever its header says."""
    return list(filter(_BY_PLACE.fullmatch, names))


def lookalike_warnings(names: Iterable[str], columns: Iterable[str]) -> list[str]:
    """For each parameter that may be a slip for a column, as `time` is beside `Time (s)`."""
    by_stem = {_stem(column): column for column in reversed(list(columns))}
    return [
        f"{name} is a parameter. For the column, write {quote_name(column)}."
        for name in names
        if (column := by_stem.get(_stem(name)))
    ]


def _stem(name: str) -> str:
    """A name without its unit, its letter case and what parts its words."""
    return "".join(_UNIT.sub("", name).replace("_", " ").casefold().split())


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
        values, warnings = table.numeric(list(dict.fromkeys(sources.values())))
    warnings += [
        f"'{name}' was read from the column '{own}'."
        for name, own in sources.items()
        if own != name
    ]
    return {name: values[column] for name, column in sources.items()}, warnings


def _wanted_names(fit: Fit, limits: Limits) -> tuple[list[str], list[str]]:
    """The names that must be data, and those that are parameters unless they are data."""
    with refusing("formula"):
        sides = read_sides(formula_of(fit), limits)
    with refusing("sigma"):
        in_sigma = free_names(fit.sigma, limits) if fit.sigma else []
    aliases = fit.columns or {}
    taken = {*(fit.variables or ()), *aliases}
    certain = {*sides.response_names, *in_sigma}
    names = [
        name for name in (*sides.response_names, *sides.model_names, *in_sigma) if name not in taken
    ]
    optional = [n for n in names if fit.variables is None and n.isidentifier() and n not in certain]
    return [*(name for name in names if name not in optional), *aliases.values()], optional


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
    if is_model and set(absent) == {"x", "y"} and len(table.numeric_names) == 2:
        return sources | dict(zip("xy", table.numeric_names, strict=True))
    if absent:
        raise table.no_column(absent[0])
    return sources
