"""What the two engines have in common.

An engine belongs to a structure and is shared. What it hands out is bound to one set of data.
"""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

import casadi as ca
import numpy as np

from solver.expressions.engines.jacobians import Matrix
from solver.expressions.engines.layouts import Layout
from solver.expressions.graph.nodes import Tree
from solver.objective import Array, Hessian

# x -> the values of some nodes end to end, and their Jacobian.
Linearizer: TypeAlias = Callable[[Array], tuple[Array, Matrix]]


class Evaluator(Protocol):
    def value_and_gradient(self, x: Array) -> tuple[float, Array]: ...

    def hessian(self, x: Array) -> Hessian: ...


class Engine(Protocol):
    tree: Tree
    bytes_held: int  # an estimate, which grows as functions are built

    @property
    def layout(self) -> Layout:
        """How the Hessian is stored."""

    def evaluator(self, parameters: Sequence[Array]) -> Evaluator: ...

    def linearizer(self, nodes: tuple[int, ...], parameters: Sequence[Array]) -> Linearizer: ...


class BufferedCall:
    """A CasADi function called through buffers, which is a hundred times cheaper than its call.

    `run()` reads the given arrays, which must be contiguous, and overwrites `outputs`.
    Each output holds the nonzeros and then one spare element that stays 0.
    """

    def __init__(self, function: ca.Function, inputs: Sequence[Array]) -> None:
        self.outputs = [np.zeros(function.nnz_out(i) + 1) for i in range(function.n_out())]
        self._buffer, self.run = function.buffer()
        self._inputs = inputs  # the buffer holds bare pointers to them
        for slot, array in enumerate(inputs):
            self._buffer.set_arg(slot, array.data)
        for slot, array in enumerate(self.outputs):
            self._buffer.set_res(slot, array.data)
