"""Of the parameters that give one curve, those that a shape reports."""

import math

import numpy as np

from solver.models.model import Data
from solver.objective import Array

_OFF_GRID = 1e-9


def faster_decay_first(point: Array, _: Data) -> Array:
    """Of amplitude1, rate1, amplitude2, rate2 and offset."""
    return point if point[1] >= point[3] else point[[2, 3, 0, 1, 4]]


def slowest_wave(point: Array, data: Data) -> Array:
    """The lowest frequency that the data cannot tell from this one, and a phase within ±π.

    The point ends in frequency, phase and offset.
    """
    *others, frequency, phase, offset = point.tolist()
    if step := _grid_step(data["x"]):
        excess = round(frequency * step) / step
        frequency, phase = frequency - excess, phase + math.tau * excess * data["x"].min()
    if frequency < 0:
        frequency, phase = -frequency, math.pi - phase
    return np.array([*others, frequency, math.remainder(phase, math.tau), offset])


def _grid_step(x: Array) -> float | None:
    """The spacing of evenly spaced values, some of which may be missing."""
    values = np.unique(x)
    if len(values) < 2:
        return None
    span = float(values[-1] - values[0])
    step = span / np.rint(span / np.diff(values).min())
    places = (values - values[0]) / step
    return float(step) if np.abs(places - np.rint(places)).max() < _OFF_GRID * len(values) else None
