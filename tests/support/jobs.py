"""Problems and small steps that many tests of the service share."""

import json
from typing import NamedTuple

from httpx_sse import connect_sse

from tests.support.waiting import eventually

AWKWARD_MODELS = "tests.support.awkward_models"
POWELL = {
    "objective": "(a + 10*b)^2 + 5*(c - d)^2 + (b - 2*c)^4 + 10*(a - d)^4",
    "variables": ["a", "b", "c", "d"],
    "x0": [3, -1, 0, 1],
    "lower": [1, -2, None, 1],
    "upper": [3, 0, None, 3],
}
POWELL_X = [1, -0.08523258977836, 0.4093035911346, 1]
POWELL_F = 2.433787512121
SLOW = {"model": "slow"}
VALLEY_AT_START = 24.2


class Event(NamedTuple):
    id: int
    name: str
    data: dict


def submit(client, problem, **request):
    reply = client.post("/v1/jobs", json=problem, **request)
    assert reply.status_code == 202, reply.text
    return reply.json()


def solve(client, problem, route="/v1/solve"):
    reply = client.post(route, json=problem)
    assert reply.status_code == 200, reply.text
    return reply.json()


def ended(client, job):
    job = client.get(job["links"]["self"], params={"wait": 100}).json()
    assert job["ended_at"], job
    return job


def under_way(client, job):
    """Wait until some iterations are stored."""

    def progressed():
        now = client.get(job["links"]["self"]).json()
        return now["progress"] and now["progress"]["niter"] >= 2 and now

    return eventually(progressed)


def refused(reply):
    """The first error of a 422."""
    assert reply.status_code == 422, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["ifail"] == 1
    return reply.json()["errors"][0]


def stream(client, job, after=None):
    headers = {} if after is None else {"Last-Event-ID": str(after)}
    with connect_sse(client, "GET", job["links"]["events"], headers=headers) as source:
        assert source.response.status_code == 200
        for event in source.iter_sse():
            if event.data:  # httpx-sse reports a keep-alive comment as an empty event
                yield Event(int(event.id), event.event, json.loads(event.data))


def first_monits(client, job, count=2):
    """Read until so many monits have come, then drop the connection."""
    seen, events = [], stream(client, job)
    while sum(event.name == "monit" for event in seen) < count:
        seen.append(next(events))
    events.close()
    return seen


def assert_whole(events):
    """No gap, no repeat, and one end."""
    assert [event.id for event in events] == list(range(1, len(events) + 1))
    assert [event.name for event in events].index("done") == len(events) - 1


def attempts(events):
    states = [event.data for event in events if event.name == "state"]
    return [state["attempt"] for state in states if state["state"] == "running"]
