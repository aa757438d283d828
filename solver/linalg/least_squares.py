"""Linear least squares within bounds, by orthogonal factors.

The normal equations square the condition number, and a polynomial in calendar years has no digits
to spare for that. Here QR reduces the rows to a triangle, whose singular values give the rank. The
bounds are met by the active-set method of Lawson and Hanson (Solving Least Squares Problems, 1974,
chapter 23), with a bound on either side.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.linalg import norm

from solver.linalg import EPSILON
from solver.linalg.cholesky import DenseFactor, Factor
from solver.objective import Array, Mask

# Singular values, as shares of the largest, for columns of unit length:
RANK_TOLERANCE = 1e-13  # a smaller one counts as zero
EXACTLY_ZERO = 1e-14  # columns that are dependent in exact arithmetic are this near to it in floats
WELL_CONDITIONED = 1e-4  # the normal equations keep half their digits
CLEAR_GAP = 1e-6  # those of powers fall by equal factors, so never from above this to zero
NULL_TOLERANCE = 1e-7  # the share of a column in a null direction that is more than rounding

# Rounding in the residuals that does no harm, as a share of their norm, or of the data's spread.
HARMLESS_ROUNDING, EXACT_FIT = 3e-3, 1e-6
SAME_FIT = 1e-4  # of the residuals' norm
CHANGES_A_VARIABLE = 5  # of the active set, which only rounding can make cycle


class Decomposition:
    """The singular values and vectors of a matrix whose columns are scaled to unit length.

    So the rank does not depend on the variables' units. Where their `sizes` are given, those are
    the units instead, and only the longest column has unit length.
    """

    def __init__(self, matrix: Array, sizes: Array | None = None) -> None:
        rows, size = matrix.shape
        largest = abs(matrix).max(axis=0)
        largest[largest == 0] = 1  # dividing by these first keeps the squares from overflowing
        self.lengths: Array = largest * np.maximum(norm(matrix / largest, axis=0), 1)
        if sizes is not None:
            self.lengths = (self.lengths * sizes).max(initial=0) / sizes
        left, self.singular, right = np.linalg.svd(matrix / self.lengths, full_matrices=rows < size)
        self._largest = self.singular.max(initial=0)
        self.rank = rank = int(np.count_nonzero(self.singular > RANK_TOLERANCE * self._largest))
        self.least = float(self.singular[rank - 1] / self._largest) if rank else 1.0
        self._range, self._null = left[:, :rank], right[rank:]
        # Its transpose times itself is a generalized inverse of AᵀA.
        self.inverse_root: Array = right[:rank] / self.singular[:rank, None] / self.lengths

    def solve(self, b: Array) -> Array:
        """The shortest x, in the scaled norm, that brings A x nearest to b."""
        return self.damped(b, 0.0)

    def damped(self, b: Array, damping: float) -> Array:
        """The same with a penalty on x, as of a singular value of this size."""
        squares = self.singular[: self.rank] ** 2
        x: Array = (b @ self._range * (squares / (squares + damping**2))) @ self.inverse_root
        return x

    def remainder(self, vectors: Array) -> Array:
        """What the columns cannot reach."""
        rest: Array = vectors - self._range @ (self._range.T @ vectors)
        return rest

    @property
    def undetermined(self) -> Mask:
        """The columns in a null direction, which rounding turns by ε times the condition number."""
        share: Array = norm(self._null, axis=0)
        return share > max(NULL_TOLERANCE, 20 * EPSILON / self.least)

    @property
    def has_clear_rank(self) -> bool:
        """Whether what counts as zero is so in exact arithmetic, as far as floats can tell."""
        if not self._null.size:
            return True
        dropped = self.singular[self.rank :].max(initial=0)
        return bool(self.least > CLEAR_GAP and dropped <= EXACTLY_ZERO * self._largest)


def bounded_least_squares(
    matrix: Array, target: Array, lower: Array, upper: Array, poll: Callable[[], None]
) -> tuple[Array, bool]:
    """The x in the box that brings `matrix` x nearest to `target`, and whether it was reached."""
    x = np.clip(0.0, lower, upper)
    free, refused = (lower < x) & (x < upper), lower == upper
    lengths = np.maximum(norm(matrix, axis=0), np.finfo(float).tiny)
    for _ in range(CHANGES_A_VARIABLE * (x.size + 1)):
        poll()
        face, rest = Decomposition(matrix[:, free]), target - matrix[:, ~free] @ x[~free]
        goal = x.copy()
        goal[free] = face.solve(rest)
        inside = np.clip(goal, lower, upper)
        if (crossing := inside != goal).any():
            shares = np.where(crossing, (inside - x) / np.where(crossing, goal - x, 1), np.inf)
            first = shares.argmin()
            x = np.clip(x + shares[first] * (goal - x), lower, upper)
            x[first], free[first] = inside[first], False
            refused = (lower == upper) if shares[first] else refused | (shares == 0) & ~free
            continue
        # Both factors of a multiplier are projected, or rounding would decide its sign.
        x, columns = goal, face.remainder(matrix) / lengths
        pulls = face.remainder(rest) @ columns * np.where(x == lower, 1, -1)
        noise = 8 * EPSILON * (norm(rest) * norm(columns, axis=0) + norm(face.remainder(rest)))
        pulls[free | refused | (pulls <= noise)] = 0
        if not pulls.any():
            return x, True
        free[pulls.argmax()] = True
    return x, False


class LeastSquares:
    """The least ‖A x - b‖ within bounds, and what floats can hold of it."""

    def __init__(
        self, matrix: Array, target: Array, lower: Array, upper: Array, poll: Callable[[], None]
    ) -> None:
        triangle = _triangle(np.column_stack([matrix, target]))
        self._matrix, self._target = triangle[:, :-1], triangle[:, -1]
        self._lower, self._upper, self._poll = lower, upper, poll
        spread = norm(target - target.mean())
        self._exact = float(EXACT_FIT * spread + RANK_TOLERANCE * norm(target))

    @cached_property
    def is_ill_conditioned(self) -> bool:
        """Columns that are plainly redundant do not make it so."""
        whole = Decomposition(self._matrix[:, self._lower < self._upper])
        return whole.least < WELL_CONDITIONED or not whole.has_clear_rank

    @cached_property
    def _solution(self) -> tuple[Array, bool]:
        return bounded_least_squares(
            self._matrix, self._target, self._lower, self._upper, self._poll
        )

    @property
    def x(self) -> Array:
        return self._solution[0]

    @cached_property
    def free(self) -> Mask:
        return (self._lower < self.x) & (self.x < self._upper)

    @cached_property
    def _face(self) -> Decomposition:
        return Decomposition(self._matrix[:, self.free])

    @cached_property
    def _residual(self) -> float:
        return float(norm(self._matrix @ self.x - self._target))

    def _rounding(self, x: Array) -> float:
        """How far the last bits of x move the residuals."""
        return float(EPSILON * (norm(self._matrix * x) + norm(self._target)))

    @property
    def is_unique(self) -> bool:
        return self._face.rank == np.count_nonzero(self.free)

    @cached_property
    def is_representable(self) -> bool:
        """False if the terms cancel so far that no vector of floats is the solution."""
        rounding = self._rounding(self.x)
        if self._residual + rounding <= self._exact:
            return True
        harmless = rounding <= max(HARMLESS_ROUNDING * self._residual, self._exact)
        return harmless and self._solution[1] and self._has_clear_rank()

    def _has_clear_rank(self) -> bool:
        """Redundant columns may stand beside ill-conditioned ones, so they are also seen alone."""
        face = self._face
        if face.has_clear_rank or not face.undetermined.any():
            return face.has_clear_rank
        alone = Decomposition(self._matrix[:, self.free][:, face.undetermined])
        same_nullity = alone.lengths.size - alone.rank == face.lengths.size - face.rank
        return same_nullity and alone.has_clear_rank

    def is_solved_by(self, x: Array) -> bool:
        distance = norm(self._matrix @ (x - self.x))
        harmless = max(HARMLESS_ROUNDING * self._residual, self._exact)
        rounding = max(self._rounding(self.x), min(self._rounding(x), harmless))
        return bool(distance <= SAME_FIT * self._residual + 8 * rounding)

    def hessian_factor(self, free: Mask) -> Factor:
        """Of 2 AᵀA on these variables, with rounding's worth added to keep it definite."""
        columns = self._matrix[:, free]
        floor = np.diag(EPSILON * Decomposition(columns).lengths)
        root = np.sqrt(2) * _triangle(np.vstack([columns, floor])).T
        return DenseFactor(root * np.sign(root.diagonal()))


def _triangle(matrix: Array) -> Array:
    return np.asarray(np.linalg.qr(matrix, "r"), np.float64)
