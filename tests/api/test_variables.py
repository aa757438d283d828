"""POST /v1/variables."""

import math

import pytest

from tests.support.jobs import POWELL, refused, solve


def inferred(client, **body):
    reply = client.post("/v1/variables", json=body)
    assert reply.status_code == 200, reply.text
    return reply.json()


def test_the_names_of_an_objective_are_sorted(service):
    objective = "sum((A.T @ x - pi)^2) + x[2]*e"
    assert inferred(service.client, objective=objective, data_names=["e", "A", "spare"]) == {
        "variables": ["x"],
        "constants": {"pi": math.pi},
        "vectors": {"x": {"required": True, "min_length": 3}},
        "lengths": {},
        "groups": {},
        "used_data": ["A", "e"],
        "predictors": None,
        "warnings": [],
    }


def test_a_fit_gets_the_parameters_that_it_was_told_of(service):
    fit = {"formula": "y ~ e*x[::-1] + d", "sigma": "s"}
    data = {"x": [1, 2, 3], "y": [2, 4, 7], "s": [1, 1, 2]}
    found = inferred(service.client, **fit, data_names=list(data))
    result = solve(service.client, fit | {"data": data}, "/v1/fits")["result"]

    assert found["variables"] == result["variables"] == ["e", "d"]
    assert (found["constants"], found["vectors"]) == ({"e": math.e}, {})
    assert (found["used_data"], found["predictors"]) == (["y", "x", "s"], ["x"])


def test_a_parameter_that_looks_like_an_unused_column_is_pointed_out(service):
    columns = ["Time (s)", "Rate", "y"]
    found = inferred(service.client, formula="y ~ rate*Rate + time*column3", data_names=columns)
    assert found["variables"] == ["rate", "time"]
    assert found["warnings"] == ["time is a parameter. For the column, write `Time (s)`."]


def test_vectors_and_groups_are_told_from_numbers(service):
    formula = "y = a[well] + p[0]*t.^p[1] + X @ w + d*(state == 'on')"
    found = inferred(service.client, formula=formula, data_names=["y", "well", "t", "X", "state"])
    assert found["variables"] == ["a", "p", "w", "d"]
    assert (found["groups"], found["lengths"]) == ({"a": ["well"]}, {"p": 2})
    assert list(found["vectors"]) == ["p", "w"]


def test_a_vast_index_is_no_server_error(service):
    assert inferred(service.client, objective="x[1e300]")["vectors"]["x"]["min_length"] > 1e15


@pytest.mark.parametrize(
    ("body", "field", "message"),
    [
        ({}, "body", "exactly one"),
        ({"objective": "a", "formula": "y ~ a"}, "body", "exactly one"),
        ({"objective": "a", "sigma": "s"}, "sigma", "formula"),
        ({"objective": "a + 2b"}, "objective", "2*b"),
        ({"formula": "a*x"}, "formula", "~"),
        ({"formula": "y ~ a*x", "sigma": "s*"}, "sigma", ""),
        ({"objective": "a", "data": {"t": 1}}, "data", "data_names"),
        ({"objective": "(" * 300 + "a" + ")" * 300}, "objective", "BOXNEWTON_MAX_NESTING"),
    ],
)
def test_bad_input_is_refused_with_its_cause(service, body, field, message):
    error = refused(service.client.post("/v1/variables", json=body))
    assert error["field"] == field
    assert message in error["message"]


def test_it_needs_a_key_keeps_the_limits_and_spends_no_submission(start_service):
    client = start_service(api_keys="key", max_rate=1, max_variables=4).client
    assert client.post("/v1/variables", json={"objective": "a"}).status_code == 401
    client.headers["Authorization"] = "Bearer key"
    for _ in range(5):
        inferred(client, objective="a")
    too_many = client.post("/v1/variables", json={"objective": "a + b + c + d + f"})
    assert refused(too_many)["limit"] == "max_variables"

    assert client.get("/v1/jobs").json()["items"] == []
    assert client.post("/v1/jobs", json=POWELL).status_code == 202
    assert client.post("/v1/jobs", json=POWELL).status_code == 429
    inferred(client, objective="a")
