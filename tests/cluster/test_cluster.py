"""Several replicas and workers on one PostgreSQL."""

import signal
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import psycopg
import pytest

from tests.support.jobs import (
    POWELL,
    SLOW,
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
from tests.support.processes import is_gone
from tests.support.waiting import eventually


def count(url, rows):
    with psycopg.connect(url) as connection:
        return connection.execute(f"SELECT count(*) FROM {rows}").fetchone()[0]


def test_every_job_ends_once_when_a_worker_and_then_a_replica_are_killed(start, gate):
    first, second, doomed, _ = start(replicas=2, workers=2)
    running = [under_way(first.client, submit(first.client, gate.problem)) for _ in range(2)]
    queued = [submit(first.client, POWELL) for _ in range(6)]
    seen = [first_monits(first.client, job) for job in running]
    solvers = doomed.children()
    doomed.kill()
    first.kill()
    eventually(lambda: all(map(is_gone, solvers)))
    gate.open()
    histories = [
        before + list(stream(second.client, job, after=before[-1].id))
        for job, before in zip(running, seen, strict=True)
    ]
    assert sorted(map(attempts, histories)) == [[1], [1, 2]]
    for events in histories + [list(stream(second.client, job)) for job in queued]:
        assert_whole(events)
        assert events[-1].data["result"]["success"]


def test_a_paused_worker_cannot_write_over_the_newer_attempt_or_unqueue_it(start, gate):
    replica, paused = start(replicas=1, workers=1)
    job = under_way(replica.client, submit(replica.client, gate.problem))
    [stale_solver] = paused.children("solver")
    paused.process.send_signal(signal.SIGSTOP)
    [successor] = start(workers=1)
    events = stream(replica.client, job)
    seen = []
    while attempts(seen) != [1, 2]:
        seen.append(next(events))
    paused.process.send_signal(signal.SIGCONT)
    eventually(lambda: is_gone(stale_solver), what="the stale attempt to be given up")
    successor.kill()
    gate.open()
    seen += events
    assert_whole(seen)
    assert attempts(seen) == [1, 2, 3]
    assert seen[-1].data["result"]["success"]


def test_replicas_and_workers_ride_out_a_restart_of_postgres(start, postgres, gate):
    replica, _ = start(replicas=1, workers=1)
    client = replica.client
    job, queued = under_way(client, submit(client, gate.problem)), submit(client, POWELL)
    events = stream(client, job)
    seen = [next(events)]
    postgres.stop()
    try:
        assert client.post("/v1/jobs", json=POWELL).status_code == 503
        assert client.get("/readyz").status_code == 503
        gate.open()
    finally:
        postgres.start()
    seen += events
    assert_whole(seen)
    for done in (seen[-1].data, ended(client, queued), solve(client, POWELL)):
        assert done["result"]["success"]


def test_replicas_act_as_one_service(start, url):
    first, second, _ = start(replicas=2, workers=1, api_keys="shared", max_rate=4)
    one, other = first.client, second.client
    for client in (one, other):
        client.headers["Authorization"] = "Bearer shared"
    one.put("/v1/models/mine", json=POWELL)
    key = {"Idempotency-Key": "once"}
    job = submit(other, {"model": "mine"}, headers=key)
    assert submit(one, {"model": "mine"}, headers=key)["id"] == job["id"]
    assert ended(one, job)["result"]["success"]
    slow = under_way(other, submit(one, SLOW))
    other.post(slow["links"]["self"] + "/cancel")
    assert ended(one, slow)["state"] == "cancelled"
    assert other.post("/v1/jobs", json=POWELL).status_code == 429
    del other.headers["Authorization"]
    assert_whole(list(stream(other, slow)))
    listeners = "pg_stat_activity WHERE datname = current_database() AND query = 'LISTEN boxnewton'"
    assert count(url, listeners) == 3


def test_a_job_and_its_queue_entry_are_stored_together_or_not_at_all(start, url):
    [replica] = start(replicas=1)
    submit(replica.client, POWELL)
    with psycopg.connect(url) as other:
        other.execute("LOCK TABLE procrastinate_jobs IN SHARE MODE")
        assert replica.client.post("/v1/jobs", json=POWELL).status_code == 503
    assert count(url, "jobs") == count(url, "procrastinate_jobs") == 1


def test_a_cancelled_batch_leaves_nothing_in_the_queue(start, url):
    [replica] = start(replicas=1)
    submit(replica.client, POWELL)
    batch = replica.client.post("/v1/batches", json={"problem": POWELL, "overrides": [{}] * 5})
    assert count(url, "procrastinate_jobs") == 6
    replica.client.post(batch.json()["links"]["self"] + "/cancel")
    assert count(url, "procrastinate_jobs") == 1


def test_a_cancelled_batch_ends_a_member_that_was_waiting_to_be_rescued(start, url, gate):
    replica, doomed = start(replicas=1, workers=1)
    client = replica.client
    batch = client.post("/v1/batches", json={"problem": gate.problem, "overrides": [{}]}).json()
    under_way(client, client.get(batch["links"]["jobs"]).json()["items"][0])
    doomed.kill()
    with psycopg.connect(url) as connection:  # as a rescue leaves it
        connection.execute(
            "UPDATE procrastinate_jobs SET status = 'todo' WHERE task_name = 'solve'"
        )
    with ThreadPoolExecutor(1) as thread:
        thread.submit(client.post, batch["links"]["self"] + "/cancel")
        eventually(lambda: count(url, "jobs WHERE cancel_requested"))
        start(workers=1)
    batch = ended(client, batch)
    assert batch["state"] == "cancelled"
    assert batch["best"]["f"] < VALLEY_AT_START


def test_a_signal_stops_a_service_whose_database_hangs(start, url):
    [replica] = start(replicas=1)
    job = submit(replica.client, POWELL)
    others = "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    with psycopg.connect(url) as connection:
        sessions = [
            psutil.Process(pid) for (pid,) in connection.execute(f"SELECT pid FROM {others}")
        ]
    try:
        for session in sessions:
            session.suspend()
        with pytest.raises(httpx.ReadTimeout):
            replica.client.get(job["links"]["self"], timeout=0.3)
        assert replica.stop() == 0
    finally:
        for session in sessions:
            session.resume()


def test_a_worker_serves_its_own_health_and_metrics(start):
    replica, worker = start(replicas=1, workers=1, worker_port=0)
    solve(replica.client, POWELL)
    assert worker.client.get("/readyz").status_code == 200
    eventually(lambda: "boxnewton_solve_seconds_count 1.0" in worker.client.get("/metrics").text)
    assert worker.client.get("/v1/jobs").status_code == 404
