"""The queue of one machine, with a real database and a real worker."""

import asyncio
import threading
import time

from app.environment import environment_of
from app.jobs import following, lifecycle, queries
from app.jobs.queue import Ticket
from app.jsonio import dumps
from app.queues.memory import MemoryQueue
from app.settings import Settings
from app.store.database import Database
from app.store.urls import parse_url
from app.workers.pools import Pools
from tests.support.jobs import POWELL


async def offer_during_a_slow_commit(database, queue):
    may_commit = threading.Event()

    def store(transaction):
        job = {"id": "a", "owner": "", "kind": "problem", "created_at": time.time()}
        problem = {"time_limit": 60, "context": b"{}", "body": dumps(POWELL)}
        lifecycle.create(transaction, job, problem)
        may_commit.wait()

    stored = database.write(store)
    queue.offer([Ticket("a", "", None)])  # as a problem too large to hold in the queue is
    asyncio.get_running_loop().call_later(0.2, may_commit.set)
    await stored


async def solve_one(url):
    settings, database = Settings(workers=1), Database(parse_url(url))
    pools = Pools(settings, environment_of(settings), takes_requests=False)
    queue = MemoryQueue(database, pools)

    def read():
        return database.read(queries.job, "a")

    try:
        await pools.start()
        await queue.start()
        await offer_during_a_slow_commit(database, queue)
        with database.hub.watch("a") as topic:
            return await following.until_ended(database.hub, topic, read(), read, 20)
    finally:
        for part in (queue, pools, database):
            await part.close()


def test_a_job_whose_turn_comes_before_its_commit_is_not_dropped(tmp_path):
    assert asyncio.run(solve_one(f"sqlite:///{tmp_path}/store.db")).state == "finished"
