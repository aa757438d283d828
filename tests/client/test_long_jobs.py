from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import pytest

from boxnewton import Client, JobFailedError, ServiceError
from tests.client.guarded import KEY, MODELS
from tests.client.proxy import Proxy


@pytest.fixture
def client(guarded_service, monkeypatch):
    monkeypatch.setenv("BOXNEWTON_URL", guarded_service.url)
    monkeypatch.setenv("BOXNEWTON_API_KEY", f"{KEY}\n")
    with Client() as client:
        yield client


def test_a_wrong_key_is_a_401(guarded_service):
    with Client(guarded_service.url, api_key="no") as client, pytest.raises(ServiceError) as caught:
        client.solve(model="crawl")
    assert caught.value.status == 401


def test_solve_outlasts_the_timeout_of_a_request(guarded_service):
    with Proxy(guarded_service.url) as proxy, Client(proxy.url, api_key=KEY, timeout=1) as client:
        assert client.solve(model="crawl", x0=[70]).success
    assert proxy.exchanges[0][1] == 202


def test_a_failed_job_raises_its_reason(client):
    with pytest.raises(JobFailedError, match="the sensor is unplugged"):
        client.solve(model="broken")


def test_a_cancelled_job_gives_its_best_point(client):
    job = client.submit(model="crawl")
    seen = list(islice(client.events(job), 5))[-1]
    result = client.wait(client.cancel(job))
    assert (result.termination, result.success) == ("cancelled", False)
    assert result.f <= seen.data["f"]


def test_waiting_and_streaming_ride_out_a_crash_of_the_service(start_service):
    service = start_service(models=MODELS)
    with Client(service.url, api_key="") as client, ThreadPoolExecutor() as threads:
        job = client.submit(model="crawl", x0=[40])
        waiting = threads.submit(client.wait, job)
        stream = client.events(job)
        events = list(islice(stream, 5))
        rest = threads.submit(list, stream)
        service.kill()
        service.start()
        events += rest.result()
        assert waiting.result().success
    assert [event.id for event in events] == list(range(1, len(events) + 1))
    assert {"state": "running", "attempt": 2} in [event.data for event in events]
