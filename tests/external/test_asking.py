import json
import os
import subprocess
import time

import httpx
import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess

from solver import e04lb
from tests.support.jobs import POWELL, assert_whole, attempts, ended, refused, solve, stream
from tests.support.processes import ROOT
from tests.support.telling import ROSENBROCK, ROSENBROCK_X, Teller
from tests.support.tools import require_tool
from tests.support.waiting import eventually


@pytest.mark.parametrize("form", ["value", "gradient", "hessian"])
def test_each_form_finds_the_minimum_within_the_bounds(service, form):
    teller = Teller(service.client, ROSENBROCK | {"external": form})
    result = teller.finish()
    assert result["success"]
    assert result["x"] == pytest.approx(ROSENBROCK_X, abs=1e-6)
    assert max(point[0] for point, _ in teller.asked) == 0.5


def test_differences_come_in_one_ask(service):
    teller = Teller(service.client, {"external": "value", "x0": [2] * 5}).tell()
    assert len(teller.job["ask"]["points"]) >= 5


def test_e04lb_takes_the_steps_that_it_takes_in_process(service):
    steps = []
    outputs = e04lb(
        2,
        lambda x: (rosen(x), rosen_der(x)),
        lambda x, _: (rosen_hess(x)[1, :1], rosen_hess(x).diagonal()),
        lambda x, *_: steps.append(list(x)),
        bl=[None, None],
        bu=[0.5, None],
        x=[-1.2, 1],
    )
    problem = ROSENBROCK | {"external": "hessian", "options": {"method": "e04lb"}}
    teller = Teller(service.client, problem)
    result = teller.finish()
    assert (result["nf"], result["ifail"]) == (outputs.nf, outputs.ifail)
    monits = service.client.get(f"{teller.path}/iterations").json()["items"]
    assert [monit["x"] for monit in monits] == steps


def test_an_ask_for_a_hessian_wants_no_value_again(api):
    teller = Teller(api, ROSENBROCK | {"external": "hessian"}).tell()
    assert teller.job["ask"] == {"id": 2, "points": [[-1.2, 1]], "hessian": True}
    assert teller.answer().keys() == {"ask", "hessian"}
    assert refused(teller.post({"ask": 2, "f": [1], "g": [[1, 1]]}))["field"] == "hessian"
    assert teller.post(teller.answer() | {"f": [0], "g": [[0, 0]]}).json()["ask"]["id"] == 3
    assert api.post(f"{teller.path}/cancel").json()["result"]["f"] == rosen([-1.2, 1])


def test_a_gradient_serves_many_variables(service):
    centre = np.sin(np.arange(6000))
    problem = {"external": "gradient", "x0": [0] * centre.size, "lower": -0.5}
    bowl = {"f": lambda x: np.cosh(x - centre).sum(), "g": lambda x: np.sinh(x - centre)}
    result = Teller(service.client, problem | {"statistics": "likelihood"}, **bowl).finish()
    assert result["success"]
    assert "found for up to 5000 parameters" in result["warnings"][0]
    assert result["x"] == pytest.approx(np.maximum(centre, -0.5), abs=1e-5)


def test_a_precision_is_stated(service):
    problem = ROSENBROCK | {"external": "value", "precision": 1e-5}
    result = Teller(service.client, problem, f=lambda x: float(f"{rosen(x):.5e}")).finish()
    assert result["success"]
    assert result["x"] == pytest.approx(ROSENBROCK_X, abs=1e-3)
    reply = service.client.post("/v1/solve", json=problem | {"precision": 5})
    assert refused(reply)["field"] == "precision"


def test_residuals_give_the_statistics_of_the_same_fit(service):
    t, y = np.arange(6.0), np.array([5.1, 3.0, 1.9, 1.05, 0.7, 0.38])
    shared = {"x0": {"a": 1, "k": 1}, "lower": {"k": 0}, "derived": {"half": "log(2)/k"}}
    fit = {"formula": "y ~ a*exp(-k*t)", "data": {"t": list(t), "y": list(y)}}
    expected = solve(service.client, fit | shared, "/v1/fits")["result"]
    problem = {"external": "residuals"} | shared
    result = Teller(
        service.client, problem, residuals=lambda x: y - x[0] * np.exp(-x[1] * t)
    ).finish()
    assert result["success"]
    assert result["values"] == pytest.approx(expected["values"], rel=1e-6)
    for name in ("standard_errors", "rss", "dof", "aic", "bic", "reduced_chi_squared"):
        assert result["fit"][name] == pytest.approx(expected["fit"][name], rel=1e-5)
    half = expected["fit"]["derived"]["half"]["interval"]
    assert result["fit"]["derived"]["half"]["interval"] == pytest.approx(half, rel=1e-5)


def test_residuals_give_the_profiles_of_the_same_fit(service):
    t, y = np.arange(6.0), np.array([5.1, 2.6, 2.2, 0.8, 0.9, 0.2])
    shared = {"x0": {"a": 1, "k": 1}, "intervals": "profile"}
    fit = {"formula": "y ~ a*exp(-k*t)", "data": {"t": list(t), "y": list(y)}}
    expected = solve(service.client, fit | shared, "/v1/fits")["result"]["fit"]["intervals"]
    problem = {"external": "residuals"} | shared
    teller = Teller(service.client, problem, residuals=lambda x: y - x[0] * np.exp(-x[1] * t))
    assert teller.finish()["fit"]["intervals"] == pytest.approx(np.array(expected), rel=1e-4)


@pytest.mark.parametrize("intervals", ["wald", "profile"])
def test_a_likelihood_gives_the_statistics_of_its_formula(service, intervals):
    shared = {"x0": {"m": 1}, "lower": 0.01, "statistics": "likelihood", "intervals": intervals}
    formula = solve(service.client, {"objective": "3*m - 12*log(m)"} | shared)
    expected = formula["result"]["statistics"]
    problem = {"external": "value"} | shared
    result = Teller(service.client, problem, f=lambda x: 3 * x[0] - 12 * np.log(x[0])).finish()
    for name in ("standard_errors", "intervals"):
        assert result["statistics"][name] == pytest.approx(np.array(expected[name]), rel=1e-4)
    reply = service.client.post("/v1/solve", json=problem | {"external": "residuals"})
    assert refused(reply)["field"] == "statistics"


def test_a_variable_may_be_a_vector_and_a_job_may_go_on_from_another(service):
    shared = {"external": "value", "lower": {"w": 1.5}}
    bowl = {"f": lambda x: ((x - [0, 1, 2]) ** 2).sum()}
    teller = Teller(service.client, shared | {"x0": {"b": 1, "w": [3, 3]}}, **bowl)
    assert teller.finish()["values"]["w"] == pytest.approx([1.5, 2])
    again = Teller(service.client, shared | {"start_from": teller.job["id"]}, **bowl)
    assert again.finish()["values"]["w"] == pytest.approx([1.5, 2])


@pytest.mark.parametrize("form", ["value", "residuals"])
def test_null_is_undefined(service, form):
    def residuals(x):
        return np.array([np.log(x[0]) if x[0] > 0.8 else np.nan, 1])

    problem = {"external": form, "x0": [6]}
    teller = Teller(
        service.client, problem, residuals=residuals, f=lambda x: sum(residuals(x) ** 2)
    )
    assert teller.finish()["x"] == pytest.approx([1], abs=1e-5)
    assert min(point[0] for point, _ in teller.asked) < 0.8


def test_a_missing_start_is_sought_and_a_maximum_found(service):
    problem = {
        "external": "value",
        "variables": ["a"],
        "lower": 0,
        "upper": 10,
        "sense": "maximize",
    }
    problem["options"] = {"maxcal": 100}
    result = Teller(service.client, problem, f=lambda x: x[0] * np.sin(x[0])).finish()
    assert result["values"] == pytest.approx({"a": 7.978666}, abs=1e-4)


def test_a_wrong_gradient_is_named(service):
    problem = {"external": "gradient", "x0": {"a": -1.2, "b": 1}}
    teller = Teller(service.client, problem, g=lambda x: rosen_der(x) * [1, -1])
    result = teller.finish()
    assert not result["success"]
    assert len(teller.asked) < 100
    assert "contradicts the values" in result["warnings"][0]
    assert "along b" in result["warnings"][0]


def test_bad_tells_leave_the_job_as_it_was(api):
    teller = Teller(api)
    first, before = teller.answer(), teller.job
    for change, field in [
        ({"f": [1, 2]}, "f"),
        ({"g": [[1]]}, "g"),
        ({"g": None}, "g"),
        ({"residuals": [[1]]}, "residuals"),
        ({"f": ["much"]}, "f[0]"),
    ]:
        assert refused(teller.post(first | change))["field"] == field
    assert teller.post(first | {"ask": 2}).status_code == 409
    assert teller.look() == before
    second = teller.post(first).json()
    assert second["ask"]["id"] == 2
    assert teller.post(first).json() == second
    assert teller.post(first | {"f": [0]}).status_code == 409
    assert teller.look() == second
    ordinary = solve(api, POWELL)
    assert ordinary["ask"] is None
    assert api.post(ordinary["links"]["self"] + "/tell", json=first).status_code == 409
    assert api.delete(teller.path).status_code == 204
    assert teller.post(first).status_code == 404


def test_cancelling_a_waiting_job_keeps_its_best_point(api):
    teller = Teller(api, ROSENBROCK | {"options": {"iprint": -1}}).tell(4)
    job = api.post(f"{teller.path}/cancel").json()
    assert (job["state"], job["ask"]) == ("cancelled", None)
    assert job["result"]["f"] == min(rosen(point) for point, _ in teller.asked)
    assert teller.post(teller.answer()).status_code == 409
    assert_whole(list(stream(api, job)))
    untold = api.post(f"{Teller(api).path}/cancel").json()
    assert (untold["state"], untold["result"]["x"]) == ("cancelled", [-1.2, 1])


def test_the_clients_time_is_not_counted(service):
    teller = Teller(service.client, ROSENBROCK | {"options": {"time_limit": 1}}).tell(2)
    time.sleep(1.1)
    assert teller.finish()["termination"] == "converged"
    hurried = Teller(service.client, ROSENBROCK | {"options": {"time_limit": 1e-9}})
    assert hurried.finish()["termination"] == "time_limit"


def test_only_a_job_takes_external(service):
    client = service.client
    for reply in (
        client.post("/v1/batches", json={"problem": ROSENBROCK, "overrides": [{}]}),
        client.put("/v1/models/mine", json=ROSENBROCK),
        client.post("/v1/evaluate", json=ROSENBROCK),
    ):
        assert refused(reply)["field"].endswith("external")
    for name, value in {"objective": "x[0]", "model": "rosenbrock", "x0": [0] * 1001}.items():
        assert (
            refused(client.post("/v1/solve", json={"external": "value", "x0": [0], name: value}))[
                "field"
            ]
            == name
        )


def test_keys_tokens_and_limits(start_service):
    limits = {"max_external_jobs": 2, "max_queue": 1, "max_told_bytes": 1000}
    service = start_service(api_keys="mine-7f3a9c,theirs-b81e44", **limits)
    mine, keyed = service.client, {"Idempotency-Key": "k"}
    mine.headers["Authorization"] = "Bearer mine-7f3a9c"
    teller, other = Teller(mine).tell(), mine.post("/v1/solve", json=ROSENBROCK, headers=keyed)
    assert mine.post("/v1/solve", json=ROSENBROCK, headers=keyed).json() == other.json()
    assert mine.post("/v1/solve", json=ROSENBROCK).json()["limit"] == "max_external_jobs"
    assert (service.metric("asking_jobs"), service.metric("running_jobs")) == (2, 0)
    assert len(mine.get("/v1/jobs?state=running").json()["items"]) == 2
    fit = solve(mine, {"formula": "y ~ a*t", "data": {"t": [1, 2], "y": [2, 4]}}, "/v1/fits")

    def with_token(job, route, body):
        address = service.url + job["links"]["events"].replace("events", route)
        return httpx.post(address, json=body, timeout=120)

    told = teller.answer()
    assert with_token(teller.job, "tell", told).status_code == 401
    assert with_token(fit, "predict", {"t": [3]}).json()["values"] == pytest.approx([6])
    theirs = {"Authorization": "Bearer theirs-b81e44"}
    assert mine.post(f"{teller.path}/tell", json=told, headers=theirs).status_code == 404
    teller.job = teller.post(told).json()
    result = teller.finish()
    assert result["termination"] == "evaluation_limit"
    assert "MAX_TOLD_BYTES" in result["warnings"][-1]


def test_an_abandoned_job_ends_at_its_best_point(new_service):
    service = new_service().start()
    teller = Teller(service.client).tell(3)
    service.stop()
    service.settings["max_idle_seconds"] = 0.1
    service.start()
    eventually(lambda: teller.look(0)["ended_at"])
    result = ended(service.client, teller.job)["result"]
    assert result["f"] == min(rosen(point) for point, _ in teller.asked)
    assert "MAX_IDLE_SECONDS" in result["warnings"][-1]


def _assert_as_if_undisturbed(teller, undisturbed):
    assert teller.finish()["x"] == undisturbed.finish()["x"]
    assert teller.asked == undisturbed.asked
    events, expected = (list(stream(teller.client, one.job)) for one in (teller, undisturbed))
    assert_whole(events)
    monits = [[e.data["x"] for e in some if e.name == "monit"] for some in (events, expected)]
    assert monits[0] == monits[1]
    assert len(teller.client.get(f"{teller.path}/iterations").json()["items"]) == len(monits[1])
    assert attempts(expected) == [1]


def test_a_killed_solver_and_a_killed_service_lose_nothing(start_service):
    service = start_service()
    teller = Teller(service.client).tell(4)
    service.children("solver")[0].kill()
    teller.tell(4)
    service.children("solver")[0].kill()  # so that this tell is stored, and not yet used
    assert teller.post(teller.answer(), wait=0).status_code in {200, 202}
    service.kill()
    service.start()
    assert teller.look()["ask"]["id"] == 10
    _assert_as_if_undisturbed(teller, Teller(service.client))


def test_a_killed_worker_and_another_replica_lose_nothing(new_service, postgres):
    shared = {"database": postgres.new_database(), "stalled_seconds": 2}
    parts = [new_service(workers=0, **shared), new_service("worker", **shared)]
    replica, worker = [part.wait_until_up() for part in [part.launch() for part in parts]]
    teller = Teller(replica.client).tell(5)
    worker.kill()
    assert teller.post(teller.answer(), wait=0).status_code == 202
    other = new_service(**shared).start()
    assert teller.look()["ask"]["id"] == 7
    for client in (other.client, other.client, replica.client, other.client):
        teller.client = client
        teller.tell()
    _assert_as_if_undisturbed(teller, Teller(other.client))


@pytest.mark.parametrize(("tool", "suffix"), [("bash", "sh"), ("node", "mjs"), ("Rscript", "R")])
def test_the_examples(service, tool, suffix):
    for needed in ("curl", "jq") if tool == "bash" else ():
        require_tool(needed)
    command = [require_tool(tool), ROOT / f"examples/external/rosenbrock.{suffix}"]
    environment = os.environ | {"BOXNEWTON_URL": service.url}
    printed = json.loads(subprocess.check_output(command, env=environment, timeout=120))
    assert printed == {"success": True, "x": pytest.approx(ROSENBROCK_X, abs=1e-6)}
