"""An elementwise formula, differentiated once as a scalar and then run over every row."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, Protocol

import casadi as ca
import numpy as np

from solver.expressions.engines.engine import BufferedCall
from solver.expressions.engines.externals import Externals
from solver.expressions.engines.instructions import Instruction, instructions
from solver.expressions.engines.symbolic import External, translate
from solver.expressions.graph.nodes import Node
from solver.objective import Array

# CasADi's interpreter pays for each operation of each row, and NumPy mostly for each operation.
_MOST_ROWS_FOR_CASADI = 256
_BLOCK = 8192  # rows at a time, so that the intermediate arrays stay in the processor's cache


class Runner(Protocol):
    """Runs a formula on inputs that are each of length 1 or as long as the rows."""

    def __call__(self, inputs: Sequence[Array]) -> Array:
        """One array for each output, with an element for each row."""

    def totals(self, inputs: Sequence[Array], weights: Array) -> Array:
        """The weighted sum of each output over the rows."""


class Kernel:
    """The last of `nodes` as a function of `inputs`, of which `varying` depend on the variables.

    `first` gives the value and then the slope by each of `slope_inputs`. `second` gives the second
    derivative by each of `pairs`. Those that are always zero are left out.
    """

    def __init__(
        self, nodes: dict[int, Node], inputs: Sequence[int], varying: Sequence[int], rows: int
    ) -> None:
        self._rows = rows
        self._varying = varying
        symbols = {number: ca.SX.sym("u") for number in inputs}
        self._inputs = ca.vcat([ca.SX(0, 1), *symbols.values()])
        self._variables = ca.vcat([ca.SX(0, 1), *(symbols[number] for number in varying)])
        self._externals = Externals()
        self._value = self._externals.build(partial(_translate_all, nodes, symbols))
        self._gradient = ca.sparsify(ca.gradient(self._value, self._variables))
        self.slope_inputs = [varying[row] for row in self._gradient.sparsity().row()]

    @cached_property
    def first(self) -> Runner:
        return self._runner(ca.vertcat(self._value, self._gradient))

    @cached_property
    def _hessian(self) -> ca.SX:
        return ca.sparsify(ca.triu(ca.jacobian(self._gradient, self._variables)))

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        places = zip(*self._hessian.sparsity().get_triplet(), strict=True)
        return [(self._varying[row], self._varying[column]) for row, column in places]

    @cached_property
    def second(self) -> Runner:
        return self._runner(self._hessian)

    def program(self) -> list[Instruction]:
        """For one row, with the outputs of `first` and then those of `second`."""
        outputs = ca.vcat([self._value, self._gradient, ca.vec(self._hessian)])
        restored = self._externals.restore([outputs])
        return list(instructions(ca.Function("kernel", [self._inputs], restored)))

    def _runner(self, outputs: ca.SX) -> Runner:
        # CasADi would call an external function once a row.
        if self._rows <= _MOST_ROWS_FOR_CASADI and not self._externals:
            return _InCasadi(ca.Function("kernel", [self._inputs], [outputs]), self._rows)
        restored = self._externals.restore([outputs])
        return _InNumpy(ca.Function("kernel", [self._inputs], restored, {"cse": True}), self._rows)


def _translate_all(nodes: dict[int, Node], inputs: dict[int, ca.SX], external: External) -> ca.SX:
    symbols = dict(inputs)
    for number, node in nodes.items():
        symbols[number] = translate(node, [symbols[o] for o in node.operands], external)
    return symbols[number]


class _InCasadi:
    def __init__(self, function: ca.Function, rows: int) -> None:
        self._function = function.map(rows)
        self._rows = rows

    def __call__(self, inputs: Sequence[Array]) -> Array:
        table = np.empty((self._rows, len(inputs)))
        for column, values in enumerate(inputs):
            table[:, column] = values
        call = BufferedCall(self._function, [table.ravel()])
        call.run()
        return call.outputs[0][:-1].reshape(self._rows, -1).T

    def totals(self, inputs: Sequence[Array], weights: Array) -> Array:
        return self(inputs) @ weights


class _InNumpy:
    """Runs the instructions of a CasADi function on blocks of rows."""

    def __init__(self, function: ca.Function, rows: int) -> None:
        self._shape = function.nnz_out(0), rows
        self._registers = function.sz_w()
        self._program = list(instructions(function))

    def __call__(self, inputs: Sequence[Array]) -> Array:
        outputs = np.empty(self._shape)
        for start in range(0, self._shape[1], _BLOCK):
            block = slice(start, start + _BLOCK)
            self._run(inputs, block, outputs[:, block])
        return outputs

    def totals(self, inputs: Sequence[Array], weights: Array) -> Array:
        totals, outputs = np.zeros(self._shape[0]), np.empty((self._shape[0], _BLOCK))
        for start in range(0, self._shape[1], _BLOCK):
            block = slice(start, start + _BLOCK)
            filled = outputs[:, : len(weights[block])]
            self._run(inputs, block, filled)
            totals += filled @ weights[block]
        return totals

    def _run(self, columns: Sequence[Array], block: slice, outputs: Array) -> None:
        inputs = [column[block] if len(column) > 1 else column[0] for column in columns]
        work: list[Any] = [None] * self._registers
        for code, ufunc, target, source in self._program:
            if ufunc is not None:
                work[target] = ufunc(*[work[register] for register in source])
            elif code == ca.OP_OUTPUT:
                outputs[target] = work[source]
            else:
                work[target] = inputs[source] if code == ca.OP_INPUT else source
