"""An upper bound on the Hessian's nonzeros, read from the tree before anything is built."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from solver.expressions.analyses.partition import partition
from solver.expressions.base.errors import LimitError
from solver.expressions.base.limits import DEFAULT_LIMITS, Limits
from solver.expressions.graph.nodes import Indices, Node, Pattern, Tree, reachable, unpack
from solver.expressions.graph.operations import ELEMENTWISE, Op

_BYTES_AN_ENTRY = 32  # four copies exist while a Hessian is put together and factorized
_BYTES_A_SYMBOLIC_ENTRY = 200  # a scalar graph holds a formula for each
_BYTES_A_SLOPE = 16  # a Jacobian is held beside a scaled copy
_LARGEST_ALWAYS_DENSE = 200
_DENSE_SHARE = 0.1
_MOST_SOURCES = 64  # more are merged into one, which keeps the work linear
_PRODUCTS = frozenset({Op.MUL, Op.DIV})
_CONSTANTS = frozenset({Op.NUMBER, Op.PARAMETER})
_PICKING = _CONSTANTS | {Op.UNKNOWNS, Op.VARIABLE, Op.GATHER}
_MIXING = frozenset({Op.CUMSUM, Op.SPARSE_MATMUL, Op.TAKE})
_MOST_DIAGONALS = 1_000
_LARGEST_ALWAYS_FORMED = 2_000
_CUBE_A_SLOPE = 5_000  # at this order³, dense factors cost as much as conjugate gradients
_FEW_NEIGHBOURS = 30
ENTRIES_A_SLOPE = 6  # up to this many, a product of Jacobians is worth forming

Width: TypeAlias = int | Indices  # the same for all of a node's elements, or one for each


def is_dense(size: int, entries: int) -> bool:
    """Whether a Hessian with so many nonzeros is best stored and factorized whole."""
    return size <= _LARGEST_ALWAYS_DENSE or entries >= _DENSE_SHARE * size**2


def check_hessian_size(tree: Tree, limits: Limits) -> None:
    if is_implicit(tree) and _BYTES_A_SLOPE * _slopes_held(tree) <= limits.hessian_bytes:
        return
    _check_entries(tree, limits)
    _check_jacobians(tree, limits)


def is_implicit(tree: Tree) -> bool:
    """Whether the Hessian is best left as products of Jacobians."""
    if tree.size <= _LARGEST_ALWAYS_FORMED:
        return False
    entries = hessian_entries(tree)
    if entries <= _FEW_NEIGHBOURS * tree.size or tree.is_mostly_scalar():
        return False
    if not (slopes := _slopes_held(tree)):
        return False
    if _BYTES_AN_ENTRY * entries > DEFAULT_LIMITS.hessian_bytes:
        return True
    is_slow_to_factor = is_dense(tree.size, entries) and tree.size**3 > _CUBE_A_SLOPE * slopes
    return is_slow_to_factor or entries > ENTRIES_A_SLOPE * slopes


def implicit_jacobians(tree: Tree) -> tuple[set[int], set[int]]:
    """The nodes whose Jacobians an implicit Hessian forms, and the running totals that it does not.

    A scalar's slopes come from a backward sweep, which needs no Jacobian of what lies below it.
    """
    wanted: set[int] = set()
    formed: set[int] = set()
    for number, members in reversed(partition(tree, [tree.root]).items()):
        node = tree.nodes[number]
        inputs = {o for m in members or [number] for o in tree.nodes[m].operands} - set(members)
        if number in wanted and node.length > 1 and not node.op.entry.stepwise:
            wanted |= inputs
            formed |= inputs
        elif any(_curves(tree, member) for member in members):
            wanted |= inputs
    totals = {number for number in wanted - formed if tree.nodes[number].op is Op.CUMSUM}
    if len({tree.nodes[number].arg for number in totals}) > 1:
        return wanted, set()
    return wanted - totals, totals


def _slopes_held(tree: Tree) -> int:
    """By an implicit Hessian. It is 0 where terms only pick variables, which needs no Jacobian."""
    if tree.implicit_slopes is None:
        reach, (formed, totals) = _Reach(tree), implicit_jacobians(tree)
        only_picks = not totals and all(tree.nodes[number].op in _PICKING for number in formed)
        tree.implicit_slopes = 0 if only_picks else sum(_slopes(tree, reach, n) for n in formed)
    return tree.implicit_slopes


def has_small_jacobians(tree: Tree, numbers: Iterable[int]) -> bool:
    """Whether those of these nodes, and of all below them, can be formed."""
    reach, most = _Reach(tree), DEFAULT_LIMITS.hessian_bytes // _BYTES_A_SLOPE
    below = reachable(tree.nodes.__getitem__, list(numbers))
    longest = max(tree.nodes[number].length for number in below)
    bound = min(most, ENTRIES_A_SLOPE * _slopes_held(tree) + _FEW_NEIGHBOURS * longest)
    return all(_slopes(tree, reach, number) <= bound for number in below)


def _slopes(tree: Tree, reach: "_Reach", number: int) -> int:
    length = tree.nodes[number].length
    slopes = _total(reach.width(number), length)
    return length * tree.size if slopes >= _DENSE_SHARE * length * tree.size else slopes


def _check_entries(tree: Tree, limits: Limits) -> None:
    if _BYTES_A_SYMBOLIC_ENTRY * tree.size**2 <= limits.hessian_bytes:
        return
    each = _BYTES_A_SYMBOLIC_ENTRY if tree.is_mostly_scalar() else _BYTES_AN_ENTRY
    if (needed := each * hessian_entries(tree)) > limits.hessian_bytes:
        raise LimitError(
            f"This expression couples so many of its {tree.size:,} variables that its Hessian "
            f"takes up to {needed:,} bytes, and the Hessian memory limit is "
            f"{limits.hessian_bytes:,}. Use fewer variables, or terms that each hold only a few.",
            limit="hessian_bytes",
        )


def _check_jacobians(tree: Tree, limits: Limits) -> None:
    """The Hessian is made of Jacobians, which can be far larger than it is.

    Products of two matrices and maps that mix elements get there from little data. Other formulas
    may go as far as the memory does.
    """
    varying = [node for node in tree.nodes.values() if node.shape and node.operands]
    if not any(map(_mixes, varying)):
        return
    most = limits.hessian_bytes // _BYTES_A_SLOPE
    if tree.size * max(node.length for node in varying) <= most:
        return
    reach = _Reach(tree)
    for number in _with_jacobians(tree):
        length, slopes = tree.nodes[number].length, _slopes(tree, reach, number)
        if slopes > most:
            raise LimitError(
                f"A part of this expression has {length:,} elements that depend on so many of its "
                f"{tree.size:,} variables that their derivatives take up to "
                f"{_BYTES_A_SLOPE * slopes:,} bytes, and the Hessian memory limit is "
                f"{limits.hessian_bytes:,}. Use fewer variables or less data.",
                limit="hessian_bytes",
            )


def _mixes(node: Node) -> bool:
    return node.op in _MIXING or (node.op is Op.MATMUL and len(node.shape) == 2)


def _with_jacobians(tree: Tree) -> list[int]:
    """The maps that lie below a curved function, and their operands."""
    curved: set[int] = set()
    found: set[int] = set()
    for number, (op, operands, _, _) in reversed(tree.nodes.items()):
        if not op.entry.stepwise and (_curves(tree, number) or number in curved):
            curved.update(operands)
            if op not in ELEMENTWISE:
                found.update((number, *operands))
    return sorted(found)


def _curves(tree: Tree, number: int) -> bool:
    op, operands, _, _ = tree.nodes[number]
    is_scaling = op is Op.MUL and any(tree.nodes[o].op in _CONSTANTS for o in operands)
    return op in ELEMENTWISE and not op.entry.straight and not is_scaling


def _total(each: Width, length: int) -> int:
    return int(each.sum(dtype=np.float64)) if isinstance(each, np.ndarray) else each * length


def hessian_entries(tree: Tree) -> int:
    if tree.hessian_entries is None:
        tree.hessian_entries = _count_entries(tree)
    return tree.hessian_entries


def _count_entries(tree: Tree) -> int:
    """Each element of a nonlinear term can couple all the variables that it depends on."""
    reach = _Reach(tree)
    entries, outermost = 0, {tree.root}
    for number, node in reversed(tree.nodes.items()):
        op = node.op
        if number not in outermost or op.entry.stepwise:
            continue
        if op in _PRODUCTS:
            first, second = map(reach.width, node.operands)
            each = second * (2 * first + (second if op is Op.DIV else 0))
            entries += min(_total(each, node.length), reach.spread(number) ** 2)
        if op in _PRODUCTS or op.entry.straight or op not in ELEMENTWISE:
            outermost.update(node.operands)
        else:
            pairs = _total(reach.width(number) ** 2, node.length)
            entries += min(pairs - reach.repeated_pairs(number), reach.spread(number) ** 2)
    return min(entries, tree.size**2)


class _Reach:
    """How many variables one element of a node depends on (width), and all its elements (spread).

    A node is traced back through elementwise operations to its sources, so that a source that is
    used twice counts once.
    """

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._sources: dict[int, frozenset[int]] = {}
        self._widths: dict[int, Width] = {}
        self._repeats: dict[int, int] = {}
        self._spreads: dict[int, int] = {}
        for number, node in tree.nodes.items():
            self._sources[number] = self._trace(number, node)

    def width(self, number: int) -> Width:
        total, size = sum(map(self._widths.__getitem__, self._sources[number])), self._tree.size
        return np.minimum(total, size) if isinstance(total, np.ndarray) else min(total, size)

    def _widest(self, number: int) -> int:
        width = self.width(number)
        return int(width.max()) if isinstance(width, np.ndarray) else width

    def repeated_pairs(self, number: int) -> int:
        """How many of the pairs of variables within its elements are known to be counted twice."""
        if not self._repeats or self._widest(number) == self._tree.size:
            return 0
        return sum(self._repeats.get(source, 0) for source in self._sources[number])

    def spread(self, number: int) -> int:
        return min(sum(map(self._spreads.__getitem__, self._sources[number])), self._tree.size)

    def _trace(self, number: int, node: Node) -> frozenset[int]:
        if node.op.entry.stepwise or node.op in _CONSTANTS:
            return frozenset()
        if node.op in ELEMENTWISE:
            if len(node.operands) == 1:
                return self._sources[node.operands[0]]
            sources = map(self._sources.__getitem__, node.operands)
            self._sources[number] = frozenset().union(*sources)
            if len(self._sources[number]) <= _MOST_SOURCES:
                return self._sources[number]
        self._widths[number], self._spreads[number] = self._measure(number, node)
        return frozenset([number])

    def _measure(self, number: int, node: Node) -> tuple[Width, int]:
        if not node.operands:
            return 1, node.length
        if node.op in ELEMENTWISE:
            return self.width(number), self.spread(number)
        width, spread = max(map(self._widest, node.operands)), sum(map(self.spread, node.operands))
        if node.op is Op.GATHER:
            spread = min(spread, width * node.length)
        elif node.op is Op.SEGMENT:
            width = min(spread, width * int(np.bincount(unpack(node.arg)).max()))
        elif node.op in (Op.MATMUL, Op.CUMSUM):
            width = min(spread, width * node.arg)
        elif node.op is Op.SPARSE_MATMUL:
            widths = np.minimum(
                spread, width * np.bincount(unpack(node.arg.rows), None, node.length)
            )
            if (pairs := _pairs_on_diagonals(node.arg)) is not None:
                self._repeats[number] = max(0, _total(widths**2, node.length) - width**2 * pairs)
            return widths, spread
        elif node.op is not Op.STACK:
            width = spread
        return width, spread


def _pairs_on_diagonals(pattern: Pattern) -> int | None:
    """A bound on the nonzeros of AᵀA for a band or a stencil, whose rows repeat the same pairs."""
    rows, columns = map(unpack, pattern)
    anchors = np.zeros(rows.max() + 1, np.intp)
    anchors[rows] = columns  # any one column of each row will do
    reaches = columns - anchors[rows]
    offsets = np.flatnonzero(np.bincount(reaches - reaches.min()))  # only their differences count
    if len(offsets) > _MOST_DIAGONALS:
        return None
    return len(np.unique(np.subtract.outer(offsets, offsets))) * int(np.ptp(columns) + 1)
