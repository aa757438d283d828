"""The engine for long vectors: CasADi differentiates each elementwise formula once, as a scalar,
and the chain rule joins those kernels through the linear maps between them.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from solver.expressions.analyses.hessian_size import is_implicit
from solver.expressions.engines.curvature import Curvature, ImplicitCurvature
from solver.expressions.engines.engine import Linearizer
from solver.expressions.engines.jacobians import Matrix, stack_rows
from solver.expressions.engines.layouts import Layout
from solver.expressions.engines.pipeline import Pipeline
from solver.expressions.engines.stages import Sweep
from solver.expressions.graph.nodes import UNKNOWNS, Pattern, Tree
from solver.objective import Array, Hessian

_BYTES_A_NODE = 1_000


class StagedEngine:
    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        args = [node.arg for node in tree.nodes.values()]
        args += [positions for arg in args if isinstance(arg, Pattern) for positions in arg]
        indices = sum(len(arg) for arg in args if isinstance(arg, bytes))
        self.bytes_held = _BYTES_A_NODE * len(tree.nodes) + 2 * indices + 8 * tree.size
        self._pipelines: dict[tuple[int, ...], Pipeline] = {}

    def pipeline(self, roots: tuple[int, ...]) -> Pipeline:
        if roots not in self._pipelines:
            self._pipelines[roots] = Pipeline(self.tree, roots)
        return self._pipelines[roots]

    @cached_property
    def curvature(self) -> Curvature:
        form = ImplicitCurvature if is_implicit(self.tree) else Curvature
        curvature = form(self.tree, self.pipeline((self.tree.root,)))
        self.bytes_held += curvature.bytes_held
        return curvature

    @property
    def layout(self) -> Layout:
        return self.curvature.layout

    def evaluator(self, parameters: Sequence[Array]) -> "_Evaluator":
        return _Evaluator(self, parameters)

    def linearizer(self, nodes: tuple[int, ...], parameters: Sequence[Array]) -> Linearizer:
        pipeline = self.pipeline(nodes)

        @np.errstate(all="ignore")
        def linearize(x: Array) -> tuple[Array, Matrix]:
            sweep = pipeline.forward(x, parameters)
            pipeline.add_jacobians(sweep, nodes)
            values = np.concatenate([sweep.values[number] for number in nodes])
            return values, stack_rows([sweep.jacobian(number) for number in nodes])

        return linearize


class _Evaluator:
    def __init__(self, engine: StagedEngine, parameters: Sequence[Array]) -> None:
        self._engine = engine
        self._parameters = parameters
        self._root = engine.tree.root
        self._pipeline = engine.pipeline((self._root,))
        self._latest: Sweep | None = None

    def _sweep(self, x: Array) -> Sweep:
        self._latest = None  # frees its arrays for the new sweep
        sweep = self._pipeline.forward(x, self._parameters)
        self._pipeline.backward(sweep, self._root)
        self._latest = sweep
        return sweep

    @np.errstate(all="ignore")
    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        sweep = self._sweep(x)
        gradient = sweep.adjoints.pop(UNKNOWNS, None)
        return sweep.values[self._root].item(), np.zeros(len(x)) if gradient is None else gradient

    @np.errstate(all="ignore")
    def hessian(self, x: Array) -> Hessian:
        sweep = self._latest
        if sweep is None or not np.array_equal(sweep.values[UNKNOWNS], x):
            sweep = self._sweep(x)
        return self._engine.curvature.hessian(sweep)
