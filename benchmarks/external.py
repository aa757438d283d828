"""A tell's round trip over 5,000 tells, and small solves beside 1,000 jobs that wait."""

from statistics import median

from benchmarks.harness import fresh_service, solve_over_http, timed, varied_examples
from tests.support.telling import Teller

# Steps so short that it goes on for thousands of asks, all alike and of one point.
CRAWL = {"external": "hessian", "x0": [-1.2, 1], "options": {"stepmx": 1e-4}}


def run():
    with fresh_service() as service:
        client, teller = service.client, Teller(service.client, CRAWL)
        for block in range(1, 6):
            tells = []
            while teller.job["ask"] and len(tells) < 1000:
                reply, seconds = timed(teller.post, teller.answer())
                teller.job = reply.json()
                tells.append(seconds)
            if not tells:
                break
            tell, ping = median(tells), median(timed(client.get, "/healthz")[1] for _ in range(300))
            told = 1000 * (block - 1) + len(tells)
            print(f"to tell {told}: {tell * 1e3:.2f} ms, {tell / ping:.1f}x /healthz")
        for waiting in (0, 1000):
            for _ in range(waiting):
                Teller(client).tell()
            solve = median(solve_over_http(client, problem)[1] for problem in varied_examples(300))
            memory = sum(child.memory_info().rss for child in service.children("solver")) / 1e6
            print(f"{waiting} more waiting: solve {solve * 1e3:.2f} ms, solvers {memory:.0f} MB")
