"""The store's own guarantees, on both databases."""

import asyncio
import time

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from app.jobs import lifecycle, queries
from app.jobs.events import Flush, number_monits, read_page
from app.jobs.lifecycle import Ending
from app.jobs.records import State
from app.store.tables import metadata
from tests.support.store import Store, create

FINISHED = Ending(State.FINISHED, "converged", result=b"{}")


@pytest.fixture
def store(database_url):
    with Store(database_url) as opened:
        opened.write(create, "a")
        yield opened


def monits_after(claim, count):
    before = Flush([], claim.last_event, claim.event_bytes, None)
    return number_monits(before, [(b'{"niter":%d}' % number, None) for number in range(count)])


def event_ids(store):
    frames = store.read(queries.event_page, "a", 0).frames
    return [int(line[4:]) for line in frames.splitlines() if line.startswith(b"id: ")]


def test_the_migrations_build_the_tables_that_the_code_expects(store):
    def differences(connection):
        ours = {"include_name": lambda name, *_: not (name or "").startswith("procrastinate")}
        return compare_metadata(MigrationContext.configure(connection, opts=ours), metadata)

    assert store.read(differences) == []


def test_a_superseded_attempt_can_write_nothing(store):
    old, new = store.write(lifecycle.start, "a"), store.write(lifecycle.start, "a")
    store.write(lifecycle.record, old, monits_after(old, 5))
    store.write(lifecycle.put_back, old, crashed=True)
    assert not store.write(lifecycle.end, old, monits_after(old, 5), FINISHED)
    assert (store.read(queries.job, "a").state, event_ids(store)) == ("running", [1, 2, 3])
    assert (store.read(queries.is_wanted, old), store.read(queries.is_wanted, new)) == (False, True)


def test_a_job_ends_once_and_never_starts_again(store):
    claim = store.write(lifecycle.start, "a")
    assert store.write(lifecycle.end, claim, monits_after(claim, 2), FINISHED)
    job = store.read(queries.job, "a")
    assert not store.write(lifecycle.end, claim, monits_after(claim, 2), FINISHED)
    store.write(lifecycle.cancel, "a")
    assert store.write(lifecycle.start, "a") is None
    assert (store.read(queries.job, "a"), event_ids(store)) == (job, [1, 2, 3, 4])


def test_a_repeated_write_of_events_stores_them_once(store):
    claim = store.write(lifecycle.start, "a")
    for _ in range(2):
        store.write(lifecycle.record, claim, monits_after(claim, 3))
    assert event_ids(store) == [1, 2, 3, 4, 5]


def test_one_failing_write_spares_the_others_in_its_commit(store):
    async def together():
        writes = [store.database.write(create, job_id) for job_id in ("b", "a", "c")]
        return await asyncio.gather(*writes, return_exceptions=True)

    first, duplicate, last = store.runner.run(together())
    assert (first, "unique" in str(duplicate).lower(), last) == (None, True, None)
    assert [row.id for row in store.read(queries.unended)] == ["a", "b", "c"]


def test_a_reader_of_a_deleted_job_is_not_given_the_next_jobs_events(store):
    assert store.read(read_page, "a", 0)[0]
    store.write(lifecycle.remove, "a")
    store.write(create, "b")
    assert store.read(read_page, "a", 0) == (b"", 0)


def test_only_ended_jobs_expire(store):
    store.write(create, "b")
    store.write(lifecycle.cancel, "b")
    assert not store.write(lifecycle.expire, time.time() - 60, 10)
    assert store.write(lifecycle.expire, time.time() + 60, 10)
    assert (store.read(queries.job, "a").id, store.read(queries.job, "b")) == ("a", None)
