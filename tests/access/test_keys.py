import httpx
import pytest

from tests.support.jobs import POWELL, assert_whole, refused, solve, stream

FIRST, SECOND = "key-one-7f3a9c", "key-two-b81e44"


@pytest.fixture
def guarded(start_service, database_url):
    return start_service(database=database_url, api_keys=f"{FIRST}, {SECOND}")


def holder(service, key):
    return httpx.Client(
        base_url=service.url, headers={"Authorization": f"Bearer {key}"}, timeout=60
    )


def test_every_private_route_needs_a_key(start_service):
    client = start_service(api_keys=FIRST).client
    wrong_ones = ["", "Bearer", f"Bearer {FIRST}x", f"Basic {FIRST}", "Bearer é".encode()]
    for path, methods in client.get("/openapi.json").json()["paths"].items():
        for method in methods:
            for wrong in wrong_ones:
                reply = client.request(method, path, headers={"Authorization": wrong})
                assert reply.status_code == (200 if path in {"/healthz", "/readyz"} else 401), path
    assert client.get("/v1/jobs").headers["www-authenticate"] == "Bearer"
    assert client.get("/").status_code == 200


def test_a_key_sees_only_its_own(guarded):
    with holder(guarded, FIRST) as mine, holder(guarded, SECOND) as theirs:
        job = mine.post("/v1/solve", json=POWELL, headers={"Idempotency-Key": "k"}).json()
        batch = mine.post("/v1/batches", json={"problem": POWELL, "overrides": [{}]}).json()
        mine.put("/v1/models/secret", json=POWELL)
        for own in (job["links"]["self"], batch["links"]["self"], "/v1/models/secret"):
            assert theirs.get(own).status_code == theirs.delete(own).status_code == 404
            assert mine.get(own).status_code == 200
        for part in ("events", "problem", "iterations", "fit"):
            assert theirs.get(f"{job['links']['self']}/{part}").status_code == 404
        for own in (job, batch):
            assert theirs.post(own["links"]["self"] + "/cancel").status_code == 404
        assert theirs.get("/v1/jobs").json()["items"] == []
        assert theirs.get(batch["links"]["jobs"]).json()["items"] == []
        assert "secret" not in theirs.get("/v1/models").text
        assert refused(theirs.post("/v1/jobs", json={"model": "secret"}))["field"] == "model"
        borrowed = POWELL | {"x0": None, "start_from": job["id"]}
        assert refused(theirs.post("/v1/jobs", json=borrowed))["field"] == "start_from"
        same_key = theirs.post("/v1/jobs", json=POWELL, headers={"Idempotency-Key": "k"})
        assert same_key.json()["id"] != job["id"]


def test_a_token_reads_its_one_job_even_after_a_restart(guarded):
    with holder(guarded, FIRST) as mine:
        job, other = solve(mine, POWELL), solve(mine, POWELL)
    guarded.stop()
    anyone = guarded.start().client
    assert_whole(list(stream(anyone, job)))
    token = httpx.URL(job["links"]["events"]).params
    assert anyone.get(job["links"]["self"], params=token).json() == job
    for method, path in [
        ("GET", other["links"]["self"] + "/events"),
        ("GET", "/v1/jobs"),
        ("POST", job["links"]["self"] + "/cancel"),
        ("DELETE", job["links"]["self"]),
    ]:
        assert anyone.request(method, path, params=token).status_code == 401
    assert anyone.get(job["links"]["self"], params={"token": "é"}).status_code == 401


def test_keys_and_tokens_reach_no_file_and_no_worker(start_service):
    service = start_service(api_keys=FIRST, log_level="debug")
    with holder(service, FIRST) as mine:
        job = solve(mine, POWELL)
    list(stream(service.client, job))
    assert all(FIRST not in str(child.environ()) for child in service.children())
    service.stop()
    written = b"".join(path.read_bytes() for path in service.folder.iterdir())
    assert job["id"].encode() in written
    assert FIRST.encode() not in written
    assert job["links"]["events"].partition("token=")[2].encode() not in written
