"""Reads cost what they return, however many jobs are stored, and take any number a client sends."""

import itertools

import pytest
from sqlalchemy import insert, text

from app.batches import queries as batch_queries
from app.batches.queries import BatchRow
from app.jobs import admission, lifecycle, queries
from app.jobs.records import State
from app.store.tables import batches
from tests.support.store import Store

STORED = 30_000
PAGE = 20
# From old to new: a small batch, a large one, single jobs of two keys, and another large batch.
FILL = f"""
    WITH RECURSIVE numbers (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM numbers WHERE i < {STORED})
    INSERT INTO jobs (
        id, owner, kind, state, batch, batch_event, created_at, ended_at, attempt, attempt_event,
        crashes, cancel_requested, last_event, event_bytes
    ) SELECT
        'job' || i, CASE WHEN i BETWEEN 15000 AND 19999 THEN 'other' ELSE 'me' END, 'problem',
        CASE WHEN i % 3000 = 1 THEN 'failed' ELSE 'finished' END,
        CASE WHEN i < 10 THEN 'small' WHEN i < 10000 THEN 'old' WHEN i >= 20000 THEN 'new' END,
        i % 10000, i, i, 1, 1, 0, false, 1, 0
    FROM numbers
"""
ROWS_READ = (
    "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 'jobs'"
)


def fill(transaction):
    for name in ("small", "old", "new"):
        transaction.connection.execute(
            insert(batches), BatchRow(name, "me", None, 0, 9, 9)._asdict()
        )
    transaction.connection.execute(text(FILL))
    if transaction.connection.dialect.name == "postgresql":  # as autovacuum would
        transaction.connection.execute(text("ANALYZE jobs"))


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def store(request, tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('queries')}/store.db"
    if request.param == "postgres":
        url = request.getfixturevalue("postgres").new_database()
    with Store(url) as opened:
        opened.write(fill)
        yield opened


def effort(connection, work):
    """Rows read by PostgreSQL, or SQLite's steps in tens: a scan costs about one for each job."""
    if connection.dialect.name == "postgresql":
        before = connection.scalar(text(ROWS_READ))
        work()
        return connection.scalar(text(ROWS_READ)) - before
    steps = []
    connection.connection.driver_connection.set_progress_handler(lambda: steps.append(1), 10)
    work()
    connection.connection.driver_connection.set_progress_handler(None, 0)
    return len(steps)


def efforts(transaction):
    connection = transaction.connection
    filters = (["me", "other"], [None, *State], [None, "small", "old", "new"], [None, 12_000])
    reads = [(queries.newest, *chosen, PAGE) for chosen in itertools.product(*filters)]
    reads = [read for read in reads if read[1] == "me" or read[3] is None]
    reads += [(queries.unended,), (queries.count_unended,), (admission.waiting_jobs, "me")]
    reads += [(queries.job, "job5"), (batch_queries.event_page, "small", 0)]
    steps = [(read, connection, *arguments) for read, *arguments in reads]
    steps += [(lifecycle.cancel, transaction, None, "small"), (lifecycle.expire, transaction, 0, 9)]
    return {(f.__name__, *a[1:]): effort(connection, lambda f=f, a=a: f(*a)) for f, *a in steps}


def test_no_read_scans_the_stored_jobs(store):
    assert {step: cost for step, cost in store.write(efforts).items() if cost > STORED / 100} == {}


def test_the_largest_numbers_that_a_client_may_send_fit_their_columns(store):
    for number in (2**31 - 1, 3_000_000_000, 10**15 - 1):
        assert store.read(batch_queries.event_page, "small", number).frames == b""
        assert store.read(queries.event_page, "job5", number).frames == b""
        assert len(store.read(queries.newest, "me", None, None, number, PAGE)) == PAGE
