import subprocess

import httpx
import pytest

from tests.support.jobs import AWKWARD_MODELS, assert_whole, stream, submit
from tests.support.processes import ROOT, free_port, is_listening
from tests.support.tools import require_tool
from tests.support.waiting import eventually

TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


@pytest.fixture
def proxy(start_service, tmp_path):
    """A real nginx with the shipped configuration; only its addresses and log are changed."""
    nginx, port = require_tool("nginx"), free_port()
    upstream = start_service(models=AWKWARD_MODELS).url.removeprefix("http://")
    site = (ROOT / "deploy" / "nginx.conf").read_text()
    for shipped, ours in {
        "replica-1:8000": upstream,
        "replica-2:8000": upstream,
        "listen 8000": f"listen 127.0.0.1:{port}",
        "/dev/stdout": f"{tmp_path}/access.log",
    }.items():
        assert shipped in site
        site = site.replace(shipped, ours)
    folders = "".join(f"{name}_temp_path {tmp_path}/{name};" for name in TEMPORARY)
    main = f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}"
    (tmp_path / "nginx.conf").write_text(f"{main} http {{ {folders}\n{site} }}")
    with subprocess.Popen([nginx, "-e", "stderr", "-c", tmp_path / "nginx.conf"]) as process:
        try:
            eventually(lambda: is_listening(port))
            with httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60) as client:
                yield client
        finally:
            process.terminate()


def test_a_stream_arrives_live_through_nginx_and_its_token_is_not_logged(proxy, gate, tmp_path):
    job = submit(proxy, gate.problem, headers={"Origin": str(proxy.base_url).rstrip("/")})
    events = stream(proxy, job)
    seen = [next(events) for _ in range(4)]
    assert seen[-1].name == "monit"
    assert proxy.get(job["links"]["self"]).json()["state"] == "running"
    gate.open()
    assert_whole(seen + list(events))
    log = tmp_path / "access.log"
    eventually(lambda: f"{job['id']}/events" in log.read_text())
    assert "token" not in log.read_text()
