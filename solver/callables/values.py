"""An objective made of Python functions, with differences for the derivatives that are missing."""

import math
from collections.abc import Callable, Iterable
from copy import copy
from functools import partial
from itertools import islice
from typing import Any, Literal, Self

import numpy as np

from solver.callables.outputs import as_shape, as_sparse
from solver.errors import InputError
from solver.linalg import EPSILON, LARGEST_DENSE_ORDER
from solver.newton import tuning
from solver.newton.bounds import Bounds
from solver.newton.differences import Stencil, forward_slopes
from solver.newton.scales import typical_of
from solver.objective import Array, Hessian

Function = Callable[[Array], Any]
Announce = Callable[[list[Array]], None]

MOST_POINTS, MOST_NUMBERS = 1000, 1_000_000  # that are announced together


class CallableObjective:
    """With `gradient` True, `fun` returns the value and the gradient together.

    Each function gets a copy of x, and what it returns is copied, so it may reuse either.
    `announce` is told of points that do not depend on each other, before each is called.
    """

    constant_hessian = False
    may_be_piecewise = True
    fits_data = False
    constant_term = None

    def __init__(
        self,
        fun: Function,
        gradient: Function | Literal[True] | None,
        hessian: Function | None,
        bounds: Bounds,
        precision: float | None = None,
        announce: Announce | None = None,
    ) -> None:
        self.lacks_gradient, self.lacks_hessian = gradient is None, hessian is None
        self.counts_every_call = gradient is not None and hessian is not None and announce is None
        self.precision = precision or 0.0
        self._fun = fun
        self._given_gradient = gradient
        self._given_hessian = hessian
        self._bounds = bounds
        self._announce = announce
        self._least_sizes: Array | None = None
        self.allow_for(0.0, 1.0)

    @property
    def gauss_newton(self) -> Callable[[Array], Hessian] | None:
        return None

    def guarded(self, guard: Callable[[Function, Function], Function]) -> Self:
        """A copy whose functions `guard` has wrapped, given what each returns where undefined."""
        other, is_paired = copy(self), self._given_gradient is True
        other._fun = guard(self._fun, lambda x: (math.nan, x * math.nan) if is_paired else math.nan)
        if callable(self._given_gradient):
            other._given_gradient = guard(self._given_gradient, lambda x: x * math.nan)
        if self._given_hessian is not None:
            other._given_hessian = guard(self._given_hessian, lambda x: np.outer(x, x) * math.nan)
        return other

    def allow_for(self, noise: float, scale: float) -> None:
        self._measured = noise
        # For each variable, the error of a value over its change across that variable's size.
        self._errors: Any = np.clip(max(self.precision, noise / scale), EPSILON, tuning.MOST_ERROR)

    def noise(self, value: float) -> float:
        return max(self._measured, self.precision * abs(value))

    def value(self, x: Array) -> float:
        is_paired = self._given_gradient is True
        return self.value_and_gradient(x)[0] if is_paired else float(self._output(x))

    def values(self, points: Iterable[Array]) -> Array:
        return self._each(self.value, points)

    def probe(self, x: Array) -> tuple[float, Array | None]:
        if self._least_sizes is None:
            self._sizes(x)  # the start sets the scales, though no difference may be taken there
        is_paired = self._given_gradient is True
        return self.value_and_gradient(x) if is_paired else (self.value(x), None)

    def gradient(self, x: Array, value: float | None, forward: bool) -> Array:
        if not self.lacks_gradient:
            return self._gradient(x)
        return self._slopes(x, self._output(x) if value is None else np.array(value), forward)

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        if self._given_gradient is True:
            pair = self._fun(x.copy())
            if not (isinstance(pair, tuple | list) and len(pair) == 2):
                raise InputError("objective", "must return the pair (value, gradient)")
            return float(as_shape("objective", pair[0], ())), as_shape("gradient", pair[1], x.shape)
        value = self.value(x)
        if not math.isfinite(value):
            return value, np.full(x.size, np.nan)
        return value, self.gradient(x, value, forward=False)

    def residuals(self, x: Array) -> tuple[Array, Array] | None:
        return None

    def hessian(self, x: Array) -> Hessian:
        if self._given_hessian is not None:
            matrix = self._given_hessian(x.copy())
            if hasattr(matrix, "tocsc"):
                return as_sparse(matrix, x.size)
            return as_shape("hessian", matrix, (x.size, x.size))
        if x.size > LARGEST_DENSE_ORDER:
            raise InputError(
                "hessian",
                f"differences serve at most {LARGEST_DENSE_ORDER} variables: give a sparse Hessian",
            )
        if self.lacks_gradient:
            return self._stencil(self._output, x, self._output(x), 1 / 4).hessian()
        rows = self._stencil(self._gradient, x, self._gradient(x), 1 / 3).slopes()
        return (rows + rows.T) / 2

    def product(self, x: Array, vector: Array) -> Array:
        """One-sided in each variable that has no room for a central difference."""
        sizes, bounds = self._sizes(x), self._bounds
        sizes = np.where(bounds.movable, np.minimum(sizes, bounds.upper - bounds.lower), sizes)
        share = tuning.PRODUCT_STEPS[self.lacks_gradient] / abs(vector / sizes).max()
        half = share / 2 * vector
        middle = np.clip(x, bounds.lower + abs(half), bounds.upper - abs(half))
        ends = bounds.clip(middle + half), bounds.clip(middle - half)
        if not self.lacks_gradient:
            ahead, behind = self._each(self._gradient, ends)
        else:
            # The errors of the two forward differences all but cancel, if they go the same way.
            steps = np.where(bounds.upper - middle >= middle - bounds.lower, 1, -1) * sizes
            steps *= tuning.PRODUCT_STEPS[0]
            ahead, behind = (
                forward_slopes(self.values, end, at_end, steps, bounds)
                for end, at_end in zip(ends, self.values(ends), strict=True)
            )
        change: Array = (ahead - behind) / share
        return change

    def _output(self, x: Array) -> Array:
        """What is differenced for a missing gradient."""
        return as_shape("objective", self._fun(x.copy()), ())

    def _output_noise(self, output: Array) -> float:
        return self.noise(float(output))

    def _gradient(self, x: Array) -> Array:
        if self._given_gradient is True:
            return self.value_and_gradient(x)[1]
        assert self._given_gradient is not None
        return as_shape("gradient", self._given_gradient(x.copy()), x.shape)

    def _slopes(self, x: Array, output: Array, forward: bool) -> Array:
        sizes = self._sizes(x)
        if forward:
            steps = np.sqrt(self._errors) * sizes
            return forward_slopes(partial(self._each, self._output), x, output, steps, self._bounds)
        stencil = self._stencil(self._output, x, output, 1 / 3)
        slopes = stencil.slopes()
        if noise := self._output_noise(output):
            first, second = (
                np.linalg.norm(rows.reshape(x.size, -1), axis=1)
                for rows in (slopes, stencil.curvatures())
            )
            errors = noise / (sizes * (first + sizes * second))
            self._errors = np.clip(np.nan_to_num(errors), EPSILON, tuning.MOST_ERROR)
        return slopes

    def _stencil(self, function: Function, x: Array, at_x: Array, power: float) -> Stencil:
        """This power of the relative error is the step that balances it against truncation."""
        steps = self._errors**power * self._sizes(x)
        return Stencil(partial(self._each, function), x, at_x, steps, self._bounds)

    def _each(self, function: Function, points: Iterable[Array]) -> Array:
        if self._announce is None:
            return np.array([function(x) for x in points])
        outputs, rest = [], iter(points)
        together = min(MOST_POINTS, max(MOST_NUMBERS // self._bounds.lower.size, 1))
        while some := list(islice(rest, together)):
            self._announce(some)
            outputs += [function(x) for x in some]
        return np.array(outputs)

    def _sizes(self, x: Array) -> Array:
        """The first point seen sets the scale of a variable that later comes near zero."""
        if self._least_sizes is None:
            self._least_sizes = typical_of(x)
        return np.maximum(abs(x), self._least_sizes)
