import time
import uuid
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from boxnewton import Client, ServiceError, UnreachableError
from tests.support.proxy import Answer, Cut, Proxy
from tests.support.samples import VALLEY

TABLE = b"t,y\n0,1\n1,3\n2,5\n"
BEFORE_THE_REPLY = Cut(at=b"HTTP/1.1")


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(time, "sleep", taken.append)
    return taken


@pytest.mark.parametrize(
    "send",
    [
        lambda client, **fields: client.submit(VALLEY, **fields),
        lambda client, **fields: client.solve(VALLEY, **fields),
        lambda client, **fields: client.fit("y ~ a + b*t", file=TABLE, **fields),
    ],
    ids=["submit", "solve", "fit"],
)
def test_a_lost_reply_does_not_make_a_second_job(service, send):
    label = uuid.uuid4().hex
    with Proxy(service.url, BEFORE_THE_REPLY) as proxy, Client(proxy.url) as client:
        send(client, label=label)
    first, second = proxy.header_values("Idempotency-Key")
    assert first == second
    labels = [job["label"] for job in service.client.get("/v1/jobs").json()["items"]]
    assert labels.count(label) == 1


def test_a_key_of_ones_own_names_one_job(client):
    key = uuid.uuid4().hex
    first, second = (
        client.submit_fit("y ~ a + b*t", file=TABLE, idempotency_key=key) for _ in range(2)
    )
    assert first.id == second.id
    with pytest.raises(ServiceError) as caught:
        client.submit(VALLEY, idempotency_key=key)
    assert caught.value.status == 409


def test_retry_after_sets_the_pause(service, pauses):
    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=40), usegmt=True)
    faults = [
        Answer(429, "Retry-After: 7\r\n"),
        Answer(503, f"Retry-After: {soon}\r\n"),
        Answer(502, "Retry-After: whenever\r\n", "<html>"),
    ]
    with Proxy(service.url, *faults) as proxy, Client(proxy.url) as client:
        assert client.solve(VALLEY).success
    assert pauses[0] == 7
    assert 20 < pauses[1] <= 40
    assert 0 < pauses[2] < 2


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Answer(429, "Retry-After: 3600\r\n", '{"detail": "Too many."}'), "Too many. (HTTP 429)"),
        (Answer(500), "(HTTP 500)"),
        (Answer(301, "Location: /elsewhere\r\n"), "Moved to /elsewhere"),
        (Answer(200, body="<html>"), "not from a boxnewton service"),
    ],
)
def test_what_waiting_will_not_fix_is_raised_at_once(service, pauses, answer, message):
    with (
        Proxy(service.url, answer) as proxy,
        Client(proxy.url) as client,
        pytest.raises(ServiceError) as caught,
    ):
        client.solve(VALLEY)
    assert message in str(caught.value)
    assert pauses == []


def test_retries_end_and_the_error_holds_no_password(service):
    with Proxy(service.url, *[BEFORE_THE_REPLY] * 100) as proxy:
        url = proxy.url.replace("//", "//user:hunter2@")
        with Client(url, retry_seconds=0.5) as client, pytest.raises(UnreachableError) as caught:
            client.model("powell")
    assert len(proxy.exchanges) > 1
    assert str(caught.value).startswith(f"No reply from {proxy.url}:")


def test_a_stream_cut_inside_an_event_resumes_with_no_gap_or_repeat(service, client):
    job = client.submit(VALLEY)
    whole = list(client.events(job))
    faults = [Cut(at=b'"niter":3,'), Answer(503), Cut(at=b'"niter":9,')]
    with Proxy(service.url, *faults) as proxy, Client(proxy.url) as unlucky:
        assert list(unlucky.events(job)) == whole
    assert len(proxy.header_values("Last-Event-ID")) == 4
