"""An objective made of Python functions, with differences for the derivatives that are missing."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from scipy import sparse

from solver.differences import forward_gradient, jacobian
from solver.errors import InputError
from solver.linalg import EPSILON, LARGEST_DENSE_ORDER
from solver.newton.bounds import Bounds
from solver.newton.tuning import MEANT_AS_ZERO
from solver.objective import Array, Hessian, Sparse

Function = Callable[[Array], Any]

FORWARD_DIFFERENCE_STEP = EPSILON ** (1 / 2)
FIRST_DIFFERENCE_STEP = EPSILON ** (1 / 3)
SECOND_DIFFERENCE_STEP = EPSILON ** (1 / 4)


class CallableObjective:
    """With `gradient` True, `fun` returns the value and the gradient together.

    Each function gets a copy of x, and what it returns is copied, so it may reuse either.
    """

    constant_hessian = False
    may_be_piecewise = True
    fits_data = False
    gauss_newton = None
    constant_term = None

    def __init__(
        self,
        fun: Function,
        gradient: Function | Literal[True] | None,
        hessian: Function | None,
        bounds: Bounds,
    ) -> None:
        self.lacks_gradient, self.lacks_hessian = gradient is None, hessian is None
        self._fun = fun
        self._given_gradient = gradient
        self._given_hessian = hessian
        self._bounds = bounds
        self._least_sizes: Array | None = None

    def value(self, x: Array) -> float:
        is_paired = self._given_gradient is True
        return self.value_and_gradient(x)[0] if is_paired else float(self._value(x))

    def probe(self, x: Array) -> tuple[float, Array | None]:
        if self._least_sizes is None:
            self._sizes(x)  # the start sets the scales, though no difference may be taken there
        is_paired = self._given_gradient is True
        return self.value_and_gradient(x) if is_paired else (float(self._value(x)), None)

    def gradient(self, x: Array, value: float | None, forward: bool) -> Array:
        if value is None:
            return self._gradient(x)
        if forward and self.lacks_gradient:
            steps = FORWARD_DIFFERENCE_STEP * self._sizes(x)
            return forward_gradient(self._value, x, value, steps, self._bounds)
        return self._gradient(x, np.array(value))

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        if self._given_gradient is True:
            pair = self._fun(x.copy())
            if not (isinstance(pair, tuple | list) and len(pair) == 2):
                raise InputError("objective", "must return the pair (value, gradient)")
            return float(as_shape("objective", pair[0], ())), as_shape("gradient", pair[1], x.shape)
        value = self._value(x)
        if not np.isfinite(value):
            return float(value), np.full(x.size, np.nan)
        return float(value), self._gradient(x, value)

    def residuals(self, x: Array) -> None:
        return None

    def hessian(self, x: Array) -> Hessian:
        if self._given_hessian is not None:
            matrix = self._given_hessian(x.copy())
            if hasattr(matrix, "tocsc"):
                return _as_sparse(matrix, x.size)
            return as_shape("hessian", matrix, (x.size, x.size))
        if x.size > LARGEST_DENSE_ORDER:
            raise InputError(
                "hessian",
                f"differences serve at most {LARGEST_DENSE_ORDER} variables: give a sparse Hessian",
            )
        step = FIRST_DIFFERENCE_STEP if self._given_gradient else SECOND_DIFFERENCE_STEP
        rows = jacobian(self._gradient, x, self._gradient(x), step * self._sizes(x), self._bounds)
        return (rows + rows.T) / 2

    def _value(self, x: Array) -> Array:
        return as_shape("objective", self._fun(x.copy()), ())

    def _gradient(self, x: Array, value: Array | None = None) -> Array:
        if self._given_gradient is True:
            return self.value_and_gradient(x)[1]
        if self._given_gradient is not None:
            return as_shape("gradient", self._given_gradient(x.copy()), x.shape)
        value = self._value(x) if value is None else value
        return jacobian(self._value, x, value, FIRST_DIFFERENCE_STEP * self._sizes(x), self._bounds)

    def _sizes(self, x: Array) -> Array:
        """The first point seen sets the scale of a variable that later comes near zero."""
        if self._least_sizes is None:
            self._least_sizes = np.where(abs(x) > MEANT_AS_ZERO, np.minimum(abs(x), 1), 1.0)
        return np.maximum(abs(x), self._least_sizes)


def _as_sparse(returned: Any, order: int) -> Sparse:
    if returned.shape != (order, order):
        raise InputError("hessian", f"must have shape {(order, order)}, not {returned.shape}")
    matrix: Sparse = sparse.csc_array(returned, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    return matrix


def as_shape(name: str, returned: Any, shape: tuple[int, ...]) -> Array:
    """A float copy of what a user's function returned. Axes of length 1 do not matter."""
    values = np.asarray(returned)
    if values.dtype.kind not in "fiub":
        raise InputError(name, f"must return real numbers, not {returned!r:.60}")
    if values.shape != shape and values.squeeze().shape != tuple(n for n in shape if n != 1):
        wanted = f"an array of shape {shape}" if shape else "one number"
        raise InputError(name, f"must return {wanted}, not an array of shape {values.shape}")
    return values.astype(np.float64).reshape(shape)
