"""Databases that are full, locked, taken, foreign or old."""

import re
import sqlite3
from contextlib import closing

import psutil
import pytest
from sqlalchemy import create_engine, text

from app.store.urls import parse_url
from tests.support.jobs import (
    AWKWARD_MODELS,
    POWELL,
    assert_whole,
    ended,
    solve,
    stream,
    submit,
    under_way,
)
from tests.support.processes import ROOT
from tests.support.waiting import eventually

BULKY = POWELL | {"data": {"unused": [0.123456789] * 20_000}}


def connect(service):
    return closing(sqlite3.connect(service.database_path, isolation_level=None))


def pragma(service, name):
    with connect(service) as database:
        return database.execute(f"PRAGMA {name}").fetchone()[0]


def assert_rides_out(service, gate, begin, finish):
    """During the outage new work gets 503; after it, the running job ends whole."""
    client = service.client
    job = under_way(client, submit(client, gate.problem))
    begin()
    gate.open()
    reply = client.post("/v1/jobs", json=POWELL)
    assert (reply.status_code, reply.headers["retry-after"]) == (503, "2")
    assert client.get("/readyz").status_code == 503
    assert client.get("/healthz").status_code == 200
    assert client.get(job["links"]["self"]).json()["state"] == "running"
    finish()
    assert ended(client, job)["result"]["success"]
    assert_whole(list(stream(client, job)))
    assert [listed["id"] for listed in client.get("/v1/jobs").json()["items"]] == [job["id"]]
    assert client.get("/readyz").status_code == 200
    assert pragma(service, "integrity_check") == "ok"


def test_a_locked_database_gives_503_and_loses_nothing(start_service, gate):
    service = start_service(models=AWKWARD_MODELS)
    with connect(service) as other:
        assert_rides_out(service, gate, lambda: other.execute("BEGIN IMMEDIATE"), other.rollback)


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="needs Linux's prlimit")
def test_a_disk_that_takes_no_more_gives_503_and_corrupts_nothing(start_service, gate):
    service = start_service(models=AWKWARD_MODELS)
    process = psutil.Process(service.process.pid)

    def allow_files_up_to(size):
        process.rlimit(psutil.RLIMIT_FSIZE, (size, psutil.RLIM_INFINITY))

    assert_rides_out(
        service, gate, lambda: allow_files_up_to(0), lambda: allow_files_up_to(psutil.RLIM_INFINITY)
    )


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="needs Linux's prlimit")
def test_a_result_too_large_for_the_disk_fails_its_job_and_no_other(start_service):
    service = start_service()
    psutil.Process(service.process.pid).rlimit(
        psutil.RLIMIT_FSIZE, (3_000_000, psutil.RLIM_INFINITY)
    )
    large = {"objective": "sum((x - 1/3)^2)", "x0": [0] * 150_000, "options": {"iprint": -1}}
    job = submit(service.client, large)
    assert solve(service.client, POWELL)["result"]["success"]
    job = ended(service.client, job)
    assert (job["state"], job["result"]) == ("failed", None)
    assert "no room" in job["error"]
    assert_whole(list(stream(service.client, job)))
    assert service.client.get("/readyz").status_code == 200


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="needs Linux's prlimit")
@pytest.mark.parametrize("room", [1_000_000, 3_500_000])  # short of its zeros, or of its last bytes
def test_a_body_too_large_for_the_disk_leaves_no_job(start_service, room):
    service = start_service()
    psutil.Process(service.process.pid).rlimit(psutil.RLIMIT_FSIZE, (room, psutil.RLIM_INFINITY))
    large = POWELL | {"data": {"unused": [0.123456789] * 400_000}}
    assert service.client.post("/v1/jobs", json=large).status_code == 503
    assert service.client.get("/v1/jobs").json()["items"] == []
    assert solve(service.client, POWELL)["result"]["success"]
    assert pragma(service, "integrity_check") == "ok"


def test_the_documented_backup_is_whole_under_load(start_service, new_service):
    service, copy = start_service(), new_service()
    first = solve(service.client, BULKY)
    members = {"problem": POWELL, "overrides": [{}] * 2000}
    batch = service.client.post("/v1/batches", json=members).json()
    eventually(lambda: service.client.get(batch["links"]["self"]).json()["ended"])
    page = (ROOT / "docs" / "databases.md").read_text(encoding="utf-8")
    [statement] = re.findall(r'sqlite3 boxnewton.db "(.*)"', page)
    with connect(service) as database:
        database.execute(statement.replace("copy.db", str(copy.database_path)))
    service.kill()
    assert pragma(copy, "integrity_check") == "ok"
    with connect(copy) as database:
        [(counted, rows)] = database.execute(
            "SELECT ended, (SELECT count(batch_event) FROM jobs) FROM batches"
        )
    assert 0 < counted == rows < 2000
    client = copy.start().client
    assert client.get(first["links"]["self"]).json() == first
    eventually(lambda: client.get(batch["links"]["self"]).json()["ended"] > counted)


def test_a_job_that_cannot_be_recorded_fails_rather_than_hangs(start_service):
    service = start_service()
    with connect(service) as database:
        database.execute(
            "CREATE TRIGGER refuse BEFORE UPDATE ON jobs WHEN NEW.result IS NOT NULL"
            " BEGIN SELECT RAISE(ABORT, 'no results'); END"
        )
    job = solve(service.client, POWELL)
    assert (job["state"], job["result"]) == ("failed", None)
    assert_whole(list(stream(service.client, job)))


def test_a_second_service_on_one_file_is_refused(start_service, new_service, tmp_path):
    first = start_service()
    (tmp_path / "alias.db").symlink_to(first.database_path)
    assert "already using" in new_service(database=f"sqlite:///{tmp_path}/alias.db").refusal()
    assert solve(first.client, POWELL)["result"]["success"]


def test_a_newer_database_is_refused_untouched(start_service, new_service, database_url, tmp_path):
    start_service(database=database_url).stop()
    engine = create_engine(parse_url(database_url))
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    engine.dispose()
    before = {path: path.read_bytes() for path in tmp_path.glob("*.db")}
    assert "newer version" in new_service(database=database_url).refusal()
    assert {path: path.read_bytes() for path in before} == before


def test_what_is_not_our_database_is_refused_untouched(new_service):
    service = new_service()
    service.database_path.write_text("t,y\n" + "1,2\n" * 500)
    assert "not a database" in service.refusal()
    assert service.database_path.read_text() == "t,y\n" + "1,2\n" * 500
    service = new_service()
    with connect(service) as database:
        database.execute("CREATE TABLE jobs (title TEXT)")
    assert "another program" in service.refusal()
    assert pragma(service, "journal_mode") == "delete"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"database": "jobs.db"}, "sqlite:///PATH"),
        ({"database": "sqlite://"}, "SQLite file"),
        ({"workers": 0}, "PostgreSQL"),
        ({"command": "worker"}, "PostgreSQL"),
        ({"models": "no_such_module"}, "no_such_module"),
    ],
)
def test_a_setting_that_cannot_work_is_refused_plainly(new_service, settings, words):
    assert words in new_service(**settings).refusal()


def test_ended_jobs_and_batches_expire_but_running_ones_stay(start_service, database_url, gate):
    settings = {"models": AWKWARD_MODELS, "workers": 2, "retention_days": 1 / 86_400}
    client = start_service(database=database_url, **settings).client
    running = submit(client, gate.problem)
    batch = client.post("/v1/batches", json={"problem": POWELL, "overrides": [{}]}).json()
    for old in (batch, submit(client, POWELL)):
        eventually(lambda old=old: client.get(old["links"]["self"]).status_code == 404)
    assert client.get(batch["links"]["jobs"]).json()["items"] == []
    assert client.get(running["links"]["self"]).status_code == 200


def test_the_space_of_removed_jobs_is_reused(start_service):
    service = start_service(retention_days=1 / 86_400)
    pages = []
    for _ in range(3):
        for _ in range(5):
            submit(service.client, BULKY)
        eventually(lambda: not service.client.get("/v1/jobs").json()["items"])
        pages.append(pragma(service, "page_count"))
    pages_of_a_round = 5 * 240_000 / pragma(service, "page_size")
    assert pages[-1] < 1.5 * pages_of_a_round
