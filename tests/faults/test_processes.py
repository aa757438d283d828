"""Workers and services that die or are told to stop."""

import re
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from http.client import HTTPConnection

import psutil
import pytest

from tests.support.jobs import (
    AWKWARD_MODELS,
    POWELL,
    VALLEY_AT_START,
    assert_whole,
    attempts,
    ended,
    first_monits,
    solve,
    stream,
    submit,
    under_way,
)
from tests.support.processes import Service, is_gone
from tests.support.waiting import eventually


@pytest.fixture
def running(start_service):
    return start_service(models=AWKWARD_MODELS)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """For tests that leave the service itself alone."""
    service = Service(tmp_path_factory.mktemp("faults"), models=AWKWARD_MODELS, workers=1)
    with closing(service.start()):
        yield service


def test_after_kill_9_every_job_ends_once_and_its_events_go_on(running, gate):
    client = running.client
    busy = submit(client, gate.problem)
    seen = first_monits(client, busy)
    queued = [submit(client, POWELL) for _ in range(5)]
    children = running.children()
    running.kill()
    eventually(lambda: all(map(is_gone, children)), what="the workers to follow their service")
    gate.open()
    running.start()
    events = seen + list(stream(client, busy, after=seen[-1].id))
    assert_whole(events)
    assert attempts(events) == [1, 2]
    history = client.get(busy["links"]["self"] + "/iterations").json()["items"]
    assert [monit["niter"] for monit in history] == list(range(len(history)))
    for job in (busy, *queued):
        assert ended(client, job)["result"]["success"]
        assert_whole(list(stream(client, job)))


def test_a_batch_survives_kill_9(running, gate):
    request = {"problem": gate.problem, "overrides": [{}] * 4}
    batch = running.client.post("/v1/batches", json=request).json()
    running.kill()
    gate.open()
    running.start()
    events = list(stream(running.client, batch))
    assert_whole(events)
    assert sorted(event.data["index"] for event in events[:-1]) == [0, 1, 2, 3]


def test_a_cancel_outlives_the_service_and_keeps_the_best_point(running, gate):
    client = running.client
    job = under_way(client, submit(client, gate.problem))
    [solver] = running.children("solver")
    with ThreadPoolExecutor(1) as thread:
        thread.submit(client.post, job["links"]["self"] + "/cancel")
        eventually(lambda: cancel_is_stored(running))
        running.kill()
    eventually(lambda: is_gone(solver))
    running.start()
    job = ended(client, job)
    assert (job["state"], job["result"]["termination"]) == ("cancelled", "cancelled")
    assert job["result"]["f"] < VALLEY_AT_START


def cancel_is_stored(service):
    with closing(sqlite3.connect(service.database_path)) as database:
        return database.execute("SELECT max(cancel_requested) FROM jobs").fetchone()[0]


def test_a_busy_worker_that_dies_is_replaced_and_its_job_runs_again(shared, gate):
    job = under_way(shared.client, submit(shared.client, gate.problem))
    shared.children("solver")[0].kill()
    gate.open()
    events = list(stream(shared.client, job))
    assert_whole(events)
    assert attempts(events) == [1, 2]
    assert events[-1].data["result"]["success"]


def test_idle_processes_that_die_are_replaced(running):
    dead = running.children()
    for child in dead:
        child.kill()
    eventually(lambda: len(set(running.children()) - set(dead)) == len(dead))
    job = solve(running.client, POWELL | {"objective": POWELL["objective"] + " " * 5000})
    assert attempts(stream(running.client, job)) == [1]
    metrics = running.client.get("/metrics").text
    assert 'boxnewton_worker_restarts_total{role="solver"} 1.0' in metrics


def test_a_job_that_kills_three_workers_fails_and_harms_no_other(api, gate):
    bystander = under_way(api, submit(api, gate.problem))
    poison, behind = submit(api, {"model": "crashing"}), submit(api, POWELL)
    failed = ended(api, poison)
    assert (failed["state"], failed["result"]) == ("failed", None)
    assert "3 times" in failed["error"]
    assert "SIGKILL" in failed["error"]
    assert attempts(stream(api, poison)) == [1, 2, 3]
    gate.open()
    for job in (bystander, behind):
        assert ended(api, job)["result"]["success"]
        assert attempts(stream(api, job)) == [1]


def test_a_fork_neither_hides_its_workers_death_nor_outlives_it(shared):
    job = ended(shared.client, submit(shared.client, {"model": "forking"}))
    assert "3 times" in job["error"]
    copies = [int(pid) for pid in re.findall(r"^forked (\d+)", shared.log_text(), re.MULTILINE)]
    assert len(copies) == 3
    for pid in copies:
        with suppress(psutil.NoSuchProcess):
            eventually(partial(is_gone, psutil.Process(pid)))


def test_ctrl_c_answers_an_unfinished_upload_with_503(running):
    with closing(HTTPConnection("127.0.0.1", running.settings["port"])) as upload:
        upload.request("POST", "/v1/jobs", b"{", {"Content-Length": "99"})
        solve(running.client, POWELL)  # by now the upload's first bytes have been read
        running.process.send_signal(signal.SIGINT)
        assert upload.getresponse().status == 503
    assert running.process.wait(10) == 0
    assert "Traceback" not in running.log_text()


def test_sigterm_closes_streams_and_puts_work_back(start_service, database_url, gate):
    service = start_service(models=AWKWARD_MODELS, database=database_url)
    client = service.client
    job = under_way(client, submit(client, gate.problem))
    events, children = stream(client, job), service.children()
    seen = [next(events)]
    with ThreadPoolExecutor(1) as thread:
        waiting = thread.submit(client.post, "/v1/solve", json=POWELL)
        eventually(lambda: len(client.get("/v1/jobs").json()["items"]) == 2)
        service.process.terminate()
        seen += events
        assert waiting.result().status_code == 202
    assert service.process.wait(10) == 0
    assert all(map(is_gone, children))
    gate.open()
    service.start()
    seen += stream(client, job, after=seen[-1].id)
    assert_whole(seen)
    states = [event.data["state"] for event in seen if event.name == "state"]
    assert states == ["queued", "running", "queued", "running"]
    assert ended(client, waiting.result().json())["result"]["success"]
