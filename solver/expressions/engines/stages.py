"""The steps of a staged evaluation: elementwise kernels, and linear maps between them.

Each can work out its value, pass an adjoint back to its inputs, and give its Jacobian from theirs.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from scipy import sparse

from solver.expressions.engines.jacobians import (
    DENSE_SHARE,
    Matrix,
    picking,
    scale_rows,
    settled,
    stack_rows,
)
from solver.expressions.engines.kernels import Kernel
from solver.expressions.graph.evaluation import compute
from solver.expressions.graph.nodes import UNKNOWNS, Indices, Node, selector, unpack
from solver.expressions.graph.operations import Op
from solver.objective import Array


@dataclass
class Sweep:
    """What is known at one point, by node."""

    size: int
    # The nodes that only pick variables, and which. Their Jacobians need no arithmetic.
    picks: dict[int, Indices]
    values: dict[int, Array]
    slopes: dict[int, Array] = field(default_factory=dict)
    adjoints: dict[int, Array] = field(default_factory=dict)
    jacobians: dict[int, Matrix] = field(default_factory=dict)

    def add_adjoint(self, number: int, share: Array) -> None:
        """The share must be a new array, since it may become the adjoint itself."""
        if number in self.adjoints:
            self.adjoints[number] += share
        else:
            self.adjoints[number] = share

    def jacobian(self, number: int) -> Matrix:
        if number not in self.jacobians:
            if number in self.picks:
                self.jacobians[number] = picking(self.picks[number], self.size)
            else:  # it does not vary
                self.jacobians[number] = sparse.csr_array((len(self.values[number]), self.size))
        return self.jacobians[number]


class Stage(Protocol):
    number: int
    varying: list[int]  # the inputs through which it depends smoothly on the variables

    def forward(self, sweep: Sweep) -> None: ...

    def pull_back(self, sweep: Sweep, adjoint: Array) -> None: ...

    def jacobian(self, sweep: Sweep) -> Matrix: ...


class KernelStage:
    def __init__(self, number: int, kernel: Kernel, inputs: list[int]) -> None:
        self.number = number
        self.kernel = kernel
        self.inputs = inputs
        self.varying = kernel.slope_inputs

    def forward(self, sweep: Sweep) -> None:
        outputs = self.kernel.first([sweep.values[number] for number in self.inputs])
        sweep.values[self.number], sweep.slopes[self.number] = outputs[0], outputs[1:]

    def pull_back(self, sweep: Sweep, adjoint: Array) -> None:
        for number, slope in zip(self.varying, sweep.slopes[self.number], strict=True):
            is_shared = len(sweep.values[number]) < len(slope)
            sweep.add_adjoint(number, slope[None] @ adjoint if is_shared else slope * adjoint)

    def jacobian(self, sweep: Sweep) -> Matrix:
        slopes = sweep.slopes[self.number]
        rows = slopes.shape[1]
        picked = [sweep.picks.get(number, ()) for number in self.varying]
        if len(picked) >= DENSE_SHARE * sweep.size and all(len(one) == 1 for one in picked):
            dense = np.zeros((sweep.size, rows))
            for number, slope in zip(self.varying, slopes, strict=True):
                dense[sweep.picks[number][0]] += slope
            return dense.T
        parts = [self._through(sweep, *pair) for pair in zip(self.varying, slopes, strict=True)]
        return settled(sum(parts[1:], parts[0]))

    @staticmethod
    def _through(sweep: Sweep, number: int, slope: Array) -> Matrix:
        if number in sweep.picks:
            return picking(np.resize(sweep.picks[number], len(slope)), sweep.size, slope)
        inner = sweep.jacobian(number)
        if inner.shape[0] < len(slope):
            return picking(np.zeros(len(slope), np.intp), 1, slope) @ inner
        return scale_rows(slope, inner)


class MapStage:
    """A gather, segment, sum, stack, matmul or peak."""

    def __init__(self, number: int, node: Node, varying: list[int]) -> None:
        self.number = number
        self.varying = varying
        self._node = node

    def forward(self, sweep: Sweep) -> None:
        operands = [sweep.values[operand] for operand in self._node.operands]
        sweep.values[self.number] = compute(self._node, operands)

    def pull_back(self, sweep: Sweep, adjoint: Array) -> None:
        op, operands, arg = self._node.op, self._node.operands, self._node.arg
        source = operands[-1]
        length = len(sweep.values[source])
        match op:
            case Op.GATHER if isinstance(arg, range):
                if source not in sweep.adjoints:
                    sweep.adjoints[source] = np.zeros(length)
                sweep.adjoints[source][selector(arg)] += adjoint
            case Op.GATHER:
                shares = np.bincount(unpack(arg), adjoint, length)
                sweep.add_adjoint(source, np.asarray(shares, dtype=np.float64))
            case Op.SUM:
                sweep.add_adjoint(source, adjoint.repeat(length))
            case Op.SEGMENT:
                sweep.add_adjoint(source, adjoint[unpack(arg)])
            case Op.MATMUL:
                sweep.add_adjoint(source, adjoint @ sweep.values[operands[0]].reshape(-1, arg))
            case Op.STACK:
                ends = np.cumsum([len(sweep.values[operand]) for operand in operands])
                for operand, share in zip(operands, np.split(adjoint, ends[:-1]), strict=True):
                    sweep.add_adjoint(operand, share.copy())

    def jacobian(self, sweep: Sweep) -> Matrix:
        op, operands, arg = self._node.op, self._node.operands, self._node.arg
        if op is Op.STACK:
            return stack_rows([sweep.jacobian(operand) for operand in operands])
        if op is Op.MATMUL:
            matrix = sweep.values[operands[0]].reshape(-1, arg)
            if operands[1] == UNKNOWNS:
                return matrix
            inner = sweep.jacobian(operands[1])
            is_narrow = not isinstance(inner, np.ndarray) and inner.nnz < DENSE_SHARE * sweep.size
            return (sparse.csr_array(matrix) if is_narrow else matrix) @ inner
        inner = sweep.jacobian(operands[0])
        if op is Op.GATHER:
            return inner[unpack(arg)]
        targets = unpack(arg) if op is Op.SEGMENT else np.zeros(inner.shape[0], np.intp)
        return settled(picking(targets, self._node.length).T.tocsr() @ inner)
