"""Sort the names in a fit's formula into columns and parameters."""

from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import NamedTuple

from solver.expressions import free_names, split_formula

from app.fits.tables import read_table
from app.problems.errors import Refusal, refusing, shorten, suggest
from app.problems.rules import Rules
from app.problems.schemas import Fit, TableOptions
from solver.objective import Array

_CONSTANTS = {"e", "pi", "π"}
_LONGEST_REMEMBERED = 2000


class TableFile(NamedTuple):
    content: bytes
    name: str | None


def formula_of(fit: Fit) -> str:
    if fit.formula is None:
        raise Refusal.of("formula", "Give 'formula', such as \"y ~ a*exp(-k*t)\", or 'model'.")
    return fit.formula


def renamed(data: dict[str, Array], aliases: dict[str, str] | None) -> dict[str, Array]:
    _require_columns(aliases, data)
    return data | {alias: data[column] for alias, column in (aliases or {}).items()}


def parameters(fit: Fit, data: Collection[str]) -> list[str] | None:
    """The fit's `variables`, or else the names in its model that are not data."""
    if fit.variables is not None:
        return fit.variables
    _, in_model = names_in(formula_of(fit))
    unknown = [name for name in in_model if name not in data and name not in _CONSTANTS]
    # A misspelt column must not quietly become one more parameter.
    spelling = {name.casefold(): name for name in data if name not in in_model}
    for name in unknown:
        if len(name) > 1 and name.casefold() in spelling:
            message = f"There is no column {shorten(name)}. {suggest(name, data)}"
            raise Refusal.of("formula", f"{message} If it is a parameter, list the 'variables'.")
    if not unknown or not any(name in data for name in in_model):
        raise Refusal.of(
            "formula",
            f"The model uses no {'column' if unknown else 'parameter'}. The columns are "
            f"{', '.join(map(shorten, list(data)[:30])) or 'missing'}; every other name is a "
            "parameter. If that is as meant, list the 'variables'.",
        )
    return None if unknown == ["x"] and fit.x0 is not None and fit.x0.size > 1 else unknown


def used_columns(fit: Fit, file: TableFile, rules: Rules) -> tuple[dict[str, Array], list[str]]:
    """The table's columns that the fit names, and warnings about the rows left out."""
    with refusing("formula"):
        wanted = [name for side in names_in(formula_of(fit)) for name in side]
    with refusing("sigma"):
        wanted += free_names(fit.sigma) if fit.sigma else []
    aliases = fit.columns or {}
    taken = {*(fit.variables or ()), *aliases}
    wanted = [*(name for name in wanted if name not in taken), *aliases.values()]
    with refusing("data"):
        hints = (fit.table or TableOptions()).model_dump()
        table = read_table(*file, max_cells=rules.limits.expansion, **hints)
        _require_columns(aliases, [*table.names, *(fit.data or {})])
        known = {*table.names, *(fit.data or {}), *aliases}
        if fit.variables is None:
            parameters(fit, [*table.names, *known.difference(table.names)])
        elif missing := [name for name in wanted if name not in known | _CONSTANTS]:
            message = f"The table has no column {shorten(missing[0])}."
            mend = "Name it in backticks as the header does, or give it in 'columns'."
            raise Refusal.of("formula", f"{message} {_listing(table.names)} {mend}")
        return table.numeric([name for name in table.names if name in wanted])


def names_in(formula: str) -> tuple[list[str], list[str]]:
    """The names on each side of the `~`. A sweep asks this of one formula many times."""
    return (_remembered_names if len(formula) <= _LONGEST_REMEMBERED else _read_names)(formula)


def _read_names(formula: str) -> tuple[list[str], list[str]]:
    sides = split_formula(formula)
    return free_names(sides.response), free_names(sides.model)


_remembered_names = lru_cache(maxsize=64)(_read_names)


def _require_columns(aliases: dict[str, str] | None, names: Collection[str]) -> None:
    for column in (aliases or {}).values():
        if column not in names:
            raise Refusal.of("columns", f"There is no column {shorten(column)}. {_listing(names)}")


def _listing(names: Iterable[str]) -> str:
    return f"The columns are {', '.join(map(shorten, list(names)[:30])) or 'missing'}."
