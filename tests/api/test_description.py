import json
import subprocess
import sys

import pytest

from tests.support.processes import ROOT

DESCRIPTION = json.loads((ROOT / "openapi" / "openapi.json").read_text(encoding="utf-8"))
EXAMPLES = [
    pytest.param(method, path, example["value"], id=f"{path} {name}")
    for path, methods in DESCRIPTION["paths"].items()
    for method, operation in methods.items()
    for content in operation.get("requestBody", {}).get("content", {}).values()
    for name, example in content.get("examples", {}).items()
]
CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
)


def test_the_committed_description_is_current(service):
    assert service.client.get("/openapi.json").json() == DESCRIPTION, "run `make openapi`"


@pytest.mark.parametrize(("method", "path", "body"), EXAMPLES)
def test_every_example_works(service, method, path, body):
    reply = service.client.request(method, path.replace("{name}", "example"), json=body)
    assert reply.is_success, reply.text
    if result := reply.json().get("result"):
        assert result["success"]


@pytest.mark.timeout(900)  # thousands of requests, which a busy machine stretches past the default
def test_generated_requests_draw_no_server_error_and_no_reply_outside_the_schema(
    start_service, database_url, tmp_path
):
    service = start_service(database=database_url, max_time_limit=2, max_batch=40)
    options = {
        "--url": service.url,
        "--checks": ",".join(CHECKS),
        "--max-examples": "15",
        "--seed": "1",
        "--generation-database": "none",
        "--request-timeout": "60",
        "--suppress-health-check": "all",
    }
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{service.url}/openapi.json"]
    words = [word for option in options.items() for word in option]
    run = subprocess.run([*command, *words], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert len([line for line in service.logged() if line["message"] == "request"]) > 300
    assert "call raised" not in service.log_text()
