"""For a sparse Hessian, beside whose factors a product with it is cheap."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from solver.linalg import matrices
from solver.linalg.box_qp.problem import BoxQP
from solver.linalg.cholesky import WIDEST_BAND
from solver.linalg.conjugate_gradients import conjugate_gradients
from solver.linalg.implicit import ImplicitMatrix
from solver.objective import Array, Hessian

NEWTON_SHARES = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.35, 0.2, 0.1, 0.0)
SWEEPS_A_CHECK = 50
MANY_VARIABLES = 5000
MOST_PADDING = 1.5  # elements of whole diagonals, over the nonzeros
STABLE_SHARE = 0.002  # of the active bounds may still change between two checks
ROUGH_TOLERANCE = 0.03


def is_like_a_mesh(hessian: Hessian) -> bool:
    """Whether it is sparse but costly to factor, and convex by its diagonal's dominance."""
    if isinstance(hessian, np.ndarray | ImplicitMatrix) or hessian.shape[0] < MANY_VARIABLES:
        return False
    if (hessian.indices - matrices.columns_of_entries(hessian)).max(initial=0) <= WIDEST_BAND:
        return False
    row_sums = matrices.magnitudes_times(hessian, np.ones(hessian.shape[0]))
    return bool((row_sums <= (2 + 1e-12) * hessian.diagonal()).all())


def by_gradient_projection(problem: BoxQP, newton: Array | None = None) -> Array | None:
    """Nesterov's accelerated projection, restarted as by O'Donoghue and Candès (2015).

    It needs no factorization, and about as many sweeps as a mesh is wide. It starts from the best
    projection of a share of `newton`, which has the smooth part that sweeps are slowest to find.

    With no `newton` the aim is that one factorization should do. So a rough step stands in, and
    the sweeps go on until no bound has changed for long. It is None if that step meets no bound.
    """
    size = problem.gradient.size
    row_sums = matrices.magnitudes_times(problem.hessian, np.ones(size))
    if not row_sums.all():
        return None
    sweeps, width = _Sweeps(problem, row_sums), math.isqrt(size)
    tolerated, patience = STABLE_SHARE, 1
    if newton is None:
        newton, tolerated, patience = sweeps.rough_newton(width // 2), 0, width // 2
        if (problem.clip(newton) == newton).all():
            return None
    step, was_active, calm = _best_projection(problem, newton), np.zeros(size, dtype=np.bool_), 0
    for _ in range(math.ceil(5 * width / SWEEPS_A_CHECK)):
        problem.poll()
        active = problem.active(step := sweeps.advance(step))
        is_stable = np.count_nonzero(active ^ was_active) <= tolerated * np.count_nonzero(active)
        calm, was_active = calm + SWEEPS_A_CHECK if is_stable else 0, active
        if sweeps.overshot and calm >= patience:
            break
    return step


def _best_projection(problem: BoxQP, newton: Array) -> Array:
    best, least = newton, math.inf
    for share in NEWTON_SHARES:
        step = problem.clip(share * newton)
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

    def __init__(self, problem: BoxQP, row_sums: Array) -> None:
        self._problem, self._row_sums = problem, row_sums
        self._lead, self._momentum, self.overshot = np.zeros(row_sums.size), 0, False
        self._type: Any = np.float32 if row_sums.size >= MANY_VARIABLES else np.float64
        self._iteration = _iteration_matrix(problem.hessian, row_sums, self._type).dot

    def rough_newton(self, steps: int) -> Array:
        """By conjugate gradients, for the variables that no bound holds."""
        problem, scale = self._problem, self._row_sums.max()
        free = problem.unheld(np.zeros(self._lead.size), problem.gradient)
        unit = matrices.max_norm(problem.gradient) or 1.0
        weights, inverses, b = (
            (free * vector).astype(self._type)
            for vector in (self._row_sums / scale, scale / self._row_sums, -problem.gradient / unit)
        )
        solution = conjugate_gradients(
            lambda v: weights * (v - self._iteration(v)),
            b,
            steps,
            ROUGH_TOLERANCE,
            lambda residual: inverses * residual,
        )[0]
        step: Array = matrices.finite_entries(solution.astype(np.float64) * (unit / scale))
        return step

    def advance(self, start: Array) -> Array:
        problem = self._problem
        pull = (problem.gradient + matrices.times(problem.hessian, start)) / self._row_sums
        unit = matrices.max_norm(pull) or 1.0  # keeps the numbers within the narrower range
        offset, lower, upper, ahead = (
            (vector / unit).astype(self._type)
            for vector in (pull, problem.lower - start, problem.upper - start, self._lead)
        )
        step = np.zeros_like(ahead)
        for _ in range(SWEEPS_A_CHECK):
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
        inside = problem.clip(start + unit * step.astype(np.float64))
        return np.select([step == lower, step == upper], [problem.lower, problem.upper], inside)


def _iteration_matrix(hessian: Any, row_sums: Array, kind: type[np.floating]) -> Any:
    """I - H / row_sums: by diagonals if it has few, as a stencil does, and else by rows."""
    if isinstance(hessian, np.ndarray):  # as it is once few variables are left to move
        return (np.eye(row_sums.size) - hessian / row_sums[:, None]).astype(kind)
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
