"""What an earlier version stored still opens whole."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic import command
from alembic.config import Config
from sqlalchemy import NullPool, create_engine

from app.store.queue_schema import migrate_queue
from app.store.urls import parse_url
from tests.support.jobs import POWELL, POWELL_F, assert_whole, ended, stream
from tests.support.postgres import run_sql

RELEASED = Path(__file__).parent / "released"


@pytest.mark.parametrize("dump", sorted(RELEASED.glob("*.sql")), ids=lambda path: path.stem)
def test_a_released_database_opens_whole(new_service, dump):
    service = new_service(retention_days="never")
    with closing(sqlite3.connect(service.database_path)) as database:
        database.executescript(dump.read_text(encoding="utf-8"))
        [(batch_id,)] = database.execute("SELECT id FROM batches")
    assert_all_there(service.start().client, batch_id)


@pytest.mark.parametrize(
    "dump", sorted(RELEASED.glob("postgres/*.sql")), ids=lambda path: path.stem
)
def test_a_released_postgres_opens_whole(start_service, postgres, dump):
    url, config = postgres.new_database("LATIN1"), Config()
    config.set_main_option("script_location", "app.store:migrations")
    with create_engine(parse_url(url), poolclass=NullPool).connect() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, dump.stem)
        migrate_queue(connection)
    emptied = "TRUNCATE secrets, probes; SET session_replication_role = replica;"  # no triggers
    run_sql(url, emptied + dump.read_text(encoding="utf-8"))
    [(batch_id,)] = run_sql(url, "SELECT id FROM batches")
    service = start_service(database=url, retention_days="never")
    assert_all_there(service.client, batch_id)
    assert [line for line in service.logged() if line["level"] == "error"] == []


def assert_all_there(client, batch_id):
    jobs = {job["label"]: ended(client, job) for job in client.get("/v1/jobs").json()["items"]}
    batch = client.get(f"/v1/batches/{batch_id}").json()

    assert client.get("/v1/models/mine").json()["definition"] == POWELL
    for found in (jobs["problem"]["result"], jobs["waiting"]["result"], batch["best"]):
        assert found["f"] == pytest.approx(POWELL_F)
    fitted = client.get(jobs["fit"]["links"]["self"] + "/fit").json()["fitted"]
    assert fitted == pytest.approx([31 / 14 * t for t in (1, 2, 3)])
    for one in (*jobs.values(), batch):
        assert_whole(list(stream(client, one)))
