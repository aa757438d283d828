import json
import socket
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import httpx
import pytest

from app import server
from tests.support.commands import boxnewton, environment


def test_version(run):
    assert run("--version").stdout == f"boxnewton {version('boxnewton')}\n"


def run_with_imports(*words):
    """What the command prints, and the modules that it loads."""
    arguments = [sys.executable, "-X", "importtime", "-m", "app.cli", *words]
    done = subprocess.run(arguments, env=environment(), capture_output=True, text=True)
    return done.stdout, {line.split("|")[-1].strip() for line in done.stderr.splitlines()}


@pytest.mark.parametrize("command", [[], ["solve"], ["fit"], ["models"], ["serve"]])
def test_help_loads_no_heavy_library(command):
    output, loaded = run_with_imports(*command, "--help")
    assert output.startswith("Usage: boxnewton")
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "casadi", "fastapi", "sqlalchemy", "httpx", "solver"}


def test_solving_on_a_service_loads_no_solver_here(service):
    output, loaded = run_with_imports("solve", "(a - 1)^2", "--url", service.url)
    assert output.startswith("Success")
    assert "httpx" in loaded
    assert not loaded & {"scipy", "casadi", "fastapi"}


@pytest.mark.parametrize("text", [{"objective": "sum((y - a*t)^2)"}, {"formula": "y ~ a*t"}])
def test_large_arrays_go_as_an_archive(run, service, monkeypatch, text):
    sent, send = [], httpx.Client.send
    monkeypatch.setattr(
        httpx.Client, "send", lambda *both, **rest: sent.append(both[1]) or send(*both, **rest)
    )
    data = {"t": [1] * 30_000, "y": list(range(30_000))}
    Path("large.json").write_text(json.dumps(text | {"data": data}))
    done = run("solve", "large.json", "--start", "a=1", "--url", service.url, "--json")
    assert json.loads(done.stdout)["x"] == pytest.approx([14_999.5])
    assert b"y.npy" in sent[0].read()


def test_flags_override_variables_and_leave_the_rest(run, monkeypatch):
    started = []
    monkeypatch.setattr(server, "serve", started.append)
    for name, value in {"PORT": "bad", "WORKERS": "3", "NO_AUTH": "1", "HOST": "::1"}.items():
        monkeypatch.setenv(f"BOXNEWTON_{name}", value)
    flags = "--port 0 --workers 0 --models a --models b --root-path /opt --database sqlite:///x.db"
    assert run("serve", *flags.split()).returncode == 0
    (settings,) = started
    assert (settings.port, settings.workers, settings.models) == (0, 0, ["a", "b"])
    assert (settings.root_path, settings.database) == ("/opt", "sqlite:///x.db")
    assert (settings.no_auth, settings.host) == (True, "::1")


@pytest.mark.parametrize(
    ("line", "variables", "message"),
    [
        ("serve --port 70000", {}, "--port: "),
        ("serve --port 0", {"BOXNEWTON_WORKERS": "hunter2"}, "BOXNEWTON_WORKERS: "),
        ("serve --port 0 --database nosuchsql://me:hunter2@/db", {}, "sqlite:///"),
        ("serve --port 0 --database me:hunter2@db", {}, "sqlite:///"),
        ("serve --port 0 --models no_such_module", {}, "no_such_module"),
        ("worker", {}, "postgresql://"),
    ],
)
def test_a_bad_setting_is_one_plain_message(tmp_path, line, variables, message):
    done = boxnewton(*line.split(), cwd=tmp_path, BOXNEWTON_API_KEYS="hunter2", **variables)
    assert done.returncode == 2
    last = done.stderr.splitlines()[-1]
    assert last.startswith("error: ")
    assert message in last
    assert "hunter2" not in done.stdout + done.stderr
    assert "Traceback" not in done.stderr


def test_a_port_in_use_is_one_plain_message(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = boxnewton("serve", "--port", port, cwd=tmp_path)
    assert done.returncode == 2
    assert str(port) in done.stderr
    assert "Traceback" not in done.stderr
