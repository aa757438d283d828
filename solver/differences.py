"""Finite differences that never step outside the bounds."""

from collections.abc import Callable

import numpy as np

from solver.newton.bounds import Bounds
from solver.objective import Array


def partial_derivative(
    function: Callable[[Array], Array],
    x: Array,
    at_x: Array,
    index: int,
    step: float,
    bounds: Bounds,
) -> Array:
    """The derivative along one variable: central if there is room, else from the roomier side.

    It is zero for a variable with no room at all.
    """
    below, above = x[index] - bounds.lower[index], bounds.upper[index] - x[index]
    if min(below, above) >= step:
        offsets = np.array([step, -step])
    elif above >= below:
        offsets = min(step, above / 2) * np.array([1.0, 2.0])
    else:
        offsets = min(step, below / 2) * np.array([-1.0, -2.0])
    places = np.clip(x[index] + offsets, bounds.lower[index], bounds.upper[index])
    a, b = places - x[index]
    if a == 0 or a == b:
        return np.zeros_like(at_x)
    slopes = []
    for place in places:
        moved = x.copy()
        moved[index] = place
        slopes.append((function(moved) - at_x) / (place - x[index]))
    derivative: Array = (b * slopes[0] - a * slopes[1]) / (b - a)
    return derivative


def jacobian(
    function: Callable[[Array], Array], x: Array, at_x: Array, steps: Array, bounds: Bounds
) -> Array:
    """Row i holds the derivatives along variable i."""
    return np.array(
        [partial_derivative(function, x, at_x, i, step, bounds) for i, step in enumerate(steps)]
    )


def forward_gradient(
    function: Callable[[Array], Array], x: Array, at_x: float, steps: Array, bounds: Bounds
) -> Array:
    """First-order differences: upwards if there is room, else towards the roomier side."""
    upwards = bounds.upper - x >= np.minimum(steps, x - bounds.lower)
    places = bounds.clip(np.where(upwards, x + steps, x - steps))
    gradient = np.zeros(x.size)
    for index in np.flatnonzero(places != x):
        moved = x.copy()
        moved[index] = places[index]
        gradient[index] = (function(moved) - at_x) / (places[index] - x[index])
    return gradient
