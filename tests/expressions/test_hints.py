"""A hint is right, or there is none."""

import pytest

from solver.expressions.syntax.spelling import nearest
from solver.requests.environment import Environment
from solver.requests.errors import Refusal
from solver.requests.schemas import Fit, Problem
from solver.requests.validation import validate
from solver.tasks.drafts import Draft
from solver.tasks.kinds import FIT
from tests.expressions.helpers import refusal


@pytest.mark.parametrize(
    "name", ["rnorm", "erfi", "arccot", "j2", "gammainc", "expn", "nansum", "tanc", "trigamma"]
)
def test_another_function_is_not_taken_for_a_slip(name):
    assert "The functions are" in refusal(f"{name}(a)").message


@pytest.mark.parametrize(
    ("name", "hint"),
    [("epx", "mean exp?"), ("sigmod", "mean sigmoid?"), ("logg", "mean log?"), ("cot", "1/tan(a)")],
)
def test_a_slip_or_a_foreign_function_gets_its_remedy(name, hint):
    assert hint in refusal(f"{name}(a)").message


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("Rate", "rate"),
        ("temp", "temperature"),
        ("tempratur", "temperature"),
        ("time_s", "Time s"),
        ("k2", None),
        ("date", None),
        ("b", None),
        ("dose", None),
    ],
)
def test_a_name_is_guessed_only_where_one_is_likely(name, meant):
    known = ["rate", "temperature", "Time s", "k1", "a", "dose (mg)", "dose (ml)"]
    assert nearest(name, known) == meant


@pytest.mark.parametrize(
    ("schema", "fields", "hint"),
    [
        (Problem, {"bounds": []}, "'lower' and 'upper'"),
        (Problem, {"constraints": []}, "'Constraints' in docs/language.md"),
        (Fit, {"A_eq": []}, "change of variables"),
        (Problem, {"maxiter": 5}, "'maxcal', inside 'options'"),
        (Problem, {"options": {"ftol": 1}}, "accuracy wanted in x"),
        (Problem, {"formula": ""}, "/v1/fits"),
        (Fit, {"function": ""}, "Did you mean 'formula'"),
        (Problem, {"integers": []}, "Known names"),
    ],
)
def test_an_unknown_field_gets_its_remedy(schema, fields, hint):
    with pytest.raises(Refusal) as caught:
        validate(schema, fields)
    assert hint in str(caught.value)


@pytest.mark.parametrize(
    ("model", "given", "warns"),
    [
        ("a*t + e", {}, True),
        ("e^(a*t) + e", {"variables": ["a"]}, True),
        ("e.^(a*t)", {}, False),
        ("a*t + e", {"x0": {"e": 1}}, False),
    ],
)
def test_a_fit_says_when_it_takes_e_for_the_constant(model, given, warns):
    fields = {"formula": f"y ~ {model}", "data": {"t": [1, 2], "y": [1, 2]}} | given
    warnings = Draft.of(FIT, fields, {}).task(Environment()).warnings
    assert any("2.718" in warning for warning in warnings) == warns
