"""Which variables each node depends on, and which of them enter linearly or as phases."""

from collections import defaultdict
from collections.abc import Iterable

from solver.expressions.graph.nodes import UNKNOWNS, Tree, unpack
from solver.expressions.graph.operations import LINEAR_MAPS, Op

_LINEAR_IN_PLACES = {Op.MUL: (0, 1), Op.DIV: (0,), Op.WHERE: (1, 2), Op.TAKE: (0,)}


def dependencies(tree: Tree) -> dict[int, frozenset[int]]:
    """For each node, the indices of the variables below it."""
    below: dict[int, frozenset[int]] = {}
    for number, node in tree.nodes.items():
        if node.op is Op.VARIABLE:
            below[number] = frozenset([node.arg])
        elif node.op is Op.UNKNOWNS:
            below[number] = frozenset(range(tree.size))
        elif node.op is Op.GATHER and node.operands == (UNKNOWNS,):
            below[number] = frozenset(unpack(node.arg).tolist())
        else:
            below[number] = frozenset[int]().union(*(below[o] for o in node.operands))
    return below


def linear_variables(tree: Tree, among: Iterable[int]) -> list[int]:
    """Many variables in which the tree is affine, all at once, whatever the others are."""
    below, linear = dependencies(tree), set(among)
    cofactors: defaultdict[int, set[int]] = defaultdict(set)
    for node in tree.nodes.values():
        if node.op in LINEAR_MAPS:
            continue
        for place, operand in enumerate(node.operands):
            if place not in _LINEAR_IN_PLACES.get(node.op, ()):
                linear -= below[operand]
            elif node.op is Op.MUL:
                for variable in below[operand]:
                    cofactors[variable] |= below[node.operands[1 - place]]
    chosen: set[int] = set()
    # Of a*(1 + b*s + c*t), that takes b and c.
    for variable in sorted(linear, key=lambda v: (len(cofactors[v] & linear), v)):
        if cofactors[variable].isdisjoint({variable, *chosen}):
            chosen.add(variable)
    return sorted(chosen)


def phases(tree: Tree) -> list[int]:
    """The variables that are only ever added to angles, so that 2π more changes nothing."""
    matters = {tree.root}  # the nodes in which 2π more would
    for number, node in reversed(tree.nodes.items()):
        if node.op is Op.LINEAR and number not in matters:
            terms = zip(node.arg, node.operands, strict=True)
            matters.update(operand for weight, operand in terms if weight % 1)
        elif not node.op.entry.periodic:
            matters.update(node.operands)
    if UNKNOWNS in tree.nodes:
        return []
    variables = ((n, node) for n, node in tree.nodes.items() if node.op is Op.VARIABLE)
    return sorted(node.arg for number, node in variables if number not in matters)
