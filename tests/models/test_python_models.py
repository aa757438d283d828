"""An operator's Python models, through a service that loads them."""

from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from tests.support.jobs import solve
from tests.support.processes import ROOT, Service

MODULES = [
    Path(__file__).with_name("operator_models.py"),
    ROOT / "examples/models/orbit.py",
]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    service = Service(tmp_path_factory.mktemp("models"), models=MODULES, workers=1).start()
    yield service.client
    service.close()


def test_an_exception_fails_its_job_and_no_other(client):
    failed = solve(client, {"model": "raises"})
    assert failed["state"] == "failed"
    assert "the simulation diverged" in failed["error"]
    assert solve(client, {"model": "powell"})["result"]["success"]


def test_differences_for_a_missing_hessian_stay_inside_the_bounds(client):
    result = solve(client, {"model": "no_hessian"})["result"]
    assert (result["success"], result["x"]) == (True, [1, pytest.approx(3), 5])


def test_a_model_with_no_hessian_may_have_many_variables(client):
    result = solve(client, {"model": "many"})["result"]
    assert result["success"]
    assert_allclose(result["x"], 2, atol=1e-6)


def test_the_request_overrides_the_data(client):
    assert_allclose(
        solve(client, {"model": "no_hessian", "data": {"scale": 4}})["result"]["x"], [4, 4, 4]
    )


def test_a_model_may_maximize(client):
    assert solve(client, {"model": "hill"})["result"]["f"] == pytest.approx(7)


def test_the_example_recovers_its_orbit(client):
    result = solve(client, {"model": "orbit"})["result"]
    assert result["success"]
    assert_allclose(result["x"], [1.5, 0.3], atol=0.003)


def test_evaluating_names_the_mistaken_element(client):
    def mistakes(model):
        check = client.post("/v1/evaluate", json={"model": model}).json()["check"]
        return [(m["kind"], m["row"], m["column"]) for m in check["mistakes"]]

    assert mistakes("no_hessian") == mistakes("orbit") == []
    assert mistakes("wrong_gradient") == [("gradient", 1, None)]
    assert mistakes("wrong_hessian") == [("hessian", 2, 2)]
    reply = client.post("/v1/evaluate", json={"model": "raises"})
    assert reply.status_code == 422
    assert "the simulation diverged" in reply.text


def test_a_python_model_takes_names_and_needs_no_start(client):
    request = {"model": "named", "upper": {"q": 0.5}}
    result = solve(client, request)["result"]
    assert (result["x"], result["options"]["search"]) == ([2, 0.5], "global")
