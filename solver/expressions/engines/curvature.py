"""The Hessian of a pipeline.

With λ a kernel's adjoint and Jₐ the Jacobian of its input a, the Hessian is

    Σ over kernels φ, Σ over inputs a and b, of  Jₐᵀ diag(λ ∂²φ/∂a∂b) J_b.

For `sum(φ(A @ x))` that is Aᵀ diag(φ″) A, one BLAS call. Where both inputs only pick variables,
it is a sum into places that are known beforehand.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from solver.expressions.analyses.hessian_size import (
    ENTRIES_A_SLOPE,
    hessian_entries,
    implicit_jacobians,
    is_dense,
)
from solver.expressions.engines.jacobians import DENSE_SHARE, Matrix, stack_rows
from solver.expressions.engines.layouts import (
    DenseLayout,
    Layout,
    SparseLayout,
    sparse_product,
)
from solver.expressions.engines.pipeline import Pipeline
from solver.expressions.engines.stages import KernelStage, Sweep
from solver.expressions.graph.nodes import Indices, Tree
from solver.linalg.implicit import Product, RunningTotals, implicit
from solver.linalg.matrices import finite_entries
from solver.objective import Array, Hessian


class Curvature:
    """The Hessian's terms, one for each pair of inputs of each kernel, and where they go."""

    def __init__(self, tree: Tree, pipeline: Pipeline) -> None:
        self._tree = tree
        self._pipeline = pipeline
        self._stages = [
            stage
            for stage in pipeline.feeding([tree.root])
            if isinstance(stage, KernelStage) and stage.kernel.pairs
        ]
        picks = pipeline.picks
        pairs = {pair for stage in self._stages for pair in stage.kernel.pairs}
        picked = {
            (a, b): tuple(np.broadcast_arrays(picks[a], picks[b]))
            for a, b in pairs
            if a in picks and b in picks
        }
        self._inputs_of_products = {number for pair in pairs - picked.keys() for number in pair}
        self.layout = self._choose_layout(list(picked.values()), pairs - picked.keys())
        self._places = {pair: self.layout.places(*ends) for pair, ends in picked.items()}
        self.bytes_held = sum(places.nbytes for places in self._places.values())
        if isinstance(self.layout, SparseLayout):
            self.bytes_held += 24 * self.layout.length

    def hessian(self, sweep: Sweep) -> Hessian:
        """From a sweep that has been run both ways."""
        self._pipeline.add_jacobians(sweep, self._inputs_of_products)
        half = self.layout.zeros()
        for factors in self._products(sweep, half):
            self.layout.add_product(half, *factors)
        return self.layout.plus_transpose(half)

    def _products(self, sweep: Sweep, half: Array) -> Iterator[tuple[Matrix, Array, Matrix]]:
        """The terms that are products of Jacobians. The others are added to `half` on the way."""
        for stage in self._stages:
            for (a, b), weights in zip(stage.kernel.pairs, _weights(stage, sweep), strict=True):
                if a == b:
                    weights /= 2
                if (a, b) in self._places:
                    np.add.at(half, self._places[a, b], weights)
                else:
                    yield _factors(sweep, a, weights, b)

    def _choose_layout(
        self, picked: list[tuple[Indices, ...]], products: set[tuple[int, int]]
    ) -> Layout:
        size = self._tree.size
        if is_dense(size, 0) or (products and is_dense(size, hessian_entries(self._tree))):
            return DenseLayout(size)
        sweep = self._sweep_of_ones()
        coordinates = [(np.empty(0, np.intp),) * 2, *picked]
        for a, b in products:
            weights = np.ones(max(len(sweep.values[a]), len(sweep.values[b])))
            coordinates.append(sparse_product(*_factors(sweep, a, weights, b)).coords)
        layout = SparseLayout(size, *map(np.concatenate, zip(*coordinates, strict=True)))
        return DenseLayout(size) if is_dense(size, layout.length) else layout

    def _sweep_of_ones(self) -> Sweep:
        """A sweep in which nothing vanishes or cancels, so each Jacobian has its full pattern."""
        lengths = {number: node.length for number, node in self._tree.nodes.items()}
        values = {number: np.broadcast_to(1.0, length) for number, length in lengths.items()}
        sweep = Sweep(self._tree.size, self._pipeline.picks, values, for_pattern=True)
        for stage in self._pipeline.feeding(self._inputs_of_products):
            if isinstance(stage, KernelStage):
                sweep.slopes[stage.number] = np.ones((len(stage.varying), lengths[stage.number]))
        self._pipeline.add_jacobians(sweep, self._inputs_of_products)
        return sweep


class ImplicitCurvature(Curvature):
    """It leaves as they are those products that would be far larger than their factors."""

    def hessian(self, sweep: Sweep) -> Hessian:
        self._add_jacobians(sweep)
        half = self.layout.zeros()
        products = list(self._products(sweep, half))
        return sum_of_products(self.layout.plus_transpose(half), products)

    def _choose_layout(
        self, picked: list[tuple[Indices, ...]], products: set[tuple[int, int]]
    ) -> Layout:
        coordinates = [(np.empty(0, np.intp),) * 2, *picked]
        return SparseLayout(self._tree.size, *map(np.concatenate, zip(*coordinates, strict=True)))

    @cached_property
    def _totals(self) -> set[int]:
        return implicit_jacobians(self._tree)[1]

    def _add_jacobians(self, sweep: Sweep) -> None:
        for stage in self._pipeline.feeding(self._inputs_of_products, through_scalars=False):
            node = self._tree.nodes[stage.number]
            if node.length == 1:
                row = self._pipeline.gradient(sweep, stage.number)[None]
                is_full = np.count_nonzero(row) >= DENSE_SHARE * row.size
                jacobian: Matrix = row if is_full else sparse.csr_array(row)
            elif stage.number in self._totals:
                jacobian = RunningTotals(sweep.jacobian(node.operands[0]), node.arg)
            else:
                jacobian = stage.jacobian(sweep)
            sweep.jacobians[stage.number] = jacobian


def sum_of_products(explicit: Matrix, terms: list[tuple[Matrix, Array, Matrix]]) -> Hessian:
    """explicit + Σ leftᵀ diag(weights) right + its transpose, with zero for what is not finite."""
    products, dense_squares = [], []
    for left, weights, right in terms:
        term = Product(left, finite_entries(weights), right).changed(_lean)
        is_sparse = sparse.issparse(left) and sparse.issparse(right)
        if is_sparse and 2 * term.entries() <= ENTRIES_A_SLOPE * (left.nnz + right.nnz):
            explicit = explicit + term.formed()
        elif left is right and isinstance(left, np.ndarray):
            dense_squares.append(term)
        else:
            products.append(term)
    if dense_squares:  # as one, which is how a preconditioner wants them
        rows = stack_rows([term.left for term in dense_squares])
        products.append(Product(rows, np.hstack([term.weights for term in dense_squares]), rows))
    return implicit(finite_entries(sparse.csc_array(explicit).sorted_indices()), products)


def _lean(jacobian: Matrix) -> Matrix:
    """Finite, and by columns, which are soon picked. Narrow indices are less memory to read."""
    jacobian = finite_entries(jacobian)
    if isinstance(jacobian, np.ndarray):
        return jacobian
    rows = sparse.csr_array(jacobian)
    rows.indices, rows.indptr = sparse.safely_cast_index_arrays(rows)
    columns = rows.tocsc()
    columns.sum_duplicates()
    return columns


def _weights(stage: KernelStage, sweep: Sweep) -> Iterable[Array]:
    """λ ∂²φ/∂a∂b for each pair, added up over the rows where they all share both a and b."""
    inputs, adjoint = (
        [sweep.values[number] for number in stage.inputs],
        sweep.adjoints[stage.number],
    )
    shared = [len(sweep.values[a]) == len(sweep.values[b]) == 1 for a, b in stage.kernel.pairs]
    if all(shared):  # as in a fit, whose rows then need not be stored
        return stage.kernel.second.totals(inputs, adjoint)[:, None]
    rows = stage.kernel.second(inputs)
    rows *= adjoint
    return (row.sum(keepdims=True) if add else row for row, add in zip(rows, shared, strict=True))


def _factors(sweep: Sweep, a: int, weights: Array, b: int) -> tuple[Matrix, Array, Matrix]:
    """A term as leftᵀ diag(weights) right, also where all rows share one of the two inputs."""
    left, right = sweep.jacobian(a), sweep.jacobian(b)
    if left.shape[0] == right.shape[0]:
        return left, weights, right
    shared, own = (left, right) if left.shape[0] == 1 else (right, left)
    return shared, np.ones(1), weights[None] @ own
