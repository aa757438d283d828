import json

import pytest
from prometheus_client.parser import text_string_to_metric_families

from app.settings import Settings, usable_cpus
from tests.support.jobs import AWKWARD_MODELS, POWELL, ended, solve, submit, under_way
from tests.support.processes import ROOT
from tests.support.waiting import eventually


def metrics(client):
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    return {
        " ".join([s.name.removeprefix("boxnewton_"), *s.labels.values()]): s.value for s in samples
    }


def test_metrics_follow_the_work(start_service, gate):
    client = start_service(models=AWKWARD_MODELS).client
    under_way(client, submit(client, gate.problem))
    queued = submit(client, POWELL | {"options": {"maxcal": 2}})
    during = metrics(client)
    assert (during["queue_depth"], during["running_jobs"], during["workers busy"]) == (1, 1, 1)
    gate.open()
    ended(client, queued)
    after = metrics(client)
    assert (after["queue_depth"], after["wait_seconds_count"]) == (0, 2)
    assert (after["solve_seconds_count"], after["terminations_total evaluation_limit"]) == (2, 1)


def test_logs_are_json_lines_that_tie_a_request_to_its_job(start_service):
    service = start_service()
    reply = service.client.post("/v1/solve", json=POWELL, headers={"X-Request-ID": "trace-1"})
    service.client.get('/%0A{"message":"forged"}', headers={"X-Request-ID": 'a"b'})
    service.stop()
    lines = {line["message"]: line for line in map(json.loads, service.log_text().splitlines())}
    assert reply.headers["x-request-id"] == lines["job accepted"]["request_id"] == "trace-1"
    assert lines["job accepted"]["job_id"] == lines["job ended"]["job_id"] == reply.json()["id"]
    assert "forged" not in lines


def test_readiness_needs_a_living_solver(start_service):
    service = start_service()
    assert service.client.get("/readyz").status_code == 200
    service.children("solver")[0].kill()
    eventually(lambda: service.client.get("/readyz").status_code == 503)
    assert solve(service.client, POWELL)["result"]["success"]
    assert service.client.get("/readyz").status_code == 200


def test_a_port_in_use_is_refused_plainly(service, new_service):
    assert "Cannot listen" in new_service(port=service.settings["port"]).refusal()


@pytest.mark.parametrize(
    ("files", "quota"),
    [
        ({"cpu.max": "50000 100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "100000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu.max": "max 100000\n"}, None),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, None),
    ],
)
def test_the_worker_count_follows_a_cpu_quota(tmp_path, files, quota):
    unlimited = usable_cpus(tmp_path)
    (tmp_path / "cpu").mkdir()
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    assert usable_cpus(tmp_path) == (quota or unlimited)


def test_every_setting_is_documented():
    page = (ROOT / "docs" / "operations.md").read_text(encoding="utf-8")
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in page] == []
