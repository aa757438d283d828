"""Like nodes of a scalar tree, which can be worked on together as one vector."""

from collections import defaultdict
from typing import NamedTuple

from solver.expressions.tree.nodes import Tree


class Batches(NamedTuple):
    """The nodes by depth and operation, operands first, and their count of scalar operations."""

    groups: list[list[int]]
    operations: int


def find_batches(tree: Tree) -> Batches | None:
    """None for a tree that holds vectors."""
    depths: dict[int, int] = {}
    groups: defaultdict[tuple[int, str], list[int]] = defaultdict(list)
    depth_of, operations = depths.__getitem__, 0
    for number, (operation, operands, _, shape) in tree.nodes.items():
        if shape:
            return None
        depths[number] = depth = 1 + max(map(depth_of, operands)) if operands else 0
        groups[depth, operation].append(number)
        operations += len(operands) if operation == "linear" else 1
    return Batches([groups[key] for key in sorted(groups)], operations)
