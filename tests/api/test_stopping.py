import pytest

from tests.support.jobs import (
    POWELL,
    SLOW,
    VALLEY_AT_START,
    assert_whole,
    ended,
    solve,
    stream,
    submit,
    under_way,
)


def cancel(api, job):
    reply = api.post(job["links"]["self"] + "/cancel")
    assert reply.status_code == 200
    return ended(api, reply.json())


def assert_kept_its_best_point(job, termination, ifail):
    result = job["result"]
    assert (result["termination"], result["ifail"]) == (termination, ifail)
    assert not result["success"]
    a, b = result["x"]
    assert result["f"] == pytest.approx(100 * (b - a * a) ** 2 + (1 - a) ** 2)
    assert result["f"] < VALLEY_AT_START


def test_cancel_keeps_the_best_point(api):
    job = cancel(api, under_way(api, submit(api, SLOW)))
    assert job["state"] == "cancelled"
    assert_kept_its_best_point(job, "cancelled", -1)
    assert_whole(list(stream(api, job)))


def test_a_solver_that_will_not_stop_is_killed_and_its_point_kept(api, gate):
    job = cancel(api, under_way(api, submit(api, gate.problem)))
    assert job["state"] == "cancelled"
    assert_kept_its_best_point(job, "cancelled", -1)
    assert solve(api, POWELL)["result"]["success"]


def test_the_time_limit_keeps_the_best_point(api):
    job = solve(api, SLOW | {"options": {"time_limit": 1}})
    assert job["state"] == "finished"
    assert_kept_its_best_point(job, "time_limit", -2)


def test_the_time_limit_holds_for_a_silent_solver_that_hangs(api, gate):
    job = solve(api, gate.problem | {"options": {"time_limit": 1, "iprint": -1}})
    assert job["state"] == "finished"
    assert_kept_its_best_point(job, "time_limit", -2)


def test_a_queued_job_is_cancelled_without_running(api, gate):
    busy = [under_way(api, submit(api, gate.problem)) for _ in range(2)]
    job = cancel(api, submit(api, POWELL))
    gate.open()
    assert all(ended(api, one)["result"]["success"] for one in busy)
    assert (job["state"], job["started_at"], job["result"]) == ("cancelled", None, None)
    assert [event.name for event in stream(api, job)] == ["state", "done"]


def test_cancelling_an_ended_job_changes_nothing(api):
    job = solve(api, POWELL)
    assert cancel(api, job) == job


def test_delete_stops_the_job_ends_its_stream_and_frees_its_worker(api, gate):
    jobs = [under_way(api, submit(api, gate.problem)) for _ in range(2)]
    events = stream(api, jobs[0])
    next(events)
    for job in jobs:
        assert api.delete(job["links"]["self"]).status_code == 204
        assert api.get(job["links"]["self"]).status_code == 404
    assert "done" not in [event.name for event in events]
    assert solve(api, POWELL)["result"]["success"]
