import pytest

from tests.support.jobs import POWELL, solve, submit
from tests.support.waiting import eventually


def test_head_answers_as_get_does(service):
    client = service.client
    job = solve(client, POWELL)["links"]["self"]
    pages = ["/", "/docs", "/embed.js", "/static/icon.svg", "/openapi.json", "/v1/models"]
    for path in [*pages, job, f"{job}/iterations", f"{job}/events", "/v1/jobs/absent"]:
        got, asked = client.get(path), client.head(path)
        assert (asked.status_code, asked.content) == (got.status_code, b"")
        for name in ("content-type", "content-length"):
            assert asked.headers.get(name) == got.headers.get(name)


def test_head_leaves_no_stream_open(api, gate):
    assert api.head(submit(api, gate.problem)["links"]["events"]).status_code == 200
    eventually(lambda: "boxnewton_open_streams 0.0" in api.get("/metrics").text)


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/v1/jobs", "GET, HEAD, POST"),
        ("/v1/jobs/1", "GET, HEAD, DELETE"),
        ("/v1/models/powell", "GET, HEAD, PUT, DELETE"),
        ("/v1/solve", "POST"),
        ("/openapi.json", "GET, HEAD"),
        ("/static/icon.svg", "GET, HEAD"),
    ],
)
def test_allow_names_every_method(service, path, allowed):
    reply = service.client.patch(path)
    assert (reply.status_code, reply.headers["allow"]) == (405, allowed)
