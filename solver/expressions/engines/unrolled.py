"""The engine for scalar formulas and short vectors: one CasADi SX graph of the whole tree."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from solver.expressions.analyses.hessian_size import hessian_entries, is_dense
from solver.expressions.engines.engine import BufferedCall, Linearizer
from solver.expressions.engines.externals import interruptible
from solver.expressions.engines.jacobians import DENSE_SHARE, Matrix
from solver.expressions.engines.layouts import DenseLayout, Layout, SparseLayout
from solver.expressions.engines.translation import Translation
from solver.expressions.graph.nodes import Indices, Tree
from solver.objective import Array, Hessian

_BYTES_AN_INSTRUCTION = 100
_FEW_VARIABLES = 128
_FEW_COUPLINGS = 30
_SMALL_JACOBIAN = 20_000  # elements, up to which SciPy's overhead outweighs any sparsity


class _SecondDerivatives(NamedTuple):
    function: ca.Function
    layout: Layout
    sources: Indices  # for each stored element, its place among the function's nonzeros


class _Jacobian(NamedTuple):
    function: ca.Function
    rows: Indices
    columns: Indices


class UnrolledEngine:
    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.bytes_held = _BYTES_AN_INSTRUCTION * len(tree.nodes)
        self._symbols = Translation(tree)
        self._jacobians: dict[tuple[int, ...], _Jacobian] = {}

    def _function(self, outputs: list[ca.SX]) -> ca.Function:
        outputs = self._symbols.externals.restore(outputs)
        function = ca.Function("f", [self._symbols.x, self._symbols.parameters], outputs)
        self.bytes_held += _BYTES_AN_INSTRUCTION * function.n_instructions()
        return function

    def bind(self, function: ca.Function, inputs: list[Array]) -> BufferedCall:
        call = BufferedCall(function, inputs)
        if self._symbols.externals:
            call.run = interruptible(call.run)
        return call

    @cached_property
    def _value_and_gradient(self) -> tuple[ca.SX, ca.SX]:
        value = self._symbols.column([self.tree.root])
        gradient = ca.gradient(value, self._symbols.x)
        return value, gradient if gradient.is_dense() else ca.densify(gradient)

    @cached_property
    def first(self) -> ca.Function:
        return self._function(list(self._value_and_gradient))

    @cached_property
    def second(self) -> _SecondDerivatives:
        size = self.tree.size
        gradient = self._value_and_gradient[1]
        upper = ca.triu(
            ca.jacobian(gradient, self._symbols.x, {"symmetric": _suits_symmetry(self.tree)})
        )
        rows, columns = _coordinates(upper)
        dense = is_dense(size, 2 * len(rows))
        layout = DenseLayout(size) if dense else SparseLayout(size, rows, columns)
        sources = np.full(layout.length, len(rows))  # the spare zero after the nonzeros
        sources[layout.places(rows, columns)] = np.arange(len(rows))
        sources[layout.places(columns, rows)] = np.arange(len(rows))
        self.bytes_held += 4 * sources.nbytes
        return _SecondDerivatives(self._function([upper]), layout, sources)

    @property
    def layout(self) -> Layout:
        return self.second.layout

    def evaluator(self, parameters: Sequence[Array]) -> "_Evaluator":
        return _Evaluator(self, self._inputs(parameters))

    def _inputs(self, parameters: Sequence[Array]) -> list[Array]:
        return [np.empty(self.tree.size), np.concatenate([*parameters, np.empty(0)])]

    def linearizer(self, nodes: tuple[int, ...], parameters: Sequence[Array]) -> Linearizer:
        if nodes not in self._jacobians:
            values = self._symbols.column(nodes)
            jacobian = ca.jacobian(values, self._symbols.x)
            function = self._function([values, jacobian])
            self._jacobians[nodes] = _Jacobian(function, *_coordinates(jacobian))
        function, rows, columns = self._jacobians[nodes]
        inputs = self._inputs(parameters)
        call = self.bind(function, inputs)
        values, nonzeros = (output[:-1] for output in call.outputs)
        shape = len(values), self.tree.size

        def linearize(x: Array) -> tuple[Array, Matrix]:
            inputs[0][:] = x
            call.run()
            if math.prod(shape) > max(_SMALL_JACOBIAN, len(rows) / DENSE_SHARE):
                return values.copy(), sparse.csr_array((nonzeros, (rows, columns)), shape=shape)
            jacobian = np.zeros(shape)
            jacobian[rows, columns] = nonzeros
            return values.copy(), jacobian

        return linearize


def _suits_symmetry(tree: Tree) -> bool:
    """Colouring by symmetry spares an arrow-shaped Hessian one sweep for each variable, but on a
    large dense one the colouring itself takes minutes."""
    return tree.size <= _FEW_VARIABLES or hessian_entries(tree) <= _FEW_COUPLINGS * tree.size


def _coordinates(matrix: ca.SX) -> tuple[Indices, Indices]:
    rows, columns = matrix.sparsity().get_triplet()
    return np.array(rows, dtype=np.intp), np.array(columns, dtype=np.intp)


class _Evaluator:
    def __init__(self, engine: UnrolledEngine, inputs: list[Array]) -> None:
        self._engine = engine
        self._inputs = inputs
        self._x = inputs[0]
        self._first = engine.bind(engine.first, inputs)
        self._value, self._gradient = (output[:-1] for output in self._first.outputs)

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        self._x[:] = x
        self._first.run()
        return self._value.item(), self._gradient.copy()

    @cached_property
    def _second(self) -> BufferedCall:
        return self._engine.bind(self._engine.second.function, self._inputs)

    def hessian(self, x: Array) -> Hessian:
        _, layout, sources = self._engine.second
        self._x[:] = x
        self._second.run()
        return layout.matrix(self._second.outputs[0][sources])
