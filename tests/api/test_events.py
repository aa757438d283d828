import csv
import io

import pytest

from app.api import schemas
from tests.support.jobs import (
    POWELL,
    assert_whole,
    ended,
    first_monits,
    solve,
    stream,
    submit,
)
from tests.support.samples import ENDLESS
from tests.support.waiting import eventually


def monits(events):
    return [event.data for event in events if event.name == "monit"]


def test_a_monit_arrives_while_the_job_runs_and_a_dropped_stream_resumes(api, gate):
    job = submit(api, gate.problem)
    seen = first_monits(api, job)
    assert api.get(job["links"]["self"]).json()["state"] == "running"
    gate.open()
    events = seen + list(stream(api, job, after=seen[-1].id))
    assert_whole(events)
    assert [monit["niter"] for monit in monits(events)] == list(range(len(monits(events))))
    assert events == list(stream(api, job))


def test_events_have_the_described_fields(api):
    job = solve(api, POWELL)
    queued, running, first, *_, done = stream(api, job)
    assert queued.data == {"state": "queued", "attempt": 0}
    assert running.data == {"state": "running", "attempt": 1}
    assert set(first.data) == set(schemas.MonitEvent.model_fields)
    assert (first.data["niter"], first.data["x"]) == (0, POWELL["x0"])
    assert done.data == job


def test_resuming_at_any_event_gives_exactly_the_rest(api):
    job = solve(api, POWELL)
    events = list(stream(api, job))
    for after in range(len(events)):
        assert list(stream(api, job, after)) == events[after:]
    reply = api.get(job["links"]["events"], headers={"Last-Event-ID": str(len(events))})
    assert reply.status_code == 204
    assert api.get(f"{job['links']['events']}&last_event_id={len(events)}").status_code == 204


def test_iprint_sets_which_iterations_are_sent(api):
    def sent(iprint):
        job = solve(api, POWELL | {"options": {"iprint": iprint}})
        return [monit["niter"] for monit in monits(stream(api, job))], job["result"]["niter"]

    numbers, last = sent(3)
    assert numbers == sorted({*range(0, last, 3), last})
    assert sent(0) == ([last], last)
    assert sent(-1) == ([], last)


def test_vectors_are_left_out_above_a_thousand_variables(api):
    job = solve(api, {"objective": "sum((x - 1)^2)", "x0": [0] * 1001})
    assert {(m["x"], m["g"], m["istate"]) for m in monits(stream(api, job))} == {(None,) * 3}
    assert len(job["result"]["x"]) == 1001


def test_vectors_stop_after_four_megabytes(api):
    small_steps = {"stepmx": 0.01, "maxcal": 400}
    start = [i / 7 for i in range(1000)]
    job = solve(api, {"objective": "sum(x^2)/3", "x0": start, "options": small_steps})
    events = list(stream(api, job))
    assert_whole(events)
    has_vectors = [monit["x"] is not None for monit in monits(events)]
    assert has_vectors == sorted(has_vectors, reverse=True)
    assert (has_vectors[0], has_vectors[-1]) == (True, False)
    assert 4e6 < len(api.get(job["links"]["events"]).content) < 4.4e6


def test_a_long_history_is_whole_as_events_json_and_csv(api):
    problem = {
        "objective": "(a - 30)^2",
        "variables": ["a"],
        "x0": [0],
        "options": {"stepmx": 0.01},
    }
    job = solve(api, problem)
    events = list(stream(api, job))
    assert_whole(events)
    history = api.get(job["links"]["self"] + "/iterations").json()["items"]
    assert history == monits(events)
    assert len(history) > 2900
    table = api.get(job["links"]["self"] + "/iterations?format=csv")
    rows = list(csv.DictReader(io.StringIO(table.text)))
    assert [(float(r["f"]), float(r["a"])) for r in rows] == [(m["f"], m["x"][0]) for m in history]


def test_a_name_stays_text_in_a_spreadsheet(api):
    job = solve(api, {"objective": "(`=1+1` - 2)^2", "variables": ["=1+1"], "x0": [0]})
    table = api.get(job["links"]["self"] + "/iterations?format=csv")
    assert next(csv.reader(io.StringIO(table.text)))[-1] == "'=1+1"


@pytest.mark.parametrize("label", ["one\n\nevent: done\ndata: {}", "\u2028\r<b>"])
def test_a_label_cannot_forge_an_event(api, label):
    job = ended(api, submit(api, POWELL | {"label": label}))
    lines = api.get(job["links"]["events"]).content.split(b"\n")
    assert lines.count(b"event: done") == 1
    assert job["label"] == label


def test_past_their_cap_events_are_thinned_and_still_whole(start_service):
    client = start_service(max_event_bytes=20_000).client
    job = submit(client, ENDLESS | {"options": ENDLESS["options"] | {"iprint": 1}})
    eventually(
        lambda: (
            (client.get(job["links"]["self"]).json()["progress"] or {"niter": 0})["niter"] > 2000
        )
    )
    client.post(job["links"]["self"] + "/cancel")
    events = list(stream(client, job))
    assert_whole(events)
    kept, result = monits(events), events[-1].data["result"]
    assert [monit["niter"] for monit in kept[:50]] == list(range(50))
    assert len(kept) < 300
    assert (kept[-1]["niter"], kept[-1]["f"]) == (result["niter"], result["f"])
