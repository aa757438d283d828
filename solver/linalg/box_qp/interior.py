"""For any Hessian, when nothing cheaper has served."""

import numpy as np

from solver.linalg import matrices
from solver.linalg.box_qp.problem import BoxQP
from solver.linalg.cholesky import Factor, cholesky
from solver.objective import Array

MOST_BARRIER_STEPS = 60
TO_BOUNDARY = 0.995
GAP = 1e-11


def by_interior_point(problem: BoxQP) -> Array | None:
    """Mehrotra's predictor-corrector method (SIAM J. Optim. 2, 1992).

    It takes some twenty factorizations, whatever the size and the condition of H.
    """
    barrier = _Barrier(problem)
    for _ in range(MOST_BARRIER_STEPS):
        problem.poll()
        if not barrier.advance():
            return None
        if barrier.converged():
            break
    return barrier.snapped_step()


class _Barrier:
    """Each finite bound k reads sign[k] (step[index[k]] - bound[k]) = slack[k] ≥ 0."""

    def __init__(self, problem: BoxQP) -> None:
        self._problem = problem
        size = problem.gradient.size
        both = np.concatenate([problem.lower, problem.upper])
        finite = np.isfinite(both).nonzero()[0]
        self._index, self._bound = finite % size, both[finite]
        self._sign = np.where(finite < size, 1.0, -1.0)
        roots = np.sqrt(abs(problem.hessian.diagonal()))
        roots[roots == 0] = roots.max() or 1.0
        scale = matrices.max_norm(problem.gradient / roots)
        self._step = np.zeros(size)
        self._slack = np.maximum(abs(self._bound), scale / roots[self._index])
        self._dual = scale * scale / self._slack
        self._active = np.zeros(finite.size, dtype=np.bool_)
        self._infeasibility = 1.0

    def advance(self) -> bool:
        """Take one step. False means that the problem is not convex."""
        slack, dual = self._slack, self._dual
        factor = cholesky(matrices.shifted(self._problem.hessian, self._gathered(dual / slack)))
        if factor is None or not slack.size:
            return False
        _, d_slack, d_dual = self._direction(factor, np.zeros(slack.size))
        length = self._longest(d_slack, d_dual)
        gap, predicted = slack @ dual, (slack + length * d_slack) @ (dual + length * d_dual)
        centre = (predicted / gap) ** 3 * gap / slack.size
        d_step, d_slack, d_dual = self._direction(factor, centre - length * d_slack * d_dual)
        length = TO_BOUNDARY * self._longest(d_slack, d_dual)
        # Of a slack and its multiplier, the one that is bound for zero shrinks faster.
        self._active = d_slack / slack < d_dual / dual
        self._step = self._step + length * d_step
        self._slack, self._dual = slack + length * d_slack, dual + length * d_dual
        self._infeasibility *= 1 - length
        return True

    def converged(self) -> bool:
        gap = float(self._slack @ self._dual)
        return self._infeasibility < 1e-8 and gap <= GAP * abs(self._problem.value(self._step))

    def snapped_step(self) -> Array:
        step = self._problem.clip(self._step)
        step[self._index[self._active]] = self._bound[self._active]
        return step

    def _direction(self, factor: Factor, products: Array) -> tuple[Array, Array, Array]:
        """The Newton step towards slack × dual = products."""
        problem, slack, dual = self._problem, self._slack, self._dual
        mismatch = self._sign * (self._step[self._index] - self._bound) - slack
        push = self._gathered(self._sign * (products - dual * mismatch) / slack)
        d_step = factor.solve(push - problem.gradient - problem.hessian @ self._step)
        d_slack = self._sign * d_step[self._index] + mismatch
        return d_step, d_slack, (products - dual * d_slack) / slack - dual

    def _longest(self, d_slack: Array, d_dual: Array) -> float:
        return -1 / min(-1.0, float((d_slack / self._slack).min()), (d_dual / self._dual).min())

    def _gathered(self, values: Array) -> Array:
        return np.bincount(self._index, values, self._step.size).astype(np.float64, copy=False)
