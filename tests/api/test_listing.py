from app.api import schemas
from tests.support.jobs import POWELL, solve, submit, under_way


def test_pages_run_newest_first_and_survive_new_jobs(api):
    made = [solve(api, POWELL)["id"] for _ in range(5)]
    first = api.get("/v1/jobs?limit=2").json()
    solve(api, POWELL)
    second = api.get("/v1/jobs", params={"limit": 3, "cursor": first["next"]}).json()
    assert [job["id"] for job in first["items"] + second["items"]] == made[::-1]


def test_the_last_page_has_no_next(api):
    solve(api, POWELL)
    page = {"next": None}
    while (page := api.get("/v1/jobs", params=_after(page)).json())["next"]:
        assert page["items"]
    assert page["items"]


def _after(page):
    return {"limit": 20} | ({"cursor": page["next"]} if page["next"] else {})


def test_state_filters_the_list(api, gate):
    solve(api, POWELL)
    running = under_way(api, submit(api, gate.problem))
    listed = api.get("/v1/jobs?state=running").json()["items"]
    assert {job["state"] for job in listed} == {"running"}
    assert listed[0]["id"] == running["id"]


def test_a_listed_result_has_no_vectors(api):
    job = solve(api, POWELL)
    [listed] = api.get("/v1/jobs?limit=1").json()["items"]
    assert set(listed["result"]) == set(schemas.ResultSummary.model_fields)
    assert listed["result"]["f"] == job["result"]["f"]


def test_a_job_with_no_label_is_listed_by_the_beginning_of_its_formula(api):
    problems = [
        {"objective": "\n r = a - 1\r\n\n r^2", "x0": {"a": 0}},
        {"objective": "a^2" + " + a^2" * 100, "x0": {"a": 1}},
        {"model": "rosenbrock"},
        POWELL | {"label": "mine"},
    ]
    made = [solve(api, problem)["id"] for problem in problems]
    listed = {job["id"]: job["statement"] for job in api.get("/v1/jobs?limit=4").json()["items"]}
    long = ("a^2" + " + a^2" * 20)[:119] + "…"
    assert [listed[job] for job in made] == ["r = a - 1; r^2", long, "rosenbrock", None]
