"""What the tree tells of a function's form: quadratic, piecewise, or a sum of squares."""

import math
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from solver.expressions.tree.nodes import Tree, unpack
from solver.objective import Array

_KEEP_DEGREE = frozenset({"linear", "gather", "segment", "sum", "stack", "matmul"})
_PIECEWISE = frozenset({"where", "abs", "sign", "minimum", "maximum", "atan2"})
_LEAF_DEGREES = {"number": 0, "parameter": 0, "variable": 1, "unknowns": 1}


def is_quadratic(tree: Tree) -> bool:
    """Whether the tree is a polynomial of degree two or less."""
    degrees: dict[int, int] = {}
    for number, (operation, operands, _, _) in tree.nodes.items():
        if not operands:
            degree = _LEAF_DEGREES[operation]
        elif operation in _KEEP_DEGREE or (operation == "where" and not degrees[operands[0]]):
            degree = max(map(degrees.__getitem__, operands))
        elif operation in ("mul", "square"):
            degree = degrees[operands[0]] + degrees[operands[-1]]
        elif operation == "div" and not degrees[operands[1]]:
            degree = degrees[operands[0]]
        else:
            return False
        if degree > 2:
            return False
        degrees[number] = degree
    return True


def is_piecewise(tree: Tree) -> bool:
    return not _PIECEWISE.isdisjoint(map(itemgetter(0), tree.nodes.values()))


class Squares(NamedTuple):
    """c + Σ w r² with w ≥ 0: the nodes r, and the weights of their elements end to end."""

    residuals: tuple[int, ...]
    weights: Array


def squares(tree: Tree, parameters: Sequence[Array]) -> Squares | None:
    weights: dict[int, float | Array] = {tree.root: 1.0}
    found: dict[int, Array] = {}
    for number in reversed(tree.nodes):
        if (weight := weights.get(number)) is None:
            continue
        operation, operands, _, shape = tree.nodes[number]
        if operation == "square":
            found[operands[0]] = np.full(math.prod(shape), weight)
        elif (shares := _shares(tree, parameters, number, weight)) is None:
            return None
        else:
            for operand, share in shares:
                weights[operand] = weights.get(operand, 0.0) + share
    if not found:
        return None
    every = np.concatenate(list(found.values()))
    return Squares(tuple(found), every) if np.isfinite(every).all() and every.min() >= 0 else None


def _shares(
    tree: Tree, parameters: Sequence[Array], number: int, weight: float | Array
) -> list[tuple[int, float | Array]] | None:
    """The weights that a node passes to its operands, if it is linear in them."""
    operation, operands, detail, shape = tree.nodes[number]
    shares: list[tuple[int, float | Array]]
    if operation in ("number", "parameter"):
        return []
    if operation == "sum":
        return [(operands[0], weight)]
    if operation == "segment":
        return [(operands[0], np.full(math.prod(shape), weight)[unpack(detail)])]
    if operation == "stack":
        ends = np.cumsum([math.prod(tree.nodes[operand][3]) for operand in operands])
        parts = np.split(np.full(ends[-1], weight), ends[:-1])
        return [(o, part) for o, part in zip(operands, parts, strict=True) if part.any()]
    if operation == "gather":
        spread = np.full(math.prod(shape), weight)
        length = math.prod(tree.nodes[operands[0]][3])
        return [(operands[0], np.bincount(unpack(detail), spread, length).astype(np.float64))]
    if operation == "linear":
        shares = [(operand, weight * c) for operand, c in zip(operands, detail, strict=True)]
    elif operation in ("mul", "div"):
        first, second = (_constant(tree, parameters, operand) for operand in operands)
        if second is not None:
            shares = [(operands[0], weight * (second if operation == "mul" else 1 / second))]
        elif first is not None and operation == "mul":
            shares = [(operands[1], weight * first)]
        else:
            return None
    else:
        return None
    if not shape:
        return shares
    return [
        (operand, share if tree.nodes[operand][3] else np.full(math.prod(shape), share).sum())
        for operand, share in shares
    ]


def _constant(tree: Tree, parameters: Sequence[Array], number: int) -> Array | None:
    operation, _, detail, _ = tree.nodes[number]
    if operation == "number":
        return np.array([detail])
    return parameters[detail] if operation == "parameter" else None
