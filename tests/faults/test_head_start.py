"""A short request that an idle solver checks and begins by itself is a job like any other."""

import io
import json
import os
import sys
from contextlib import closing

import numpy as np
import psutil
import pytest

from tests.support.jobs import (
    POWELL,
    assert_whole,
    attempts,
    ended,
    refused,
    solve,
    stream,
    submit,
    under_way,
)
from tests.support.processes import Service

# Nesterov's valley, each of whose variables doubles the number of its bends.
ENDLESS = {
    "objective": "(x[0] - 1)^2/4 + sum((x[1:] - 2*x[:-1]^2 + 1)^2)",
    "x0": [-1] + [1] * 15,
    "options": {"method": "e04lb", "maxcal": 10**9, "time_limit": 200, "iprint": 100},
}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with closing(Service(tmp_path_factory.mktemp("head_start"), workers=1).start()) as service:
        yield service


@pytest.fixture
def client(running):
    """Of a service whose one solver is idle."""
    solve(running.client, POWELL)
    return running.client


def test_it_needs_no_checker_and_loses_no_event(running, client):
    [checker] = running.children("checker")
    checker.suspend()
    try:
        job = solve(client, POWELL | {"objective": POWELL["objective"] + " " * 5000})
    finally:
        checker.resume()
    events = list(stream(client, job))
    assert_whole(events)
    iterations = [event.data["niter"] for event in events if event.name == "monit"]
    assert iterations == list(range(job["result"]["niter"] + 1))


def test_an_archive_needs_no_checker_and_is_stored(running, client):
    np.savez(file := io.BytesIO(), y=[1, 2, 6])
    spec = json.dumps({"objective": "sum((x[0] - y)^2)", "x0": [0]})
    [checker] = running.children("checker")
    checker.suspend()
    try:
        job = client.post("/v1/solve", data={"spec": spec}, files={"data": file.getvalue()}).json()
    finally:
        checker.resume()
    assert job["result"]["x"] == pytest.approx([3])
    assert client.get(job["links"]["self"] + "/problem").json()["data"] == {"y": [1, 2, 6]}


def test_a_refusal_gives_the_solver_back(client):
    assert refused(client.post("/v1/solve", json=POWELL | {"objective": "a +"}))["column"] == 3
    assert solve(client, POWELL)["result"]["success"]


def test_a_short_text_that_expands_further_is_left_to_a_checker(client):
    problem = {"objective": "sum((x[0] - i/2e6)^2 for i in range(2000000))", "x0": [0]}
    assert solve(client, problem)["result"]["x"] == pytest.approx([0.5], abs=1e-6)


def test_after_its_solver_dies_it_runs_again_and_can_be_cancelled(running, client):
    job = under_way(client, submit(client, ENDLESS))
    running.children("solver")[0].kill()
    with closing(stream(client, job)) as events:
        next(event for event in events if event.data.get("attempt") == 2)
        assert next(events).name == "monit"
    assert client.post(job["links"]["self"] + "/cancel").json()["state"] == "cancelled"
    assert attempts(stream(client, job)) == [1, 2]


def test_a_solver_that_hangs_is_replaced_and_the_job_is_taken(running, client):
    running.children("solver")[0].suspend()
    assert ended(client, submit(client, POWELL))["result"]["success"]


@pytest.mark.skipif(sys.platform != "linux", reason="only there is a solver moved aside")
def test_a_solver_that_was_woken_elsewhere_may_then_run_anywhere(running, client):
    job = under_way(client, submit(client, ENDLESS))
    assert set(running.children("solver")[0].cpu_affinity()) == os.sched_getaffinity(0)
    client.post(job["links"]["self"] + "/cancel")


@pytest.mark.skipif(sys.platform != "linux", reason="only there is a thread kept on a processor")
def test_only_the_thread_that_stores_is_kept_on_one_processor(running, client):
    assert solve(client, POWELL)["result"]["success"]
    service = psutil.Process(running.process.pid)
    allowed = [os.sched_getaffinity(thread.id) for thread in service.threads()]
    assert sorted(map(len, allowed)) == [1] + [len(os.sched_getaffinity(0))] * (len(allowed) - 1)
