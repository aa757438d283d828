"""What one key or token takes, it cannot take from the others."""

import asyncio
import json
import select
import threading
from contextlib import ExitStack, closing

import httpx
import pytest

from app.shares import current_owner
from app.store.database import Database
from app.store.urls import parse_url
from tests.access.test_limits import ALICE, BOB, KEYS, assert_busy
from tests.support.jobs import AWKWARD_MODELS, POWELL, refused, solve, submit
from tests.support.processes import Service, is_gone
from tests.support.samples import WRONG_SINE
from tests.support.sockets import connect, head, post, reply_on
from tests.support.waiting import eventually

LARGE = POWELL | {"data": {"unused": [0.123456789] * 650_000}}  # 8 MB, more than a socket holds
TEXT = {"objective": "a + b"}


@pytest.fixture(scope="module")
def shared_service(tmp_path_factory):
    settings = {"models": AWKWARD_MODELS, "api_keys": KEYS, "workers": 1, "max_streams": 20}
    settings |= {"max_connections": 60, "max_bytes_in_flight": 50_000_000}
    with closing(Service(tmp_path_factory.mktemp("shared"), **settings).start()) as service:
        service.client.headers.update(BOB)
        yield service


def in_use(service, resource):
    return service.metric(f'in_use{{resource="{resource}"}}')


def in_line(service, resource):
    return service.metric(f'in_line{{resource="{resource}"}}')


@pytest.fixture
def service(shared_service):
    """Its client is Bob's."""
    eventually(lambda: in_use(shared_service, "requests") == 1)
    return shared_service


@pytest.fixture
def hold():
    with ExitStack() as stack:
        yield lambda service, sent: stack.enter_context(connect(service, sent))


def stuck_evaluation(gate):
    return post("/v1/evaluate", gate.problem | {"x0": [1, 1]}, ALICE)


def opened(connections):
    return sum(connection.recv(12) == b"HTTP/1.1 200" for connection in connections)


def test_a_token_leaves_streams_to_its_key_and_a_key_to_the_others(service, gate, hold):
    links = [submit(service.client, gate.problem, headers=ALICE)["links"] for _ in range(4)]
    counts = [opened(hold(service, head("GET", one["events"])) for _ in range(12)) for one in links]
    assert counts == [11, 5, 0, 0]
    assert_busy(service.client.get(links[3]["self"] + "/events", headers=ALICE), "max_streams")
    assert opened([hold(service, head("GET", submit(service.client, POWELL)["links"]["events"]))])


def test_a_keys_waits_leave_connections_to_the_others(service, gate, hold):
    link = submit(service.client, gate.problem, headers=ALICE)["links"]["self"]
    waits = [hold(service, head("GET", link + "?wait=100", ALICE)) for _ in range(55)]
    eventually(lambda: len(select.select(waits, [], [], 0)[0]) == 9)
    assert in_use(service, "requests") == 46 + 1
    assert_busy(service.client.get(link, headers=ALICE), "max_connections")
    submit(service.client, POWELL)


def test_a_keys_uploads_wait_for_room_that_another_key_still_has(service, hold):
    declared = head("POST", "/v1/jobs", ALICE | {"Content-Length": 10_000_000})
    stalled = [hold(service, declared) for _ in range(4)]
    eventually(lambda: in_use(service, "body_bytes") == 40e6)
    body = json.dumps(POWELL).encode().ljust(70_000)
    late = hold(service, head("POST", "/v1/jobs", ALICE | {"Content-Length": len(body)}) + body)
    eventually(lambda: in_line(service, "body_bytes") == 1)
    assert solve(service.client, LARGE)["result"]["success"]
    submit(service.client, POWELL, headers=ALICE)
    stalled[0].close()
    assert reply_on(late)[0] == 202


def test_unread_replies_are_counted_against_their_key(service, hold):
    hers, his = (
        submit(service.client, LARGE, headers=key)["links"]["self"] for key in (ALICE, BOB)
    )
    assert opened(hold(service, head("GET", hers + "/problem", ALICE)) for _ in range(9)) == 5
    assert_busy(service.client.get(hers + "/problem", headers=ALICE), "max_bytes_in_flight")
    assert service.client.get(his + "/problem").json() == LARGE
    service.client.put("/v1/models/large", json=LARGE, headers=ALICE).raise_for_status()
    with pytest.raises(httpx.TransportError):  # a reply that has begun can only be broken off
        service.client.get("/v1/models", headers=ALICE)


def test_slow_evaluations_hold_up_only_their_own_key(service, gate, hold):
    slow = [hold(service, stuck_evaluation(gate)) for _ in range(5)]
    eventually(lambda: (in_use(service, "evaluators"), in_line(service, "evaluators")) == (2, 3))
    assert solve(service.client, POWELL, "/v1/evaluate")["f"] == 215
    gate.open()
    assert [reply_on(one)[0] for one in slow] == [200] * 5


def test_abandoned_calls_are_dropped_whether_queued_or_running(service, gate, hold):
    slow = [hold(service, stuck_evaluation(gate)) for _ in range(5)]
    eventually(lambda: (in_use(service, "evaluators"), in_line(service, "evaluators")) == (2, 3))
    before = service.children("evaluator")
    for one in reversed(slow):
        one.close()
    eventually(lambda: in_use(service, "evaluators") + in_line(service, "evaluators") == 0, 40)
    assert sum(map(is_gone, before)) == 2
    assert service.client.post("/v1/evaluate", json=POWELL, headers=ALICE).status_code == 200


def test_a_stuck_check_holds_up_no_other_keys_fit_or_batch(start_service, hold):
    service = start_service(api_keys=KEYS)
    client = service.client
    client.headers.update(BOB)
    service.children("checker")[0].suspend()
    hold(service, post("/v1/variables", TEXT, ALICE))
    eventually(lambda: in_use(service, "checkers") == 1)
    assert solve(client, WRONG_SINE | {"label": "x" * 999}, "/v1/fits")["state"] == "finished"
    batch = client.post("/v1/batches", json={"problem": POWELL, "overrides": [{}]}).json()
    assert client.get(batch["links"]["self"] + "?wait=60").json()["best"]
    assert in_use(service, "checkers") == 1


def test_a_pool_grows_while_a_process_is_starting(start_service, gate, hold):
    service = start_service(models=AWKWARD_MODELS)
    hold(service, stuck_evaluation(gate))
    eventually(lambda: service.children("evaluator"))[0].suspend()
    hold(service, stuck_evaluation(gate))
    eventually(lambda: len(service.children("evaluator")) == 2)


def test_a_turn_that_does_not_come_gets_503(start_service, hold):
    service = start_service(max_helpers=1, max_turn_seconds=0.5, max_bytes_in_flight=100_000)
    service.children("checker")[0].suspend()
    hold(service, post("/v1/variables", {"objective": "a".ljust(90_000)}))
    eventually(lambda: in_use(service, "checkers") == 1)
    chunked = iter([b" " * 90_000, b"{}"])
    for body, setting in ((json.dumps(TEXT), "max_helpers"), (chunked, "max_bytes_in_flight")):
        reply = service.client.post("/v1/variables", content=body)
        assert (reply.status_code, reply.json()["limit"]) == (503, setting)
        assert int(reply.headers["retry-after"]) >= 1
    assert in_line(service, "checkers") == in_line(service, "body_bytes") == 0


def test_each_key_has_a_quota_of_models(start_service, database_url):
    settings = {"api_keys": KEYS, "max_models": 2, "max_model_bytes": 1000}
    client = start_service(database=database_url, **settings).client

    def put(name, size, key=ALICE):
        return client.put(f"/v1/models/{name}", json={"objective": "a^2".ljust(size)}, headers=key)

    assert put("one", 600).status_code == 201
    assert refused(put("two", 600))["limit"] == "max_model_bytes"
    assert (put("two", 10).status_code, put("one", 900).status_code) == (201, 200)
    assert "BOXNEWTON_MAX_MODELS" in refused(put("three", 10))["message"]
    assert put("three", 900, BOB).status_code == 201
    client.delete("/v1/models/two", headers=ALICE)
    assert put("three", 10).status_code == 201


def test_a_listing_of_large_models_is_streamed_whole(start_service):
    service, names = start_service(), [f"m{number:02}" for number in range(6)]
    model = {"objective": "a^2", "data": {"unused": [0.12345678901234568] * 75_000}}
    for name in names:
        service.client.put(f"/v1/models/{name}", json=model).raise_for_status()
    reply = service.client.get("/v1/models")
    assert "content-length" not in reply.headers
    own = [one for one in reply.json()["items"] if one["source"] == "user"]
    assert [(one["name"], one["definition"]) for one in own] == [(name, model) for name in names]


def test_a_keys_reads_leave_a_thread_for_the_others(tmp_path):
    may_end = threading.Event()

    async def read(database, owner, query):
        current_owner.set(owner)
        return await database.read(query)

    async def overtake():
        database = Database(parse_url(f"sqlite:///{tmp_path}/store.db"))
        stuck = asyncio.gather(
            *(read(database, "alice", lambda _: may_end.wait()) for _ in range(9))
        )
        await asyncio.sleep(0)
        try:
            return await asyncio.wait_for(read(database, "bob", lambda _: "read"), 60)
        finally:
            may_end.set()
            await stuck
            await database.close()

    assert asyncio.run(overtake()) == "read"
