"""Locks, read-only spells and failovers, under running jobs."""

import time
from contextlib import closing
from urllib.parse import quote

import psycopg

from app.jobs.attempt import GRACE_SECONDS
from tests.support.jobs import (
    AWKWARD_MODELS,
    POWELL,
    assert_whole,
    attempts,
    ended,
    solve,
    stream,
    submit,
    under_way,
)
from tests.support.postgres import Postgres, run_sql
from tests.support.telling import ROSENBROCK, Teller
from tests.support.waiting import eventually

OTHER_SESSIONS = "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"


def assert_succeeds(client, job, in_attempts):
    assert ended(client, job)["result"]["success"]
    events = list(stream(client, job))
    assert_whole(events)
    assert attempts(events) == in_attempts


def test_an_entry_that_a_living_worker_has_lost_is_queued_again(start_service, url, gate):
    service = start_service(database=url, models=AWKWARD_MODELS, stalled_seconds=4)
    client = service.client
    job = under_way(client, submit(client, gate.problem))
    unheard_of = submit(client, POWELL)
    run_sql(  # as if the reply to its fetch had been lost
        url,
        "UPDATE procrastinate_jobs SET status = 'doing',"
        " worker_id = (SELECT id FROM procrastinate_workers) WHERE status = 'todo'"
        " AND task_name = 'solve'",
    )
    with psycopg.connect(url) as other:
        entry = "SELECT FROM procrastinate_jobs WHERE args->>'job_id' = %s FOR UPDATE"
        other.execute(entry, [job["id"]])
        service.children("solver")[0].kill()
        eventually(lambda: "lock timeout" in service.log_text(), what="the retry to fail")
    gate.open()
    assert_succeeds(client, job, [1, 2])
    assert_succeeds(client, unheard_of, [1])


def test_a_lock_that_outlasts_the_heartbeats_restarts_no_job(start, url, gate):
    replica, *_ = start(replicas=1, workers=2)
    client = replica.client
    jobs = [under_way(client, submit(client, gate.problem)) for _ in range(2)]
    recent = "SELECT 1 FROM procrastinate_workers WHERE clock_timestamp() - last_heartbeat < '{}s'"
    with psycopg.connect(url) as other:
        other.execute("LOCK TABLE procrastinate_jobs, procrastinate_workers IN EXCLUSIVE MODE")
        eventually(lambda: not run_sql(url, recent.format(7)))
    eventually(lambda: len(run_sql(url, recent.format(4))) == 2)
    gate.open()
    for job in jobs:
        assert_succeeds(client, job, [1])


def test_an_outage_before_a_replay_is_not_the_jobs_time(start, url):
    replica, worker = start(replicas=1, workers=1)
    teller = Teller(replica.client, ROSENBROCK | {"options": {"time_limit": 1}}).tell(3)
    worker.stop()
    assert teller.post(teller.answer(), wait=0).status_code == 202
    with psycopg.connect(url) as other:
        other.execute("LOCK TABLE asks")
        start(workers=1)
        eventually(
            lambda: run_sql(url, f"SELECT pid FROM {OTHER_SESSIONS} AND wait_event = 'relation'")
        )
        time.sleep(1 + GRACE_SECONDS + 0.5)
    teller.look()
    assert teller.finish()["termination"] == "converged"


def test_a_read_only_spell_gives_503_and_then_all_goes_on(start_service, postgres, url, gate):
    client = start_service(database=url, models=AWKWARD_MODELS).client
    job, queued = under_way(client, submit(client, gate.problem)), submit(client, POWELL)
    [(name,)] = run_sql(url, "SELECT current_database()")
    # Sessions that begin meanwhile stay read-only for as long as they live.
    run_sql(postgres.url, f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    run_sql(url, f"SELECT pg_terminate_backend(pid, 60000) FROM {OTHER_SESSIONS}")
    gate.open()
    for _ in range(4):  # each connection of the pool
        reply = client.post("/v1/jobs", json=POWELL)
        assert (reply.status_code, reply.headers["retry-after"]) == (503, "2")
    assert client.get("/readyz").status_code == 503
    assert client.get(job["links"]["self"]).json()["state"] == "running"
    queue_is_back = f"SELECT pid FROM {OTHER_SESSIONS} AND query ~ 'FROM procrastinate_jobs'"
    eventually(lambda: run_sql(url, queue_is_back))
    run_sql(postgres.url, f"ALTER DATABASE {name} RESET default_transaction_read_only")
    eventually(lambda: client.get("/readyz").status_code == 200)
    assert_succeeds(client, job, [1])
    assert_succeeds(client, queued, [1])


def test_a_list_of_hosts_follows_a_failover_that_closes_no_connection(start, gate):
    with closing(Postgres(fsync=False)) as old, old.standby() as folder:
        new = f"postgresql://postgres@/postgres?host={folder}"
        hosts = ",".join(f"{quote(str(path), safe='')}:5432" for path in (folder, old.folder))
        both = f"postgresql://postgres@{hosts}/postgres"
        replica, _ = start(replicas=1, workers=1, database=both, stalled_seconds=20)
        client = replica.client
        job = under_way(client, submit(client, gate.problem))
        events = stream(client, job)
        seen = [next(events)]
        run_sql(old.url, "ALTER SYSTEM SET default_transaction_read_only = on")
        run_sql(old.url, "SELECT pg_reload_conf()")
        eventually(lambda: client.get("/readyz").status_code == 503)
        [(end,)] = run_sql(old.url, "SELECT pg_current_wal_lsn()")
        eventually(lambda: run_sql(new, f"SELECT pg_last_wal_replay_lsn() >= '{end}'")[0][0])
        run_sql(new, "SELECT pg_promote()")
        gate.open()
        seen += events
        assert_whole(seen)
        assert attempts(seen) == [1]
        assert solve(client, POWELL)["result"]["success"]
        assert run_sql(new, "SELECT count(result) FROM jobs") == [(2,)]
