"""A function's form: quadratic, piecewise, made of batches of like nodes, or a sum of squares."""

from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from solver.expressions.graph.nodes import Batches, Node, Tree, unpack
from solver.expressions.graph.operations import LINEAR_MAPS, Op
from solver.objective import Array

_PIECEWISE = frozenset(op for op in Op if op.entry.piecewise)
_MULTIPLY = frozenset({Op.MUL, Op.SQUARE})
_LEAF_DEGREES = {Op.NUMBER: 0, Op.PARAMETER: 0, Op.VARIABLE: 1, Op.UNKNOWNS: 1}


def is_quadratic(tree: Tree) -> bool:
    """Whether the tree is a polynomial of degree two or less."""
    degrees: dict[int, int] = {}
    for number, node in tree.nodes.items():
        op, operands = node.op, node.operands
        if not operands:
            degree = _LEAF_DEGREES[op]
        elif op in _MULTIPLY:
            degree = degrees[operands[0]] + degrees[operands[-1]]
        elif op in LINEAR_MAPS or (op is Op.WHERE and not degrees[operands[0]]):
            degree = max(map(degrees.__getitem__, operands))
        elif op is Op.DIV and not degrees[operands[1]]:
            degree = degrees[operands[0]]
        else:
            return False
        if degree > 2:
            return False
        degrees[number] = degree
    return True


def is_piecewise(tree: Tree) -> bool:
    return not _PIECEWISE.isdisjoint(map(attrgetter("op"), tree.nodes.values()))


def find_batches(tree: Tree) -> Batches | None:
    """None for a tree that holds vectors."""
    if tree.batches is None:
        tree.batches = _group(tree)
    return tree.batches


def _group(tree: Tree) -> Batches | None:
    depths: dict[int, int] = {}
    groups: defaultdict[tuple[int, Op], list[int]] = defaultdict(list)
    depth_of, operations, linear = depths.__getitem__, 0, Op.LINEAR
    for number, node in tree.nodes.items():
        if node.shape:
            return None
        op, operands = node.op, node.operands
        depths[number] = depth = 1 + max(map(depth_of, operands)) if operands else 0
        groups[depth, op].append(number)
        operations += len(operands) if op is linear else 1
    order = sorted(groups, key=lambda key: (key[0], key[1]._name_))
    return Batches([groups[key] for key in order], operations)


class Squares(NamedTuple):
    """c + Σ w r² with w ≥ 0: the nodes r, and the weights of their elements end to end."""

    residuals: tuple[int, ...]
    weights: Array


def squares(tree: Tree, parameters: Sequence[Array]) -> Squares | None:
    weights: dict[int, float | Array] = {tree.root: 1.0}
    found: dict[int, Array] = {}
    for number, node in reversed(tree.nodes.items()):
        if (weight := weights.get(number)) is None:
            continue
        if node.op is Op.SQUARE:
            found[node.operands[0]] = np.full(node.length, weight)
        elif (shares := operand_weights(tree, parameters, node, weight)) is None:
            return None
        else:
            for operand, share in shares:
                weights[operand] = weights.get(operand, 0.0) + share
    if not found:
        return None
    every = np.concatenate(list(found.values()))
    return Squares(tuple(found), every) if np.isfinite(every).all() and every.min() >= 0 else None


def operand_weights(
    tree: Tree, parameters: Sequence[Array], node: Node, weight: float | Array
) -> list[tuple[int, float | Array]] | None:
    """The weights that a node passes to its operands, if it is linear in them."""
    op, operands = node.op, node.operands
    shares: list[tuple[int, float | Array]]
    if op in (Op.NUMBER, Op.PARAMETER):
        return []
    if op is Op.SUM:
        return [(operands[0], weight)]
    if op is Op.SEGMENT:
        return [(operands[0], np.full(node.length, weight)[unpack(node.arg)])]
    if op is Op.STACK:
        ends = np.cumsum([tree.nodes[operand].length for operand in operands])
        parts = np.split(np.full(ends[-1], weight), ends[:-1])
        return [(o, part) for o, part in zip(operands, parts, strict=True) if part.any()]
    if op is Op.GATHER:
        spread = np.full(node.length, weight)
        length = tree.nodes[operands[0]].length
        return [(operands[0], np.bincount(unpack(node.arg), spread, length).astype(np.float64))]
    if op is Op.LINEAR:
        shares = [(operand, weight * c) for operand, c in zip(operands, node.arg, strict=True)]
    elif op in (Op.MUL, Op.DIV):
        first, second = (_constant(tree, parameters, operand) for operand in operands)
        if second is not None:
            shares = [(operands[0], weight * (second if op is Op.MUL else 1 / second))]
        elif first is not None and op is Op.MUL:
            shares = [(operands[1], weight * first)]
        else:
            return None
    else:
        return None
    if not node.shape:
        return shares
    return [
        (operand, share if tree.nodes[operand].shape else np.full(node.length, share).sum())
        for operand, share in shares
    ]


def _constant(tree: Tree, parameters: Sequence[Array], number: int) -> Array | None:
    node = tree.nodes[number]
    if node.op is Op.NUMBER:
        return np.array([node.arg])
    return parameters[node.arg] if node.op is Op.PARAMETER else None
