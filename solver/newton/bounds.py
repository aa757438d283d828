"""The box that holds the variables, and the manual's short forms of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from solver.errors import InputError
from solver.objective import Array, Mask

Side: TypeAlias = float | Sequence[float | None] | Array | None

STAND_IN = 1e6
ON_UPPER, ON_LOWER, CONSTANT = -1, -2, -3


@dataclass(frozen=True, slots=True)
class Bounds:
    """With `stand_ins`, a lower bound of -1e6 or an upper bound of 1e6 means that there is none."""

    lower: Array
    upper: Array
    stand_ins: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def movable(self) -> Mask:
        return self.lower < self.upper

    def clip(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def inside(self, x: Array) -> Mask:
        return (x > self.lower) & (x < self.upper)

    def blocked(self, x: Array, direction: Array) -> Mask:
        """The variables on a bound that `direction` does not lead away from it."""
        at_lower: Mask = (x == self.lower) & (direction <= 0)
        at_upper: Mask = (x == self.upper) & (direction >= 0)
        return at_lower | at_upper

    def reflected(self, x: Array, direction: Array) -> Array:
        """The direction, reversed for each variable whose bound blocks it."""
        return np.where(self.blocked(x, direction), -direction, direction)

    def breakpoints(self, x: Array, direction: Array) -> Array:
        """The multiple of `direction` at which each variable meets a bound."""
        steps: Array = np.maximum((self.upper - x) / direction, (self.lower - x) / direction)
        steps[direction == 0] = np.inf
        return steps

    def first_breakpoint(self, x: Array, direction: Array) -> float:
        steps = self.breakpoints(x, direction)
        return float(steps[steps.argmin()])

    def last_breakpoint(self, x: Array, direction: Array) -> float:
        return float(self.breakpoints(x, direction)[direction != 0].max())

    def on_stand_in(self, x: Array) -> Mask:
        reached = ((x == self.lower) & (x == -STAND_IN)) | ((x == self.upper) & (x == STAND_IN))
        found: Mask = reached & self.movable & self.stand_ins
        return found

    def istate(self, x: Array, free: Mask) -> NDArray[np.int64]:
        """The manual's code for each variable: its bound, or its place among the free ones."""
        if np.count_nonzero(free) == free.size:
            return np.arange(1, free.size + 1)
        states = np.where(x == self.lower, ON_LOWER, ON_UPPER)
        states[self.lower == self.upper] = CONSTANT
        return np.where(free, free.cumsum(), states)


def resolve_bounds(n: int, lower: Side, upper: Side, ibound: int | None = None) -> Bounds:
    """Check the bounds of n variables and spell them out. A missing bound is None or infinite."""
    if n < 1:
        raise InputError("x0", "must hold at least one variable")
    if ibound is None:
        return _ordered(Bounds(_side("lower", lower, n), _side("upper", upper, n)))
    if ibound not in range(5):
        raise InputError("ibound", f"must be 0, 1, 2, 3 or 4, not {ibound!r}")
    warnings: tuple[str, ...] = ()
    if ibound == 3:
        lower, upper = _first(lower), _first(upper)
    elif ibound != 0:
        if lower is not None or upper is not None:
            warnings = (f"ibound {ibound} sets its own bounds, so lower and upper were ignored.",)
        lower, upper = 0.0 if ibound == 2 else None, None
    low, high = _side("lower", lower, n), _side("upper", upper, n)
    low[low == -np.inf], high[high == np.inf] = -STAND_IN, STAND_IN
    return _ordered(Bounds(low, high, stand_ins=True, warnings=warnings))


def _first(given: Side) -> Side:
    if isinstance(given, Sequence | np.ndarray) and len(given):
        return given[0]
    return given


def _side(name: str, given: Side, n: int) -> Array:
    missing = -np.inf if name == "lower" else np.inf
    if given is None:
        return np.full(n, missing)
    try:
        values = np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(name, "must be one number, or a list of numbers and nulls") from None
    if values.ndim == 0:
        values = np.full(n, values)
    if values.shape != (n,):
        raise InputError(
            name,
            f"has {values.size} values for {n} variables: give a flat list of {n}, or one number",
        )
    unset = np.isnan(values)  # NumPy reads None as NaN
    if unset.any():
        if np.array(given, dtype=object).ravel().tolist().count(None) < unset.sum():
            raise InputError(name, "holds NaN: write null or an infinity where there is no bound")
        values[unset] = missing
    if (values == -missing).any():
        raise InputError(
            name, f"holds {-missing}, which no value satisfies: for no bound write {missing}"
        )
    return values


def _ordered(bounds: Bounds) -> Bounds:
    crossed = bounds.lower > bounds.upper
    if crossed.any():
        index = int(crossed.argmax())
        low, high = bounds.lower[index], bounds.upper[index]
        raise InputError(
            "lower",
            f"lower[{index}] = {low:.15g} is above upper[{index}] = {high:.15g}: "
            "swap them, or make them equal to fix the variable",
        )
    return bounds
