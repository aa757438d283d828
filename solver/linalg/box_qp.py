"""Two ways to guess which bounds hold at the minimum of g·d + ½ dᵀH d in a box, for convex H.

A projected Newton step moves the edge of the active set of a discretized field by about one cell,
so that alone it needs hundreds of factorizations. Both functions return a feasible step that lies
exactly on the bounds that it takes to be active, and leave the last digits to Newton.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from solver.linalg import matrices
from solver.linalg.cholesky import Factor, cholesky
from solver.linalg.implicit import ImplicitMatrix
from solver.objective import Array, Hessian

NEWTON_SHARES = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2, 0.1, 0.0)
SWEEPS_A_CHECK, IMPLICIT_SWEEPS_A_CHECK = 50, 10
FEWEST_IN_SINGLE = 5000  # variables
MOST_PADDING = 1.5  # elements of whole diagonals, over the nonzeros
STABLE_SHARE = 0.002  # of the active bounds may still change between two checks
MOST_BARRIER_STEPS = 60
TO_BOUNDARY = 0.995
GAP = 1e-11


@dataclass(frozen=True, slots=True)
class BoxQP:
    hessian: Hessian
    gradient: Array
    lower: Array
    upper: Array
    poll: Callable[[], None]  # may raise, to interrupt the work

    def value(self, step: Array) -> float:
        return float(step @ (self.gradient + matrices.times(self.hessian, step) / 2))


def by_gradient_projection(problem: BoxQP, newton: Array) -> Array | None:
    """Nesterov's accelerated projection, restarted as by O'Donoghue and Candès (2015).

    It needs no factorization, and about as many sweeps as a mesh is wide. It starts from the best
    projection of a share of `newton`, which has the smooth part that sweeps are slowest to find.
    """
    size = problem.gradient.size
    if isinstance(problem.hessian, ImplicitMatrix) and not problem.hessian.is_local:
        return None  # a term in all the variables would make every sweep tiny
    row_sums = matrices.magnitudes_times(problem.hessian, np.ones(size))
    if not row_sums.all():
        return None
    sweeps = _Sweeps(problem, row_sums, _best_projection(problem, newton))
    was_active = np.zeros(size, dtype=np.bool_)
    for _ in range(math.ceil(5 * math.isqrt(size) / sweeps.count)):
        problem.poll()
        step = sweeps.advance()
        active = (step == problem.lower) | (step == problem.upper)
        if sweeps.overshot and (active ^ was_active).sum() <= STABLE_SHARE * active.sum():
            break
        was_active = active
    return step


def _best_projection(problem: BoxQP, newton: Array) -> Array:
    best, least = newton, math.inf
    for share in NEWTON_SHARES:
        step = np.clip(share * newton, problem.lower, problem.upper)
        if (value := problem.value(step)) > least and least < 0:
            break
        if value < least:
            best, least = step, value
    return best


class _Sweeps:
    """Rounds of sweeps v → clip(v - (g + H v) / row_sums), with momentum.

    Their cost is the memory that they read, so a large sparse H is swept in single precision. Each
    round finds only the change from where it began, so that rounding does not add up.
    """

    def __init__(self, problem: BoxQP, row_sums: Array, start: Array) -> None:
        self._problem, self._row_sums, self._step = problem, row_sums, start
        self._lead, self._momentum, self.overshot = np.zeros(start.size), 0, False
        hessian = problem.hessian
        self._type: type[np.floating] = np.float64
        self._iteration: Callable[[Array], Array]
        if isinstance(hessian, ImplicitMatrix):
            self.count = IMPLICIT_SWEEPS_A_CHECK
            self._iteration = lambda v: v - matrices.times(hessian, v) / row_sums
            return
        self._type = np.float32 if start.size >= FEWEST_IN_SINGLE else np.float64
        self.count = SWEEPS_A_CHECK
        self._iteration = _iteration_matrix(hessian, row_sums, self._type).dot

    def advance(self) -> Array:
        problem, start = self._problem, self._step
        pull = (problem.gradient + matrices.times(problem.hessian, start)) / self._row_sums
        unit = matrices.max_norm(pull) or 1.0  # keeps the numbers within the narrower range
        offset, lower, upper, ahead = (
            (vector / unit).astype(self._type)
            for vector in (pull, problem.lower - start, problem.upper - start, self._lead)
        )
        step = np.zeros_like(ahead)
        for _ in range(self.count):
            moved = self._iteration(ahead)
            moved -= offset
            np.minimum(np.maximum(moved, lower, out=moved), upper, out=moved)
            change = np.subtract(moved, step, out=step)
            ahead -= moved
            self._momentum = 0 if ahead @ change > 0 else self._momentum + 1
            self.overshot |= not self._momentum
            change *= self._momentum / (self._momentum + 3)
            step, ahead = moved, np.add(change, moved, out=change)
        self._lead = unit * (ahead - step).astype(np.float64)
        inside = np.clip(start + unit * step.astype(np.float64), problem.lower, problem.upper)
        self._step = np.select(
            [step == lower, step == upper], [problem.lower, problem.upper], inside
        )
        return self._step


def _iteration_matrix(hessian: Any, row_sums: Array, kind: type[np.floating]) -> Any:
    """I - H / row_sums: by diagonals if it has few, as a stencil does, and else by rows."""
    size, rows, columns = row_sums.size, hessian.indices, matrices.columns_of_entries(hessian)
    entries, offsets = (-hessian.data / row_sums[rows]).astype(kind), columns - rows + size
    is_used = np.bincount(offsets, minlength=size + 1) > 0
    is_used[size] = True
    used, places = is_used.nonzero()[0], is_used.cumsum() - 1
    if used.size * size <= MOST_PADDING * entries.size:
        diagonals = np.zeros((used.size, size), kind)
        diagonals[places[offsets], columns] = entries
        diagonals[places[size]] += 1
        return sparse.dia_array((diagonals, used - size), shape=hessian.shape)
    matrix = (matrices.with_entries(hessian, entries) + sparse.eye_array(size, dtype=kind)).tocsr()
    # Narrower indices are less memory to read.
    matrix.indices, matrix.indptr = sparse.safely_cast_index_arrays(matrix)
    return matrix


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
        step = np.clip(self._step, self._problem.lower, self._problem.upper)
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
