"""For a Hessian that is a diagonal D plus a low rank UᵀU.

Given the prices λ = U d, each variable has its own minimum, d(λ) = clip(-(g + Uᵀλ) / D). So the
search is for a few prices, on a convex, piecewise quadratic function with no bounds.
"""

from typing import Any

import numpy as np

from solver.linalg.box_qp.problem import BoxQP
from solver.linalg.cholesky import dense_cholesky
from solver.linalg.implicit import ImplicitMatrix, Product
from solver.linalg.preconditioners import gram
from solver.objective import Array, Hessian

MOST_STEPS, MOST_HALVINGS = 50, 40
FLOORS = 0.1 ** np.arange(12)  # for D, as shares of the diagonal of UᵀU


def is_diagonal_plus_low_rank(hessian: Hessian) -> bool:
    if not isinstance(hessian, ImplicitMatrix) or len(hessian.products) > 1:
        return False
    (left, weights, right), own = hessian.products[0], hessian.explicit.diagonal()
    is_diagonal = np.count_nonzero(hessian.explicit.data) == np.count_nonzero(own)
    is_convex = (
        left is right and min(weights.min(), own.min()) >= 0 and hessian.diagonal().min() > 0
    )
    return bool(isinstance(left, np.ndarray) and is_diagonal and is_convex)


def by_prices(problem: BoxQP) -> Array | None:
    """A small D makes the pieces narrow, so it is approached from above, a decade at a time."""
    hessian: Any = problem.hessian
    own, shared = hessian.explicit.diagonal(), hessian.diagonals[0]
    dual, best, least = _Dual(problem, hessian.products[0]), None, 0.0
    for floor in FLOORS:
        raised = np.maximum(own, floor * shared)
        step, is_solved = dual.minimize(raised)
        if (value := problem.value(step)) < least:
            best, least = step, value
        if not is_solved or (raised == own).all():
            break
    return best


class _Dual:
    def __init__(self, problem: BoxQP, term: Product) -> None:
        self._problem, self._rows, self._roots = problem, term.left, np.sqrt(2 * term.weights)
        self._prices, self._pull = np.zeros(self._roots.size), problem.gradient  # g + Uᵀλ

    def minimize(self, own: Array) -> tuple[Array, bool]:
        """Newton's method, from the latest prices until a full step stays on its piece."""
        problem, rows, roots = self._problem, self._rows, self._roots
        step, value = self._respond(own, self._prices, self._pull)
        for _ in range(MOST_STEPS):
            problem.poll()
            free, excess = ~problem.active(step), roots * (rows @ step) - self._prices
            softness = roots[:, None] * gram(rows.compress(free, axis=1), 1 / own[free]) * roots
            if (factor := dense_cholesky(np.eye(roots.size) + softness)) is None:
                break
            change = factor.solve(excess)
            push, promise = (roots * change) @ rows, excess @ change
            for length in 0.5 ** np.arange(MOST_HALVINGS):
                prices, pull = self._prices + length * change, self._pull + length * push
                trial, reached = self._respond(own, prices, pull)
                stays = length == 1 and np.where(free, ~problem.active(trial), trial == step).all()
                if stays or reached < value - length * promise / 4:
                    break
            else:
                break
            self._prices, self._pull, step, value = prices, pull, trial, reached
            if stays:
                return step, True
        return step, False

    def _respond(self, own: Array, prices: Array, pull: Array) -> tuple[Array, float]:
        """Each variable's own minimum, and the dual function, with the sign of a minimization."""
        step = self._problem.clip(-pull / own)
        return step, float(prices @ prices / 2 - step @ (pull + own * step / 2))
