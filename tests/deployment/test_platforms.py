"""The variables that platforms set of their own accord."""

import json
import os
import re
import subprocess
import sys

import pytest

from app.settings import Settings
from tests.support.processes import ROOT, free_port

LINK = "tcp://127.0.0.1:80"
IMAGE = {"BOXNEWTON_USE_PLATFORM_PORT": "true"}
KUBERNETES = {
    "BOXNEWTON_PORT": LINK,
    "BOXNEWTON_PORT_80_TCP": LINK,
    "BOXNEWTON_PORT_80_TCP_PORT": "80",
    "BOXNEWTON_SERVICE_HOST": "127.0.0.1",
    "BOXNEWTON_SERVICE_PORT": "80",
    "BOXNEWTON_WORKER_PORT": LINK,
}


@pytest.mark.parametrize(
    ("variables", "ports"),
    [
        (KUBERNETES, (8000, None)),
        ({"PORT": "81"}, (8000, None)),
        (IMAGE, (8000, 8000)),
        (IMAGE | KUBERNETES | {"PORT": "81"}, (81, 81)),
        (IMAGE | {"PORT": "81", "BOXNEWTON_PORT": "82", "BOXNEWTON_WORKER_PORT": "83"}, (82, 83)),
    ],
)
def test_the_ports(monkeypatch, variables, ports):
    monkeypatch.delenv("PORT", raising=False)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    settings = Settings()
    assert (settings.port, settings.worker_port) == ports


def test_the_image_serves_and_checks_the_platforms_port(monkeypatch, start_service):
    dockerfile, port = (ROOT / "Dockerfile").read_text().replace("\\\n", ""), free_port()
    assert "BOXNEWTON_USE_PLATFORM_PORT=true" in dockerfile
    monkeypatch.setenv("PORT", str(port))
    monkeypatch.setenv("DATABASE_URL", "postgresql://user:hidden@127.0.0.1/unused")
    service = start_service(use_platform_port=True, port=LINK)
    assert service.settings["port"] == port
    _, *check = json.loads(re.search(r"HEALTHCHECK .* CMD (.*)", dockerfile)[1])
    subprocess.run([sys.executable, *check], env=os.environ | KUBERNETES, check=True)
    assert "DATABASE_URL is set and not used" in service.log_text()
    assert "hidden" not in service.log_text()
