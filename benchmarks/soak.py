"""2,000 jobs while workers and the service are killed at random: none lost, none ended twice."""

import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import psutil

from benchmarks.harness import fresh_service, varied_examples
from tests.support.jobs import AWKWARD_MODELS, assert_whole, attempts, stream

JOBS = 2000
CLIENTS = 8
PATIENCE_SECONDS = 120
LINGERING = {"model": "slow", "data": {"pause": 0.01}}  # long enough to be caught running


def until_answered(request):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if (reply := request()).status_code != 503:
                return reply.raise_for_status().json()
        time.sleep(0.1)
    raise TimeoutError("the service did not come back")


def see_through(client, number, problem):
    """Submit a job, and return it as it was when first seen to have ended."""
    key = {"Idempotency-Key": str(number)}
    job = until_answered(lambda: client.post("/v1/jobs", json=problem, headers=key))
    link = job["links"]["self"]
    job = until_answered(lambda: client.get(link, params={"wait": PATIENCE_SECONDS}))
    assert job["ended_at"], f"job {number} is lost"
    return job


def wreak_havoc(service, done):
    rng, kills = random.Random(0), Counter()
    while not done.wait(rng.uniform(0.5, 2.5)):
        if rng.random() < 0.25:
            service.kill()
            service.start()
            kills["service"] += 1
        elif solvers := service.children("solver"):
            with suppress(psutil.NoSuchProcess):
                rng.choice(solvers).kill()
                kills["worker"] += 1
    return kills


def send(client, numbers):
    problems = [LINGERING if n % 4 == 0 else p for n, p in enumerate(varied_examples(len(numbers)))]
    with ThreadPoolExecutor(CLIENTS) as threads:
        return list(threads.map(see_through, [client] * len(numbers), numbers, problems))


def count_stored(client):
    count, page = 0, {"next": None}
    while not count or page["next"]:
        cursor = {"cursor": page["next"]} if page["next"] else {}
        page = client.get("/v1/jobs", params={"limit": 1000, **cursor}).json()
        count += len(page["items"])
    return count


def megabytes(service):
    processes = [psutil.Process(service.process.pid), *service.children("solver")]
    return [round(process.memory_info().rss / 1e6) for process in processes]


def run():
    with fresh_service(models=AWKWARD_MODELS) as service, ThreadPoolExecutor(1) as thread:
        client, done = service.client, threading.Event()
        havoc = thread.submit(wreak_havoc, service, done)
        try:
            jobs = send(client, range(JOBS))
        finally:
            done.set()
        print(f"kills: {dict(havoc.result())}")
        repeated = 0
        for job in jobs:
            events = list(stream(client, job))
            assert_whole(events)
            assert events[-1].data == job, "a job changed after its end"
            repeated += len(attempts(events)) > 1
        assert count_stored(client) == len({job["id"] for job in jobs}) == JOBS
        states = dict(Counter(job["state"] for job in jobs))
        print(f"{JOBS} jobs ended once each: {states}; {repeated} needed another attempt")
        # A kill resets memory, so a leak could only show in a stretch without any.
        for round_number in range(1, 5):
            send(client, range(round_number * JOBS, round_number * JOBS + JOBS // 2))
            print(f"MB (service, workers) after {JOBS // 2} more, unharmed: {megabytes(service)}")
