"""Conjugate gradients in place of factors that would cost too much.

They can also show that a matrix is positive definite. While every curvature that they meet is
positive, no part of the residual along an eigenvector of eigenvalue ≤ 0 can shrink. A random
right-hand side has a part along every eigenvector, so it is solved only if there is none such.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, auto

import numpy as np
from scipy.linalg.blas import ddot, dnrm2
from scipy.linalg.lapack import dpotrf

from solver.linalg import EPSILON, matrices
from solver.objective import Array, Hessian

MOST_STEPS = 2000
TOLERANCE = 1e-10  # of the right-hand side
LEAST_CURVATURE = 1e-13  # of that of the diagonal alone

_poll: ContextVar[Callable[[], None]] = ContextVar("poll", default=lambda: None)


@contextmanager
def interruptible_by(poll: Callable[[], None]) -> Iterator[None]:
    """Call `poll`, which may raise, at every step that is taken within this block."""
    token = _poll.set(poll)
    try:
        yield
    finally:
        _poll.reset(token)


class Outcome(Enum):
    SOLVED = auto()
    NOT_POSITIVE = auto()
    TOO_SLOW = auto()


class IterativeFactor:
    """It solves with the whole matrix, whose diagonal must be positive and stands in for D."""

    def __init__(self, matrix: Hessian, inverse: Callable[[Array], Array] | None = None) -> None:
        """`inverse` is that of a positive definite matrix that is nearer than the diagonal."""
        self._matrix = matrix.copy()
        self._inverse = inverse
        self._pivots: Array = matrix.diagonal().copy()
        self._roots: Array = np.sqrt(self._pivots)
        self._latest = np.empty(0), np.empty(0)  # the verdict asks for the last step again

    def try_random_system(self, most_steps: int) -> Outcome:
        """A solution also shows the smallest pivot, which the diagonal may hide.

        If A x = b, a variable that is eliminated last has a pivot of at most b·x over its own x².
        """
        b = np.random.default_rng(0).standard_normal(self._roots.size)
        x, outcome = self._iterate(b, most_steps)
        if outcome is Outcome.SOLVED:
            weakest = abs(x).argmax()
            self._pivots[weakest] *= min(1, max(ddot(b, x) / x[weakest] ** 2, EPSILON))
        return outcome

    def pivots(self) -> Array:
        return self._pivots

    def solve(self, b: Array) -> Array:
        if not np.array_equal(b, self._latest[0]):
            self._latest = b.copy(), self._iterate(b / self._roots, 2 * MOST_STEPS)[0]
        return self._latest[1] / self._roots

    def solve_roughly(self, b: Array, most_steps: int, tolerance: float) -> Array:
        return self._iterate(b / self._roots, most_steps, tolerance)[0] / self._roots

    def root_times(self, v: Array) -> Array:
        return self._roots * v

    def natural_root(self) -> Array:
        root: Array = dpotrf(matrices.dense(self._matrix), lower=1)[0]
        return root

    def _iterate(
        self, b: Array, most_steps: int, tolerance: float = TOLERANCE
    ) -> tuple[Array, Outcome]:
        """Solve with the matrix scaled to a unit diagonal."""
        matrix, roots, inverse = self._matrix, self._roots, self._inverse
        return conjugate_gradients(
            lambda v: matrices.times(matrix, v / roots) / roots,
            b,
            most_steps,
            tolerance,
            inverse=None if inverse is None else lambda v: roots * inverse(roots * v),
        )[:2]


def conjugate_gradients(
    times: Callable[[Array], Array],
    b: Array,
    most_steps: int,
    tolerance: float = TOLERANCE,
    inverse: Callable[[Array], Array] | None = None,
) -> tuple[Array, Outcome, Array]:
    """For a matrix with a diagonal near 1. Last comes the final direction of search.

    It works in the precision of `b`.
    """
    solution, length, poll = np.zeros_like(b), dnrm2(b), _poll.get()
    if length == 0:
        return solution, Outcome.SOLVED, b
    residual = b / length
    direction = (residual if inverse is None else inverse(residual)).copy()
    squares = 1.0 if inverse is None else residual @ direction
    for _ in range(most_steps if squares > 0 else 0):
        poll()
        image = times(direction)
        curvature = direction @ image
        if not curvature > LEAST_CURVATURE * (direction @ direction):
            return length * solution, Outcome.NOT_POSITIVE, direction
        solution += squares / curvature * direction
        residual -= squares / curvature * image
        if residual @ residual < tolerance * tolerance:
            return length * solution, Outcome.SOLVED, direction
        guess = residual if inverse is None else inverse(residual)
        before, squares = squares, residual @ guess
        if not squares > 0:  # rounding has spoilt the preconditioner
            break
        direction *= squares / before
        direction += guess
    return length * solution, Outcome.TOO_SLOW, direction
