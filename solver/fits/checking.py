"""Check a formula against its data, and turn them and a loss into an objective."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from solver.blocks import find_blocks, quote_text
from solver.errors import InputError
from solver.expressions import (
    CONSTANTS,
    Check,
    Checked,
    Formula,
    Limits,
    check,
    evaluate_data,
    free_names,
    quote_name,
    split_formula,
)
from solver.expressions.base.text import is_text
from solver.expressions.variables import VECTOR
from solver.fits.losses import LOSSES, Points
from solver.fits.programs import Beside, Program, unused_prefix
from solver.objective import Array

if TYPE_CHECKING:
    from solver.expressions.engines.jacobians import Matrix

Data = Mapping[str, Array]

_LONGEST_REMEMBERED = 2000
_ROUNDING = 1e-12
_ONLY_IN_SIGMA = (
    "A parameter that only sigma holds would grow without end, since any larger sigma lowers the "
    "sum. The scale of the noise is estimated without one. To fit its form, solve a problem "
    'with statistics: "likelihood".'
)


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


class Noise(NamedTuple):
    """How the rows scatter about the model, as the request says it."""

    loss: str = "squares"
    sigma: str | None = None
    trials: str | None = None
    is_absolute: bool = False

    def read(self, definitions: str, limits: Limits) -> Beside | None:
        """The text that weighs the rows: `sigma`, or `trials`."""
        _check_noise(self)
        field, text = ("sigma", self.sigma) if self.trials is None else ("trials", self.trials)
        return None if text is None else Beside.read(field, text, definitions, limits)


class VaryingSigma(NamedTuple):
    """A sigma that holds parameters, and the residuals over it."""

    sigma: Checked
    scaled_residuals: Checked


@dataclass(frozen=True, slots=True)
class CheckedFit:
    """`checked` is the objective and `model` the right side of the formula, over complete rows.

    `sigma` is 1/√trials for shares. Where it is `varying`, it is only a stand-in: see `at`.
    """

    checked: Checked
    model: Checked
    formula: Formula
    variables: Sequence[str] | None
    data: dict[str, Array]
    predictors: list[str]
    observed: Array
    sigma: Array
    weighing: Beside | None
    varying: VaryingSigma | None
    loss: str
    is_absolute: bool
    limits: Limits
    warnings: list[str]
    # What a search minimizes in its place, if anything: see `solver.search.guided`.
    guide: "CheckedFit | None" = None
    # Of a shape: it restates a point as is usual, with the same curve.
    convention: Callable[[Array, Data], Array] | None = None

    @property
    def rounding(self) -> float:
        """A value of the objective that is zero but for rounding."""
        nearly = Points(self.observed, self.observed * (1 + _ROUNDING), self.sigma)
        with np.errstate(all="ignore"):
            return float(np.abs(LOSSES[self.loss].terms(nearly)).sum())

    def at(self, x: Array) -> Points:
        return self.linearize(x)[0]

    def linearize(self, x: Array) -> tuple[Points, "Matrix"]:
        """The rows, with the model and sigma at these parameters, and the model's Jacobian."""
        # Checking loads this module, and needs no CasADi.
        from solver.expressions.compiled import build_vector

        (fitted, jacobian), sigma = build_vector(self.model).linearize(x), self.sigma
        if len(fitted) != (rows := len(self.observed)):
            fitted, jacobian = np.full(rows, fitted), jacobian[np.zeros(rows, np.intp)]
        if self.varying is not None:
            sigma = np.full(rows, abs(build_vector(self.varying.sigma).value(x)))
        return Points(self.observed, np.array(fitted), sigma), jacobian


def build_fit(
    formula: str,
    variables: Sequence[str] | None,
    size: int,
    data: Data,
    noise: Noise,
    limits: Limits,
    check: Check = check,
) -> CheckedFit:
    """NaN in `data` stands for an empty cell, whose row is left out."""
    sides = read_sides(formula, limits)
    weighing = noise.read(sides.formula.definitions, limits)
    _check_only_data("formula", "The left side of ~", sides.response_names, variables, data)
    names = (*sides.response_names, *sides.model_names, *(weighing.names if weighing else ()))
    used = {name: data[name] for name in names if name in data}
    data, warnings = complete_rows(used, sides.response_names)
    observed = _observed(sides, data, noise.loss, limits)
    model = check(sides.formula.model, size, variables, data, limits, vector=True)
    if model.length not in (None, 1, len(observed)):
        raise InputError(
            "data",
            f"The model gives {model.length} values, but there are {len(observed)} observations. "
            "Give every column the same length.",
        )
    prefix = unused_prefix(formula, weighing.own if weighing else "")
    y, m, s = (prefix + name for name in "yms")
    lines = Program(sides.formula.definitions, sides.formula.response_expression).defining(y)
    lines += Program("", sides.formula.model_expression).defining(m)
    z = f"({y} - {m})" if weighing is None else f"(({y} - {m})/{s})"
    sigma, extra, varying = np.ones(len(observed)), {}, None
    if weighing and _holds_parameters(weighing, sides.formula, variables, data, limits):
        with weighing.blamed():
            function = check(weighing.text, size, variables, data, limits, vector=True)
        if function.length not in (None, 1, len(observed)):
            raise _wrong_length("sigma", len(observed))
        lines += Program.read(weighing.own, limits).defining(s)
        residuals = check(lines + z, size, variables, data, limits, vector=True)
        sigma *= float(np.ptp(observed) or abs(observed[0]) or 1)
        varying = VaryingSigma(function, residuals)
    elif weighing:
        values = _positive_by_row(weighing, data, len(observed), limits)
        sigma = values**-0.5 if weighing.field == "trials" else values
        if weighing.uses_definitions:  # which would otherwise count as never used
            lines += Program.read(weighing.own, limits).defining(s)
        else:
            extra[s] = values

    def check_loss(z: str) -> Checked:
        objective = LOSSES[noise.loss].objective.format(y=y, m=m, z=z, n=s if weighing else 1)
        return check(lines + objective, size, variables, data | extra, limits)

    checked = check_loss(z)
    fit = CheckedFit(
        checked=checked,
        model=model,
        formula=sides.formula,
        variables=variables,
        data=data,
        predictors=[name for name in sides.model_names if name in data and data[name].ndim],
        observed=observed,
        sigma=sigma,
        weighing=weighing,
        varying=varying,
        loss=noise.loss,
        is_absolute=noise.is_absolute,
        limits=limits,
        warnings=warnings + checked.warnings,
    )
    # For a line with errors in x, the sum is a likelihood already.
    if varying is None or model.convexity.affine:
        return fit
    z = f"({z}*exp(mean(log(abs({s})))))"
    residuals = check(lines + z, size, variables, data, limits, vector=True)
    varying, sigma = varying._replace(scaled_residuals=residuals), np.ones(len(observed))
    return replace(fit, guide=replace(fit, checked=check_loss(z), varying=varying, sigma=sigma))


def _check_noise(noise: Noise) -> None:
    if noise.loss not in LOSSES:
        raise InputError("loss", f"The loss must be one of {', '.join(LOSSES)}.")
    if noise.sigma is not None and LOSSES[noise.loss].variance is None:
        message = f"With the {noise.loss} loss the model gives each count's variance. Remove sigma."
        raise InputError("sigma", message)
    if noise.trials is not None and noise.loss != "binomial":
        raise InputError("trials", 'trials is for shares. Add loss: "binomial", or remove trials.')


def _holds_parameters(
    weighing: Beside, formula: Formula, variables: Sequence[str] | None, data: Data, limits: Limits
) -> bool:
    if weighing.field == "trials":
        _check_only_data("trials", "trials", weighing.names, variables, data)
    if not (held := _parameters_among(weighing.names, variables, data)):
        return False
    model = Program(formula.definitions, formula.model_expression).pruned(limits)
    if alone := held.difference(free_names(model, limits)):
        raise InputError("sigma", f"'{min(alone)}' is not in the model. {_ONLY_IN_SIGMA}")
    return True


def _parameters_among(names: list[str], variables: Sequence[str] | None, data: Data) -> set[str]:
    if not (others := set(names).difference(data)):
        return others
    return others & ({VECTOR} if variables is None else {*variables, *find_blocks(variables)})


def _check_only_data(
    field: str, part: str, names: list[str], variables: Sequence[str] | None, data: Data
) -> None:
    if parameters := _parameters_among(names, variables, data):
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
    return data | {name: data[name][~empty] for name in columns}, [warning]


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
    if loss == "binomial" and (outside := (observed < 0) | (observed > 1)).any():
        where = _first_point(outside, sides.response_names, data)
        raise InputError(
            "loss",
            f"The binomial loss is for shares from 0 to 1, but {response} is not one at {where}. "
            'Divide counts by their totals, as in dead/n ~ … with trials: "n".',
        )
    return observed


def _positive_by_row(weighing: Beside, data: Data, rows: int, limits: Limits) -> Array:
    field, is_sigma = weighing.field, weighing.field == "sigma"
    is_unknown = not {*data, *CONSTANTS}.issuperset(weighing.names)
    with weighing.blamed(_ONLY_IN_SIGMA if is_sigma and is_unknown else ""):
        values = _evaluate(weighing.text, weighing.names, data, limits)
    if values.shape not in ((), (rows,)):
        raise _wrong_length(field, rows)
    values = np.full(rows, values)
    bad = ~(np.isfinite(values) & (values > 0))
    if bad.any():
        remedy = "Give it a floor, as in maximum(s, 0.01)." if is_sigma else "Remove such rows."
        raise InputError(
            field,
            f"{field} must be positive, but is {values[bad][0]:g} at "
            f"{_first_point(bad, weighing.names, data)}. {remedy}",
        )
    return values


def _wrong_length(field: str, rows: int) -> InputError:
    return InputError(field, f"{field} must be one number, or one for each of the {rows} rows.")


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
