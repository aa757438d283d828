import pytest

from tests.support.jobs import ended, refused, solve, submit, under_way

BOWL = {
    "objective": "(a - p)^2 + (b - q)^2",
    "variables": ["a", "b"],
    "x0": [0, 0],
    "upper": 10,
    "data": {"p": 1, "q": 2},
    "options": {"method": "e04lb"},
}


def test_a_model_is_stored_replaced_listed_and_removed(api):
    assert api.put("/v1/models/kept", json=BOWL).status_code == 201
    assert api.put("/v1/models/kept", json=BOWL | {"description": "A bowl"}).status_code == 200
    model = api.get("/v1/models/kept").json()
    assert (model["definition"], model["description"], model["source"]) == (BOWL, "A bowl", "user")
    assert model in api.get("/v1/models").json()["items"]
    assert api.delete("/v1/models/kept").status_code == 204
    assert api.get("/v1/models/kept").status_code == 404
    assert api.delete("/v1/models/kept").status_code == 404


def test_a_request_overrides_the_model_name_by_name(api):
    api.put("/v1/models/bowl", json=BOWL)
    assert solve(api, {"model": "bowl"})["result"]["x"] == pytest.approx([1, 2])
    request = {"model": "bowl", "data": {"q": 20}, "options": {"eta": 0.5}}
    result = solve(api, request)["result"]
    assert result["x"] == pytest.approx([1, 10])
    assert (result["options"]["method"], result["options"]["eta"]) == ("e04lb", 0.5)
    assert solve(api, request | {"upper": None})["result"]["x"] == pytest.approx([1, 20])
    assert solve(api, {"model": "bowl"}, "/v1/evaluate")["f"] == 5


def test_a_job_keeps_the_definition_it_was_accepted_with(api, gate):
    api.put("/v1/models/fleeting", json=BOWL)
    for _ in range(2):
        under_way(api, submit(api, gate.problem))
    job = submit(api, {"model": "fleeting"})
    api.put("/v1/models/fleeting", json=BOWL | {"data": {"p": 7, "q": 7}})
    api.delete("/v1/models/fleeting")
    gate.open()
    assert ended(api, job)["result"]["x"] == pytest.approx([1, 2])


def test_a_model_may_leave_its_size_and_its_columns_to_the_request(api):
    api.put("/v1/models/any-size", json={"objective": "sum((x - 3)^2) + 0*x[2]"})
    assert solve(api, {"model": "any-size", "x0": [0] * 4})["result"]["x"] == pytest.approx([3] * 4)
    api.put("/v1/models/line", json={"formula": "v ~ m*t + c", "variables": ["m", "c"]})
    request = {"model": "line", "data": {"t": [0, 1, 2], "v": [1, 3, 5]}}
    assert solve(api, request, "/v1/fits")["result"]["x"] == pytest.approx([2, 1])
    api.delete("/v1/models/line")


def test_a_shape_of_a_later_version_gives_way_to_a_users_model(api):
    assert api.put("/v1/models/sine", json=BOWL).status_code == 201
    assert solve(api, {"model": "sine"})["kind"] == "problem"
    assert api.delete("/v1/models/sine").status_code == 204
    assert api.get("/v1/models/sine").json()["source"] == "builtin"


@pytest.mark.parametrize(
    ("definition", "field"),
    [
        (BOWL | {"objective": "a +* b"}, "objective"),
        (BOWL | {"objective": "a + z"}, "objective"),
        (BOWL | {"x0": None, "lower": 20}, "lower"),
        ({"objective": "sum(x) + z"}, "objective"),
        ({"objective": "sum(x)", "options": {"eta": 7}}, "options.eta"),
        ({"formula": "a*t"}, "formula"),
        ({"model": "powell"}, "model"),
        ({}, "objective"),
    ],
)
def test_a_bad_model_is_refused_when_it_is_put(api, definition, field):
    assert refused(api.put("/v1/models/bad", json=definition))["field"] == field
    assert api.get("/v1/models/bad").status_code == 404


@pytest.mark.parametrize("name", ["powell", "slow"])
def test_models_in_code_cannot_be_changed(api, name):
    assert api.put(f"/v1/models/{name}", json=BOWL).status_code == 409
    assert api.delete(f"/v1/models/{name}").status_code == 409
