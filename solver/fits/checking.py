"""Check a formula against its data, and turn them and a loss into an objective."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solver.blocks import quote_text
from solver.errors import InputError
from solver.expressions import (
    Check,
    Checked,
    ExpressionError,
    Formula,
    LimitError,
    Limits,
    check,
    evaluate_data,
    free_names,
    quote_name,
    split_formula,
)
from solver.expressions.base.text import is_text
from solver.fits.losses import LOSSES, Points
from solver.objective import Array

Data = Mapping[str, Array]

_LONGEST_REMEMBERED = 2000
_ROUNDING = 1e-12


class Sides(NamedTuple):
    """The two sides of a formula, and the names on each."""

    formula: Formula
    response_names: list[str]
    model_names: list[str]


def read_sides(text: str, limits: Limits) -> Sides:
    """A sweep asks this of one formula many times."""
    return (_remembered if len(text) <= _LONGEST_REMEMBERED else _split)(text, limits)


def _split(text: str, limits: Limits) -> Sides:
    formula = split_formula(text, limits)
    return Sides(formula, free_names(formula.response, limits), free_names(formula.model, limits))


_remembered = lru_cache(maxsize=64)(_split)


class SigmaError(InputError):
    """An error at a line and column of `sigma`, and not of the formula."""

    def __init__(self, message: str, line: int, column: int) -> None:
        super().__init__("sigma", message)
        self.args = (message, line, column)
        self.line = line
        self.column = column


@dataclass(frozen=True, slots=True)
class CheckedFit:
    """`checked` is the objective and `model` the right side of the formula, over complete rows."""

    checked: Checked
    model: Checked
    formula: Formula
    variables: Sequence[str] | None
    data: dict[str, Array]
    predictors: list[str]
    observed: Array
    sigma: Array
    loss: str
    limits: Limits
    warnings: list[str]

    @property
    def rounding(self) -> float:
        """A value of the objective that is zero but for rounding."""
        nearly = Points(self.observed, self.observed * (1 + _ROUNDING), self.sigma)
        with np.errstate(all="ignore"):
            return float(np.abs(LOSSES[self.loss].terms(nearly)).sum())


def build_fit(
    formula: str,
    variables: Sequence[str] | None,
    size: int,
    data: Data,
    sigma: str | None,
    loss: str,
    limits: Limits,
    check: Check = check,
) -> CheckedFit:
    """NaN in `data` stands for an empty cell, whose row is left out."""
    _check_loss(loss, sigma)
    sides = read_sides(formula, limits)
    with _in_sigma():
        sigma_names = [] if sigma is None else free_names(sigma, limits)
    _check_only_data("formula", "The left side of ~", sides.response_names, variables)
    _check_only_data("sigma", "sigma", sigma_names, variables)
    names = (*sides.response_names, *sides.model_names, *sigma_names)
    used = {name: data[name] for name in names if name in data}
    data, warnings = complete_rows(used, sides.response_names)
    observed = _observed(sides, data, loss, limits)
    model = check(sides.formula.model, size, variables, data, limits, vector=True)
    if model.length not in (None, 1, len(observed)):
        raise InputError(
            "data",
            f"The model gives {model.length} values, but there are {len(observed)} observations. "
            "Give every column the same length.",
        )
    errors = None if sigma is None else _sigma(sigma, sigma_names, data, observed, limits)
    text, extra = _objective(sides.formula, loss, errors)
    checked = check(text, size, variables, data | extra, limits)
    return CheckedFit(
        checked=checked,
        model=model,
        formula=sides.formula,
        variables=variables,
        data=data,
        predictors=[name for name in sides.model_names if name in data and data[name].ndim],
        observed=observed,
        sigma=np.ones(len(observed)) if errors is None else errors,
        loss=loss,
        limits=limits,
        warnings=warnings + checked.warnings,
    )


def _check_loss(loss: str, sigma: str | None) -> None:
    if loss not in LOSSES:
        raise InputError("loss", f"The loss must be one of {', '.join(LOSSES)}.")
    if loss == "poisson" and sigma is not None:
        raise InputError(
            "sigma", "With the poisson loss the model gives each count's variance. Remove sigma."
        )


@contextmanager
def _in_sigma() -> Iterator[None]:
    try:
        yield
    except LimitError:
        raise
    except ExpressionError as error:
        raise SigmaError(error.message, error.line, error.column) from None


def _check_only_data(
    field: str, part: str, names: list[str], variables: Sequence[str] | None
) -> None:
    if parameters := set(names).intersection(variables or ()):
        raise InputError(
            field, f"{part} may use only data, but '{min(parameters)}' is a parameter."
        )


def complete_rows(
    data: dict[str, Array], response: list[str]
) -> tuple[dict[str, Array], list[str]]:
    """The data without the rows that have an empty cell. A sparse matrix has no empty cells."""
    gaps = {name: np.isnan(v) for name, v in data.items() if isinstance(v, np.ndarray)}
    if not any(gap.any() for gap in gaps.values()):
        return data, []
    rows = next((len(data[name]) for name in response if name in data and data[name].ndim), 0)
    columns = [name for name, values in data.items() if values.shape[:1] == (rows,)]
    for name, gap in gaps.items():
        if name not in columns and gap.any():
            raise InputError(
                "data",
                f"'{name}' has a missing value, but is not a column of {rows} rows. Fill it.",
            )
    empty = np.any([gaps[n].reshape(rows, -1).any(axis=1) for n in columns if n in gaps], axis=0)
    if empty.all():
        raise InputError("data", f"No row has a value in each of {', '.join(columns)}.")
    warning = f"Left out for an empty cell in a used column: {empty.sum()} of {rows} rows."
    kept = np.flatnonzero(~empty)
    return data | {name: data[name][kept] for name in columns}, [warning]


def _observed(sides: Sides, data: Data, loss: str, limits: Limits) -> Array:
    observed = _evaluate(sides.formula.response, sides.response_names, data, limits)
    if observed.ndim != 1 or not len(observed):
        raise InputError(
            "formula", "The left side of ~ must be a column of data, or an expression of columns."
        )
    response = sides.formula.response_expression
    if not np.isfinite(observed).all():
        where = _first_point(~np.isfinite(observed), sides.response_names, data)
        raise InputError(
            "formula",
            f"{response} is not finite at {where}. Remove such rows, or fit another form.",
        )
    if loss == "poisson" and (observed < 0).any():
        where = _first_point(observed < 0, sides.response_names, data)
        raise InputError(
            "loss",
            f"The poisson loss is for counts, but {response} is negative at {where}. "
            "Fit the raw counts, with any background as a part of the model.",
        )
    return observed


def _sigma(text: str, names: list[str], data: Data, observed: Array, limits: Limits) -> Array:
    with _in_sigma():
        values = _evaluate(text, names, data, limits)
    if values.shape not in ((), observed.shape):
        raise InputError(
            "sigma", f"sigma must be one number, or one for each of the {len(observed)} rows."
        )
    values = np.full(observed.shape, values)
    bad = ~(np.isfinite(values) & (values > 0))
    if bad.any():
        raise InputError(
            "sigma",
            f"sigma must be positive, but is {values[bad][0]:g} at "
            f"{_first_point(bad, names, data)}. Give it a floor, as in maximum(s, 0.01).",
        )
    return values


def _evaluate(text: str, names: list[str], data: Data, limits: Limits) -> Array:
    """Most responses and sigmas are a bare column, which needs no evaluation."""
    if len(names) == 1 and names[0] in data and text.strip() == quote_name(names[0]):
        column = data[names[0]]
        if isinstance(column, np.ndarray) and not is_text(column):
            return column
    return evaluate_data(text, data, limits)


def _first_point(bad: np.typing.NDArray[np.bool_], names: list[str], data: Data) -> str:
    """The first bad point by its values, since rows left out have changed the numbering."""
    index = int(bad.argmax())
    columns = [name for name in names if name in data and data[name].shape == bad.shape]
    values = ", ".join(f"{quote_name(name)} = {_cell(data[name], index)}" for name in columns)
    return f"point {index + 1} ({values})" if values else f"point {index + 1}"


def _cell(column: Array, index: int) -> str:
    return quote_text(column[index][:60]) if is_text(column) else f"{column[index]:g}"


def _objective(formula: Formula, loss: str, sigma: Array | None) -> tuple[str, dict[str, Array]]:
    """The objective's text, and sigma as data, under names that the formula does not use."""
    prefix = "fit_"
    while prefix in formula.model or prefix in formula.response:
        prefix += "_" * len(prefix)
    y, m, s = (prefix + name for name in "yms")
    residual = f"({y} - {m})" if sigma is None else f"(({y} - {m})/{s})"
    lines = (
        f"{formula.definitions}{y} = ({formula.response_expression})",
        f"{m} = ({formula.model_expression})",
        LOSSES[loss].objective.format(y=y, m=m, z=residual),
    )
    return "\n".join(lines), {} if sigma is None else {s: sigma}
