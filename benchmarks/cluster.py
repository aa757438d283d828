"""Jobs a second through PostgreSQL and one replica, with one worker and with two."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

from benchmarks.harness import fresh_service, jobs_per_second, solve_over_http, timed
from tests.support.jobs import AWKWARD_MODELS
from tests.support.postgres import Postgres

# It sleeps for a tenth of a second or so, and thus stands in for work done on another machine.
WAITING = {"model": "slow", "data": {"pause": 0.01}}


def waiting_jobs_per_second(client, count=100):
    with ThreadPoolExecutor(16) as threads:
        solves = threads.map(solve_over_http, [client] * count, [WAITING] * count)
        return count / timed(list, solves)[1]


def run():
    with closing(Postgres()) as postgres, ExitStack() as stack:
        shared = {"database": postgres.new_database(), "models": AWKWARD_MODELS}
        replica = stack.enter_context(fresh_service(workers=0, **shared))
        for workers in (1, 2):
            stack.enter_context(fresh_service("worker", workers=1, **shared))
            tiny, waiting = jobs_per_second(replica, 1500), waiting_jobs_per_second(replica.client)
            print(f"{workers} worker(s): {tiny:.0f} tiny jobs a second, {waiting:.1f} that wait")
