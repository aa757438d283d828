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
            return _unary(ca.OP_FLOOR, ca.mmax(operands[0]))
    return ca.mtimes(ca.reshape(operands[0], node.arg, node.shape[0]).T, operands[1])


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
    picked = column.get_nz(False, positions)
    return picked if picked.is_column() else picked.T  # a scalar counts as a row


def add_into(length: int, targets: list[int], weights: list[float], terms: ca.SX) -> ca.SX:
    """A column in which each weighted term is added, in order, into its target."""
    pattern = ca.Sparsity(length, len(targets), list(range(len(targets) + 1)), targets)
    sums = ca.mtimes(ca.SX(pattern, weights), terms)
    return sums if sums.is_dense() else ca.densify(sums)
