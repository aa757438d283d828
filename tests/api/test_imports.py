"""Each process loads what it needs before it is ready, and no large library besides."""

import sys
from pathlib import Path

import psutil
import pytest

from tests.support.jobs import POWELL, solve

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads the memory maps")

COUNTS = {"formula": "y ~ a*exp(k*t)", "data": {"t": [0, 1, 2], "y": [9, 4, 2]}, "loss": "poisson"}
FOLDED = {"objective": "(x[0] - GammaLn(3))^2", "x0": [0]}


def extension_modules(process):
    return {region.path for region in process.memory_maps() if ".cpython-" in region.path}


def large_libraries(process):
    folders = {part for region in process.memory_maps() for part in Path(region.path).parts}
    return folders & {"casadi", "scipy"}


def test_the_http_process_loads_no_solver_and_no_request_waits_for_a_library(start_service):
    service = start_service()
    client = service.client
    (checker,), (solver,) = service.children("checker"), service.children("solver")
    when_ready = extension_modules(checker), extension_modules(solver)

    assert client.put("/v1/models/folded", json=FOLDED).is_success
    for problem in (POWELL, FOLDED, {"model": "folded"}):
        assert solve(client, problem)["result"]["success"]
    assert solve(client, COUNTS, "/v1/fits")["result"]["success"]

    assert large_libraries(psutil.Process(service.process.pid)) == set()
    assert large_libraries(checker) == {"scipy"}
    assert large_libraries(solver) == {"casadi", "scipy"}
    assert (extension_modules(checker), extension_modules(solver)) == when_ready
