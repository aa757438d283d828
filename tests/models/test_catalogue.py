"""The built-in models, through the service."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from solver.models.catalogue import CLASSICS
from tests.support import jobs


def solve(service, **problem):
    return jobs.solve(service.client, problem)["result"]


@pytest.mark.parametrize("model", CLASSICS, ids=lambda model: model.name)
def test_each_known_minimum_is_one_and_the_start_leads_to_one(service, model):
    for minimum in model.minima:
        result = solve(service, model=model.name, x0=[1.001 * x + 1e-9 for x in minimum["x"]])
        assert result["point"] == "minimum"
        assert_allclose(result["x"], minimum["x"], rtol=1e-8, atol=1e-10)
        assert result["f"] == pytest.approx(minimum["f"], rel=1e-11, abs=1e-12)
    result = solve(service, model=model.name)
    assert result["success"]
    assert any(np.allclose(result["x"], minimum["x"]) for minimum in model.minima)


def test_rosenbrock_takes_its_size_from_the_start(service):
    assert_allclose(solve(service, model="rosenbrock", x0=[0] * 40)["x"], np.ones(40))


def test_a_request_overrides_the_bounds(service):
    assert solve(service, model="booth", upper=[0, 10])["x"] == [0, pytest.approx(3.8)]


def test_multistart_finds_the_four_minima_of_himmelblau(service):
    request = {"problem": {"model": "himmelblau"}, "starts": 40}
    batch = service.client.post("/v1/batches", json=request).json()
    batch = service.client.get(f"/v1/batches/{batch['id']}?wait=60").json()
    known = service.client.get("/v1/models/himmelblau").json()["minima"]
    assert_allclose(sorted(m["x"] for m in batch["minima"]), sorted(m["x"] for m in known))
    assert sum(minimum["count"] for minimum in batch["minima"]) == batch["succeeded"] == 40
