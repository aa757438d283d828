"""What an earlier version stored still opens whole."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.support.jobs import POWELL, POWELL_F, assert_whole, ended, stream

DUMPS = sorted((Path(__file__).parent / "released").glob("*.sql"))


@pytest.mark.parametrize("dump", DUMPS, ids=lambda path: path.stem)
def test_a_released_database_opens_whole(new_service, dump):
    service = new_service(retention_days="never")
    with closing(sqlite3.connect(service.database_path)) as database:
        database.executescript(dump.read_text(encoding="utf-8"))
        [(batch_id,)] = database.execute("SELECT id FROM batches")
    client = service.start().client
    jobs = {job["label"]: ended(client, job) for job in client.get("/v1/jobs").json()["items"]}
    batch = client.get(f"/v1/batches/{batch_id}").json()

    assert client.get("/v1/models/mine").json()["definition"] == POWELL
    for found in (jobs["problem"]["result"], jobs["waiting"]["result"], batch["best"]):
        assert found["f"] == pytest.approx(POWELL_F)
    fitted = client.get(jobs["fit"]["links"]["self"] + "/fit").json()["fitted"]
    assert fitted == pytest.approx([31 / 14 * t for t in (1, 2, 3)])
    for one in (*jobs.values(), batch):
        assert_whole(list(stream(client, one)))
