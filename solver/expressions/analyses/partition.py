"""Where a tree is cut into elementwise kernels and the maps between them."""

from collections import defaultdict
from collections.abc import Sequence

from solver.expressions.graph.nodes import Tree, reachable
from solver.expressions.graph.operations import ELEMENTWISE, Op

# A part that several kernels share is repeated in each, since a kernel that reads the variables
# directly has the cheapest Hessian. Past this many it gets its own, to keep the work linear.
_MOST_COPIES = 4


def partition(tree: Tree, roots: Sequence[int]) -> dict[int, list[int]]:
    """The nodes whose values are kept, in order, each with the nodes of its kernel if it is one."""
    kept = set(roots)
    kernels_of: defaultdict[int, set[int]] = defaultdict(set)
    members: defaultdict[int, list[int]] = defaultdict(list)
    for number in reversed(reachable(tree.nodes.__getitem__, roots)):
        node = tree.nodes[number]
        kernels = kernels_of.pop(number, set())
        if node.op in ELEMENTWISE:
            if (
                number in kept
                or len(kernels) > _MOST_COPIES
                or _stands_apart(tree, number, kernels)
            ):
                kept.add(number)
                kernels = {number}
            for operand in node.operands:
                kernels_of[operand] |= kernels
        elif node.op is not Op.NUMBER:
            kept.update((number, *node.operands))
            continue
        for kernel in kernels:
            members[kernel].append(number)
    return {number: members[number][::-1] for number in sorted(kept)}


def _stands_apart(tree: Tree, number: int, kernels: set[int]) -> bool:
    """Whether this is a scalar that can have an infinite slope, and rows would share it.

    The slope must multiply the rows' total. Row by row it would give 0 × ∞ or ∞ − ∞.
    """
    node = tree.nodes[number]
    if node.shape or node.op not in (Op.SQRT, Op.CBRT, Op.POW):
        return False
    exponent = tree.nodes[node.operands[-1]]
    if node.op is Op.POW and exponent.op is Op.NUMBER and exponent.arg.is_integer():
        return False
    return any(tree.nodes[kernel].shape for kernel in kernels)
