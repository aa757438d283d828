"""Starts and bounds by name, and starts that are missing."""

import numpy as np
import pytest

from solver.requests.environment import Environment
from solver.requests.errors import Refusal
from solver.tasks.drafts import Draft, model_context
from solver.tasks.kinds import FIT, PROBLEM
from tests.support.jobs import ended, refused, solve

BOWL = {"objective": "(a - 1)^2 + (b - 2)^2 + (c + 3)^2"}
X = np.linspace(0, 8, 12)
DECAY = {"x": X.tolist(), "y": (5 * np.exp(-0.4 * X) + 1).tolist()}


@pytest.fixture
def client(service):
    return service.client


def task_of(fields, kind=PROBLEM):
    environment = Environment()
    return Draft.of(kind, fields, model_context(fields, environment)).task(environment)


def point(job):
    assert job["result"]["success"], job["result"]["message"]
    return dict(zip(job["result"]["variables"], job["result"]["x"], strict=True))


def members(client, request):
    batch = ended(client, client.post("/v1/batches", json=request).raise_for_status().json())
    listed = sorted(client.get(batch["links"]["jobs"]).json()["items"], key=lambda j: j["index"])
    return [ended(client, job) for job in listed]


def test_the_order_is_that_of_the_start_and_then_of_first_use(client):
    job = solve(client, BOWL | {"x0": {"c": 0}, "lower": {"a": 2}, "upper": {"b": 1.5}})
    assert job["result"]["variables"] == ["c", "a", "b"]
    assert point(job) == pytest.approx({"a": 2, "b": 1.5, "c": -3})
    fit = task_of({"formula": "y ~ a*exp(-k*x) + c", "data": DECAY, "x0": {"c": 3}}, FIT)
    assert (fit.variables, fit.x0.tolist()) == (["a", "k", "c"], [1, 1, 3])


@pytest.mark.parametrize(
    ("fields", "variables", "size"),
    [
        ({"objective": "(x - 1)^2"}, ["x"], 1),
        ({"objective": "(x - 1)^2", "lower": [0]}, ["x"], 1),
        ({"objective": "sum(x^2)", "x0": [0]}, None, 1),
        ({"objective": "x[1]^2 + x[0]*x[2]"}, None, 3),
        ({"objective": "sum(x^2)", "upper": [1, None]}, None, 2),
        ({"objective": "sum(x^2)", "x0": [None, 2, None]}, None, 3),
        ({"objective": "sum(x^2)", "x0": {"x": 2}}, ["x"], 1),
        ({"objective": "sum((t - x)^2 + y^2)", "data": {"t": [1, 2]}}, ["x", "y"], 2),
        ({"objective": "(e - pi)^2 + d^2", "lower": {"e": 0}}, ["e", "d"], 2),
        ({"objective": "(a - pi)^2", "x0": {"pi": None}}, ["pi", "a"], 2),
    ],
)
def test_the_variables_of_a_problem_are_inferred(fields, variables, size):
    task = task_of(fields)
    assert (task.variables, task.x0.size) == (variables, size)


def test_a_fit_may_claim_a_constant_or_use_the_vector_x():
    assert task_of({"formula": "y ~ a + e*x", "data": DECAY, "x0": {"e": 0}}, FIT).x0.size == 2
    task = task_of({"formula": "y ~ x[0] + x[1]*t", "data": {"t": X, "y": X}}, FIT)
    assert (task.variables, task.missing.tolist()) == (None, [True, True])


def test_an_e_that_stays_a_constant_is_pointed_out():
    assert "e is read as 2.718" in task_of({"objective": "(d - 1)^2 + (e - 2)^2"}).warnings[0]
    assert not task_of({"objective": "e^d - d"}).warnings


@pytest.mark.parametrize(
    ("fields", "search"),
    [
        ({}, "global"),
        ({"x0": {"a": 0, "b": 0, "c": None}}, "global"),
        ({"x0": {"a": 0, "b": 0, "c": 0}}, "local"),
        ({"x0": {"a": 0, "b": 0}, "lower": {"c": 2}, "upper": {"c": 2}}, "local"),
        ({"options": {"method": "e04lb"}}, "local"),
        ({"options": {"method": "e04lb", "search": "global"}}, "global"),
        ({"options": {"search": "local"}}, "local"),
        ({"objective": None, "model": "himmelblau", "x0": {"y": 1}}, "local"),
    ],
)
def test_the_search_is_global_where_a_start_is_missing(fields, search):
    assert task_of(BOWL | fields).options.search == search


@pytest.mark.parametrize("ibound", [None, 0])
def test_a_missing_start_lies_inside_the_bounds(ibound):
    bounds = {"lower": [0, 0, 10, None, 1, 4], "upper": [5, 1, None, -20, None, 4]}
    task = task_of({"objective": "sum(x^2)", "ibound": ibound} | bounds)
    assert task.x0 == pytest.approx([1, 0.5, 11, -22, 1.1, 4])


def test_a_fits_missing_start_is_clipped_with_no_warning(client):
    request = {"formula": "y ~ a*exp(-k*x) + c", "data": DECAY, "upper": {"k": 0.5}}
    assert task_of(request, FIT).x0.tolist() == [1, 0.5, 1]
    assert solve(client, request, "/v1/fits")["result"]["warnings"] == []


def test_names_amend_a_shape_whose_guess_fills_the_other_starts():
    shape = {"model": "four_parameter_logistic", "data": DECAY}
    named = {"x0": {"slope": 2}, "lower": {"final": 0, "ec50": None, "slope": "-inf"}}
    guessed, task = task_of(shape, FIT), task_of(shape | named, FIT)
    assert task.bounds.lower.tolist() == [-np.inf, 0, 0, -np.inf]
    assert task.x0[[0, 2, 3]].tolist() == [*guessed.x0[[0, 2]], 2]
    assert (guessed.missing.all(), task.missing.tolist()) == (True, [True, True, True, False])


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"x0": {"aa": 0}}, "x0", "no variable 'aa'. Did you mean 'a'?"),
        ({"upper": {"C": 0}}, "upper", "Did you mean 'c'?"),
        ({"lower": {"c": 0}, "data": {"c": 1}}, "lower", "It is data"),
        ({"x0": {"a": [1, 2]}}, "objective", "must be one number"),
        ({"x0": {"a": [1, 2]}, "lower": {"a": [[1]]}}, "lower", "is given a 1 × 1 matrix"),
        ({"x0": {"a": "1"}}, "x0", "For 'a'"),
        ({"x0": [1, None, "NaN"]}, "x0", "Element [2] is NaN"),
        ({"lower": {"b": 2}, "upper": 1}, "lower", "bound of 'b', 2, is above"),
        ({"lower": {"b": 2}, "ibound": 3}, "ibound", "by name"),
        ({"objective": "x[0]^2 + x[1]^2", "lower": {"x": 0}}, "lower", "have no names"),
        ({"objective": "x[0]^2 + x[2]^2"}, "x0", "not known"),
        ({"objective": "x[0]^2 + sum(x)"}, "x0", "not known"),
        ({"objective": "x[0]^2 + z", "lower": [0]}, "objective", "'z' is unknown"),
        ({"objective": None, "model": "rosenbrock", "x0": {"a": 1}}, "x0", "have no names"),
        ({"objective": None}, "objective", "Give 'objective'"),
    ],
)
def test_a_bad_name_is_refused_with_its_remedy(client, change, field, words):
    error = refused(client.post("/v1/solve", json=BOWL | change))
    assert error["field"] == field
    assert words in error["message"]


def test_names_count_towards_the_limit_on_variables():
    environment = Environment(max_variables=2)
    with pytest.raises(Refusal, match="at most 2"):
        environment.screen({"lower": dict.fromkeys("abc", 0)})
    with pytest.raises(Refusal, match="at most 2"):
        Draft.of(PROBLEM, BOWL, {}).task(environment)


def test_a_named_start_is_a_parameter_though_a_column_looks_like_it(client):
    parts = {
        "spec": (None, '{"formula": "y ~ rate*t", "x0": {"rate": 1}}'),
        "data": ("rates.csv", "t,y,Rate\n1,2,7\n2,4,7\n3,6,7\n"),
    }
    assert point(client.post("/v1/fits", files=parts).json()) == pytest.approx({"rate": 2})


def test_a_job_goes_on_from_another_but_for_the_starts_that_it_names(client):
    first = solve(client, BOWL | {"x0": {"c": 0, "b": 0, "a": 0}})
    request = BOWL | {"start_from": first["id"], "x0": {"b": 7}}
    at = client.post("/v1/evaluate", json=request).json()
    assert (at["variables"], at["x"], at["warnings"]) == (
        list("bac"),
        pytest.approx([7, 1, -3]),
        [],
    )
    assert solve(client, request)["result"]["options"]["search"] == "local"


def test_a_problem_with_no_start_can_be_looked_at(client):
    problem = {"objective": "a^2 + 2*b^2"}
    at = client.post("/v1/evaluate", json=problem).json()
    assert (at["x"], at["f"]) == ([1, 1], 3)
    assert "A start is missing" in at["warnings"][0]
    grid = {"problem": problem, "lower": [0, 0], "upper": [1, 1], "points": 2}
    assert client.post("/v1/surface", json=grid).json()["f"] == [[0, 1], [2, 3]]


def test_a_registered_model_merges_with_a_request_name_by_name(client):
    model = BOWL | {"x0": {"b": 5, "a": 6}, "lower": -1, "upper": {"a": 9, "b": 8}}
    assert client.put("/v1/models/named-bowl", json=model).status_code == 201
    request = {"model": "named-bowl", "x0": {"a": 7}, "lower": {"c": -2}, "upper": {"b": 6}}
    assert client.post("/v1/evaluate", json=request).json()["x"] == [5, 7, 1]
    result = solve(client, request)["result"]
    assert (result["lower"], result["upper"]) == ([-1, -1, -2], [6, 9, None])

    curve = {"formula": "y ~ a*exp(-k*x) + c", "lower": [0, 0, 2], "x0": {"k": 1}}
    assert (
        "'kk'" in refused(client.put("/v1/models/named", json=curve | {"x0": {"kk": 1}}))["message"]
    )
    assert client.put("/v1/models/named", json=curve).status_code == 201
    request = {"model": "named", "data": DECAY, "lower": {"a": 1}}
    assert solve(client, request, "/v1/fits")["result"]["lower"] == [1, 0, 2]
    for name in ("named", "named-bowl"):
        client.delete(f"/v1/models/{name}")


def test_a_sweeps_members_share_one_order_and_can_be_posted_again(client):
    overrides = [{"x0": {"b": 0}}, {"x0": {"c": 0}, "lower": {"a": 4}}, {"x0": [0, 0, 0]}]
    jobs = members(client, {"problem": BOWL | {"lower": -1}, "overrides": overrides})
    assert [job["result"]["variables"] for job in jobs] == [list("bac")] * 3
    assert point(jobs[1]) == pytest.approx({"a": 4, "b": 2, "c": -1})
    again = solve(client, client.get(jobs[1]["links"]["self"] + "/problem").json())
    assert list(point(again).items()) == list(point(jobs[1]).items())


def test_a_multistart_needs_only_bounds_and_its_members_stay_local(client):
    problem = BOWL | {"lower": -9, "upper": {"a": 0, "b": 9, "c": 9}}
    for job in members(client, {"problem": problem, "starts": 3}):
        assert point(job) == pytest.approx({"a": 0, "b": 2, "c": -3})
        assert job["result"]["options"]["search"] == "local"
