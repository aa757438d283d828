"""Variables that are vectors, matrices or by group, from a request to its result."""

import numpy as np
import orjson
import pytest
from scipy import sparse

from app.jsonio import dumps
from solver import InputError, minimize
from solver.blocks import Form, element_names, find_blocks, values_by_name
from solver.expressions import ExpressionError, Rechecker, check
from solver.expressions.base.text import TEXT
from solver.expressions.compiled import build_objective
from solver.requests.environment import Environment
from solver.requests.errors import Refusal
from solver.tasks.drafts import Draft
from solver.tasks.kinds import kind_of
from tests.support.jobs import solve

A = np.array([[1.0, 0], [1, 2], [0, 3], [4, 1]])
LINEAR = {
    "objective": "sum((y - b - A @ w)^2)",
    "data": {"A": A.tolist(), "y": (5 + A @ [2, -1]).tolist()},
}
T = np.tile([0.0, 100, 200, 400], 3)
DECAY = {
    "formula": "y ~ a[group]*exp(-k*t)",
    "data": {
        "group": ["low"] * 4 + ["high"] * 4 + ['say "none"'] * 4,
        "t": T.tolist(),
        "y": (np.repeat([600, 300, 1000], 4) * np.exp(-0.004 * T)).tolist(),
    },
}
SPARSE = {"shape": [3, 2], "rows": [2, 0, 1, 1], "columns": [0, 0, 1, 1], "values": [1, 1, 1, 1]}


def task_of(fields, environment=None, context=None):
    return Draft.of(kind_of(fields), fields, context or {}).task(environment or Environment())


def solved(fields):
    result = task_of(fields).solve(Environment())
    assert result.success, result.message
    return result


def with_data(fields, **data):
    return fields | {"data": fields["data"] | data}


def value_at(x, text, variables, **data):
    checked = check(text, len(x), variables, data)
    return build_objective(checked).value_and_gradient(np.array(x, dtype=float))[0]


def text(*cells):
    return np.array(cells, dtype=TEXT)


def test_blocks_are_found_again_from_their_elements_names():
    forms = {
        "w": Form((2,)),
        "W": Form((2, 3)),
        "c": Form((2, 1)),
        "a": Form.by_group(['"]', "\\", "x\ny", "0"]),
    }
    variables = element_names(["b", *forms, "z"], forms)
    assert {name: block.form for name, block in find_blocks(variables).items()} == forms
    values = orjson.loads(dumps(values_by_name(variables, np.arange(16.0))))
    assert values == {
        "b": 0,
        "w": [1, 2],
        "W": [[3, 4, 5], [6, 7, 8]],
        "c": [[9], [10]],
        "a": {'"]': 11, "\\": 12, "x\ny": 13, "0": 14},
        "z": 15,
    }


@pytest.mark.parametrize("names", [["w[1]", "w[2]"], ["w[0]", "w"], ["[", "]"]])
def test_names_that_make_no_block_keep_their_own_values(names):
    assert values_by_name(names, np.array([1.0, 2])) == dict(zip(names, [1, 2], strict=True))


def test_a_name_with_brackets_still_means_itself():
    assert value_at([2, 3], "w = 10*`w[1]`\nw + `w[0]`", ["w[0]", "w[1]"]) == 32


@pytest.mark.parametrize(
    ("given", "variables"),
    [
        ({"x0": {"w": [1, 1], "b": 0}}, ["w[0]", "w[1]", "b"]),
        ({"x0": {"w": [None, 1]}, "variables": ["b", "w"]}, ["b", "w[0]", "w[1]"]),
        ({"lower": {"w": ["-inf", None]}, "x0": {"w": 1}}, ["w[0]", "w[1]", "b"]),
        ({"x0": [0, 0, 0], "variables": ["b", "w"]}, ["b", "w[0]", "w[1]"]),
        ({"variables": ["b", "w[0]", "w[1]"]}, ["b", "w[0]", "w[1]"]),
    ],
)
def test_a_vector_stands_beside_a_number(given, variables):
    result = solved(LINEAR | given)
    assert result.variables == variables
    assert [result.values["b"], *result.values["w"]] == pytest.approx([5, 2, -1])


def test_values_reach_their_elements():
    given = {
        "x0": {"b": 1, "w": [2, None]},
        "lower": {"w[1]": -3, "w": 0},
        "upper": {"w": [None, 9]},
    }
    task = task_of(LINEAR | given)
    assert task.missing.tolist() == [False, False, True]
    assert task.bounds.lower.tolist() == [-np.inf, 0, -3]
    assert task.bounds.upper.tolist() == [np.inf, np.inf, 9]


def test_the_library_takes_arrays_text_and_sparse_matrices():
    result = minimize(
        "sum((W - A)^2) + sum((S @ x - (state == 'on'))^2)",
        {"W": np.zeros((4, 2)), "x": [None, 0]},
        upper={"W": 3},
        data={"A": A, "S": sparse.diags_array([2.0, 4]), "state": np.array(["on", "off"])},
    )
    assert result.values["W"] == pytest.approx(np.minimum(A, 3))
    assert result.values["x"] == pytest.approx([0.5, 0])
    assert minimize("sum((x - 1)^2)", [0, 0]).values["x"] == pytest.approx([1, 1])
    with pytest.raises(InputError, match="finite"):
        minimize("sum(w^2)", {"w": [1, np.nan]})


def test_groups_need_no_start_and_follow_the_rows_that_are_used():
    y = [None] * 4 + DECAY["data"]["y"][4:]
    values = solved(with_data(DECAY, y=y)).values
    assert list(values["a"]) == ["high", 'say "none"']
    assert [*values["a"].values(), values["k"]] == pytest.approx([300, 1000, 0.004])


def test_numbers_name_groups_unless_the_variable_has_a_shape():
    fit = with_data(DECAY, group=[2] * 4 + [0] * 4 + [1] * 4)
    assert solved(fit).values["a"] == pytest.approx({"2": 600, "0": 300, "1": 1000})
    assert solved(fit | {"x0": {"a": [1, 1, 1]}}).values["a"] == pytest.approx([300, 1000, 600])
    released = fit | {"formula": "y ~ x[group]*exp(-0.004*t)", "x0": [1, 1, 1]}
    assert solved(released).values["x"] == pytest.approx([300, 1000, 600])


def test_text_makes_groups_of_a_lone_x():
    assert solved(DECAY | {"formula": "y ~ x[group]*exp(-0.004*t)"}).variables[0] == 'x["low"]'


def test_starts_and_bounds_go_by_group_or_to_all():
    base = Draft.of(kind_of(DECAY), DECAY | {"x0": [7, 0.1], "lower": {"a": 1}}, {})
    member = base.with_fields({"x0": {"a": {"high": 9}}, "lower": {"a": {"low": 2}}})
    task = member.task(Environment())
    assert task.x0.tolist() == [7, 9, 7, 0.1]
    assert task.bounds.lower.tolist() == [2, 1, 1, -np.inf]


def test_groups_are_known_from_the_variables_alone():
    variables = task_of(DECAY).variables
    assert value_at([2, 3, 5, 0], "sum(a[g])", variables, g=text("high", "high")) == 6
    assert value_at([2, 3, 5, 0], r'a["say \"none\""]/a[‘low’]', variables) == 2.5
    assert value_at([2, 3, 5, 0], "sum(a[g[i]] for i in range(1))", variables, g=text("low")) == 2
    with pytest.raises(ExpressionError, match=r'no group "Low"\. Did you mean "low"'):
        check("sum(a[g])", 4, variables, {"g": text("Low")})


def test_subscripts_give_a_size():
    data = {"x": T[:4].tolist(), "y": DECAY["data"]["y"][:4]}
    result = solved({"formula": "y = p[0].*exp(-p[1].*x)", "data": data})
    assert result.values["p"] == pytest.approx([600, 0.004])


def test_an_earlier_job_gives_the_shapes():
    start = {"x": [1, 2, 3], "variables": ["w[0]", "w[1]", "b"]}
    task = task_of(LINEAR | {"start_from": "earlier"}, context={"start": start})
    assert dict(zip(task.variables, task.x0, strict=True)) == {"b": 3, "w[0]": 1, "w[1]": 2}


def test_an_element_that_nothing_uses_is_pointed_out():
    [warning] = task_of({"objective": "sum(w[:2]^2)", "x0": {"w": [1, 1, 1]}}).warnings
    assert "does not depend on w[2]." in warning


def test_text_that_matches_no_row_is_pointed_out():
    [warning] = task_of(DECAY | {"formula": "y ~ a + d*(group != 'hihg')"}).warnings
    assert warning == 'No row of \'group\' is "hihg". Did you mean "high"?'


def test_a_recheck_sees_other_text():
    recheck = Rechecker()
    for cells, total in ((("a", "b"), 1), (("b", "a"), 10), (("b", "b"), 0)):
        data = {"g": text(*cells), "t": np.array([1.0, 10])}
        objective = build_objective(recheck("c*sum(t*(g == 'a'))", 1, ["c"], data))
        assert objective.value_and_gradient(np.ones(1))[0] == total


def sparse_problem(**parts):
    matrix = {name: part for name, part in (SPARSE | parts).items() if part is not None}
    return {"objective": "sum((A @ x - b)^2)", "x0": [0, 0], "data": {"A": matrix, "b": [1, 4, 1]}}


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        (LINEAR, "objective", "give it a list in x0"),
        (LINEAR | {"x0": {"w": []}}, "x0", "empty"),
        (LINEAR | {"x0": {"w": [[1], [1, 2]]}}, "x0", "Row 1 does not fit"),
        (LINEAR | {"x0": {"w": [1, "NaN"]}}, "x0", "finite number"),
        (LINEAR | {"x0": {"w": [[[1]]]}}, "x0", "Found a list"),
        (LINEAR | {"x0": {"w": [1, 1]}, "upper": {"w": [1]}}, "upper", "vector of length 2, but"),
        (LINEAR | {"x0": {"w": [1, 1]}, "lower": {"W": 0}}, "lower", "Did you mean 'w'"),
        (LINEAR | {"x0": {"A": [1]}, "variables": ["A"]}, "variables", "variable and data"),
        (DECAY | {"x0": {"a": {"hihg": 1}}}, "x0", "Did you mean 'high'"),
        (DECAY | {"x0": {"a": [1, 1, 1]}}, "formula", "no shape of its own"),
        (DECAY | {"formula": "y ~ a*group"}, "formula", 'group == "low"'),
        (DECAY | {"formula": "y ~ a*(group < 'low')"}, "formula", "holds text"),
        (DECAY | {"formula": "y ~ a*(group == low)"}, "formula", "quoted text"),
        (DECAY | {"formula": "y ~ a*(t == '0')"}, "formula", "not a column of text"),
        (DECAY | {"formula": "y ~ a*sum(g for g in group)"}, "formula", "holds text"),
        (DECAY | {"formula": "y ~ p[1] + p[2]*t"}, "formula", "from 0 and with no gap"),
        (DECAY | {"formula": "y ~ a[gruop]*t"}, "formula", "'gruop' is not a column"),
        (DECAY | {"formula": "y ~ a*p(1)*t"}, "formula", "p[0] for a first element"),
        (with_data(DECAY, group=["a", 1]), "data.group", "Element [1] is 1"),
        (sparse_problem(columns=None, cols=[0]), "data.A", "has 'cols'"),
        (sparse_problem(values=None), "data.A", "has no 'values'"),
        (sparse_problem(rows=[3, 0, 1, 1]), "data.A", "count from 0"),
        (sparse_problem(values=[1, None, 1, 1]), "data.A", "In 'values': Element [1] is null"),
        (sparse_problem(shape=[0, 2]), "data.A", "at least one row"),
        (sparse_problem(shape=[2e9, 2]), "objective", "expansion limit"),
    ],
)
def test_a_bad_form_is_refused_with_its_remedy(fields, field, words):
    with pytest.raises(Refusal) as caught:
        task_of(fields)
    assert caught.value.errors[0]["field"] == field
    assert words in caught.value.errors[0]["message"]


def test_elements_count_towards_the_limit_on_variables():
    environment = Environment(max_variables=3)
    with pytest.raises(Refusal, match="are 4 variables"):
        environment.screen({"x0": {"W": [[1, 2], [3, 4]]}})
    with pytest.raises(Refusal, match="are 4 variables"):
        task_of(DECAY, environment)
    with pytest.raises(Refusal, match="3 groups in all"):
        task_of(DECAY, environment.with_expansion(29))


def test_blocks_text_and_sparse_matrices_pass_through_the_service(service):
    client = service.client
    assert solve(client, sparse_problem())["result"]["values"]["x"] == pytest.approx([1, 2])
    first = solve(client, LINEAR | {"x0": {"w": [0, 0]}})
    again = solve(client, LINEAR | {"start_from": first["id"]})
    assert again["result"]["values"]["w"] == pytest.approx([2, -1])
    matrix = {"objective": "sum((W - 0.5)^2)", "x0": {"W": [[0, 0]]}, "lower": 0, "upper": {"W": 1}}
    for batch, name, expected in (
        ({"problem": matrix, "starts": 2}, "W", [[0.5, 0.5]]),
        ({"problem": matrix, "overrides": [{"upper": {"W": 0.25}}]}, "W", [[0.25, 0.25]]),
        ({"problem": sparse_problem(), "overrides": [{"data": {"b": [2, 2, 2]}}]}, "x", [2, 1]),
        ({"fit": DECAY, "overrides": [{"x0": {"a": {"low": 5}}}]}, "k", 0.004),
    ):
        reply = client.post("/v1/batches", json=batch)
        assert reply.is_success, reply.text
        best = client.get(f"/v1/batches/{reply.json()['id']}?wait=60").json()["best"]
        values = client.get(f"/v1/jobs/{best['job']}").json()["result"]["values"]
        np.testing.assert_allclose(values[name], expected, rtol=1e-6)
