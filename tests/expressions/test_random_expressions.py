"""Random expressions agree with NumPy, and their derivatives with differences."""

import random

import numpy as np
import pytest
from scipy import special

from tests.expressions.helpers import ENGINES, assert_close, derivatives, differences, objective

SIZE = 4
# Each form is smooth and moderate for any operands.
ELEMENTWISE = {
    "({} + {})": np.add,
    "({} - 2*{})": lambda u, v: u - 2 * v,
    "{}*{}": np.multiply,
    "({}/(2 + ({})^2))": lambda u, v: u / (2 + v**2),
    "(2 + sin({}))^tanh({})": lambda u, v: (2 + np.sin(u)) ** np.tanh(v),
    "atan2({}, 2 + cos({}))": lambda u, v: np.arctan2(u, 2 + np.cos(v)),
    "hypot({}, 2 + erf({}))": lambda u, v: np.hypot(u, 2 + special.erf(v)),
    "xlogy({}, 1 + sigmoid({}))": lambda u, v: u * np.log(1 + special.expit(v)),
    "(softplus({}) - asinh({}))": lambda u, v: np.logaddexp(0, u) - np.arcsinh(v),
    "(exp(-({})^2)*atan({})^3)": lambda u, v: np.exp(-(u**2)) * np.arctan(v) ** 3,
    "(sqrt(1 + ({})^2) - log(3 + cos({})))": lambda u, v: np.hypot(1, u) - np.log(3 + np.cos(v)),
    "where(x[0] > 9, sqrt(x[0] - 9)*{}, {})": lambda u, v: v + 0 * u,
}


class Expressions:
    """Makes a text together with the NumPy function that it should mean."""

    def __init__(self, seed, rows):
        self.choose = random.Random(seed).choice
        numbers = np.random.default_rng(seed)
        self.x = numbers.uniform(-1, 1, SIZE)
        self.data = {
            "t": numbers.normal(size=rows),
            "A": numbers.normal(size=(rows, SIZE)) / 2,
            "i": numbers.integers(SIZE, size=rows),
            "j": numbers.integers(rows, size=rows),
        }

    def scalar(self, depth):
        kind = self.choose(["combine", "combine", "reduce"]) if depth else "leaf"
        if kind == "leaf":
            k = self.choose(range(SIZE))
            return self.choose([(f"x[{k}]", lambda x: x[k])] * 3 + [("0.5", lambda x: 0.5)])
        if kind == "combine":
            return self._combine(self.scalar(depth - 1), self.scalar(depth - 1))
        text, inner = self.vector(depth - 1)
        form, outer = self.choose(
            [
                ("mean({})", np.mean),
                ("logsumexp({})", special.logsumexp),
                ("({})[1]", lambda v: v[1]),
                ("prod(({})[:3])", lambda v: v[:3].prod()),
                ("mean(v^2 for v in {})", lambda v: np.mean(v**2)),
            ]
        )
        return form.format(text), lambda x: outer(inner(x))

    def vector(self, depth):
        t, matrix, i, j = self.data.values()
        kind = self.choose(["vectors", "scalar", "rearrange"]) if depth else "leaf"
        if kind == "leaf":
            return self.choose(
                [("t", lambda x: t), ("(A @ x)", lambda x: matrix @ x), ("x[i]", lambda x: x[i])]
            )
        text, inner = self.vector(depth - 1)
        if kind != "rearrange":
            other = self.vector(depth - 1) if kind == "vectors" else self.scalar(depth - 1)
            return self._combine(*self.choose([((text, inner), other), (other, (text, inner))]))
        form, outer = self.choose(
            [
                ("({})[j]", lambda v: v[j]),
                ("({})[::-1]", lambda v: v[::-1]),
                ("(A @ (({}) @ A)/len(t))", lambda v: matrix @ (v @ matrix) / len(t)),
            ]
        )
        return form.format(text), lambda x: outer(inner(x))

    def _combine(self, left, right):
        form = self.choose(list(ELEMENTWISE))
        return form.format(left[0], right[0]), lambda x: ELEMENTWISE[form](left[1](x), right[1](x))


@pytest.mark.parametrize(("engine", "rows"), [(ENGINES[0], 5), (ENGINES[1], 5), (ENGINES[1], 300)])
@pytest.mark.parametrize("seed", range(100))
def test_derivatives_agree_with_differences(seed, engine, rows):
    source = Expressions(seed, rows)
    text, meaning = source.scalar(depth=4)
    f, gradient, hessian = derivatives(text, source.x, source.data, engine)
    assert_close(f, meaning(source.x))
    assert_close(gradient, differences(meaning, source.x), 1e-8)
    function = objective(text, source.x, source.data, engine)
    assert_close(hessian, differences(lambda x: function.value_and_gradient(x)[1], source.x), 1e-7)
    assert (hessian == hessian.T).all()


@pytest.mark.parametrize("seed", range(30))
def test_unused_variables_make_the_same_hessian_sparse(seed):
    source = Expressions(seed, rows=5)
    text, _ = source.scalar(depth=4)
    text = text.replace("@ x", f"@ x[:{SIZE}]")
    _, _, expected = derivatives(text, source.x, source.data)
    for engine in ENGINES:
        _, _, hessian = derivatives(text, np.pad(source.x, (0, 300)), source.data, engine)
        assert_close(hessian, np.pad(expected, (0, 300)))
