"""The flat records that describe an iteration and the end of a run."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from solver.newton.options import Options
from solver.objective import Array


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
    cond: float
    posdef: bool
    nz: int
    step: float
    seconds: float
    x: Array
    g: Array
    istate: NDArray[np.int64]


@dataclass(slots=True)
class Result:
    """The best point found, why the run stopped, and what the point is."""

    termination: Termination
    ifail: int
    point: Point
    success: bool
    message: str
    warnings: list[str]
    x: Array
    f: float
    g: Array
    variables: list[str] | None
    lower: Array
    upper: Array
    istate: NDArray[np.int64]
    multipliers: Array
    hesl: Array | None
    hesd: Array | None
    gpjnrm: float
    cond: float
    posdef: bool
    niter: int
    nf: int
    nh: int
    seconds: float
    options: Options
