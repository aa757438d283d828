import numpy as np
import pytest

from solver.requests.environment import Environment
from solver.tasks.drafts import Draft, model_context
from solver.tasks.kinds import FIT


def solve(fields):
    environment = Environment()
    return (
        Draft.of(FIT, fields, model_context(fields, environment))
        .task(environment)
        .solve(environment)
    )


def test_a_shape_that_uses_pi_takes_columns_of_any_name():
    t = np.linspace(0, 10, 40)
    result = solve({"model": "sine", "data": {"t": t, "v": 1 + 2 * np.sin(t)}})
    assert result.fit.r_squared == pytest.approx(1)


def test_the_vector_x_has_a_covariance_at_any_size():
    fields = {"formula": "y ~ x*w", "sigma": 2, "absolute_sigma": True, "x0": [0] * 1001}
    result = solve(fields | {"data": {"y": np.arange(1001.0), "w": np.ones(1001)}})
    assert result.fit.covariance[1000][1000] == pytest.approx(4)
