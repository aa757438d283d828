"""The flat records that describe an iteration and the end of a run.

Each field is declared here alone. The service's replies, their description and the client's records
are derived from it, and a docstring under a field becomes its description.
"""

from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from solver.newton.options import Options
from solver.objective import Array

T = TypeVar("T")

_BULKY = "grows with the problem, so summaries leave it out"
Bulky: TypeAlias = Annotated[T, _BULKY]
Finite: TypeAlias = Annotated[float, "never NaN or infinite, so never null in JSON"]


def bulky_fields(record: type) -> tuple[str, ...]:
    return tuple(f.name for f in fields(record) if _BULKY in getattr(f.type, "__metadata__", ()))


def summary_fields(record: type) -> tuple[str, ...]:
    return tuple(f.name for f in fields(record) if f.name not in bulky_fields(record))


class Termination(StrEnum):
    """Why the run stopped."""

    CONVERGED = "converged"
    EVALUATION_LIMIT = "evaluation_limit"
    UNBOUNDED = "unbounded"
    NO_LOWER_POINT = "no_lower_point"
    DEGENERATE_BOUNDS = "degenerate_bounds"
    CANCELLED = "cancelled"
    TIME_LIMIT = "time_limit"
    NOT_FINITE = "not_finite"
    STOPPED = "stopped"


class Point(StrEnum):
    """What the final point is, whatever stopped the run."""

    MINIMUM = "minimum"
    FLAT_MINIMUM = "flat_minimum"
    UNCONFIRMED = "unconfirmed"


@dataclass(slots=True)
class Iteration:
    """One accepted point. Its arrays are contiguous and are never changed afterwards."""

    niter: int
    nf: int
    f: float
    gpjnrm: float
    """The norm of the gradient of the free variables."""
    cond: float
    """The largest pivot of the factored Hessian over the smallest."""
    posdef: bool
    nz: int
    """The number of free variables."""
    step: float
    seconds: Finite
    x: Bulky[Array]
    g: Bulky[Array]
    istate: Bulky[NDArray[np.int64]]


@dataclass(slots=True)
class LocalMinimum:
    """One of the distinct minima that a search confirmed."""

    x: list[float]
    f: Finite
    count: int
    """How many local solves ended here."""


@dataclass(slots=True)
class Search:
    """What a global search found. Where `found` is 1 or 2, a better minimum is easily missed."""

    starts: int
    """The number of local solves."""
    found: int
    """How many of them reached the best value."""
    minima: list[LocalMinimum]
    """Up to ten, the best first."""


@dataclass(slots=True)
class Result:
    """The best point found, why the run stopped, and what the point is."""

    termination: Termination
    ifail: int
    point: Point
    success: bool
    """The point is a confirmed minimum, strict or flat."""
    message: str
    warnings: list[str]
    x: Bulky[Array]
    f: float
    g: Bulky[Array]
    variables: Bulky[list[str] | None]
    lower: Bulky[Array]
    upper: Bulky[Array]
    istate: Bulky[NDArray[np.int64]]
    """-1 on the upper bound, -2 on the lower, -3 constant, else the place among the free."""
    multipliers: Bulky[Array]
    hesl: Bulky[Array | None]
    hesd: Bulky[Array | None]
    gpjnrm: float
    cond: float
    posdef: bool
    niter: int
    nf: int
    nh: int
    seconds: Finite
    options: Options
    search: Bulky[Search | None] = None
    """Null for a local run."""
    values: Bulky[dict[str, Any]] = field(default_factory=dict)
    """The point by name: for each a number, a vector, a matrix, or numbers by group."""
