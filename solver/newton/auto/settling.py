"""When the active set keeps changing, find it on the quadratic model in place of step by step."""

import numpy as np

from solver.linalg import matrices
from solver.linalg.box_qp import BoxQP, by_gradient_projection, by_interior_point
from solver.newton.evaluations import Evaluator, Sample
from solver.newton.line_search import Line
from solver.objective import Array, Hessian, Mask

FEW_VARIABLES = 20  # so few settle by themselves sooner than an interior point method starts
PATIENCE = 6  # changes of the active set, which together cost about as much as the cure


class Settler:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._movable = evaluator.bounds.lower < evaluator.bounds.upper
        self._face = b""
        self._changes = 0
        self._patience = PATIENCE
        self._swept = False

    def is_due(self, hessian: Hessian, free: Mask, line: Line) -> bool:
        """Count one more plan, and say whether the active set has been restless for too long."""
        if free.size <= FEW_VARIABLES:
            return False
        face, before = free.tobytes(), self._face or free.tobytes()
        self._face = face
        if line.bend >= 1 and face == before:
            return False
        self._changes += 1
        return self._changes >= self._patience or self._should_sweep(hessian)

    def line(self, here: Sample, hessian: Hessian, shifts: Array, newton: Array) -> Line | None:
        """The way to the minimum within the box of the model with `shifts` on its diagonal."""
        bounds, movable = self._evaluator.bounds, self._movable
        problem = BoxQP(
            matrices.restricted(matrices.shifted(hessian, shifts), movable),
            here.g[movable],
            (bounds.lower - here.x)[movable],
            (bounds.upper - here.x)[movable],
            self._evaluator.poll,
        )
        if self._should_sweep(hessian):
            self._swept, step = True, by_gradient_projection(problem, newton[movable])
        else:
            self._patience, step = 2 * self._patience, by_interior_point(problem)
        self._changes = 0
        if step is None or not -np.inf < problem.value(step) < 0:
            return None
        return Line(matrices.expanded(step, movable), bend=1.0, longest=1.0)

    def _should_sweep(self, hessian: Hessian) -> bool:
        """Sweeps are cheap beside a sparse factorization, so they come first, and at once."""
        return not (self._swept or isinstance(hessian, np.ndarray))
