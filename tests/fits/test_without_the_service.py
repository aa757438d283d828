"""A library can fit with `solver` alone."""

import json
import subprocess
import sys

import pytest

from solver.requests.environment import Environment
from solver.requests.errors import Refusal
from solver.tasks.drafts import Draft, model_context
from solver.tasks.kinds import FIT
from tests.support.processes import ROOT

PROGRAM = """
import json, sys
import numpy as np
from solver.requests.environment import Environment
from solver.tasks.columns import TableFile
from solver.tasks.drafts import Draft, model_context
from solver.tasks.kinds import FIT

environment = Environment()
x = np.linspace(0, 8, 30)
y = 3 * np.exp(-0.5 * x) + 1 + 0.001 * np.sin(40 * x)
table = TableFile("\\n".join(["x,y", *(f"{a},{b}" for a, b in zip(x, y))]).encode(), "decay.csv")

results = []
for fields in ({"formula": "y ~ a*exp(-k*x) + c"}, {"model": "exponential_decay"}):
    draft = Draft.of(FIT, fields, model_context(fields, environment))
    for filled in (
        draft.with_fields({"data": {"x": x, "y": y}}),
        draft.with_table(table, environment),
    ):
        result = filled.task(environment).solve(environment)
        results.append([bool(result.success), result.fit.dof, result.x.tolist()])
print(json.dumps([results, sorted({name.split(".")[0] for name in sys.modules})]))
"""


def test_a_fresh_process_fits_formulas_and_shapes_to_arrays_and_tables():
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=ROOT)
    results, packages = json.loads(printed)
    assert results == [[True, 27, pytest.approx([3, 0.5, 1], abs=0.01)]] * 4
    assert {"app", "boxnewton", "fastapi", "httpx", "sqlalchemy"}.isdisjoint(packages)


@pytest.mark.parametrize(
    ("fields", "complaint"),
    [
        ({"model": "exponential_decy"}, "Did you mean 'exponential_decay'"),
        ({"model": "power_law", "formula": "y ~ a*x"}, "either 'formula' or 'model'"),
        ({"model": "rosenbrock"}, "an objective, not a curve"),
        ({"formula": "y ~ a*x", "start_from": "abc"}, "start_from: .* Give 'x0'"),
    ],
)
def test_what_a_request_refers_to_is_checked_without_a_store(fields, complaint):
    environment, fields = Environment(), fields | {"data": {"x": [1, 2], "y": [2, 4]}}
    with pytest.raises(Refusal, match=complaint):
        Draft.of(FIT, fields, model_context(fields, environment)).task(environment)
