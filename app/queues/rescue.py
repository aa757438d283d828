"""Queue again the entries that are marked as taken, but that nobody is working on.

Their worker is silent or gone, or it is this one, which failed to close or hand back an entry
or never heard that it had taken it.
"""

import asyncio
import logging
from collections.abc import Set
from typing import Any

from procrastinate.exceptions import ConnectorException
from procrastinate.worker import Worker

from app.logs import log

# An entry must look abandoned in so many rounds running. Rounds go by only while the database
# takes heartbeats, so after an outage the other workers have time to send theirs.
_ROUNDS = 5
_LONGEST_ROUND_SECONDS = 1
_ABANDONED = """
    status = 'doing' AND CASE WHEN worker_id = %(worker)s THEN id <> ALL(%(in_hand)s::bigint[])
    ELSE NOT EXISTS (
        SELECT FROM procrastinate_workers AS workers WHERE workers.id = worker_id
        AND last_heartbeat >= now() - make_interval(secs => %(stalled_seconds)s)
    ) END
"""
_FIND = "SELECT id FROM procrastinate_jobs WHERE" + _ABANDONED
# In a new entry: a worker that was only paused will close its own when it returns, and that
# must not take the job off the queue.
_REPLACE = f"""
    WITH old AS (
        DELETE FROM procrastinate_jobs WHERE id = ANY(%(due)s::bigint[]) AND {_ABANDONED}
        RETURNING *
    )
    INSERT INTO procrastinate_jobs (queue_name, task_name, priority, args)
    SELECT queue_name, task_name, priority, args FROM old RETURNING args->>'job_id' AS job_id
"""


async def rescue_forever(worker: Worker, in_hand: Set[int], stalled_seconds: float) -> None:
    """`in_hand` holds, at any moment, the entries that this worker is running."""

    async def run(query: str, **more: list[int]) -> list[dict[str, Any]]:
        facts = {"worker": worker.worker_id, "stalled_seconds": stalled_seconds}
        execute = worker.app.connector.execute_query_all_async
        return await execute(query, in_hand=list(in_hand), **facts, **more)

    sightings: dict[int, int] = {}
    while True:
        await asyncio.sleep(min(stalled_seconds / 5, _LONGEST_ROUND_SECONDS))
        try:
            sightings = {row["id"]: sightings.get(row["id"], 0) + 1 for row in await run(_FIND)}
            if not sightings or worker.worker_id is None:
                continue
            await worker.app.job_manager.update_heartbeat(worker.worker_id)
            if due := [entry for entry, count in sightings.items() if count >= _ROUNDS]:
                for row in await run(_REPLACE, due=due):
                    log("rescuing a job", logging.WARNING, job_id=row["job_id"])
        except ConnectorException as error:
            log("rescue failed", logging.WARNING, reason=str(error.__cause__))
