"""Active-set identification: when the set keeps changing, find it on the quadratic model."""

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg import matrices
from solver.linalg.box_qp import BoxQP, by_gradient_projection, by_interior_point
from solver.linalg.conjugate_gradients import IterativeFactor
from solver.linalg.implicit import ImplicitMatrix
from solver.newton import tuning
from solver.newton.evaluator import Evaluator, Iterate
from solver.newton.line_search import Path
from solver.newton.methods.direction import Direction
from solver.objective import Array, Hessian, Mask


class Identification:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._face = b""
        self._changes = 0
        self._patience = tuning.ACTIVE_SET_CHANGES
        self._projected = False

    def is_due(self, hessian: Hessian, free: Mask, path: Path) -> bool:
        """Count one more direction, and say whether the active set has changed for too long."""
        if free.size <= tuning.FEW_VARIABLES:
            return False
        face, before = free.tobytes(), self._face or free.tobytes()
        self._face = face
        if path.breakpoint >= 1 and face == before:
            return False
        self._changes += 1
        return self._changes >= self._patience or self._should_project(hessian)

    def first_direction(self, iterate: Iterate, hessian: Hessian, free: Mask) -> Direction | None:
        """For a quadratic whose Hessian is known by its products, if bounds cut its step short.

        That step would only start gradient projection, so a rough one serves as well.
        """
        if self._face or self._projected or not self._evaluator.objective.constant_hessian:
            return None
        is_local = isinstance(hessian, ImplicitMatrix) and hessian.is_local
        if not (is_local and free.any() and (curvatures := hessian.diagonal()).min() > 0):
            return None
        factor, gradient = IterativeFactor(matrices.restricted(hessian, free)), iterate.g[free]
        newton = matrices.expanded(factor.solve_roughly(-gradient), free)
        if self._evaluator.bounds.first_breakpoint(iterate.x, newton) >= 1:
            return None
        if (path := self.path(iterate, hessian, np.zeros(free.size), newton)) is None:
            return None
        return Direction(free, factor, False, dnrm2(gradient), curvatures, path)

    def path(self, iterate: Iterate, hessian: Hessian, shifts: Array, newton: Array) -> Path | None:
        """The way to the minimum within the box of the model with `shifts` on its diagonal."""
        bounds = self._evaluator.bounds
        movable = bounds.movable
        problem = BoxQP(
            matrices.restricted(matrices.shifted(hessian, shifts), movable),
            iterate.g[movable],
            (bounds.lower - iterate.x)[movable],
            (bounds.upper - iterate.x)[movable],
            self._evaluator.poll,
        )
        if self._should_project(hessian):
            self._projected, step = True, by_gradient_projection(problem, newton[movable])
        else:
            self._patience, step = 2 * self._patience, by_interior_point(problem)
        self._changes = 0
        if step is None or not -np.inf < problem.value(step) < 0:
            return None
        return Path(matrices.expanded(step, movable), breakpoint=1.0, longest=1.0)

    def _should_project(self, hessian: Hessian) -> bool:
        """Gradient projection is cheap beside sparse factors, so it comes first, and at once."""
        return not (self._projected or isinstance(hessian, np.ndarray))
