import pytest

from solver.expressions import Limits, free_names, split_formula
from solver.expressions.variables import VectorUse, infer_parameters, infer_variables, vector_use


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("b + a*e^pi", ["b", "a"]),
        ("sum((A.T @ w)^2)", ["w"]),
        ("sum(k*A[i, 0] for i in range(3) if i > m)", ["k", "m"]),
        ("r = `a b` - np.e  # c\nr² + T", ["a b", "T"]),
    ],
)
def test_the_variables_are_the_other_names_in_order_of_use(text, expected):
    assert infer_variables(free_names(text), {"A"}) == expected


def test_a_constant_can_be_claimed():
    assert infer_variables(free_names("e*pi + a"), (), claimed={"e", "unused"}) == ["e", "a"]


@pytest.mark.parametrize(
    ("model", "data", "expected"),
    [
        ("e*t + d", {"t"}, ["e", "d"]),
        ("e*t + d  # not e^t", {"t"}, ["e", "d"]),
        ("d*e^t", {"t"}, ["d"]),
        ("d*e ** t", {"t"}, ["d"]),
        ("a*d + e", {"d"}, ["a"]),
        ("d*e", {"e"}, ["d"]),
    ],
)
def test_an_e_after_a_parameter_d_is_one_too(model, data, expected):
    formula = f"y ~ {model}"
    assert infer_parameters(formula, free_names(split_formula(formula).model), data) == expected


@pytest.mark.parametrize(
    ("text", "length"),
    [
        ("x[0]^2", 1),
        ("x[1] + x[4]", 5),
        ("x[ 6 ] + `x`[2]", 7),
        ("x[-3]", 3),
        ("x[2*3]", 2),
        ("sum(x[1:])", 2),
        ("r = A @ x\nsum(r^2)", 2),
        ("x @ t", 2),
        ("sum(x)/len(x)", 2),
        ("sum(v^2 for v in x)", 2),
        ("sum(x[i] for i in range(3) if x[8] > 0)", 9),
    ],
)
def test_some_uses_require_a_vector(text, length):
    assert vector_use(text, Limits()) == VectorUse(required=True, min_length=length)


@pytest.mark.parametrize(
    "text", ["sum(x^2)", "np.linalg.norm(x - 1)", "(x*t) @ t", "x + sum(x[0] for x in A)"]
)
def test_others_only_allow_one(text):
    assert vector_use(text, Limits()) == VectorUse(required=False, min_length=1)


@pytest.mark.parametrize("text", ["x^2 - exp(x)", "x^2  # x[3]", "x + `x[0]`", "x*t[0]"])
def test_and_the_rest_take_a_number(text):
    assert vector_use(text, Limits()) is None
