"""The request bodies, as they are validated and as the API's description shows them."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, get_type_hints

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    create_model,
)

from solver.models.model import HIGHEST_DEGREE
from solver.newton.options import Options as SolverOptions
from solver.requests.arrays import Column, Data, Lower, Start, Upper
from solver.requests.fields import FAIL_FAST, Integer, Label, Name, Schema
from solver.requests.table_options import TableOptions
from solver.requests.unknowns import listed_size

Fields = dict[str, Any]


def _as_expression(value: Any) -> Any:
    return repr(value) if type(value) in {int, float} else value


def _as_level(value: float) -> float:
    if not 0 < value < 1:
        raise ValueError("Give a level between 0 and 1, such as 0.95 for 95%.")
    return value


def _as_column(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Sigma = Annotated[str, BeforeValidator(_as_expression, json_schema_input_type=str | float)]
_Trials = Sigma
Pair = Annotated[list[float], Field(min_length=2, max_length=2), FAIL_FAST]
Columns = Annotated[dict[str, Column], FAIL_FAST]
NewColumns = Annotated[
    dict[Name, Annotated[Column, BeforeValidator(_as_column)]], Field(max_length=1000), FAIL_FAST
]
_Replicates = Annotated[list[str], Field(min_length=1, max_length=1000)]
_DerivedName = Annotated[
    str, Field(min_length=1, max_length=200, pattern=r"^[^`\x00-\x1f\u2028\u2029]*$")
]

_OPTION_DESCRIPTIONS = {
    "method": "`auto`, the default, or the classical `e04lb`.",
    "xtol": "The accuracy wanted in x. 0 means about 1e-7.",
    "eta": "Accuracy of the line search, from 0 (exact) to below 1 (loose).",
    "stepmx": "The longest step allowed.",
    "maxcal": "The most evaluations of the objective.",
    "iprint": (
        "A monit event every so many iterations (default 1); 0, only the last; below 0, none."
    ),
    "time_limit": "Seconds, compiling included. The default is 60.",
    "factors": "Return `hesl` and `hesd` for up to 2000 free variables, not only 50.",
    "search": (
        "`local` descends from the start; `global` looks for the best of all minima. "
        "The default is `global` if a start is missing, unless the method is `e04lb`."
    ),
    "seed": "Seeds a global search. The default is 0.",
}


def _option(name: str, hint: Any) -> Any:
    """One of the solver's options, as a request may give it or leave it out."""
    if hint in (int, int | None):
        hint = Integer
    elif name == "time_limit":
        hint = Annotated[float, Field(gt=0)]
    return hint | None, Field(None, description=_OPTION_DESCRIPTIONS[name])


if TYPE_CHECKING:

    class Options(Schema): ...

else:
    Options = create_model(
        "Options",
        __base__=Schema,
        __doc__="How to search. Whatever is left out takes the method's default.",
        **{name: _option(name, hint) for name, hint in get_type_hints(SolverOptions).items()},
    )


class _Run(Schema):
    x0: Start | None = None
    """The start, as a list or by name. Any part may be null or left out, and is then sought."""
    lower: Lower = None
    """One number for all variables, a list, or some by name. null and "-inf" mean no bound."""
    upper: Upper = None
    """One number for all variables, a list, or some by name. null and "inf" mean no bound."""
    options: Options | None = None
    label: Label | None = None
    """Free text, shown in lists."""


class Override(_Run):
    """What one member of a sweep changes. Objects, such as `data`, are merged name by name."""

    data: Columns | None = None


class Request(_Run):
    """What a problem and a fit have in common."""

    model: Label | None = None
    """A registered model, whose fields are the defaults of this request."""
    variables: Annotated[list[Name], FAIL_FAST] | None = None
    """Names, in the order of any lists of values. By default they are read from the text."""
    start_from: Label | None = None
    """The ID of a job whose final point is the start, but for what `x0` gives by name."""
    ibound: Integer | None = None
    """0 to 4, the classical codes for the form of the bounds."""
    confidence: Annotated[float, AfterValidator(_as_level)] | None = None
    """The level of every interval and band, between 0 and 1. The default is 0.95."""
    intervals: Literal["wald", "profile"] | None = None
    """`wald`, the default, is ± so many standard errors. `profile` follows the objective itself."""
    derived: Annotated[dict[_DerivedName, str], Field(max_length=100), FAIL_FAST] | None = None
    """Expressions of the variables, by name, each to be given with its error and its interval."""

    if TYPE_CHECKING:  # each kind of request describes its own
        data: dict[str, Any] | None = None

    @property
    def values(self) -> tuple[Any, Any, Any]:
        return self.x0, self.lower, self.upper

    @property
    def size(self) -> int | None:
        """The number of variables, where the start, the names or the bounds tell it."""
        return listed_size(self.x0, self.variables, self.lower, self.upper)


class Optimization(Request):
    """A request that is no fit, and so may say what its function is."""

    sense: Literal["minimize", "maximize"] | None = None
    statistics: Literal["likelihood", "chi_squared"] | None = None
    """What the objective is, for standard errors. A `likelihood` is a negative log-likelihood, or a
    log-likelihood under `maximize`."""


class Problem(Optimization):
    """A function to minimize. Give exactly one of `objective` and `model`."""

    objective: str | None = None
    """An expression of named variables, or of the vector `x`, which a list as `x0` implies."""
    data: Annotated[dict[str, Data], FAIL_FAST] | None = None
    """Numbers, lists and matrices, by the names that the objective uses."""


class Fit(Request):
    """A curve to fit. Give exactly one of `formula` and `model`."""

    formula: str | None = None
    """`response ~ model`. Without `variables`, its names that are not data are the parameters."""
    data: Columns | None = None
    """Columns and constants by name. A row with null in a used column is left out."""
    columns: Annotated[dict[str, str | _Replicates], FAIL_FAST] | None = None
    """Other names for columns: {"x": "Time (s)"} lets the formula say x. A list stacks replicates:
    {"y": ["rep1", "rep2"]}."""
    by: Label | None = None
    """A column of labels. The rows of each are fitted apart, and `groups` holds the results."""
    degree: Annotated[Integer, Field(ge=0, le=HIGHEST_DEGREE)] | None = None
    """Of the model `polynomial`. The default is 2."""
    sigma: Sigma | None = None
    """Each row's standard deviation: a number, or an expression of data and parameters."""
    absolute_sigma: bool | None = None
    """The sigmas are exact, so the residuals do not rescale the covariance."""
    loss: Literal["squares", "poisson", "binomial", "soft_l1"] | None = None
    trials: _Trials | None = None
    """For the binomial loss, the count behind each share. The default is 1."""
    predict: NewColumns | None = None
    """New values of the predictors by name, or of the response in place of one of them."""
    table: TableOptions | None = None


class Prediction(Schema):
    """What a finished fit is asked later, under the name that its request has for it."""

    predict: NewColumns


class Batch(Schema):
    """A `problem` or a `fit`, with either `overrides` (a sweep) or `starts` (multistart)."""

    problem: Problem | None = None
    fit: Fit | None = None
    overrides: Annotated[list[Override], Field(min_length=1), FAIL_FAST] | None = None
    starts: Annotated[Integer, Field(ge=1)] | None = None
    """How many Sobol points in the box to start from."""
    seed: Annotated[Integer, Field(ge=0)] | None = None
    """Seeds the Sobol points. The default is 0."""
    label: Label | None = None


class Surface(Schema):
    """A problem of two variables, and a rectangle on which to tabulate its objective."""

    problem: Problem
    lower: Pair
    upper: Pair
    points: Annotated[Integer, Field(ge=2, le=200)] = 60
    """Grid points along each side."""


class ProblemModel(Problem):
    """A model whose fields become the defaults of the problems that name it."""

    description: Label | None = None


class FitModel(Fit):
    """A model whose fields become the defaults of the fits that name it."""

    description: Label | None = None
