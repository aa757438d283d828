"""Two processes' transactions on one PostgreSQL, made to overlap."""

import asyncio
import threading

import psycopg
from sqlalchemy import insert

from app.batches.queries import BatchRow
from app.jobs import lifecycle
from app.store.database import Database
from app.store.tables import batches
from app.store.urls import parse_url
from tests.support.waiting import eventually


def create_batch(transaction):
    transaction.connection.execute(insert(batches), BatchRow("batch", "", None, 0, 2)._asdict())
    job, problem = {"owner": "", "kind": "problem", "created_at": 0}, {"time_limit": 1, "body": b""}
    members = [(job | {"id": job_id}, problem) for job_id in ("first", "second")]
    lifecycle.create_members(transaction, "batch", members)


def someone_waits_for_a_lock(url):
    with psycopg.connect(url) as connection:
        return connection.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone()


def test_cancelling_a_batch_does_not_deadlock_with_its_workers(postgres):
    url, midway, runs = postgres.new_database(), threading.Event(), []

    def start_both(transaction):
        runs.append("worker")  # the loser of a deadlock runs again
        lifecycle.start(transaction, "second", "batch")
        if not midway.is_set():
            midway.set()
            eventually(lambda: someone_waits_for_a_lock(url))
        lifecycle.start(transaction, "first", "batch")

    def cancel(transaction):
        runs.append("replica")
        midway.wait()
        lifecycle.cancel(transaction, None, "batch")

    async def overlap():
        worker, replica = Database(parse_url(url)), Database(parse_url(url))
        try:
            await replica.write(create_batch)
            await asyncio.gather(worker.write(start_both), replica.write(cancel))
        finally:
            await asyncio.gather(worker.close(), replica.close())

    asyncio.run(overlap())
    assert sorted(runs) == ["replica", "worker"]
