"""A positive definite model of the Hessian, made from the latest steps and changes in gradient.

It is limited-memory BFGS in its unrolled form, B = D + Σ (b bᵀ - a aᵀ) (Nocedal and Wright,
Numerical Optimization, 2006, section 7.2). D is itself updated, by the diagonal of the BFGS formula
(Gilbert and Lemaréchal, Math. Programming 45, 1989), and rescaled at each step. A small B is formed
and factored, and a large one is solved by the Woodbury identity.

Worth, on the runs of `make bench ARGS=calls` given gradients, before tuning: updating one dense
matrix in the usual way takes 30% more calls, and a multiple of a fixed D takes 5% more.
"""

import math
from collections import deque

import numpy as np
from scipy.linalg.blas import ddot
from scipy.linalg.lapack import dgetrf, dgetrs, dpotrf

from solver.linalg.cholesky import Factor, dense_cholesky
from solver.objective import Array, Mask

LARGEST_FORMED = 100  # variables
SMALL_MEMORY, LARGE_MEMORY = 20, 10  # pairs, up to that size and beyond
LEAST_COSINE = 1e-10  # of a step and its change in gradient: below it, they show no curvature
MOST_SHRINKING = 1e-8  # of an element of D, in one update


class SecantModel:
    def __init__(self, diagonal: Array) -> None:
        self._base = diagonal
        memory = SMALL_MEMORY if diagonal.size <= LARGEST_FORMED else LARGE_MEMORY
        self._pairs: deque[tuple[Array, Array]] = deque(maxlen=memory)
        self._unroll()

    def update(self, step: Array, change: Array) -> None:
        curvature = ddot(step, change)
        if not curvature > LEAST_COSINE * ddot(abs(step), abs(change)):
            return
        # Both are divided alike, which leaves B as it is and keeps their products in range.
        s, y = step / math.sqrt(curvature), change / math.sqrt(curvature)
        base = self._base * ddot(y, y / self._base)
        image = base * s
        base = np.maximum(base + y * y - image * (image / (image @ s)), MOST_SHRINKING * base)
        base *= np.sqrt((y @ (y / base)) / (s @ (s * base)))
        if 0 < base.min() <= base.max() < math.inf:
            self._base = base
            self._pairs.append((s, y))
            self._unroll()

    def times(self, vector: Array) -> Array:
        product: Array = self._base * vector + (self._signs * (self._rows @ vector)) @ self._rows
        return product

    def diagonal(self) -> Array:
        diagonal: Array = self._base + self._signs @ self._rows**2
        return np.maximum(diagonal, MOST_SHRINKING * self._base)

    def factor(self, free: Mask) -> Factor:
        """That of the free variables' block. If rounding has spoilt B, it begins again from D."""
        base, rows = self._base[free], self._rows if free.all() else self._rows[:, free]
        if not (self._pairs and 0 < base.size <= LARGEST_FORMED):
            return LowRankFactor(base, rows, self._signs)
        if factor := dense_cholesky(_formed(base, rows, self._signs)):
            return factor
        self._pairs.clear()
        self._unroll()
        return self.factor(free)

    def _unroll(self) -> None:
        self._rows = np.zeros((2 * len(self._pairs), self._base.size))
        self._signs = np.tile([-1.0, 1.0], len(self._pairs))
        for index, (s, y) in enumerate(self._pairs):
            rows, signs = self._rows[: 2 * index], self._signs[: 2 * index]
            image = self._base * s + (signs * (rows @ s)) @ rows
            if 0 < (curvature := ddot(image, s)) < math.inf:
                self._rows[2 * index], self._rows[2 * index + 1] = image / math.sqrt(curvature), y


class LowRankFactor:
    """It solves with D + Rᵀ S R, for a few rows R and their signs S. D stands in for the pivots."""

    def __init__(self, base: Array, rows: Array, signs: Array) -> None:
        self._base, self._rows, self._signs = base, rows, signs
        self._scaled = rows / base
        self._lu = dgetrf(np.diag(signs) + self._scaled @ rows.T)[:2] if rows.size else None

    def pivots(self) -> Array:
        return self._base

    def solve(self, b: Array) -> Array:
        solution: Array = b / self._base
        if self._lu is not None:
            solution -= dgetrs(*self._lu, self._scaled @ b)[0] @ self._scaled
        return solution

    def root_times(self, v: Array) -> Array:
        return np.sqrt(self._base) * v

    def natural_root(self) -> Array:
        root: Array = dpotrf(_formed(self._base, self._rows, self._signs), lower=1)[0]
        return root


def _formed(base: Array, rows: Array, signs: Array) -> Array:
    matrix: Array = np.diag(base) + (rows.T * signs) @ rows
    return matrix
