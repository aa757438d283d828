"""Nodes of the tree as CasADi SX expressions.

`SX.unary` and `SX.binary` are used throughout: they cost a sixth of what Python's operators do.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import casadi as ca

from solver.expressions.graph.nodes import Node, unpack
from solver.expressions.graph.operations import Op

CODES: dict[Op, int] = {op: getattr(ca, op.entry.casadi) for op in Op if op.entry.casadi}

# Translates a function that CasADi lacks.
External: TypeAlias = Callable[[Op, Sequence[ca.SX]], ca.SX]

_unary, _binary = ca.SX.unary, ca.SX.binary


def elementwise(op: Op, operands: Sequence[ca.SX], external: External) -> ca.SX:
    if (code := CODES.get(op)) is not None:
        return _unary(code, *operands) if len(operands) == 1 else _binary(code, *operands)
    if op is not Op.WHERE:
        return external(op, operands)
    condition, chosen, otherwise = operands
    return _binary(
        ca.OP_ADD,
        _binary(ca.OP_IF_ELSE_ZERO, condition, chosen),
        _binary(ca.OP_IF_ELSE_ZERO, _unary(ca.OP_NOT, condition), otherwise),
    )


def translate(node: Node, operands: Sequence[ca.SX], external: External) -> ca.SX:
    """A literal or an operation, as a dense column."""
    if node.op.entry.value:
        return elementwise(node.op, operands, external)
    match node.op:
        case Op.LINEAR:
            return _linear(node.arg, operands)
        case Op.NUMBER:
            return ca.SX(node.arg)
        case Op.GATHER:
            return pick(operands[0], unpack(node.arg).tolist())
        case Op.SUM:
            return ca.sum1(operands[0])
        case Op.SEGMENT:
            targets = unpack(node.arg).tolist()
            return add_into(node.length, targets, [1.0] * len(targets), operands[0])
        case Op.STACK:
            return ca.vcat(operands)
        case Op.PEAK:
            runs = ca.vertsplit(operands[0], node.arg)
            return _unary(ca.OP_FLOOR, ca.vcat([ca.mmax(run) for run in runs]))
        case Op.CUMSUM:
            return ca.vec(ca.cumsum(ca.reshape(operands[0], node.arg, -1), 0))
        case Op.SPARSE_MATMUL:
            rows, columns = (unpack(positions).tolist() for positions in node.arg)
            products = operands[0] * pick(operands[1], columns)
            return add_into(node.length, rows, [1.0] * len(rows), products)
        case Op.LOCATE:
            table, points = _each_with_each(*operands)
            return ca.densify(ca.sum2(table <= points))
        case Op.TAKE:
            table, indices = _each_with_each(*operands)
            places, _ = _each_with_each(ca.SX(list(range(node.arg))), operands[1])
            return ca.sum2(_binary(ca.OP_IF_ELSE_ZERO, indices == places, table))
    # CasADi stores a matrix column by column, so it sees each of ours transposed.
    left, right = ca.reshape(operands[0], node.arg, -1), ca.reshape(operands[1], -1, node.arg)
    if len(node.shape) == 2:
        return ca.vec(ca.mtimes(right, left))
    return ca.mtimes(left.T, operands[1])


def _each_with_each(table: ca.SX, points: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Both as matrices, with a row for each point and a column for each element of the table."""
    return ca.repmat(table.T, points.numel(), 1), ca.repmat(points, 1, table.numel())


def _linear(weights: Sequence[float], operands: Sequence[ca.SX]) -> ca.SX:
    total = None
    for weight, operand in zip(weights, operands, strict=True):
        if total is not None and weight == -1:
            total = _binary(ca.OP_SUB, total, operand)
        else:
            term = operand if weight == 1 else _binary(ca.OP_MUL, weight, operand)
            total = term if total is None else _binary(ca.OP_ADD, total, term)
    return total


def pick(column: ca.SX, positions: list[int]) -> ca.SX:
    first, count = positions[0] if positions else 0, len(positions)
    if positions == list(range(first, first + count)):  # a slice passes in a third of the time
        return column.get_nz(False, ca.Slice(first, first + count))
    picked = column.get_nz(False, positions)
    return picked if picked.is_column() else picked.T  # a scalar counts as a row


def add_into(length: int, targets: list[int], weights: list[float], terms: ca.SX) -> ca.SX:
    """A column in which each weighted term is added, in order, into its target."""
    pattern = ca.Sparsity(length, len(targets), list(range(len(targets) + 1)), targets)
    return ca.mac(ca.SX(pattern, ca.SX(weights)), terms, ca.SX.zeros(length))
