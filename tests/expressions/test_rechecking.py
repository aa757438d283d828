"""A `Rechecker` must give what a fresh check gives, whatever the data."""

import numpy as np
import pytest

from solver.expressions import ExpressionError, Rechecker, check

AWKWARD = [0.0, -0.0, 1.0, 2.0, 3.0, -1.0, 0.5, -2.5, 7.0, 1e308, np.inf, np.nan]
DENSE = " + ".join(
    f"exp({' + '.join(f'sin(p*x[{(i + j) % 60}] + {j}*q)' for j in range(20))})" for i in range(60)
)
TEXTS = [
    "(x[0] - p)^2 + q*(x[1] - 2*p)^2",
    "x[0]^p + sqrt(q*x[1])",
    "x[p]^2 + sum(x[:q])",
    "sum(x[i]^2 for i in range(p)) + q",
    "sum(v[i]*x[i]^2 for i in range(3) if v[i] > p)",
    "sum((v*x[0])^x[1]) + sum(1/(1 + (x[2]/v)^q))",
    "sum(where(x[:3] > p, log(v*x[:3]), x[:3]/q))",
    "sum(exp(p*v + q)*x[:3]^2) + sum(x[v])",
    "sum((log(v)*p - x[:3])^2)/q",
]


def outcome(checker, text, data, size):
    try:
        checked = checker(text, size, None, data)
    except ExpressionError as error:
        return str(error)
    parameters = [values.tobytes() for values in checked.parameters]
    return repr(checked.tree.key()), parameters, checked.warnings, checked.convexity


@pytest.mark.parametrize("text", TEXTS)
def test_other_data_get_the_tree_or_the_refusal_of_a_fresh_check(text):
    rng, rechecker = np.random.default_rng(0), Rechecker()
    data = {"p": np.array(2.0), "q": np.array(1.0), "v": np.array([1.0, 2.0, 3.0])}
    for _ in range(300):
        name = rng.choice(list(data))
        shape = data[name].shape if rng.random() < 0.95 else (2,)
        varied = data | {name: np.asarray(rng.choice(AWKWARD, shape))}
        expected = outcome(check, text, varied, 4)
        assert outcome(rechecker, text, varied, 4) == expected
        data = data if isinstance(expected, str) or shape == (2,) else varied


@pytest.mark.parametrize("text", [TEXTS[0], TEXTS[1], TEXTS[5], TEXTS[6], TEXTS[8], DENSE])
def test_ordinary_numbers_share_one_tree(text):
    rechecker, trees = Rechecker(), []
    for p in (1.5, 2.5, 3.5):
        data = {"p": np.array(p), "q": np.array(p + 4), "v": np.array([2.0, 3.0, p])}
        trees.append(rechecker(text, 60, None, data).tree)
        assert outcome(rechecker, text, data, 60) == outcome(check, text, data, 60)
    assert trees[0] is trees[1] is trees[2]
