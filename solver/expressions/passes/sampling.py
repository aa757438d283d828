"""An expression on a sample of its rows.

This comes after the data are folded, so `t - t[0]` and `mean(t)` keep their values. Whatever mixes
rows and depends on the variables is still worked out whole, and then sampled.
"""

from collections.abc import Sequence

import numpy as np

from solver.expressions.graph.nodes import Indices, Node, Tree, pack, unpack
from solver.expressions.graph.operations import ELEMENTWISE, LOOK_UPS, Op
from solver.objective import Array

_BY_ROW = ELEMENTWISE | {Op.PARAMETER}


def sample_rows(
    tree: Tree, parameters: Sequence[Array], length: int, rows: Indices
) -> tuple[Tree, list[Array]]:
    """These rows of a root that has `length`. A sum of that length is estimated from them."""
    sampled, whole = _uses(tree, length)
    nodes: dict[int, Node] = {}
    values = list(parameters)
    shift, shape = max(tree.nodes) + 1, (len(rows),)

    def constant(array: Array) -> Node:
        values.append(array.ravel())
        return Node(Op.PARAMETER, (), len(values) - 1, array.shape)

    for number, node in tree.nodes.items():
        op, operands, arg, _ = node
        if number in whole and _is_long_sum(tree, node, length):
            nodes[number + 2 * shift] = node._replace(operands=(operands[0] + shift,))
            nodes[number] = Node(Op.LINEAR, (number + 2 * shift,), (length / len(rows),), ())
        elif number in whole:
            nodes[number] = node
        if number not in sampled:
            continue
        if op is Op.PARAMETER:
            part = constant(parameters[arg][rows])
        elif op in ELEMENTWISE:
            shifted = (o + shift if tree.nodes[o].shape else o for o in operands)
            part = Node(op, tuple(shifted), arg, shape)
        elif op is Op.GATHER:
            part = Node(op, operands, pack(unpack(arg)[rows]), shape)
        elif op in LOOK_UPS:
            part = Node(op, (operands[0], operands[1] + shift), arg, shape)
        elif _is_matrix_times_vector(node):
            matrix = parameters[tree.nodes[operands[0]].arg].reshape(length, arg)
            nodes[number + 2 * shift] = constant(np.ascontiguousarray(matrix[rows]))
            part = Node(op, (number + 2 * shift, operands[1]), arg, shape)
        else:
            part = Node(Op.GATHER, (number,), pack(rows), shape)
        nodes[number + shift] = part
    return Tree(tree.size, nodes, tree.root + shift * (tree.root in sampled)), values


def repeated(tree: Tree, length: int) -> Tree:
    """A tree of one element, with that element in every row."""
    root, places = max(tree.nodes) + 1, pack(np.zeros(length, np.intp))
    return Tree(
        tree.size, tree.nodes | {root: Node(Op.GATHER, (tree.root,), places, (length,))}, root
    )


def longest_sum(tree: Tree) -> int:
    sums = (node for node in tree.nodes.values() if node.op is Op.SUM)
    return max((tree.nodes[node.operands[0]].length for node in sums), default=0)


def _is_long_sum(tree: Tree, node: Node, length: int) -> bool:
    """In a vector, such a sum is no average of like terms but a part of the model."""
    is_scalar = not tree.nodes[tree.root].shape
    return is_scalar and node.op is Op.SUM and tree.nodes[node.operands[0]].length == length


def _is_matrix_times_vector(node: Node) -> bool:
    return node.op is Op.MATMUL and len(node.shape) == 1


def _uses(tree: Tree, length: int) -> tuple[set[int], set[int]]:
    """The nodes that are needed on the sample, and those that are needed whole."""
    sampled: set[int] = set()
    whole: set[int] = set()
    (sampled if tree.nodes[tree.root].length == length else whole).add(tree.root)
    for number, node in reversed(tree.nodes.items()):
        if number in sampled:
            if node.op in _BY_ROW:
                for operand in node.operands:
                    (sampled if tree.nodes[operand].shape else whole).add(operand)
            elif node.op in LOOK_UPS:
                whole.add(node.operands[0])
                sampled.add(node.operands[1])
            elif node.op is Op.GATHER or _is_matrix_times_vector(node):
                whole.add(node.operands[-1])
            else:
                whole.add(number)
        if number in whole:
            (sampled if _is_long_sum(tree, node, length) else whole).update(node.operands)
    return sampled, whole
