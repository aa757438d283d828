"""Clients that send too much, too slowly or nothing, and those that never read."""

import json
import select
from contextlib import ExitStack, closing

import pytest

from tests.support.jobs import AWKWARD_MODELS, POWELL, solve, stream, submit, under_way
from tests.support.processes import Service
from tests.support.sockets import connect, head, post, read_to_end, reply_on
from tests.support.waiting import eventually

CHUNKED = head("POST", "/v1/solve", {"Transfer-Encoding": "chunked"})
HEALTH = head("GET", "/healthz")


@pytest.fixture(scope="module")
def impatient(tmp_path_factory):
    settings = {"models": AWKWARD_MODELS, "workers": 2, "max_silent_seconds": 1}
    with closing(Service(tmp_path_factory.mktemp("impatient"), **settings).start()) as service:
        yield service


def outlast_the_silence(service):
    with connect(service) as silent:
        assert read_to_end(silent) == b""


@pytest.mark.parametrize(
    "sent",
    [
        head("GET", "/healthz", {"Cookie": "a" * 64_000}),
        head("GET", "/healthz", {"Cookie": "a" * 20_000_000}),
        head("GET", "/" + "a" * 100_000),
        head("GET", "/healthz", {f"h{number}": 1 for number in range(600)}),
        CHUNKED + b"2\r\n{}\r\n0\r\nTrailer: " + b"a" * 200_000,
    ],
    ids=["header", "huge header", "address", "many headers", "trailer"],
)
def test_a_long_head_gets_431(service, sent):
    with connect(service, sent) as connection:
        status, problem = reply_on(connection)
    assert (status, problem["limit"]) == (431, "max_head_bytes")
    assert "BOXNEWTON_MAX_HEAD_BYTES" in problem["detail"]


def test_the_limit_is_on_each_head_and_not_on_bodies(service):
    padded = POWELL | {"objective": POWELL["objective"] + " " * 300_000}
    with connect(service) as connection:
        for _ in range(3):
            connection.sendall(post("/v1/solve", padded, {"Cookie": "a" * 63_000}))
            assert reply_on(connection)[0] == 200


@pytest.mark.parametrize(
    "sent",
    [
        b"GET /heal",
        post("/v1/solve", POWELL)[:-5],
        head("POST", "/v1/solve", {"Content-Length": 9_000_000}) + b" " * 1_000_000,
        CHUNKED + b"1\r\n{\r\n",
    ],
    ids=["head", "body", "large body", "chunked"],
)
def test_a_request_that_stalls_gets_408_and_holds_nothing(impatient, sent):
    with connect(impatient, sent) as connection:
        status, problem = reply_on(connection)
        assert (status, problem["limit"]) == (408, "max_silent_seconds")
        eventually(lambda: impatient.metric('in_use{resource="requests"}') == 1)
        assert impatient.metric('in_use{resource="body_bytes"}') == 0


@pytest.mark.parametrize("sent", [b"\r\n", head("POST", "/nowhere", {"Content-Length": 9}) + b"{"])
def test_bytes_after_a_reply_do_not_keep_a_connection_open(impatient, sent):
    with connect(impatient, HEALTH) as connection:
        assert reply_on(connection)[0] == 200
        connection.sendall(sent)
        if len(sent) > 2:
            assert reply_on(connection)[0] == 404
            connection.sendall(b" ")
        read_to_end(connection)


def test_a_head_cannot_be_drawn_out_but_a_body_may_be_slow(impatient):
    body = json.dumps(POWELL).encode()
    upload = connect(impatient, head("POST", "/v1/solve", {"Content-Length": len(body) + 600}))
    with upload, connect(impatient, b"GET /") as dripping:
        for count in range(600):
            if select.select([dripping], [], [], 0.05)[0]:
                upload.sendall(b" " * (600 - count) + body)
                break
            dripping.sendall(b"a")
            upload.sendall(b" ")
        assert (reply_on(dripping)[0], reply_on(upload)[0]) == (408, 200)


def test_a_quiet_stream_a_long_wait_and_a_slow_solve_are_not_silence(impatient, gate):
    client = impatient.client
    job = under_way(client, submit(client, gate.problem))
    events = stream(client, job)
    next(events)
    waiting = connect(impatient, head("GET", job["links"]["self"] + "?wait=100"))
    with waiting, connect(impatient, post("/v1/solve", gate.problem)) as solving:
        for _ in range(2):
            outlast_the_silence(impatient)
        gate.open()
        assert [reply_on(one)[1]["state"] for one in (waiting, solving)] == ["finished"] * 2
    assert list(events)[-1].name == "done"


def test_a_reply_that_is_never_read_is_dropped(impatient):
    job = solve(impatient.client, POWELL | {"data": {"unused": [0.123456789] * 1_000_000}})
    with connect(impatient, head("GET", job["links"]["self"] + "/problem")) as deaf:
        eventually(lambda: impatient.metric('in_use{resource="reply_bytes"}') > 10e6)
        eventually(lambda: impatient.metric('in_use{resource="reply_bytes"}') == 0)
        assert len(read_to_end(deaf)) < 10e6


@pytest.mark.parametrize("route", ["job", "batch", "solve", "large solve"])
def test_a_wait_ends_with_its_client_and_the_job_goes_on(impatient, gate, route):
    client, problem = impatient.client, gate.problem | {"label": route}
    if route == "job":
        sent = head("GET", submit(client, problem)["links"]["self"] + "?wait=1000")
    elif route == "batch":
        batch = client.post("/v1/batches", json={"problem": problem, "overrides": [{}]}).json()
        sent = head("GET", batch["links"]["self"] + "?wait=1000")
    else:
        padding = {"unused": [0.5] * 20_000} if route == "large solve" else {}
        sent = post("/v1/solve?wait=1000", problem | {"data": problem["data"] | padding})
    with connect(impatient, sent):
        eventually(lambda: impatient.metric("running_jobs") == 1)
        eventually(lambda: impatient.metric('in_use{resource="requests"}') == 2)
        eventually(lambda: impatient.metric('in_use{resource="body_bytes"}') == 0)
    eventually(lambda: impatient.metric('in_use{resource="requests"}') == 1)
    assert impatient.metric("running_jobs") == 1
    gate.open()
    eventually(lambda: impatient.metric("running_jobs") == 0)


def test_a_deep_pipeline_is_answered_in_part_and_closed(service):
    with connect(service, HEALTH * 5) as connection:
        connection.sendall(head("GET", "/healthz", {"Connection": "close"}))
        assert read_to_end(connection).count(b" 200 OK") == 6
    with connect(service, HEALTH * 1000) as connection:
        assert 16 <= read_to_end(connection).count(b" 200 OK") < 1000


def test_idle_connections_make_way_and_busy_ones_do_not(start_service, gate):
    service = start_service(models=AWKWARD_MODELS, max_connections=5, max_silent_seconds=600)
    with ExitStack() as stack:
        idle = [stack.enter_context(connect(service, b"GET /")) for _ in range(20)]
        assert read_to_end(idle[0]) == b""
        link = submit(service.client, gate.problem)["links"]["self"] + "/events"
        streams = []
        for _ in range(5):
            streams.append(stack.enter_context(connect(service, head("GET", link))))
            assert streams[-1].recv(12) == b"HTTP/1.1 200"
        status, problem = reply_on(stack.enter_context(connect(service, HEALTH)))
        assert (status, problem["limit"]) == (503, "max_connections")
