"""An objective that is the sum of the squares of what a Python function returns."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from solver.callables.outputs import as_shape
from solver.callables.values import Announce, CallableObjective, Function
from solver.errors import InputError
from solver.newton import tuning
from solver.newton.bounds import Bounds
from solver.objective import Array, Hessian


class CallableResiduals(CallableObjective):
    """`fun` returns as many residuals at every point, or NaN or None."""

    fits_data = True

    def __init__(
        self,
        fun: Function,
        bounds: Bounds,
        precision: float | None = None,
        announce: Announce | None = None,
    ) -> None:
        super().__init__(fun, None, None, bounds, precision, announce)
        self._rows: int | None = None

    @property
    def gauss_newton(self) -> Callable[[Array], Hessian]:
        return self._gauss_newton

    def allow_for(self, noise: float, scale: float) -> None:
        super().allow_for(noise, scale)
        # The loop asks for a value, a gradient and a model at one point, and then looks back.
        self._outputs: dict[bytes, Array] = {}
        self._jacobians: dict[bool, dict[bytes, Array]] = {False: {}, True: {}}  # by `forward`

    def value(self, x: Array) -> float:
        residuals = self.residual_values(x)
        return float(residuals @ residuals)

    def residual_values(self, x: Array) -> Array:
        return _recalled(self._outputs, x, self._output, tuning.MOST_PROBES)

    def jacobian(self, x: Array, residuals: Array, forward: bool) -> Array:
        if not np.isfinite(residuals).all():
            return np.full((residuals.size, x.size), math.nan)
        slopes = partial(self._slopes, output=residuals, forward=forward)
        return _recalled(self._jacobians[forward], x, slopes, 1 if forward else 4).T

    def gradient(self, x: Array, value: float | None, forward: bool) -> Array:
        residuals = self.residual_values(x)
        return 2 * residuals @ self.jacobian(x, residuals, forward)

    def residuals(self, x: Array) -> tuple[Array, Array]:
        residuals = self.residual_values(x)
        return residuals, self.jacobian(x, residuals, forward=False)

    def hessian(self, x: Array) -> Hessian:
        """Only the residuals' own curvature needs second differences, and not if they vanish."""
        residuals, jacobian = self.residuals(x)
        model = 2 * jacobian.T @ jacobian
        if not np.isfinite(model).all():
            return model
        scaled = (jacobian * self._sizes(x))[:, self._bounds.movable]
        if 0 < scaled.shape[1] <= residuals.size:
            largest, least = np.linalg.svd(scaled, compute_uv=False)[[0, -1]]
            if np.linalg.norm(residuals) * largest < tuning.VANISHED_RESIDUALS * least * least:
                return model
        bend = self._stencil(
            lambda z: residuals @ (self._output(z) - residuals), x, np.array(0.0), 1 / 4
        )
        return model + 2 * bend.hessian()

    def _gauss_newton(self, x: Array) -> Array:
        jacobian = self.residuals(x)[1]
        return 2 * jacobian.T @ jacobian

    def _output(self, x: Array) -> Array:
        returned = self._fun(x.copy())
        flat = np.ravel(math.nan if returned is None else returned)
        residuals = as_shape("objective", flat, flat.shape)
        if not np.isfinite(residuals).all():
            return np.full(self._rows or 1, math.nan)
        if not residuals.size:
            raise InputError("objective", "must return at least one residual")
        if residuals.size != (rows := self._rows or residuals.size):
            raise InputError("objective", f"must return {rows} residuals, not {residuals.size}")
        self._rows = rows
        return residuals

    def _output_noise(self, output: Array) -> float:
        """The length of independent errors that would give their squares' sum its noise."""
        f = float(output @ output)
        return self.noise(f) * math.sqrt(output.size / f) / 2 if f else 0.0


def _recalled(
    known: dict[bytes, Array], x: Array, function: Callable[[Array], Array], most: int
) -> Array:
    key = x.tobytes()
    found = known[key] = known.pop(key) if key in known else function(x)
    if len(known) > most:
        del known[next(iter(known))]
    return found
