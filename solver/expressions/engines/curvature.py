"""The Hessian of a pipeline.

With λ a kernel's adjoint and Jₐ the Jacobian of its input a, the Hessian is

    Σ over kernels φ, Σ over inputs a and b, of  Jₐᵀ diag(λ ∂²φ/∂a∂b) J_b.

For `sum(φ(A @ x))` that is Aᵀ diag(φ″) A, one BLAS call. Where both inputs only pick variables,
it is a sum into places that are known beforehand.
"""

from collections.abc import Iterable

import numpy as np

from solver.expressions.analyses.hessian_size import hessian_entries, is_dense
from solver.expressions.engines.jacobians import Matrix
from solver.expressions.engines.layouts import (
    DenseLayout,
    Layout,
    SparseLayout,
    sparse_product,
)
from solver.expressions.engines.pipeline import Pipeline
from solver.expressions.engines.stages import KernelStage, Sweep
from solver.expressions.graph.nodes import Indices, Tree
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
        for stage in self._stages:
            for (a, b), weights in zip(stage.kernel.pairs, _weights(stage, sweep), strict=True):
                if a == b:
                    weights /= 2
                if (a, b) in self._places:
                    np.add.at(half, self._places[a, b], weights)
                else:
                    self.layout.add_product(half, *_factors(sweep, a, weights, b))
        return self.layout.plus_transpose(half)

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
