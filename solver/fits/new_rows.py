"""A fit's expressions at rows that it has not seen, and the check of a request to predict there.

What an expression takes from a whole column, as `mean(x)` and `x[0]` do, is a constant of the fit:
it keeps the value that the fitted rows gave it. Any other use of other rows is refused.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from solver.errors import InputError
from solver.expressions import Checked, ExpressionError, LimitError, check, free_names, quote_name
from solver.expressions.base.text import is_text
from solver.expressions.graph.operations import FUNCTIONS, Op
from solver.expressions.syntax.parser import parse
from solver.expressions.syntax.tokens import spans, tokenize
from solver.fits.checking import CheckedFit, Data
from solver.fits.programs import Program, unused_prefix
from solver.objective import Array
from solver.tables.times import TimeError, TimeScale

MOST_ROWS = 100_000
PLACES_A_RESPONSE = 600  # at most, at which the curve is looked at to find one
_PROBES = 25
_REDUCTIONS = {Op.SUM, Op.PROD, Op.MEAN, Op.NORM, Op.LOGSUMEXP, Op.LEN, Op.MIN, Op.MAX}
_FIXED_INDEX = re.compile(r"\[-?\d+\]")
ON_OTHER_ROWS = (
    "A row of this model depends on other rows, so it has no value at new ones. "
    "Work out such a term beforehand, and give it as a column."
)


class RowFunction:
    """An expression of a fit's data and parameters. `columns` are those that it reads by row."""

    def __init__(self, fit: CheckedFit, program: Program) -> None:
        self._fit, self._whole = fit, program
        rows = (len(fit.observed),)
        columns = {name for name, values in fit.data.items() if values.shape[:1] == rows}
        prefix = unused_prefix(*program, *fit.data)
        self._text = _with_whole_columns_renamed(program, columns, prefix, fit).pruned(fit.limits)
        names = free_names(self._text, fit.limits)
        known = fit.data | {prefix + name: fit.data[name] for name in columns}
        self.columns = [name for name in names if name in columns]
        self._constants = {n: known[n] for n in names if n in known and n not in columns}

    def at(self, columns: Data) -> Checked:
        """An empty cell takes the first fitted row's value, which keeps a group valid."""
        data = dict(self._constants)
        for name in self.columns:
            data[name] = values = columns[name]
            if values.ndim == 1 and (empty := np.isnan(values)).any():
                data[name] = values.copy()
                data[name][empty] = self._fit.data[name][0]
        return self._check(self._text, data)

    def gaps(self, columns: Data, rows: int) -> Array:
        """NaN for each row with an empty cell, and 0 for the others."""
        gaps = np.zeros(rows)
        for name in self.columns:
            if columns[name].ndim == 1:
                gaps[np.isnan(columns[name])] = np.nan
        return gaps

    def values(self, columns: Data, x: Array, rows: int) -> Array:
        return _values(self.at(columns), x, rows) + self.gaps(columns, rows)

    def is_by_row(self, x: Array) -> bool:
        """Whether some rows of each half of the data, taken alone, keep their values."""
        fit, rows = self._fit, len(self._fit.observed)
        whole = _values(self._check(self._whole.pruned(fit.limits), fit.data), x, rows)
        rounding = 1e-9 * abs(whole[np.isfinite(whole)]).max(initial=0)
        for half in filter(len, np.array_split(np.arange(rows), 2)):
            kept = np.zeros(rows, np.bool_)
            kept[half[:: len(half) // _PROBES + 1]] = True
            try:
                probe = self.at({name: fit.data[name][kept] for name in self.columns})
            except LimitError:
                raise
            except ExpressionError:
                return False
            if probe.length not in (None, 1, count := int(kept.sum())):
                return False
            if not np.allclose(_values(probe, x, count), whole[kept], 0, rounding, equal_nan=True):
                return False
        return True

    def _check(self, text: str, data: Data) -> Checked:
        fit = self._fit
        return check(text, fit.model.tree.size, fit.variables, data, fit.limits, vector=True)


def _values(checked: Checked, x: Array, rows: int) -> Array:
    # Checking loads this module, and only a request to predict needs an engine.
    from solver.expressions.engines.vectorized import Vectorized

    return np.full(rows, Vectorized(checked.tree, checked.parameters).values(x[None])[0])


def _with_whole_columns_renamed(
    program: Program, columns: set[str], prefix: str, fit: CheckedFit
) -> Program:
    """`mean(x)` becomes `mean(fit_x)`. Each definition gains a twin that uses only such names."""
    defined = {line.name for line in parse(program.definitions + "0", fit.limits)}

    def renamed(text: str, is_whole: bool) -> str:
        tokens, places, pieces, end, whole_until = tokenize(text), spans(text), [], 0, 0
        for at, token in enumerate(tokens[:-1]):
            if tokens[at + 1] == "(":
                whole_until = max(whole_until, _end_of_reduction(tokens, at))
                continue
            name = token.strip("`") if token[0] == "`" else token.partition("[")[0]
            index = token.removeprefix(name) if token[0] != "`" else ""
            is_element = _FIXED_INDEX.match(index or "".join(tokens[at + 1 : at + 5]))
            if (name in columns or name in defined) and (
                is_whole or is_element or at < whole_until
            ):
                pieces += [text[end : places[at][0]], quote_name(prefix + name), index]
                end = places[at][1]
        return "".join(pieces) + text[end:]

    twins = renamed(program.definitions, is_whole=True)
    return Program(twins + renamed(program.definitions, False), renamed(program.expression, False))


def _end_of_reduction(tokens: list[str], at: int) -> int:
    """The end of a call that makes one number of its one argument, or else 0."""
    if FUNCTIONS.get(tokens[at].rpartition(".")[2].lower()) not in _REDUCTIONS:
        return 0
    depth = 0
    for end in range(at + 1, len(tokens)):
        depth += (tokens[end] in ("(", "[")) - (tokens[end] in (")", "]"))
        if depth == 1 and tokens[end] in (",", "for"):
            return 0
        if not depth:
            return end
    return 0


def model_by_row(fit: CheckedFit) -> RowFunction:
    return RowFunction(fit, Program(fit.formula.definitions, fit.formula.model_expression))


def weighing_by_row(fit: CheckedFit) -> RowFunction | None:
    return fit.weighing and RowFunction(fit, Program.read(fit.weighing.text, fit.limits))


class NewRows(NamedTuple):
    """Where to predict. With `responses`, it is the predictor `sought` that is to be found."""

    length: int
    columns: dict[str, Array]
    given: dict[str, list[Any]]
    responses: Array | None = None
    sought: str | None = None
    scale: TimeScale | None = None  # of what is predicted


def check_new_rows(
    fit: CheckedFit, given: Data, scales: Mapping[str, TimeScale], aliases: Mapping[str, str]
) -> NewRows:
    """`aliases` has, by the formula's name, the name that a column has in the user's table."""
    formula, size = fit.formula, fit.model.tree.size
    model, weighing = model_by_row(fit), weighing_by_row(fit)
    response = RowFunction(fit, Program(formula.definitions, formula.response_expression))
    left = formula.response_expression.strip("`")
    known = {name: name for name in (left, *model.columns, *response.columns)}
    known |= {name: name for name in (weighing.columns if weighing else ())}
    known = {own: n for n, own in aliases.items() if n in known} | known
    known = {"".join(left.split()): left} | known
    wanted = " and ".join(map(repr, model.columns))
    columns = {}
    for key, values in given.items():
        if (name := known.get(key) or known.get("".join(key.split()))) is None:
            remedy = f"Give {wanted}, or {left!r} in place of one." if wanted else "It has none."
            raise InputError("predict", f"{key[:60]!r} is not a predictor of this fit. {remedy}")
        columns[name] = _like(fit.data.get(name, fit.observed), values, key, scales.get(name))
    count = max(map(len, columns.values()), default=1)
    columns = {name: stretched(values, count, name) for name, values in columns.items()}
    absent = [name for name in model.columns if name not in columns]
    has_response = left in columns or all(name in columns for name in response.columns)
    if absent and not (has_response and len(absent) == 1):
        raise InputError("predict", f"{absent[0]!r} is missing. The model needs {wanted}.")
    check_count(count, PLACES_A_RESPONSE if absent else 1, fit)
    if not model.is_by_row(np.ones(size)):
        raise InputError("predict", ON_OTHER_ROWS)
    echo: dict[str, list[Any]] = {
        key: np.resize(values, count).tolist()
        for key, values in given.items()
        if fit.data.get(known.get(key, ""), fit.observed).ndim == 1
    }
    echo = {key: [v if v == v else None for v in values] for key, values in echo.items()}
    if not absent:
        _check_at(model, columns)
        return NewRows(count, columns, echo, scale=scales.get(left))
    [sought] = absent
    if is_text(fit.data[sought]) or any(fit.data[name].ndim != 1 for name in model.columns):
        message = f"Only a column of numbers can be found from a response. Give {wanted}."
        raise InputError("predict", message)
    _check_at(model, columns | {sought: np.full(count, fit.data[sought][0])})
    responses = columns.get(left)
    if responses is None:
        if not response.is_by_row(np.ones(size)):
            raise InputError("predict", f"The left side depends on other rows. Give {left!r}.")
        responses = response.values(columns, np.ones(size), count)
    return NewRows(count, columns, echo, responses, sought, scales.get(sought))


def _like(column: Array, values: Array, name: str, scale: TimeScale | None) -> Array:
    """New values in the form of a fitted column."""
    if is_text(values) and scale is not None:
        cells = [cell if isinstance(cell, str) else None for cell in values.tolist()]
        try:
            return scale.read(cells)
        except TimeError as error:
            cell = f"Element [{error.index}] of {name!r}, {str(cells[error.index])[:60]!r},"
            raise InputError("predict", f"{cell} {error.reason}") from None
    if is_text(values) != is_text(column):
        held = "text, in quotes" if is_text(column) else "numbers, with no quotes"
        raise InputError("predict", f"In the fit, {name!r} holds {held}. Give the same here.")
    if is_text(column):
        groups = set(column.tolist())
        if new := [cell for cell in values[~np.isnan(values)].tolist() if cell not in groups]:
            message = f"No fitted row has {new[0][:60]!r} in {name!r}. Check its spelling."
            raise InputError("predict", message)
    if values.ndim == column.ndim - 1:
        values = values[None]
    if values.shape[1:] != column.shape[1:] or values.ndim != column.ndim:
        form = "values" if column.ndim == 1 else f"rows of {column.shape[1]} numbers"
        raise InputError("predict", f"Give {name!r} as a list of {form}, as in the fit.")
    return values


def stretched(values: Array, count: int, name: str) -> Array:
    if len(values) == count:
        return values
    if len(values) != 1 or not isinstance(values, np.ndarray):
        raise InputError(
            "predict",
            f"{name!r} has {len(values)} values, and another column {count}. "
            "Give each the same number, or one value for all.",
        )
    return np.repeat(values, count, axis=0)


def check_count(count: int, places: int, fit: CheckedFit) -> None:
    """Of predictions, each of which looks at the curve in so many places."""
    if count > MOST_ROWS:
        raise InputError("predict", f"At most {MOST_ROWS:,} rows are predicted at once. Ask again.")
    if count * places * (fit.model.tree.size + 10) > fit.limits.expansion:
        message = f"{count:,} predictions of this fit pass the expansion limit. Ask for fewer."
        raise LimitError(message, limit="expansion")


def _check_at(model: RowFunction, columns: Data) -> None:
    try:
        model.at(columns)
    except LimitError:
        raise
    except ExpressionError as error:
        raise InputError("predict", error.message) from None
