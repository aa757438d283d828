from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from tests.support.jobs import (
    AWKWARD_MODELS,
    POWELL,
    ended,
    refused,
    solve,
    stream,
    submit,
    under_way,
)
from tests.support.processes import Service
from tests.support.waiting import eventually

ALICE, BOB = ({"Authorization": f"Bearer {key}"} for key in ("first-key", "second-key"))
KEYS = "first-key,second-key"


@pytest.fixture(scope="module")
def cramped_service(tmp_path_factory):
    settings = {
        "models": AWKWARD_MODELS,
        "workers": 1,
        "max_streams": 2,
        "max_worker_memory_mb": 600,
    }
    with closing(Service(tmp_path_factory.mktemp("cramped"), **settings).start()) as service:
        yield service


@pytest.fixture
def client(cramped_service):
    """A client of a service with little memory and room for two streams, neither in use."""
    client = cramped_service.client
    eventually(lambda: "boxnewton_open_streams 0.0" in client.get("/metrics").text)
    return client


def one_variable(objective):
    return {"objective": objective, "variables": ["a"], "x0": [1]}


@pytest.mark.parametrize(
    ("problem", "setting"),
    [
        (one_variable("a + " * 500_001 + "a"), "max_expression_bytes"),
        (one_variable("(" * 201 + "a" + ")" * 201), "max_nesting"),
        (one_variable("sum(a*i*j for i in range(99999) for j in range(99999))"), "max_expansion"),
        ({"objective": "sum(x^2)", "x0": [0] * 250_001}, "max_variables"),
        (POWELL | {"variables": ["a"] * 250_001}, "max_variables"),
        (POWELL | {"options": {"time_limit": 3601}}, "max_time_limit"),
        ({"objective": "sum(cumsum(cumsum(x))^4)", "x0": [1] * 100_000}, "max_worker_memory_mb"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_problem_past_a_default_limit_is_refused_with_its_name(service, problem, setting):
    error = refused(service.client.post("/v1/jobs", json=problem))
    assert error["limit"] == setting
    assert f"BOXNEWTON_{setting.upper()}" in error["message"]


def test_a_batch_meets_its_limits_before_its_members_are_checked(service):
    overrides = [{"x0": [1]}, {"options": {"time_limit": 3601}}]
    reply = service.client.post("/v1/batches", json={"problem": POWELL, "overrides": overrides})
    assert refused(reply)["field"] == "overrides[1].options.time_limit"


@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_over_64_megabytes_is_refused(service, chunked):
    pieces = [b" " * 1_000_000] * 64 + [b"{}"]
    reply = service.client.post("/v1/jobs", content=iter(pieces) if chunked else b"".join(pieces))
    assert reply.status_code == 413
    assert "64 MB" in reply.json()["detail"]
    assert "BOXNEWTON_MAX_BODY_BYTES" in reply.json()["detail"]


def test_each_limit_is_a_setting(start_service):
    limits = {"max_expression_bytes": 40, "max_nesting": 3, "max_expansion": 100}
    limits |= {"max_variables": 2, "max_time_limit": 5, "max_body_bytes": 300}
    client = start_service(**limits).client
    for problem, setting in [
        (one_variable("a + " * 10 + "a"), "max_expression_bytes"),
        (one_variable("((((a))))"), "max_nesting"),
        (one_variable("sum(a*i for i in range(500))"), "max_expansion"),
        ({"objective": "sum(x^2)", "x0": [0, 0, 0]}, "max_variables"),
        (one_variable("a^2") | {"options": {"time_limit": 6}}, "max_time_limit"),
    ]:
        assert refused(client.post("/v1/jobs", json=problem))["limit"] == setting
    assert client.post("/v1/jobs", json=one_variable("a") | {"label": "x" * 300}).status_code == 413
    assert solve(client, one_variable("a^2"))["result"]["options"]["time_limit"] == 5


def test_a_job_past_the_memory_limit_fails_alone(client):
    job = solve(client, {"model": "hoarding"})
    assert job["state"] == "failed"
    assert "600 MB" in job["error"]
    assert solve(client, POWELL)["result"]["success"]


def assert_busy(reply, setting):
    assert (reply.status_code, reply.json()["limit"]) == (429, setting)
    assert int(reply.headers["retry-after"]) >= 1


def test_a_full_queue_refuses_only_its_own_key(start_service, database_url, gate):
    settings = {"models": AWKWARD_MODELS, "api_keys": KEYS, "max_queue": 3}
    client = start_service(database=database_url, **settings).client
    client.headers.update(ALICE)
    under_way(client, submit(client, gate.problem))
    waiting = [submit(client, POWELL) for _ in range(2)]
    batch = {"problem": POWELL, "overrides": [{}, {}]}
    assert_busy(client.post("/v1/batches", json=batch), "max_queue")
    unchecked = batch | {"overrides": [{}, {"x0": [1]}]}
    assert_busy(client.post("/v1/batches", json=unchecked), "max_queue")
    never_fits = batch | {"overrides": [{}] * 4}
    assert refused(client.post("/v1/batches", json=never_fits))["limit"] == "max_queue"
    waiting.append(submit(client, POWELL))
    assert_busy(client.post("/v1/jobs", json=POWELL), "max_queue")
    submit(client, POWELL, headers=BOB)
    gate.open()
    ended(client, waiting[-1])
    submit(client, POWELL)


def test_the_rate_is_counted_for_each_key(start_service, database_url):
    client = start_service(database=database_url, api_keys=KEYS, max_rate=3).client
    jobs = [submit(client, POWELL, headers=ALICE) for _ in range(3)]
    assert_busy(client.post("/v1/jobs", json=POWELL, headers=ALICE), "max_rate")
    assert client.get(jobs[0]["links"]["self"], headers=ALICE).status_code == 200
    submit(client, POWELL, headers=BOB)


def test_streams_are_limited_and_a_closed_one_makes_room(client, gate):
    job = submit(client, gate.problem)
    streams = [stream(client, job) for _ in range(2)]
    for events in streams:
        next(events)
    assert_busy(client.get(job["links"]["events"]), "max_streams")
    as_stream = {"Accept": "text/event-stream"}
    assert_busy(client.post("/v1/solve", json=POWELL, headers=as_stream), "max_streams")
    assert client.get("/v1/jobs").json()["items"][0]["id"] == job["id"]
    streams[0].close()
    eventually(lambda: "boxnewton_open_streams 1.0" in client.get("/metrics").text)
    assert next(stream(client, job)).id == 1
    streams[1].close()


def test_a_crowd_cannot_pass_the_limit_on_streams_together(client, gate):
    as_stream = {"Accept": "text/event-stream"}
    request = client.build_request("POST", "/v1/solve", json=gate.problem, headers=as_stream)
    with ThreadPoolExecutor(12) as threads:
        replies = list(threads.map(lambda _: client.send(request, stream=True), range(12)))
    assert sorted(reply.status_code for reply in replies) == [200] * 2 + [429] * 10
    for reply in replies:
        reply.close()


def test_one_keys_thousand_jobs_do_not_starve_anothers_one(start_service, database_url, gate):
    client = start_service(database=database_url, models=AWKWARD_MODELS, api_keys=KEYS).client
    client.headers.update(ALICE)
    under_way(client, submit(client, gate.problem))
    batch = client.post("/v1/batches", json={"problem": POWELL, "overrides": [{}] * 990}).json()
    singles = [submit(client, POWELL) for _ in range(10)]
    late = submit(client, POWELL, headers=BOB)
    gate.open()
    began = client.get(late["links"]["self"] + "?wait=100", headers=BOB).json()["started_at"]
    rivals = client.get(batch["links"]["jobs"] + "&limit=1000").json()["items"]
    rivals += [client.get(job["links"]["self"]).json() for job in singles]
    assert sum(job["started_at"] < began for job in rivals if job["started_at"]) <= 2
