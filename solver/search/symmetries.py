"""Of the parameters that give one curve, those that a person would write.

Widths and amplitudes are positive where their sign is free, and waves are no faster than the data
can show. No symmetry is assumed: each change is tried, and kept if the loss stays the same.
"""

import math
from contextlib import suppress

import numpy as np

from solver.expressions import Checked
from solver.expressions.engines.vectorized import Vectorized
from solver.expressions.graph.nodes import Indices, Tree, reachable
from solver.expressions.passes.sampling import sample_rows
from solver.newton.evaluator import LimitReached
from solver.objective import Array, Mask
from solver.search.anchors import first_column
from solver.search.lockstep import Lockstep
from solver.search.signals import most_cycles


class Symmetries:
    def __init__(self, model: Checked, lockstep: Lockstep, given: Mask) -> None:
        self._lockstep = lockstep
        self._signed = ~given  # the parameters whose sign is ours to choose
        self._signed[lockstep.phases] = False
        tree = model.tree
        angles = [node.operands[0] for node in tree.nodes.values() if node.op.entry.periodic]
        self._waves = list(filter(None, (_wave(model, angle) for angle in angles)))

    def aliases(self, points: Array) -> Indices:
        """How many of each point's waves are too fast for the data to show."""
        counts = np.zeros(len(points), np.intp)
        for angle, most in self._waves:
            counts += np.ptp(angle.values(points), axis=1) > most
        return counts

    def simplest(self, x: Array, highest_loss: float) -> Array:
        with suppress(LimitReached):
            while len(variants := self._variants(x)):
                variants, losses = self._lockstep.project(variants)
                same = np.vstack([x, variants[losses <= highest_loss]])
                if not (best := np.count_nonzero(same[:, self._signed] < 0, axis=1).argmin()):
                    break
                x = same[best]
        return x

    def _variants(self, x: Array) -> Array:
        """One or two signs changed, or a phase moved by half a turn."""
        nonlinear, variants = self._lockstep.nonlinear, []
        for first in nonlinear:
            if first in self._lockstep.phases:
                variants.append(x.copy())
                variants[-1][first] -= math.copysign(math.pi, x[first])
            elif x[first] < 0 and self._signed[first]:
                for second in nonlinear:
                    variants.append(x.copy())
                    variants[-1][[first, second]] = -x[[first, second]]
        return self._lockstep.bounds.clip(np.reshape(variants, (-1, x.size)))


def _wave(model: Checked, angle: int) -> tuple[Vectorized, float] | None:
    """An angle at the two ends of its column, and the most that it may turn between them."""
    tree, slot = model.tree, first_column(model.tree, angle)
    if slot is None or (column := model.parameters[slot]).shape != tree.nodes[angle].shape:
        return None
    nodes = {number: tree.nodes[number] for number in reachable(tree.nodes.__getitem__, [angle])}
    ends = np.array([column.argmin(), column.argmax()])
    sampled = sample_rows(Tree(tree.size, nodes, angle), model.parameters, len(column), ends)
    return Vectorized(*sampled), 2 * math.pi * most_cycles(column)
