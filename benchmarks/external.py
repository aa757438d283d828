"""A tell's round trip over 5,000 tells, and small solves beside 1,000 jobs that wait.

What is compared takes turns, so that a busy host slows both alike.
"""

import numpy as np

from benchmarks.harness import fresh_service, solve_over_http, timed, varied_examples
from tests.support.telling import Teller

# Steps so short that it goes on for thousands of asks, all alike and of one point.
CRAWL = {"external": "hessian", "x0": [-1.2, 1], "options": {"stepmx": 1e-4}}


def tells(client):
    teller = Teller(client, CRAWL)
    for told in range(1000, 5001, 1000):
        pairs = []
        for _ in range(1000):
            reply, seconds = timed(teller.post, teller.answer())
            teller.job = reply.json()
            pairs.append((seconds, timed(client.get, "/healthz")[1]))
        tell, ping = np.median(pairs, axis=0)
        print(f"to tell {told}: {tell * 1e3:.2f} ms, {tell / ping:.1f}x /healthz")


def solves_beside_waiting_jobs(idle, busy):
    for _ in range(1000):
        Teller(busy.client).tell()
    pairs = [
        [solve_over_http(service.client, problem)[1] for service in (idle, busy)]
        for problem in varied_examples(300)
    ]
    medians = np.median(pairs, axis=0)
    for waiting, service, solve in zip((0, 1000), (idle, busy), medians, strict=True):
        memory = sum(child.memory_info().rss for child in service.children("solver")) / 1e6
        print(f"{waiting} waiting: solve {solve * 1e3:.2f} ms, solvers {memory:.0f} MB")


def run():
    with fresh_service() as service:
        tells(service.client)
    with fresh_service() as idle, fresh_service() as busy:
        solves_beside_waiting_jobs(idle, busy)
