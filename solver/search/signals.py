"""Where in the data something happens: in which rows, and at which frequencies."""

import numpy as np
from numpy.random import Generator

from solver.expressions.graph.nodes import Indices
from solver.objective import Array
from solver.search import tuning

_FEWEST_CYCLES = 0.2
_MOST_CYCLES_A_ROW = 10
_CELLS_A_CYCLE, _PADDING = 3, 3


class Signal:
    """A value for each row, which is far from zero where a model has something to explain."""

    def __init__(self, values: Array) -> None:
        self._values = np.nan_to_num(values / np.abs(values).max(), posinf=0, neginf=0)
        self.chances = _mixed_with_uniform(self._values**2)
        self._spectra: dict[int, tuple[Array, Array]] = {}

    def rows(self, rng: Generator, shape: tuple[int, ...]) -> Indices:
        return _picks(self.chances, rng.random(shape))

    def sample(self, rng: Generator, count: int) -> tuple[Indices, Array]:
        """Rows from all parts of the table, and the weights that make sums over them fair."""
        evenly = (np.arange(count) + rng.random(count)) / count
        rows, repeats = np.unique(_picks(self.chances, evenly), return_counts=True)
        return rows, repeats / (count * self.chances[rows])

    def cycles(self, rng: Generator, count: int, column: Array) -> Array:
        """Numbers of cycles over the span of a column, many from the peaks of the periodogram."""
        if id(column) not in self._spectra:
            self._spectra[id(column)] = self._periodogram(column)
        cycles, chances = self._spectra[id(column)]
        drawn: Array = cycles[_picks(chances, rng.random(count))]
        return drawn + rng.uniform(-0.5, 0.5, count) / _PADDING

    def _periodogram(self, column: Array) -> tuple[Array, Array]:
        most = most_cycles(column)
        cells = 1 << int(_CELLS_A_CYCLE * most).bit_length()
        shares = np.nan_to_num((column - column.min()) / np.ptp(column))
        centred = shares - shares.mean()
        trend = self._values.mean() + centred * (centred @ self._values) / (centred @ centred)
        binned = np.bincount(np.rint(shares * cells).astype(np.intp), self._values - trend)
        power = np.abs(np.fft.rfft(binned, _PADDING * cells)[1 : int(_PADDING * most) + 2]) ** 2
        cycles = np.arange(1, len(power) + 1) / _PADDING
        # Noise has the same power at every frequency, and in a long table more in all than a wave.
        peaks = np.nan_to_num(np.maximum(power - 5 * np.median(power), 0))
        return cycles, _mixed(peaks, 1 / (cycles + _FEWEST_CYCLES))


def rows_to_sample(rows: int, variables: int, wanted: int = tuning.SAMPLE_ROWS) -> int:
    """0 for a table that is short enough to be searched whole."""
    count = max(wanted, tuning.ROWS_A_PARAMETER * variables)
    return count if rows > 1.5 * count else 0


def most_cycles(column: Array) -> float:
    """The Nyquist limit over the column's span. Uneven points show faster waves than even ones."""
    gaps = np.diff(np.unique(column[np.isfinite(column)]))
    if not len(gaps):
        return 1.0
    spacing = np.partition(gaps, len(gaps) // 4)[len(gaps) // 4]
    return float(min(gaps.sum() / spacing / 2, _MOST_CYCLES_A_ROW * len(gaps)))


def _mixed_with_uniform(weights: Array) -> Array:
    return _mixed(weights, np.ones(len(weights)))


def _mixed(informed: Array, blind: Array) -> Array:
    share = tuning.SIGNAL_SHARE if informed.any() else 0
    chances: Array = (1 - share) * blind / blind.sum() + share * informed / (informed.sum() or 1)
    return chances


def _picks(chances: Array, uniform: Array) -> Indices:
    return np.minimum(np.searchsorted(np.cumsum(chances), uniform), len(chances) - 1)
