"""What is called convex must be so."""

import random

import numpy as np
import pytest

from solver.expressions import check
from solver.expressions.engines.vectorized import Vectorized
from tests.expressions.helpers import arrays

DATA = arrays({"t": [1, 2, 3], "s": [1, -1, 2], "A": [[1, -2], [3, 1], [0, 4]]})


def convexity(text):
    return check(text, 2, None if "x)" in text else ["a", "b"], DATA).convexity


@pytest.mark.parametrize(
    "text",
    [
        "(a - 1)^2 + 3*(a + b)^4 + 7",
        "sum((A @ x - t)^2) + sum(abs(x))",
        "z = a + b*s\nsum(log(1 + exp(z)) - t*z)",
        "logsumexp(a*s + b) - log(a) - sqrt(b)",
        "sum(t*exp(a*s + b))/2 + cosh(a)",
        "sqrt(a^2 + (b - 1)^2) + hypot(a, 2) + norm(s*a - t)",
        "maximum(a - b, 0)^2",
        "abs(a)^3 + b^1.5",
        "-sum(xlogy(t, a + b*s))",
    ],
)
def test_plainly_convex(text):
    *definitions, last = text.split("\n")
    assert convexity(text)[:2] == (True, False)
    assert convexity("\n".join([*definitions, f"-({last})"]))[:2] == (False, True)


@pytest.mark.parametrize(
    "text",
    [
        "(a^2 - 1)^2",
        "a*b",
        "a^3 + b",
        "1/a + b",
        "sum(s*exp(a*t)) + b",
        "exp(-a^2) + b",
        "sqrt(abs(a)) + b",
        "where(a > 0, a, b)",
        "maximum(-log(a), 0) + b",
        "(exp(a) - 2)^2 + b",
    ],
)
def test_not_convex(text):
    assert convexity(text) == (False, False, False)


def test_affine_and_smooth():
    assert convexity("2*a - sum(s*b)/3").affine
    assert [convexity(t).smooth for t in ("softplus(a) + b", "abs(a) + b")] == [True, False]


FORMS = [
    *("({} + {})", "({} - {})", "maximum({}, {})", "minimum({}, {})", "hypot({}, {})"),
    *("sqrt(({})^2 + ({})^2)", "logsumexp([{}, {}])", "sum(t*{})", "sum(s*{})", "(-{})", "({}/3)"),
    *("({})^2", "({})^3", "({})^1.5", "({})^0.5", "exp({}/9)", "log({})", "log1p({})", "sqrt({})"),
    *("abs({})", "cosh({}/9)", "softplus({})", "expm1({}/9)", "maximum({}, 0)"),
]


def test_no_chord_lies_below_a_random_function_that_is_called_convex():
    choose, rng, proofs = random.Random(0).choice, np.random.default_rng(0), 0

    def text(depth):
        if not depth:
            return choose(["a", "b", "(a + 1)", "(b - a)", "2"])
        return choose(FORMS).format(text(depth - 1), text(choose(range(depth))))

    for _ in range(1500):
        formula = text(choose([1, 2, 3]))
        found = check(formula, 2, ["a", "b"], DATA)
        if found.convexity.convex or found.convexity.concave:
            ends, sign = rng.uniform(-3, 3, (2, 200, 2)), 1 if found.convexity.convex else -1
            values = Vectorized(found.tree, found.parameters).values
            left, right, middle = (sign * values(x) for x in (*ends, ends.mean(axis=0)))
            chord, defined = (left + right) / 2, np.isfinite(left) & np.isfinite(right)
            assert (middle <= chord + 1e-9 * (1 + abs(chord)))[defined].all(), formula
            proofs += 1
    assert proofs > 500
