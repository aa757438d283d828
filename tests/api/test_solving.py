import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from httpx_sse import connect_sse

from app.api import schemas
from tests.support.jobs import POWELL, POWELL_F, POWELL_X, ended, refused, solve, submit


@pytest.mark.parametrize("method", ["auto", "e04lb"])
def test_the_example_gives_its_published_figures(api, method):
    job = solve(api, POWELL | {"options": {"method": method}, "label": "Powell"})
    result = job["result"]
    assert (job["state"], job["label"], job["error"]) == ("finished", "Powell", None)
    assert (result["success"], result["point"]) == (True, "minimum")
    assert result["x"] == pytest.approx(POWELL_X, abs=1e-8)
    assert result["f"] == pytest.approx(POWELL_F, abs=1e-11)
    assert result["istate"] == [-2, 1, 2, -2]
    assert result["hesd"] == pytest.approx([209.80, 47.380], abs=0.01)
    assert result["options"]["method"] == method
    assert job["created_at"] <= job["started_at"] <= job["ended_at"]
    assert job["progress"]["niter"] == result["niter"]


def test_a_reply_has_exactly_the_described_fields(api):
    job = solve(api, POWELL)
    assert set(job) == set(schemas.Job.model_fields)
    assert set(job["result"]) == set(schemas.Result.model_fields)
    schemas.Job.model_validate(job)


def test_a_submitted_job_is_fetched_later(api):
    reply = api.post("/v1/jobs", json=POWELL)
    assert reply.status_code == 202
    assert reply.headers["location"] == reply.json()["links"]["self"]
    assert reply.json()["box"]["lower"] == POWELL["lower"]
    job = ended(api, reply.json())
    assert job["result"]["success"]
    assert api.get(reply.headers["location"]).json() == job


def test_solve_answers_202_when_the_wait_runs_out(api, gate):
    reply = api.post("/v1/solve?wait=0.2", json=gate.problem)
    assert (reply.status_code, reply.json()["result"]) == (202, None)
    gate.open()
    assert ended(api, reply.json())["result"]["success"]


def test_solve_streams_on_request(api):
    with connect_sse(api, "POST", "/v1/solve", json=POWELL) as source:
        events = list(source.iter_sse())
    assert [event.event for event in events[:3]] == ["state", "state", "monit"]
    assert events[-1].json() == api.get(source.response.headers["location"]).json()


def test_maximize_reports_the_users_own_sign(api):
    problem = {"objective": "5 - (x[0] - 2)^2", "x0": [0], "upper": 1, "sense": "maximize"}
    result = solve(api, problem)["result"]
    assert (result["x"], result["f"], result["g"], result["multipliers"]) == ([1], 4, [2], [2])


def test_replies_are_strict_json_and_keep_every_bit(api):
    bound = 0.1 + 0.2
    reply = api.post("/v1/solve", json={"objective": "log(-x[0])", "x0": [1], "lower": bound})
    result = json.loads(reply.text, parse_constant=pytest.fail)["result"]
    assert (result["f"], result["upper"], result["lower"]) == (None, [None], [bound])
    assert (result["termination"], result["success"]) == ("not_finite", False)


@pytest.mark.parametrize("lower", ["-inf", None, [None, "-inf"], ["inf", float("-inf")]])
def test_each_way_to_write_no_bound(api, lower):
    problem = {"objective": "sum((x + 3)^2)", "x0": [0, 0], "lower": lower}
    reply = api.post("/v1/solve", content=json.dumps(problem))
    assert reply.json()["result"]["x"] == pytest.approx([-3, -3])
    json.loads(api.get(reply.headers["location"] + "/problem").text, parse_constant=pytest.fail)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("content_type", [None, "application/x-www-form-urlencoded"])
def test_bodies_as_people_save_them_read_as_clean_ones(api, encoding, content_type):
    problem = {"objective": "(µ - 2)² + 1", "variables": ["µ"], "x0": [0], "label": "é & ü+"}
    text = json.dumps(problem, ensure_ascii=False, indent=2).replace("\n", "\r\n")
    headers = {"content-type": content_type} if content_type else {}
    job = api.post("/v1/solve", content=text.encode(encoding), headers=headers).json()
    assert (job["label"], job["result"]["x"]) == ("é & ü+", pytest.approx([2]))
    assert bool(job["result"]["warnings"]) == (encoding == "cp1252")
    assert api.get(job["links"]["self"] + "/problem").json() == problem


def test_a_body_copied_with_its_markdown_fence_is_read(api):
    reply = api.post("/v1/solve", content=f"```json\r\n{json.dumps(POWELL)}\r\n```\r\n")
    assert reply.json()["result"]["f"] == pytest.approx(POWELL_F)


def test_a_fits_sigma_may_be_a_plain_number(api):
    fit = {"formula": "y ~ m*t", "data": {"t": [1, 2, 3], "y": [2, 4, 7]}}
    plain, halved = (solve(api, fit | {"sigma": s}, "/v1/fits")["result"] for s in (1, 0.5))
    assert halved["f"] == pytest.approx(4 * plain["f"])


def test_a_large_body_is_solved_like_a_small_one(api):
    targets = list(range(5000))
    problem = {"objective": "sum((x - c)^2)", "x0": [0] * 5000, "data": {"c": targets}}
    assert solve(api, problem)["result"]["x"] == pytest.approx(targets)


def test_a_short_text_that_expands_is_solved(api):
    text = "sum((x[0] - i)^2 for i in range(20001))"
    assert solve(api, {"objective": text, "x0": [0]})["result"]["x"] == pytest.approx([10000])


def test_start_from_continues_by_name(api):
    first = solve(api, POWELL | {"options": {"maxcal": 3}})
    assert first["result"]["termination"] == "evaluation_limit"
    backwards = {name: POWELL[name][::-1] for name in ("variables", "lower", "upper")}
    second = solve(api, {"objective": POWELL["objective"], "start_from": first["id"], **backwards})
    start = api.get(second["links"]["self"] + "/iterations").json()["items"][0]
    assert start["x"] == first["result"]["x"][::-1]
    assert second["result"]["f"] == pytest.approx(POWELL_F)


def test_start_from_needs_a_final_point(api, gate):
    for job_id in ("nothing", submit(api, gate.problem)["id"]):
        reply = api.post("/v1/jobs", json={"objective": "sum(x^2)", "start_from": job_id})
        assert refused(reply)["field"] == "start_from"


def test_an_idempotency_key_gives_one_job(api):
    key = {"Idempotency-Key": "only-once"}
    first = submit(api, POWELL, headers=key)
    assert api.post("/v1/solve", json=POWELL, headers=key).json()["id"] == first["id"]
    assert api.post("/v1/jobs", json=POWELL | {"label": "other"}, headers=key).status_code == 409


def test_simultaneous_requests_with_one_key_give_one_job(api):
    problem = POWELL | {"label": "raced"}
    with ThreadPoolExecutor(8) as threads:
        key = {"Idempotency-Key": "raced"}
        jobs = list(threads.map(lambda _: submit(api, problem, headers=key), range(8)))
    assert len({job["id"] for job in jobs}) == 1
    assert [job["label"] for job in api.get("/v1/jobs").json()["items"]].count("raced") == 1


def test_evaluate_gives_both_derivatives_and_checks_them(api):
    problem = {"objective": "a^2*b + exp(b)", "variables": ["a", "b"], "x0": [3, 0]}
    found = solve(api, problem, "/v1/evaluate")
    assert (found["f"], found["g"], found["hessian"]) == (1, [0, 10], [[0, 6], [6, 1]])
    assert found["check"]["ok"]
    schemas.Evaluation.model_validate(found)


def test_a_surface_leaves_out_what_is_beyond_the_bounds(api):
    problem = {"objective": "x[0] + 10*x[1]", "x0": [0, 0], "upper": [1, 5]}
    request = {"problem": problem, "lower": [0, 0], "upper": [2, 2], "points": 3}
    assert solve(api, request, "/v1/surface")["f"] == [[0, 1, None], [10, 11, None], [20, 21, None]]


def test_a_name_in_both_the_data_and_the_table_is_warned_of(service):
    spec = '{"formula": "y ~ m*t", "data": {"t": 1}}'
    table = {"data": ("line.csv", b"t,y\n1,2\n2,4\n3,6\n")}
    result = service.client.post("/v1/fits", data={"spec": spec}, files=table).json()["result"]
    assert result["x"] == pytest.approx([2])
    assert "'t' is both in 'data' and in the table" in result["warnings"][0]


def test_the_nan_that_python_writes_is_an_empty_cell_of_a_fit(service):
    body = '{"formula": "y ~ m*t", "data": {"t": [1, 2, 3], "y": [2, NaN, 6]}}'
    result = service.client.post("/v1/fits", content=body).json()["result"]
    assert (result["x"], result["fit"]["rows"]) == (pytest.approx([2]), 2)


@pytest.mark.parametrize("route", ["/healthz", "/readyz"])
def test_a_probe_may_ask_with_head(service, route):
    assert service.client.head(route).status_code == 200
