"""Short ways to get from a text to its numbers."""

import numpy as np
import pytest

from solver.expressions import ExpressionError, Limits, check
from solver.expressions.compiled import ExpressionObjective, build_objective
from solver.expressions.engines.jacobians import densified
from solver.expressions.engines.staged import StagedEngine
from solver.expressions.engines.unrolled import UnrolledEngine

ENGINES = [UnrolledEngine, StagedEngine]


def arrays(data):
    return {name: np.array(values, dtype=float) for name, values in (data or {}).items()}


def objective(text, point, data=None, engine=None):
    """`point` is a list for the vector x, or a dictionary for named variables."""
    names = list(point) if isinstance(point, dict) else None
    checked = check(text, len(point), names, arrays(data))
    if engine is None:
        return build_objective(checked)
    return ExpressionObjective(engine(checked.tree), checked)


def as_vector(point):
    return np.array(list(point.values()) if isinstance(point, dict) else point, dtype=float)


def derivatives(text, point, data=None, engine=None):
    function, x = objective(text, point, data, engine), as_vector(point)
    return *function.value_and_gradient(x), densified(function.hessian(x))


def value(text, point, data=None):
    return objective(text, point, data).value_and_gradient(as_vector(point))[0]


def refusal(text, variables=("a", "b"), data=None, size=None, **limits):
    with pytest.raises(ExpressionError) as caught:
        check(text, size or len(variables), variables, arrays(data), Limits(**limits))
    return caught.value


def differences(function, x, step=1e-4):
    """Central differences of fourth order, one row for each variable."""

    def along(move):
        near = function(x + move) - function(x - move)
        far = function(x + 2 * move) - function(x - 2 * move)
        return (8 * near - far) / (12 * step)

    return np.array([along(move) for move in step * np.eye(len(x))])


def assert_close(found, expected, tolerance=1e-12):
    scale = max(1.0, np.abs(expected).max())
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * scale, equal_nan=False)
