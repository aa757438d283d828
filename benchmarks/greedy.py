"""A modest key's solve, fit and evaluation, while a greedy key does its worst for a minute.

It fails unless each takes under 2 s at the 99th percentile, and memory is flat. The greedy key
keeps one of the two solvers, since a running job is never interrupted.
"""

import json
import multiprocessing
import resource
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import httpx
import numpy as np
import psutil

from benchmarks.harness import fresh_service, timed
from benchmarks.streams import ENDLESS
from tests.support.jobs import POWELL, submit
from tests.support.sockets import connect, head, post

SECONDS = 64
BAR_SECONDS = 2
GIVE_UP_SECONDS = 10
MOST_GROWTH = 1.2  # of the peak memory, from the first half to the second
MOST_MEGABYTES = 1500  # of the HTTP process: 512 in flight each way, the streams, and itself
GREEDY, MODEST = ({"Authorization": f"Bearer {key}"} for key in ("greedy", "modest"))

LARGE_MODEL = {"objective": "a^2", "data": {"unused": [0.12345678901234568] * 450_000}}  # 9 MB
SLOW_SURFACE = {
    "problem": {"objective": "sum(sin(a*i)*cos(b*i) for i in range(300000))", "x0": {"a": 0}},
    "lower": [0, 0],
    "upper": [1, 1],
    "points": 200,
}
CHAIN = " + ".join(f"p*(x[{i + 1}] - x[{i}]^2)^2 + (1 - x[{i}])^2" for i in range(199))
FIT = {
    "spec": json.dumps({"formula": "y ~ a*exp(-k*t)", "x0": [1, 1]}),
    "data": "t,y\n0,5.1\n1,3.0\n2,1.9\n3,1.1\n",
}


def sweep(objective, name):
    """Its last member is refused, so it costs all its checks and takes no solver."""
    overrides = [{"data": {name: number}} for number in range(1, 5000)] + [{"x0": [0]}]
    problem = {"objective": objective, "x0": [0] * 200, "data": {"p": 1, "n": 1}}
    return post("/v1/batches", {"problem": problem, "overrides": overrides}, GREEDY)


def abuses(links):
    """Each is what is sent, on how many connections, and the seconds until they are dropped."""
    upload = head("POST", "/v1/jobs", GREEDY | {"Content-Length": 60_000_000})
    return [
        (head("GET", "/healthz", {"Cookie": "a" * 200_000_000}), 1, 8),
        *[(upload + b" " * 59_000_000, 1, 32)] * 20,
        (b"", 300, 32),
        (b"GET /heal", 300, 32),
        (post("/v1/surface", SLOW_SURFACE, GREEDY), 4, 4),
        (sweep(CHAIN + " + sum(i*x[0] for i in range(n))", "n"), 4, 8),  # each checked anew
        (sweep(CHAIN, "p"), 1, 8),
        (head("GET", links["self"] + "?wait=3600", GREEDY), 300, 4),
        (head("GET", links["events"]), 1000, SECONDS),
        (post("/v1/models/more", LARGE_MODEL, GREEDY).replace(b"POST", b"PUT", 1), 2, 16),
        (head("GET", "/v1/models", GREEDY), 10, 8),
        (head("GET", "/v1/models/large-0", GREEDY), 60, 16),
    ]


def repeat(service, sent, count, seconds):
    """No reply is ever read."""
    for _ in range(SECONDS // seconds):
        due = time.monotonic() + seconds
        with ExitStack() as stack:
            for _ in range(count):
                with suppress(OSError):
                    stack.enter_context(connect(service, sent))
            time.sleep(max(due - time.monotonic(), 0))


def be_greedy(service, links, begun):
    """In a process of its own, so that it does not delay the client that measures."""
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 8192), most_files))
    threads = [threading.Thread(target=repeat, args=(service, *one)) for one in abuses(links)]
    begun.set()
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


def modest_round(client, seconds, failures):
    for name, path, body in (
        ("solve", "/v1/solve", {"json": POWELL}),
        ("fit", "/v1/fits", {"files": FIT}),  # a table, so that it needs a checker
        ("evaluation", "/v1/evaluate", {"json": POWELL}),
    ):
        try:
            reply, took = timed(client.post, path, headers=MODEST, timeout=GIVE_UP_SECONDS, **body)
            failures[name] += reply.status_code != 200
        except httpx.TransportError:
            took = GIVE_UP_SECONDS
            failures[name] += 1
        seconds[name].append(took)


def megabytes(service):
    """Of the HTTP process, and of it with all its children."""
    own = total = psutil.Process(service.process.pid).memory_info().rss / 1e6
    for child in service.children():
        with suppress(psutil.NoSuchProcess):
            total += child.memory_info().rss / 1e6
    return own, total


def peak_megabytes(service, seconds):
    samples, due = [megabytes(service)], time.monotonic() + seconds
    while time.monotonic() < due:
        time.sleep(0.25)
        samples.append(megabytes(service))
    return np.max(samples, axis=0)


def measure(service):
    client, seconds, failures = service.client, defaultdict(list), Counter()
    for number in range(10):
        client.put(
            f"/v1/models/large-{number}", json=LARGE_MODEL, headers=GREEDY
        ).raise_for_status()
    modest_round(client, defaultdict(list), Counter())  # the first evaluator starts on demand
    links, begun = submit(client, ENDLESS, headers=GREEDY)["links"], multiprocessing.Event()
    greedy = multiprocessing.get_context("fork").Process(
        target=be_greedy, args=(service, links, begun)
    )
    greedy.start()
    try:
        assert begun.wait(30)
        with ThreadPoolExecutor(1) as thread:
            halves = [thread.submit(peak_megabytes, service, SECONDS / 2) for _ in range(2)]
            while not halves[-1].done():
                modest_round(client, seconds, failures)
                time.sleep(0.05)
    finally:
        greedy.kill()
        greedy.join()
    return seconds, failures, [half.result() for half in halves]


def run():
    with fresh_service(api_keys="greedy,modest", workers=2) as service:
        seconds, failures, (first, second) = measure(service)
        statuses = Counter(line["status"] for line in service.logged() if "status" in line)
    print(f"replies by status: {dict(sorted(statuses.items()))}")
    missed = []
    for name, taken in seconds.items():
        middle, tail, worst = np.percentile(taken, [50, 99, 100])
        figures = f"median {middle:.3f} s, p99 {tail:.3f} s, worst {worst:.3f} s"
        print(f"{name:>10}: {len(taken)} sent, {failures[name]} failed, {figures}")
        missed += [name] * bool(failures[name] or tail >= BAR_SECONDS)
    for name, early, late in zip(("HTTP process", "all processes"), first, second, strict=True):
        print(f"peak MB of {name}: {early:.0f} in the first half, {late:.0f} in the second")
    if (second > MOST_GROWTH * first).any() or max(first[0], second[0]) > MOST_MEGABYTES:
        missed.append("memory")
    if missed:
        raise SystemExit(f"missed the bar: {', '.join(missed)}")
