from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import pytest

from boxnewton import Client, JobFailedError, ServiceError
from tests.support.guarded import KEY
from tests.support.jobs import AWKWARD_MODELS, assert_whole, attempts
from tests.support.proxy import Proxy
from tests.support.samples import ENDLESS
from tests.support.waiting import eventually


@pytest.fixture
def client(guarded_service, monkeypatch):
    monkeypatch.setenv("BOXNEWTON_URL", guarded_service.url)
    monkeypatch.setenv("BOXNEWTON_API_KEY", f"{KEY}\n")
    with Client() as client:
        yield client


def test_a_wrong_key_is_a_401(guarded_service):
    with Client(guarded_service.url, api_key="no") as client, pytest.raises(ServiceError) as caught:
        client.solve(model="powell")
    assert caught.value.status == 401


def test_solve_outlasts_the_timeout_of_a_request(guarded_service, gate):
    with (
        Proxy(guarded_service.url) as proxy,
        Client(proxy.url, api_key=KEY, timeout=1) as client,
        ThreadPoolExecutor() as threads,
    ):
        solving = threads.submit(client.solve, gate.problem)
        # Each reply is held for half the timeout.
        eventually(lambda: len(proxy.exchanges) > 2)
        gate.open()
        assert solving.result().success
    assert proxy.exchanges[0][1] == 202


def test_a_failed_job_raises_its_reason(client):
    with pytest.raises(JobFailedError, match="the sensor is unplugged"):
        client.solve(model="broken")


def test_a_cancelled_job_gives_its_best_point(client):
    job = client.submit(ENDLESS)
    seen = list(islice(client.events(job), 5))[-1]
    result = client.wait(client.cancel(job))
    assert (result.termination, result.success) == ("cancelled", False)
    assert result.f <= seen.data["f"]


def test_waiting_and_streaming_ride_out_a_crash_of_the_service(start_service, gate):
    service = start_service(models=AWKWARD_MODELS)
    with Client(service.url, api_key="") as client, ThreadPoolExecutor() as threads:
        job = client.submit(gate.problem)
        waiting = threads.submit(client.wait, job)
        stream = client.events(job)
        events = list(islice(stream, 3))
        rest = threads.submit(list, stream)
        service.kill()
        gate.open()
        service.start()
        events += rest.result()
        assert waiting.result().success
    assert_whole(events)
    assert attempts(events) == [1, 2]
