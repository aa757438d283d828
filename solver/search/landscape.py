"""A function as a search sees it: values at many points at once, and where to look."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from solver.expressions import Checked
from solver.expressions.engines.vectorized import Vectorized
from solver.expressions.passes.sampling import longest_sum, sample_rows
from solver.newton.bounds import Bounds
from solver.objective import Array, Objective
from solver.search import tuning
from solver.search.draws import Draws, blind_draws, true_bounds
from solver.search.forgiving import Forgiving
from solver.search.signals import Signal, rows_to_sample
from solver.search.sources import Source, objective_of


@dataclass(frozen=True, slots=True)
class Landscape:
    values: Callable[[Array], Array]
    draw: Callable[[int], Array]
    work: float  # of one value, in elements
    block: int  # points to take between two looks at the clock


def landscape_of(source: Source, objective: Objective, bounds: Bounds, rng: Generator) -> Landscape:
    if source is not None:
        return _of_expression(objective_of(source), bounds, rng)
    assert isinstance(objective, Forgiving)
    value = objective.value
    return Landscape(
        lambda points: np.array([value(x) for x in points]),
        _blindly(bounds, rng),
        tuning.CALL_WORK,
        1,
    )


def _of_expression(checked: Checked, bounds: Bounds, rng: Generator) -> Landscape:
    tree, parameters, rows = checked.tree, checked.parameters, longest_sum(checked.tree)
    has_table = checked.reads_columns and tree.size <= tuning.MOST_PARAMETERS
    signal = Signal(np.zeros(max(rows, 1)))
    if has_table and (kept := rows_to_sample(rows, tree.size)):
        tree, parameters = sample_rows(tree, parameters, rows, signal.sample(rng, kept)[0])
    function = Vectorized(tree, parameters)

    def at_anchors(count: int) -> Array:
        points = np.tile(bounds.clip(np.ones(tree.size)), (count, 1))
        return Draws(checked, bounds).fill(rng, points, np.ones(points.shape, np.bool_), signal)

    draw = at_anchors if has_table else _blindly(bounds, rng)
    block = max(1, int(tuning.SAMPLE_WORK / function.work))
    return Landscape(lambda points: function.values(points)[:, 0], draw, function.work, block)


def _blindly(bounds: Bounds, rng: Generator) -> Callable[[int], Array]:
    scales = true_bounds(bounds)
    return lambda count: bounds.clip(blind_draws(rng, count, scales.lower, scales.upper))
