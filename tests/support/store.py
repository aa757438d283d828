"""The store with no service around it."""

import asyncio
import time

from app.jobs import lifecycle
from app.store.database import Database
from app.store.urls import parse_url


class Store:
    """The database, called as if it were not asynchronous."""

    def __init__(self, url):
        self.database = Database(parse_url(url))
        self.runner = asyncio.Runner()

    def write(self, change, *arguments, **named):
        async def run():
            return await self.database.write(change, *arguments, **named)

        return self.runner.run(run())

    def read(self, query, *arguments):
        return self.runner.run(self.database.read(query, *arguments))

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.runner.run(self.database.close())
        self.runner.close()


def create(transaction, job_id, **columns):
    job = {"id": job_id, "owner": "", "kind": "problem", "created_at": time.time()}
    lifecycle.create(transaction, job | columns, {"time_limit": 1, "context": b"{}", "body": b"{}"})
