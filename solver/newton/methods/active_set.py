"""Active-set identification: when the set keeps changing, find it on the quadratic model."""

import numpy as np
from scipy import sparse
from scipy.linalg.blas import dnrm2

from solver.linalg import matrices
from solver.linalg.box_qp.dual import by_prices, is_diagonal_plus_low_rank
from solver.linalg.box_qp.exchanges import by_exchanges
from solver.linalg.box_qp.interior import by_interior_point
from solver.linalg.box_qp.problem import BoxQP
from solver.linalg.box_qp.projection import by_gradient_projection, is_like_a_mesh
from solver.linalg.conjugate_gradients import IterativeFactor
from solver.linalg.implicit import ImplicitMatrix
from solver.newton import tuning
from solver.newton.evaluator import Evaluator, Iterate
from solver.newton.line_search import Path
from solver.newton.methods.direction import Direction
from solver.newton.scales import rounding_error
from solver.objective import Array, Hessian, Mask


class Identification:
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._face = b""
        self._changes = 0
        self._patience = tuning.ACTIVE_SET_CHANGES
        self._projected = self._has_begun = False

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
        """For a large quadratic, if its active set changes: the way to a guess at the minimum.

        Newton's step would be cut short by the bounds, and its factors cost more than the guess.
        """
        is_first, self._has_begun = not self._has_begun, True
        if not (is_first and self._evaluator.objective.constant_hessian and free.any()):
            return None
        if not (isinstance(hessian, ImplicitMatrix) or is_like_a_mesh(hessian)):
            return None
        if (curvatures := hessian.diagonal())[free].min() <= 0:
            return None
        problem, movable = self._model(iterate, hessian), self._evaluator.bounds.movable
        if (step := _without_factors(problem)) is None or (
            problem.active(step) != free[movable]
        ).all():
            return None
        if (path := self._path_to(step, problem, rounding_error(iterate, curvatures))) is None:
            return None
        self._projected = True
        diagonal = IterativeFactor(sparse.diags_array(curvatures[free], format="csc"))
        return Direction(free, diagonal, False, dnrm2(iterate.g[free]), curvatures, path)

    def path(self, iterate: Iterate, hessian: Hessian, shifts: Array, newton: Array) -> Path | None:
        """The way to the minimum within the box of the model with `shifts` on its diagonal."""
        problem = self._model(iterate, matrices.shifted(hessian, shifts))
        if self._should_project(hessian):
            start = newton[self._evaluator.bounds.movable]
            self._projected, step = True, _without_factors(problem, start)
        else:
            self._patience, step = 2 * self._patience, by_interior_point(problem)
        self._changes = 0
        return None if step is None else self._path_to(step, problem)

    def _model(self, iterate: Iterate, hessian: Hessian) -> BoxQP:
        bounds = self._evaluator.bounds
        movable = bounds.movable
        return BoxQP(
            matrices.restricted(hessian, movable),
            iterate.g[movable],
            (bounds.lower - iterate.x)[movable],
            (bounds.upper - iterate.x)[movable],
            self._evaluator.poll,
        )

    def _path_to(self, step: Array, problem: BoxQP, least_gain: float = 0.0) -> Path | None:
        if not least_gain < -problem.value(step) < np.inf:
            return None
        whole = matrices.expanded(step, self._evaluator.bounds.movable)
        return Path(whole, breakpoint=1.0, longest=1.0)

    def _should_project(self, hessian: Hessian) -> bool:
        """A guess that needs no factors is cheap beside them, so it comes first, and at once."""
        if is_diagonal_plus_low_rank(hessian):  # whose guess is exact, and serves every time
            return True
        return not (self._projected or isinstance(hessian, np.ndarray))


def _without_factors(problem: BoxQP, newton: Array | None = None) -> Array | None:
    if is_diagonal_plus_low_rank(problem.hessian):
        return by_prices(problem)
    if isinstance(problem.hessian, ImplicitMatrix):
        return by_exchanges(problem)
    return by_gradient_projection(problem, newton)
