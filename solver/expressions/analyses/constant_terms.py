"""The constants that are only added to a function, wherever they stand in its sums."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver.expressions.analyses.structure import operand_weights
from solver.expressions.graph.nodes import Tree
from solver.expressions.graph.operations import Op
from solver.objective import Array


class Split(NamedTuple):
    """A function as a constant, and the tree and parameters of the rest."""

    constant: float
    tree: Tree
    parameters: list[Array]


def split_constant(tree: Tree, parameters: Sequence[Array]) -> Split:
    """Each element gets the weight with which it is added to the root, or NaN if it does more."""
    weights: dict[int, float | Array] = {tree.root: 1.0}
    constant, nodes, rest = 0.0, dict(tree.nodes), list(parameters)
    for number, node in reversed(tree.nodes.items()):
        weight = weights.pop(number, 0.0)
        if isinstance(weight, float) and math.isnan(weight):  # most nodes, so NumPy is spared
            weights.update(dict.fromkeys(node.operands, math.nan))
            continue
        weight = np.full(node.length, weight)
        added = np.isfinite(weight)
        if node.op is Op.PARAMETER and added.any():
            constant += weight[added] @ parameters[node.arg][added]
            rest[node.arg] = np.where(added, 0.0, parameters[node.arg])
        elif node.op is Op.LINEAR and added.all():
            coefficients = list(node.arg)
            for place, term in enumerate(map(tree.nodes.__getitem__, node.operands)):
                if term.op is Op.NUMBER:
                    constant += weight.sum() * coefficients[place] * term.arg
                    coefficients[place] = 0.0
            nodes[number] = node._replace(arg=tuple(coefficients))
        shares = operand_weights(tree, parameters, node, weight) if added.any() else None
        if shares is None or node.op in (Op.MUL, Op.DIV):
            others = set(node.operands).difference(operand for operand, _ in shares or ())
            shares = [*(shares or ()), *((operand, math.nan) for operand in others)]
        for operand, share in shares:
            weights[operand] = weights.get(operand, 0.0) + share
    return Split(float(constant), Tree(tree.size, nodes, tree.root), rest)
