"""A Hessian that is never formed: a sparse part plus products of Jacobians.

Its memory is that of the Jacobians, and it is used through its products with vectors.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from scipy import sparse

from solver.objective import Array, Hessian, Sparse

Jacobian: TypeAlias = Any  # an `Array`, a `csc_array` or `RunningTotals`


class RunningTotals:
    """The dense matrix whose rows add up those of `steps`, afresh after every `run` of them."""

    __array_ufunc__ = None  # so that NumPy leaves `row @ self` to this class

    def __init__(self, steps: Jacobian, run: int) -> None:
        self.steps, self.run, self.shape = sparse.csr_array(steps), run, steps.shape

    def __matmul__(self, vector: Array) -> Array:
        return np.asarray(self.steps @ vector).reshape(-1, self.run).cumsum(axis=1).ravel()

    def __rmatmul__(self, row: Array) -> Array:
        return np.asarray(self.from_the_end(row).reshape(row.shape) @ self.steps)

    def from_the_end(self, values: Array) -> Array:
        return values.reshape(-1, self.run)[:, ::-1].cumsum(axis=1)[:, ::-1].ravel()

    def column_products(self, weights: Array, other: Jacobian) -> Array:
        """The diagonal of selfᵀ diag(weights) other. Other totals must have the same run."""
        if isinstance(other, RunningTotals):
            later = self.from_the_end(weights)
            twice = _column_products(self.steps, later, other.steps)
            both = self.column_products(later, other.steps)
            return both + other.column_products(later, self.steps) - twice
        own, wanted, height = self.steps.tocsc(), sparse.coo_array(other), self.shape[0]
        own.sort_indices()
        places = np.repeat(np.arange(self.shape[1]) * height, np.diff(own.indptr)) + own.indices
        rows, columns = (index.astype(np.intp) for index in wanted.coords)
        ends = places.searchsorted(columns * height + rows, side="right")
        starts = places.searchsorted(columns * height + rows - rows % self.run)
        # Each column is scaled, or the sums of large ones would drown the small ones after them.
        scales = np.ones(self.shape[0]) @ abs(own) + np.finfo(float).tiny
        totals = np.append(0.0, (own.data / scales[places // height]).cumsum())
        shares = weights[rows] * wanted.data * (totals[ends] - totals[starts])
        return np.asarray(scales * np.bincount(columns, shares, self.shape[1]))


class Product(NamedTuple):
    """leftᵀ diag(weights) right, plus its transpose."""

    left: Jacobian
    weights: Array
    right: Jacobian

    def times(self, vector: Array) -> Array:
        left, weights, right = self
        if left is right:
            return np.asarray((2 * weights * (left @ vector)) @ left)
        return np.asarray((weights * (right @ vector)) @ left + (weights * (left @ vector)) @ right)

    def diagonal(self) -> Array:
        return 2 * _column_products(*self)

    def entries(self) -> float:
        """A bound on the nonzeros that it would have."""
        pairs = float(_row_widths(self.left) @ _row_widths(self.right))
        return pairs if self.left is self.right else 2 * pairs

    def formed(self) -> Jacobian:
        left, weights, right = self
        if isinstance(left, RunningTotals) or isinstance(right, RunningTotals):
            return np.array([self.times(unit) for unit in np.eye(left.shape[1])])
        half = left.T @ (sparse.diags_array(weights) @ right)
        return half + half.T

    def changed(self, change: Callable[[Jacobian], Jacobian]) -> "Product":
        """With a change to both Jacobians that treats all rows alike."""

        def apply(jacobian: Jacobian) -> Jacobian:
            if isinstance(jacobian, RunningTotals):
                return RunningTotals(change(jacobian.steps), jacobian.run)
            return change(jacobian)

        left = apply(self.left)
        return Product(left, self.weights, left if self.right is self.left else apply(self.right))


class ImplicitMatrix:
    """It has a matrix's `shape`, `@`, `diagonal` and `toarray`. `matrices` does the rest."""

    def __init__(
        self, explicit: Sparse, products: Sequence[Product], diagonals: list[Array] | None = None
    ) -> None:
        self.explicit, self.products, self.shape = explicit, products, explicit.shape
        if diagonals is not None:
            self.diagonals = diagonals

    @cached_property
    def diagonals(self) -> list[Array]:
        return [np.nan_to_num(term.diagonal()) for term in self.products]

    def __matmul__(self, vectors: Array) -> Array:
        if vectors.ndim == 2:
            return np.array([self @ vector for vector in vectors.T]).T
        image = np.asarray(self.explicit @ vectors)
        for term in self.products:
            image += term.times(vectors)
        return image

    def __mul__(self, factor: float) -> Hessian:
        products = [term._replace(weights=factor * term.weights) for term in self.products]
        return implicit(factor * self.explicit, products, [factor * d for d in self.diagonals])

    __rmul__ = __mul__

    def __neg__(self) -> Hessian:
        return self * -1.0

    def copy(self) -> "ImplicitMatrix":
        return self  # it is never changed

    def diagonal(self) -> Array:
        return sum(self.diagonals, self.explicit.diagonal())

    def toarray(self) -> Array:
        total = self.explicit.toarray(order="C")
        for term in self.products:
            total += part if isinstance(part := term.formed(), np.ndarray) else part.toarray()
        return total

    def tocsc(self) -> Sparse:
        parts = (sparse.csc_array(term.formed()) for term in self.products)
        return sparse.csc_array(sum(parts, self.explicit)).sorted_indices()

    def entries(self) -> float:
        """A bound on the nonzeros that it would have."""
        return self.explicit.nnz + sum(term.entries() for term in self.products)

    @cached_property
    def magnitudes(self) -> Hessian:
        """No element is less than the magnitude of ours. It is more where terms cancel."""
        products = [term.changed(abs)._replace(weights=abs(term.weights)) for term in self.products]
        return implicit(abs(self.explicit), products)

    @property
    def is_local(self) -> bool:
        """Whether every Jacobian is sparse, so that each variable meets only some others."""
        return all(sparse.issparse(t.left) and sparse.issparse(t.right) for t in self.products)


def implicit(
    explicit: Sparse, products: Sequence[Product], diagonals: list[Array] | None = None
) -> Hessian:
    """`diagonals` are those of the products, if they are known."""
    return cast("Hessian", ImplicitMatrix(explicit, products, diagonals)) if products else explicit


def _column_products(left: Jacobian, weights: Array, right: Jacobian) -> Array:
    if isinstance(left, RunningTotals):
        return left.column_products(weights, right)
    if isinstance(right, RunningTotals):
        return right.column_products(weights, left)
    if isinstance(left, np.ndarray) and isinstance(right, np.ndarray):
        return np.asarray(np.einsum("i,ij,ij->j", weights, left, right))
    if left is right:  # which spares SciPy the matching of two patterns
        squares = type(left)((left.data**2, left.indices, left.indptr), shape=left.shape)
        return np.asarray(weights @ squares)
    return np.asarray(weights @ (left * right))


def _row_widths(jacobian: Jacobian) -> Array:
    if isinstance(jacobian, sparse.csc_array):
        return np.bincount(jacobian.indices, minlength=jacobian.shape[0]).astype(np.float64)
    return np.full(jacobian.shape[0], float(jacobian.shape[1]))
