"""What the text behind an objective tells: what it costs, and whether it has only one minimum."""

from typing import TypeAlias

import numpy as np

from solver.expressions import Checked
from solver.expressions.analyses.dependence import linear_variables
from solver.expressions.graph.nodes import Tree
from solver.fits.checking import CheckedFit
from solver.fits.losses import LOSSES
from solver.linalg import matrices
from solver.linalg.cholesky import cholesky
from solver.newton.bounds import CONSTANT, Bounds
from solver.newton.records import Point, Result
from solver.objective import Mask, Objective

Source: TypeAlias = CheckedFit | Checked | None  # None for a Python function

_LARGEST_FACTORED_UNASKED = 100
_WIDEST_COUPLING = 50  # a larger Hessian is sparse, or is left to BLAS


def objective_of(source: CheckedFit | Checked) -> Checked:
    return source.checked if isinstance(source, CheckedFit) else source


def work_of(source: CheckedFit | Checked) -> int:
    """About the elements that an iteration of the Newton loop works out."""
    tree = objective_of(source).tree
    return min(tree.size, _WIDEST_COUPLING) * sum(
        node.length * node.op.entry.cost for node in tree.nodes.values()
    )


def is_convex(source: Source, objective: Objective, minimum: Result, maximize: bool) -> bool:
    """Whether it is proven that this local minimum is a global one."""
    if source is None:
        return False
    movable = minimum.istate != CONSTANT
    if isinstance(source, CheckedFit) and _is_generalized_linear(source, movable):
        return True
    convexity = objective_of(source).convexity
    if convexity.concave if maximize else convexity.convex:
        return True
    if not objective.constant_hessian or minimum.point is not Point.MINIMUM:
        return False
    if (minimum.istate[movable] > 0).all():  # then the verdict has tested the whole Hessian
        return True
    if movable.size > _LARGEST_FACTORED_UNASKED and minimum.options.search == "local":
        return False
    hessian = matrices.restricted(objective.hessian(minimum.x), movable)
    return cholesky(-hessian if maximize else hessian) is not None


def is_smoothly_convex(source: Source, bounds: Bounds, maximize: bool) -> bool:
    """Where a local solve fails on such a function, another start will not help."""
    if isinstance(source, CheckedFit):
        is_defined_everywhere = LOSSES[source.loss].variance is not None
        return is_defined_everywhere and _is_generalized_linear(source, bounds.movable)
    if source is None:
        return False
    convex, concave, smooth = source.convexity
    return smooth and (concave if maximize else convex)


def _is_generalized_linear(fit: CheckedFit, movable: Mask) -> bool:
    """Every loss is convex in the model's values, and some also in what its link is applied to."""
    if fit.varying is not None:
        return False
    tree, root = fit.model.tree, fit.model.tree.nodes[fit.model.tree.root]
    if root.op is LOSSES[fit.loss].inverse_link:
        inner = {number: node for number, node in tree.nodes.items() if number != tree.root}
        tree = Tree(tree.size, inner, root.operands[0])
    elif fit.model.convexity.affine or movable.all():
        return fit.model.convexity.affine
    variables = np.flatnonzero(movable).tolist()
    return bool(linear_variables(tree, variables) == variables)
