"""Requests solved in this process, as a worker solves them."""

import numpy as np

from solver.requests.environment import Environment
from solver.tasks.drafts import Draft, model_context
from solver.tasks.kinds import FIT

X = np.linspace(0, 20, 60)
NOISE = np.random.default_rng(0).standard_normal(len(X))
SINE = "y ~ a*sin(w*x + p) + c"
WAVE = {"x": X, "y": 2.5 * np.sin(2.1 * X - 0.7) + 10 + 0.1 * NOISE}


def fit(formula, data, observers=None, **fields):
    listed = {name: np.asarray(values).tolist() for name, values in data.items()}
    fields = {"formula": formula, "data": listed, **fields}
    environment = Environment()
    task = Draft.of(FIT, fields, model_context(fields, environment)).task(environment)
    return task.solve(environment, **observers or {})


def values(result):
    return dict(zip(result.variables, result.x.tolist(), strict=True))
