"""What the two engines have in common.

An engine belongs to a structure and is shared. What it hands out is bound to one set of data.
"""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

from solver.expressions.engines.jacobians import Matrix
from solver.expressions.engines.layouts import Layout
from solver.expressions.tree.nodes import Tree
from solver.objective import Array, Hessian

# x -> the values of some nodes end to end, and their Jacobian.
Linearizer: TypeAlias = Callable[[Array], tuple[Array, Matrix]]


class Evaluator(Protocol):
    def value_and_gradient(self, x: Array) -> tuple[float, Array]: ...

    def hessian(self, x: Array) -> Hessian: ...


class Engine(Protocol):
    tree: Tree
    bytes_held: int  # an estimate, which grows as functions are built

    @property
    def layout(self) -> Layout:
        """How the Hessian is stored."""

    def evaluator(self, parameters: Sequence[Array]) -> Evaluator: ...

    def linearizer(self, nodes: tuple[int, ...], parameters: Sequence[Array]) -> Linearizer: ...
