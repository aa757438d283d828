"""From text to a checked tree. Every refusal happens here, before anything is compiled."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from solver.expressions.analyses.convexity import Convexity, find_convexity
from solver.expressions.analyses.hessian_size import check_hessian_size
from solver.expressions.base.errors import Fault
from solver.expressions.base.limits import CHARACTER_COST, DEFAULT_LIMITS, Budget, Limits
from solver.expressions.base.memory import BoundedCache, without_collecting
from solver.expressions.graph.builder import Graph
from solver.expressions.graph.evaluation import folded
from solver.expressions.graph.nodes import UNKNOWNS, Node, Shape, Tree, selector
from solver.expressions.graph.operations import Op
from solver.expressions.graph.shapes import describe
from solver.expressions.lowering.interpreter import Interpreter
from solver.expressions.lowering.scope import Data, Scope
from solver.expressions.passes.branches import break_chains, guard_branches
from solver.expressions.passes.rolling import batches_worth_rolling, roll
from solver.expressions.passes.singularities import remove_singularities
from solver.expressions.syntax.diagnostics import shown, too_deep
from solver.expressions.syntax.parser import check_length, parse
from solver.expressions.syntax.tokens import offset
from solver.objective import Array

_MOST_NAMES_LISTED = 5
_LARGEST_REMEMBERED = 2000
NODE_BYTES = 200


@dataclass(frozen=True)
class Checked:
    """An expression that can be compiled: its structure, and apart from that its data."""

    tree: Tree
    parameters: list[Array]
    warnings: list[str]
    length: int | None  # None for a scalar
    reads_columns: bool  # whether it uses a vector or a matrix of the data
    convexity: Convexity


Check = Callable[..., Checked]  # `check`, or what stands in for it


def _bytes_held(checked: Checked) -> int:
    return NODE_BYTES * len(checked.tree.nodes) + sum(p.nbytes for p in checked.parameters)


# A short formula with no data often comes again, with another start or other bounds.
_remembered = BoundedCache(count=32, weight=4_000_000, weigh=_bytes_held)


def check(
    text: str,
    size: int,
    variables: Sequence[str] | None,
    data: Data,
    limits: Limits = DEFAULT_LIMITS,
    *,
    vector: bool = False,
) -> Checked:
    """Check an expression in `size` variables, which are the vector `x` unless they have names.

    It must give a scalar; with `vector`, a vector will do too.
    """

    def check_anew() -> Checked:
        return check_with_graph(text, size, variables, data, limits, vector)[0]

    if data or len(text) + size > _LARGEST_REMEMBERED:
        return without_collecting(text, check_anew)
    key = (text, size, None if variables is None else tuple(variables), limits, vector)
    return _remembered.get(key, check_anew)


def check_with_graph(
    text: str,
    size: int,
    variables: Sequence[str] | None,
    data: Data,
    limits: Limits,
    vector: bool,
) -> tuple[Checked, Graph, Scope]:
    with _reading(text, size, variables, data, limits) as (graph, scope, root):
        shape = graph.shape(root)
        _check_result(shape, vector)
        order = graph.below(root)
        warnings = _unused_variables(graph, order, variables) + _unused_definitions(scope)
        warnings += scope.labels.warnings
        convexity = find_convexity(graph, root)
        for rewrite in (remove_singularities, guard_branches, break_chains):
            if (rewritten := rewrite(graph, root, order)) != root:
                root, order = rewritten, graph.below(rewritten)
        tree, parameters = _separate_data(graph, order)
        if not vector and (batches := batches_worth_rolling(tree)):
            tree, parameters = _separate_data(graph, graph.below(roll(graph, root, batches)))
    if not vector:
        check_hessian_size(tree, limits)
    length = shape[0] if shape else None
    return Checked(tree, parameters, warnings, length, scope.reads_columns, convexity), graph, scope


def evaluate_data(text: str, data: Data, limits: Limits = DEFAULT_LIMITS) -> Array:
    """The value of an expression that holds no variable."""
    with _reading(text, 0, (), data, limits) as (graph, _, root):
        return folded(graph, root).reshape(graph.shape(root))


@contextmanager
def _reading(
    text: str,
    size: int,
    variables: Sequence[str] | None,
    data: Data,
    limits: Limits,
) -> Iterator[tuple[Graph, Scope, int]]:
    """Build the graph, and blame the final expression for any fault that has no better place."""
    check_length(text, limits)
    graph, final_token = Graph(size, Budget(limits.expansion)), 0
    try:
        graph.budget.spend(CHARACTER_COST * len(text) + len(variables or ()))
        statements = parse(text, limits)
        final_token = statements[-1].token
        scope = Scope(graph, variables, data)
        with np.errstate(all="ignore"):
            yield graph, scope, Interpreter(text, graph, scope).program(statements)
    except (Fault, RecursionError) as error:
        fault = error if isinstance(error, Fault) else too_deep(limits.nesting)
        raise fault.at(text, offset(text, final_token)) from None


def _check_result(shape: Shape, vector: bool) -> None:
    if not vector and shape:
        raise Fault(
            f"The objective must be one number, and this is {describe(shape)}. "
            "Add its elements up with sum(…)."
        )
    if len(shape) > 1 or shape == (0,):
        raise Fault(f"This must be a number or a vector of numbers, not {describe(shape)}.")


def _separate_data(graph: Graph, order: list[int]) -> tuple[Tree, list[Array]]:
    nodes = dict(zip(order, map(graph.nodes.__getitem__, order), strict=True))
    parameters: list[Array] = []
    for number in sorted(graph.constants.difference(graph.literals).intersection(nodes)):
        nodes[number] = Node(Op.PARAMETER, (), len(parameters), graph.shape(number))
        parameters.append(folded(graph, number))
    return Tree(graph.size, nodes, order[-1]), parameters


def _unused_variables(graph: Graph, order: list[int], names: Sequence[str] | None) -> list[str]:
    variable, nodes = Op.VARIABLE, list(map(graph.nodes.__getitem__, order))
    used = {node.arg for node in nodes if node.op is variable}
    if order[0] == UNKNOWNS:
        users = [node for node in nodes if UNKNOWNS in node.operands]
        if names is None or not users or any(node.op is not Op.GATHER for node in users):
            return []
        is_gathered = np.zeros(graph.size, dtype=bool)
        for node in users:
            is_gathered[selector(node.arg)] = True
        used.update(np.flatnonzero(is_gathered).tolist())
    if len(used) == graph.size:
        return []
    first = [i for i in range(min(graph.size, len(used) + _MOST_NAMES_LISTED)) if i not in used]
    listed = _listed([names[i] if names else f"x[{i}]" for i in first], graph.size - len(used))
    return [f"The expression does not depend on {listed}. Check it for a mistyped name or index."]


def _unused_definitions(scope: Scope) -> list[str]:
    if not (unused := sorted(scope.unused_definitions)):
        return []
    return [
        f"Defined and never used: {_listed(unused, len(unused))}. "
        "If a line was meant to go on below, end it with the operator."
    ]


def _listed(names: list[str], count: int) -> str:
    listed = ", ".join(map(shown, names[:_MOST_NAMES_LISTED]))
    return (
        listed if count <= _MOST_NAMES_LISTED else f"{listed} and {count - _MOST_NAMES_LISTED} more"
    )
