"""Nodes of the tree as CasADi SX expressions.

`SX.unary` and `SX.binary` are used throughout: they cost a sixth of what Python's operators do.
"""

import math
from collections.abc import Sequence

import casadi as ca

from solver.expressions.tree.nodes import Node, unpack
from solver.expressions.tree.operations import ELEMENTWISE

_OTHER_NAMES = {"square": "sq", "abs": "fabs", "minimum": "fmin", "maximum": "fmax"}
_NEVER_OF_A_VARIABLE = ("log2", "log10")
CODES: dict[str, int] = {
    name: getattr(ca, f"OP_{_OTHER_NAMES.get(name, name).upper()}")
    for name in ELEMENTWISE
    if name not in ("where", *_NEVER_OF_A_VARIABLE)
}

_unary, _binary = ca.SX.unary, ca.SX.binary


def elementwise(operation: str, operands: Sequence[ca.SX]) -> ca.SX:
    if len(operands) == 1:
        return _unary(CODES[operation], operands[0])
    if len(operands) == 2:
        return _binary(CODES[operation], operands[0], operands[1])
    condition, chosen, otherwise = operands
    return _binary(
        ca.OP_ADD,
        _binary(ca.OP_IF_ELSE_ZERO, condition, chosen),
        _binary(ca.OP_IF_ELSE_ZERO, _unary(ca.OP_NOT, condition), otherwise),
    )


def translate(node: Node, operands: Sequence[ca.SX]) -> ca.SX:
    """A literal or an operation, as a dense column."""
    operation, _, detail, shape = node
    if operation in ELEMENTWISE:
        return elementwise(operation, operands)
    match operation:
        case "number":
            return ca.SX(detail)
        case "linear":
            return _linear(detail, operands)
        case "gather":
            return pick(operands[0], unpack(detail).tolist())
        case "sum":
            return ca.sum1(operands[0])
        case "segment":
            targets = unpack(detail).tolist()
            return add_into(math.prod(shape), targets, [1.0] * len(targets), operands[0])
        case "stack":
            return ca.vcat(operands)
        case "peak":
            return _unary(ca.OP_FLOOR, ca.mmax(operands[0]))
    return ca.mtimes(ca.reshape(operands[0], detail, shape[0]).T, operands[1])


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
