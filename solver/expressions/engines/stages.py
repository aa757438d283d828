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
    running_totals,
    scale_rows,
    settled,
    stack_rows,
    with_pattern,
)
from solver.expressions.engines.kernels import Kernel
from solver.expressions.engines.summed import SummedKernel
from solver.expressions.graph.evaluation import compute
from solver.expressions.graph.nodes import UNKNOWNS, Indices, Node, selector, unpack
from solver.expressions.graph.operations import MATRIX_PRODUCTS, Op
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
    for_pattern: bool = False  # its Jacobians must have a nonzero wherever any point's may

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
    def __init__(self, number: int, kernel: Kernel | SummedKernel, inputs: list[int]) -> None:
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
    """Any node that is not elementwise."""

    def __init__(self, number: int, node: Node, varying: list[int]) -> None:
        self.number = number
        self.varying = varying
        self._node = node

    def forward(self, sweep: Sweep) -> None:
        operands = [sweep.values[operand] for operand in self._node.operands]
        sweep.values[self.number] = compute(self._node, operands)

    def pull_back(self, sweep: Sweep, adjoint: Array) -> None:
        op, operands, arg = self._node.op, self._node.operands, self._node.arg
        source = operands[0 if op is Op.TAKE else -1]
        length = len(sweep.values[source])
        match op:
            case Op.GATHER if isinstance(arg, range):
                if source not in sweep.adjoints:
                    sweep.adjoints[source] = np.zeros(length)
                sweep.adjoints[source][selector(arg)] += adjoint
            case Op.GATHER | Op.TAKE:
                shares = np.bincount(self._positions(sweep), adjoint, length)
                sweep.add_adjoint(source, np.asarray(shares, dtype=np.float64))
            case Op.SPARSE_MATMUL:
                products = sweep.values[operands[0]] * adjoint[selector(arg.rows)]
                shares = np.bincount(unpack(arg.columns), products, length)
                sweep.add_adjoint(source, np.asarray(shares, dtype=np.float64))
            case Op.SUM:
                sweep.add_adjoint(source, adjoint.repeat(length))
            case Op.SEGMENT:
                sweep.add_adjoint(source, adjoint[unpack(arg)])
            case Op.CUMSUM:
                from_the_end = adjoint.reshape(-1, arg)[:, ::-1].cumsum(axis=1)
                sweep.add_adjoint(source, from_the_end[:, ::-1].flatten())
            case Op.MATMUL:
                matrix = sweep.values[operands[0]].reshape(-1, arg)
                sweep.add_adjoint(source, (adjoint.reshape(self._node.shape).T @ matrix).T.ravel())
            case Op.STACK:
                ends = np.cumsum([len(sweep.values[operand]) for operand in operands])
                for operand, share in zip(operands, np.split(adjoint, ends[:-1]), strict=True):
                    sweep.add_adjoint(operand, share.copy())

    def jacobian(self, sweep: Sweep) -> Matrix:
        op, operands, arg = self._node.op, self._node.operands, self._node.arg
        if op is Op.STACK:
            return stack_rows([sweep.jacobian(operand) for operand in operands])
        if op in MATRIX_PRODUCTS:
            matrix = self._matrix(sweep)
            if operands[1] == UNKNOWNS:
                return settled(matrix)
            inner = sweep.jacobian(operands[1])
            is_narrow = not isinstance(inner, np.ndarray) and inner.nnz < DENSE_SHARE * sweep.size
            product = (sparse.csr_array(matrix) if is_narrow else matrix) @ inner
            return product if isinstance(matrix, np.ndarray) else settled(product)
        inner = sweep.jacobian(operands[0])
        if op is Op.CUMSUM:
            return running_totals(inner, arg)
        if op is Op.TAKE and sweep.for_pattern:
            anywhere = sparse.csr_array(inner.sum(axis=0)[None])
            return anywhere[np.zeros(self._node.length, np.intp)]
        if op in (Op.GATHER, Op.TAKE):
            return inner[self._positions(sweep)]
        targets = unpack(arg) if op is Op.SEGMENT else np.zeros(inner.shape[0], np.intp)
        return settled(picking(targets, self._node.length).T.tocsr() @ inner)

    def _positions(self, sweep: Sweep) -> Indices:
        """Of the elements that a gather or a take picks."""
        op, operands, arg, _ = self._node
        return unpack(arg) if op is Op.GATHER else sweep.values[operands[1]].astype(np.intp)

    def _matrix(self, sweep: Sweep) -> Matrix:
        """Of a product, as it acts on the flat second operand."""
        op, operands, arg, shape = self._node
        entries = sweep.values[operands[0]]
        if op is Op.SPARSE_MATMUL:
            return with_pattern(entries, self._node, len(sweep.values[operands[1]]))
        if len(shape) == 1:
            return entries.reshape(-1, arg)
        return sparse.kron(entries.reshape(-1, arg), sparse.eye_array(shape[1]), format="csr")
