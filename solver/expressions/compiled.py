"""Checked expressions as functions, compiled once for each structure."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from operator import attrgetter

import numpy as np
from scipy import sparse

from solver.expressions.analyses.constant_terms import split_constant
from solver.expressions.analyses.hessian_size import (
    check_hessian_size,
    has_small_jacobians,
    is_implicit,
)
from solver.expressions.analyses.structure import Squares, is_piecewise, is_quadratic, squares
from solver.expressions.base.limits import DEFAULT_LIMITS, Limits
from solver.expressions.base.memory import BoundedCache
from solver.expressions.checking import Checked
from solver.expressions.engines.curvature import sum_of_products
from solver.expressions.engines.engine import Engine, Linearizer
from solver.expressions.engines.jacobians import Matrix, densified
from solver.expressions.engines.staged import StagedEngine
from solver.expressions.engines.unrolled import UnrolledEngine
from solver.expressions.graph.nodes import Tree
from solver.linalg.matrices import ALWAYS_DENSE
from solver.objective import Array, ConstantTerm, Hessian, Objective

_MOST_DENSIFIED = 1_000_000  # elements of a sparse Jacobian

_engines: BoundedCache[Engine] = BoundedCache(
    count=512, weight=100_000_000, weigh=attrgetter("bytes_held")
)


def build_objective(checked: Checked, limits: Limits = DEFAULT_LIMITS) -> Objective:
    check_hessian_size(checked.tree, limits)
    return ExpressionObjective(_engine(checked.tree), checked)


def build_vector(checked: Checked) -> "VectorFunction":
    return VectorFunction(_engine(checked.tree), checked.parameters)


def compilations() -> int:
    """How many structures this process has compiled."""
    return _engines.misses


def _engine(tree: Tree) -> Engine:
    def compile_tree() -> Engine:
        return UnrolledEngine(tree) if tree.is_mostly_scalar() else StagedEngine(tree)

    return _engines.get(tree.key(), compile_tree)


class VectorFunction:
    """An expression with its dense Jacobian. A scalar counts as a vector of length 1."""

    def __init__(self, engine: Engine, parameters: Sequence[Array]) -> None:
        self._linearize = engine.linearizer((engine.tree.root,), parameters)

    def value(self, x: Array) -> Array:
        return self._linearize(x)[0]

    def linearize(self, x: Array) -> tuple[Array, Matrix]:
        """The value, and the Jacobian as it comes: dense or sparse."""
        return self._linearize(x)

    def jacobian(self, x: Array) -> Array:
        return densified(self._linearize(x)[1])


class ExpressionObjective:
    """An `Objective`: a shared engine with one problem's data."""

    def __init__(self, engine: Engine, checked: Checked) -> None:
        self._engine = engine
        self._checked = checked
        self._parameters = checked.parameters
        self._evaluator = engine.evaluator(checked.parameters)
        self._fixed_hessian: Hessian | None = None
        self.constant_hessian = is_quadratic(engine.tree)
        self.may_be_piecewise = is_piecewise(engine.tree)
        self.fits_data = checked.reads_columns

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        return self._evaluator.value_and_gradient(x)

    def hessian(self, x: Array) -> Hessian:
        if not self.constant_hessian:
            return self._evaluator.hessian(x)
        if self._fixed_hessian is None:
            self._fixed_hessian = self._evaluator.hessian(x)
        return self._fixed_hessian

    @cached_property
    def gauss_newton(self) -> "_GaussNewton | None":
        tree = self._engine.tree
        with np.errstate(all="ignore"):
            found = squares(tree, self._parameters)
        if found is None or (is_implicit(tree) and not has_small_jacobians(tree, found.residuals)):
            return None
        return _GaussNewton(self._engine, self._parameters, found)

    def residuals(self, x: Array) -> tuple[Array, Array] | None:
        return None if self.gauss_newton is None else self.gauss_newton.residuals(x)

    @cached_property
    def constant_term(self) -> ConstantTerm | None:
        with np.errstate(all="ignore"):
            constant, tree, parameters = split_constant(self._engine.tree, self._parameters)
        if not 0 < abs(constant) < math.inf:
            return None
        rest = replace(self._checked, tree=tree, parameters=parameters)
        return ConstantTerm(constant, lambda: ExpressionObjective(_engine(tree), rest))


class _GaussNewton:
    """2 JᵀWJ. Nothing is compiled for it until it is called."""

    def __init__(self, engine: Engine, parameters: Sequence[Array], squares: Squares) -> None:
        self._engine = engine
        self._parameters = parameters
        self._squares = squares

    @cached_property
    def _linearize(self) -> Linearizer:
        return self._engine.linearizer(self._squares.residuals, self._parameters)

    def residuals(self, x: Array) -> tuple[Array, Array] | None:
        residuals, jacobian = self._linearize(x)
        if not isinstance(jacobian, np.ndarray) and math.prod(jacobian.shape) > _MOST_DENSIFIED:
            return None
        roots = np.sqrt(self._squares.weights)
        return roots * residuals, roots[:, None] * densified(jacobian)

    @cached_property
    def _without_jacobian(self) -> Callable[[Array, Sequence[Array]], Array] | None:
        engine, (residuals, weights) = self._engine, self._squares
        if not isinstance(engine, StagedEngine) or engine.tree.size > ALWAYS_DENSE:
            return None
        is_plain = len(residuals) == 1 and weights.min() == weights.max()
        pipeline = engine.pipeline((engine.tree.root,))
        place = pipeline.summing(residuals[0]) if is_plain else None
        return None if place is None else partial(pipeline.gram, place)

    def __call__(self, x: Array) -> Hessian:
        if gram := self._without_jacobian:
            half: Array = self._squares.weights[0] * gram(x, self._parameters)
            return half + half.T
        _, jacobian = self._linearize(x)
        if is_implicit(self._engine.tree):
            nothing = sparse.csc_array((x.size, x.size))
            return sum_of_products(nothing, [(jacobian, self._squares.weights, jacobian)])
        layout = self._engine.layout
        half = layout.zeros()
        with np.errstate(all="ignore"):
            layout.add_product(half, jacobian, self._squares.weights, jacobian)
            return layout.plus_transpose(half)
