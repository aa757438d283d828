import pytest

from app.api import schemas
from app.batches.findings import summarize
from app.jsonio import dumps
from tests.support.jobs import POWELL, assert_whole, ended, refused, solve, stream, under_way
from tests.support.waiting import eventually

SHIFTED = {"objective": "(a - c)^2 + c", "variables": ["a"], "x0": [0], "data": {"c": 0}}


def submit_batch(api, batch, **request):
    reply = api.post("/v1/batches", json=batch, **request)
    assert reply.status_code == 202, reply.text
    return reply.json()


def members(api, batch):
    listed = api.get(batch["links"]["jobs"] + "&limit=1000").json()["items"]
    return sorted(listed, key=lambda job: job["index"])


def test_a_sweep_solves_each_member_and_streams_its_end(api):
    shifts = [3, 1, 2, 5]
    overrides = [{"data": {"c": c}, "label": f"c={c}"} for c in shifts]
    batch = submit_batch(api, {"problem": SHIFTED, "overrides": overrides})
    events = list(stream(api, batch))
    assert_whole(events)
    found = {event.data["index"]: event.data["x"][0] for event in events[:-1]}
    assert [found[index] for index in range(4)] == pytest.approx(shifts)
    schemas.MemberEvent.model_validate(events[0].data)
    done = schemas.BatchStatus.model_validate(events[-1].data)
    assert (done.state, done.total, done.ended, done.succeeded) == ("finished", 4, 4, 4)
    assert (done.best.index, done.best.f) == (1, pytest.approx(1))
    assert events[-1].data == ended(api, batch)
    assert list(stream(api, batch, after=2)) == events[2:]
    assert api.get(batch["links"]["events"], headers={"Last-Event-ID": "5"}).status_code == 204


def test_members_are_ordinary_jobs_kept_out_of_the_plain_list(api):
    batch = ended(api, submit_batch(api, {"problem": SHIFTED, "overrides": [{"data": {"c": 4}}]}))
    [member] = members(api, batch)
    problem = api.get(member["links"]["self"] + "/problem").json()
    assert problem == SHIFTED | {"data": {"c": 4}}
    assert solve(api, problem)["result"]["x"] == ended(api, member)["result"]["x"]
    assert member["id"] not in [job["id"] for job in api.get("/v1/jobs").json()["items"]]
    assert api.delete(member["links"]["self"]).status_code == 409
    assert api.delete(batch["links"]["self"]).status_code == 204
    assert api.get(member["links"]["self"]).status_code == 404


def test_multistart_counts_the_distinct_minima_and_repeats_with_its_seed(api):
    wells = {"objective": "(a^2 - 1)^2 + a/4", "variables": ["a"], "lower": -2, "upper": 2}
    request = {"problem": wells, "starts": 16, "seed": 3}
    first, second = (ended(api, submit_batch(api, request)) for _ in range(2))
    assert [round(minimum["x"][0]) for minimum in first["minima"]] == [-1, 1]
    assert sum(minimum["count"] for minimum in first["minima"]) == 16
    assert [m["count"] for m in first["minima"]] == [m["count"] for m in second["minima"]]


def test_the_best_of_a_maximized_batch_is_the_highest(api):
    problem = SHIFTED | {"objective": "c - (a - c)^2", "sense": "maximize"}
    overrides = [{"data": {"c": c}} for c in (1, 3, 2)]
    batch = ended(api, submit_batch(api, {"problem": problem, "overrides": overrides}))
    assert batch["best"]["index"] == 1


def test_a_sweep_of_fits_takes_each_members_own_data(api):
    fit = {"formula": "y ~ m*t", "data": {"t": [1, 2, 3]}}
    overrides = [{"data": {"y": [m, 2 * m, 3 * m + 0.1]}} for m in (2, 5)]
    batch = ended(api, submit_batch(api, {"fit": fit, "overrides": overrides}))
    results = [ended(api, job)["result"] for job in members(api, batch)]
    assert [result["x"][0] for result in results] == pytest.approx([2 + 0.3 / 14, 5 + 0.3 / 14])
    assert all(result["fit"]["dof"] == 2 for result in results)


@pytest.mark.parametrize(
    ("batch", "field"),
    [
        ({"problem": POWELL, "overrides": [{}, {"x0": [1]}]}, "overrides[1].x0"),
        ({"problem": POWELL, "overrides": [{"objective": "a"}]}, "overrides[0].objective"),
        ({"problem": POWELL | {"objective": "a +"}, "overrides": [{}]}, "problem.objective"),
        ({"problem": POWELL}, "overrides"),
        ({"starts": 4}, "problem"),
        ({"problem": SHIFTED | {"lower": 0, "upper": 1}, "starts": 10_001}, "starts"),
    ],
)
def test_one_bad_member_refuses_the_whole_batch(api, batch, field):
    assert refused(api.post("/v1/batches", json=batch))["field"] == field


def test_multistart_needs_a_finite_box(api):
    assert refused(api.post("/v1/batches", json={"problem": POWELL, "starts": 4}))["message"]


def test_a_batch_shows_progress_and_can_be_cancelled(api, gate):
    gate_shut = {"data": gate.problem["data"]}
    quick = {"options": {"maxcal": 2}}
    request = {"problem": gate.problem, "overrides": [quick] + [gate_shut] * 9}
    batch = submit_batch(api, request)
    eventually(lambda: api.get(batch["links"]["self"]).json()["ended"] == 1)
    under_way(api, members(api, batch)[1])
    assert api.post(batch["links"]["self"] + "/cancel").status_code == 200
    events = list(stream(api, batch))
    assert_whole(events)
    assert sorted(event.data["state"] for event in events[:-1]) == ["cancelled"] * 9 + ["finished"]
    assert events[-1].data["state"] == "cancelled"
    assert not events[-1].data["best"]["success"]


def test_an_idempotency_key_gives_one_batch(api):
    request, key = {"problem": SHIFTED, "overrides": [{}]}, {"Idempotency-Key": "one-batch"}
    ids = {submit_batch(api, request, headers=key)["id"] for _ in range(2)}
    assert len(ids) == 1
    assert api.post("/v1/batches", json=request | {"label": "x"}, headers=key).status_code == 409


@pytest.mark.parametrize(("sense", "sign"), [("minimize", 1), ("maximize", -1)])
def test_a_better_point_that_is_unconfirmed_is_shown_beside_the_best(api, sense, sign):
    # One well, and beyond a = -1 a slope that falls without end.
    slope = {"objective": f"{sign}*(a^3 - 3*a)", "sense": sense}
    overrides = [{"x0": {"a": 2}}, {"x0": {"a": -3}}]
    batch = submit_batch(api, {"problem": slope, "overrides": overrides})
    done = schemas.BatchStatus.model_validate(list(stream(api, batch))[-1].data)
    assert (done.best.index, done.best.f) == (0, pytest.approx(-2 * sign))
    assert (done.better_unconfirmed.index, done.better_unconfirmed.success) == (1, False)
    alone = ended(api, submit_batch(api, {"problem": slope, "overrides": overrides[1:]}))
    assert (alone["best"]["success"], alone["better_unconfirmed"]) == (False, None)


@pytest.mark.parametrize(
    ("x", "f", "is_shown"),
    [
        (5, 1 - 1e-15, False),
        (0, 1 - 1e-9, False),
        (5, 1 - 1e-9, True),
        (0, 0.9, True),
        (5, 2, False),
    ],
)
def test_rounding_or_the_same_minimum_is_not_a_better_point(x, f, is_shown):
    box = dumps({"lower": [None], "upper": [None], "maximize": False})
    confirmed = {"index": 0, "job": "a", "success": True, "x": [0], "f": 1}
    other = {"index": 1, "job": "b", "success": False, "x": [x], "f": f}
    findings = summarize(box, [dumps(confirmed), dumps(other)])
    assert findings.better_unconfirmed == (dumps(other) if is_shown else b"null")


def test_each_members_data_are_checked_and_used_though_the_formula_is_read_once(service):
    problem = {"objective": "(x[0] - p)^2 + (x[1] - 1)^2 + x[i]^2", "x0": [0, 0]}
    overrides = [{"data": {"p": p, "i": i}} for p, i in ((2, 0), (4, 0), (4, 1), (6, 0))]
    batch = service.client.post("/v1/batches", json={"problem": problem, "overrides": overrides})
    links = batch.json()["links"]
    assert service.client.get(links["self"] + "?wait=60").json()["succeeded"] == 4
    members = sorted(
        service.client.get(links["jobs"]).json()["items"], key=lambda job: job["index"]
    )
    assert [job["result"]["f"] for job in members] == pytest.approx([2, 8, 0.5, 18])
    overrides.append({"data": {"p": 2, "i": 2}})
    reply = service.client.post("/v1/batches", json={"problem": problem, "overrides": overrides})
    assert refused(reply)["field"] == "overrides[4].objective"
