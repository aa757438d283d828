"""The options of a run, their constraints and their defaults."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from solver.errors import InputError
from solver.linalg import EPSILON, LARGEST_DENSE_ORDER
from solver.newton.bounds import Bounds

Method = Literal["auto", "e04lb"]
SearchMode = Literal["local", "global"]

DEFAULT_XTOL = 10 * math.sqrt(EPSILON)


@dataclass(frozen=True, slots=True)
class Options:
    """None stands for the method's default."""

    method: Method = "auto"
    xtol: float | None = None
    eta: float | None = None
    stepmx: float | None = None
    maxcal: int | None = None
    iprint: int = 1
    time_limit: float | None = None
    factors: bool = False
    search: SearchMode | None = None
    seed: int = 0


@dataclass(frozen=True, slots=True)
class Settings:
    """The numbers that steer a run, with every default filled in."""

    xtol: float
    eta: float
    stepmx: float
    maxcal: int


def check_options(options: Options) -> None:
    """Raise InputError for the first option that breaks its constraint."""
    if options.method not in get_args(Method):
        raise InputError("method", f"must be 'auto' or 'e04lb', not {options.method!r}")
    if options.search not in (None, *get_args(SearchMode)):
        raise InputError("search", f"must be 'local' or 'global', not {options.search!r}")
    _check_types(options)
    if options.seed < 0:
        raise InputError("seed", f"must be at least 0, not {options.seed}")
    if options.maxcal is not None and options.maxcal < 1:
        raise InputError("maxcal", f"must be at least 1, not {options.maxcal}")
    if options.eta is not None and not 0 <= options.eta < 1:
        raise InputError("eta", f"must be at least 0 and less than 1, not {options.eta}")
    if options.xtol is not None and not 0 <= options.xtol < math.inf:
        raise InputError("xtol", f"must be finite and at least 0 (the default), not {options.xtol}")
    if options.time_limit is not None and not options.time_limit > 0:
        raise InputError("time_limit", f"must be more than 0 seconds, not {options.time_limit}")
    xtol, stepmx = _xtol(options), _stepmx(options)
    if not stepmx >= xtol:
        raise InputError("stepmx", f"must be at least xtol ({xtol:.3g}), not {stepmx}")


def check_precision(precision: object, method: str | None) -> None:
    """Raise InputError unless it is None, or can be the relative error of a function's values."""
    if precision is None:
        return
    if not (isinstance(precision, float | np.floating) and 0 < precision <= 0.1):
        raise InputError(
            "precision",
            f"must be a relative error above 0 and at most 0.1, such as 1e-6 for six digits, "
            f"not {precision!r}",
        )
    if method == "e04lb":
        raise InputError("precision", "e04lb takes values to be exact: use method auto")


def check_size(options: Options, size: int) -> None:
    """Raise InputError if the method cannot hold a Hessian of this order."""
    if options.method == "e04lb" and size > LARGEST_DENSE_ORDER:
        raise InputError(
            "method",
            f"e04lb keeps a dense Hessian, so it takes at most {LARGEST_DENSE_ORDER} variables, "
            f"not {size}: use method auto",
        )


def settings_for(options: Options, bounds: Bounds) -> Settings:
    """Fill in the method's defaults."""
    size = bounds.lower.size
    if options.method == "e04lb":
        movable = np.count_nonzero(bounds.movable)
        eta, maxcal = 0.0 if movable == 1 else 0.9, 50 * size
    else:
        eta, maxcal = 0.9, max(10_000, 50 * size)
    return Settings(
        xtol=_xtol(options),
        eta=eta if options.eta is None else float(options.eta),
        stepmx=_stepmx(options),
        maxcal=maxcal if options.maxcal is None else int(options.maxcal),
    )


def _check_types(options: Options) -> None:
    for name in ("xtol", "eta", "stepmx", "time_limit"):
        value = getattr(options, name)
        if value is not None and not isinstance(value, float | int | np.floating | np.integer):
            raise InputError(name, f"must be a number, not {value!r}")
    if options.maxcal is not None and not isinstance(options.maxcal, int | np.integer):
        raise InputError("maxcal", f"must be a whole number, not {options.maxcal!r}")
    for name in ("iprint", "seed"):
        if not isinstance(value := getattr(options, name), int | np.integer):
            raise InputError(name, f"must be a whole number, not {value!r}")


def _xtol(options: Options) -> float:
    if options.xtol is None or options.xtol < EPSILON:
        return DEFAULT_XTOL
    return float(options.xtol)


def _stepmx(options: Options) -> float:
    if options.stepmx is None:
        return 1e5 if options.method == "e04lb" else math.inf
    return float(options.stepmx)
