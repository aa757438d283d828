"""The distribution works with no checkout beside it."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support.jobs import POWELL, POWELL_F, solve
from tests.support.processes import ROOT, Service
from tests.support.tools import require_tool

SOURCES = ("app", "boxnewton", "solver")


def run(*command, cwd):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def as_wheel(source):
    run(sys.executable, "-m", "build", "--no-isolation", cwd=source)
    return next((source / "dist").glob("*.whl"))


def as_git_url(source):
    git = (require_tool("git"), "-c", "user.name=test", "-c", "user.email=test@example.com")
    for words in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "All"]):
        run(*git, *words, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [as_wheel, as_git_url])
def test_an_installed_service_solves_the_example(package, tmp_path):
    source, environment = tmp_path / "source", tmp_path / "environment"
    for name in SOURCES:
        shutil.copytree(ROOT / name, source / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    run(sys.executable, "-m", "venv", "--without-pip", environment, cwd=tmp_path)
    python = environment / "bin" / "python"
    # It borrows our dependencies, so that no registry is needed, but not our link to the checkout.
    [packages] = environment.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    install = ("install", "-q", "--no-deps", "--no-build-isolation", "--ignore-installed")
    run(python, "-I", "-m", "pip", *install, package(source), cwd=tmp_path)
    shutil.rmtree(source)
    found = run(python, "-I", "-c", "import app; print(app.__file__)", cwd=tmp_path)
    assert Path(found.strip()).is_relative_to(environment)

    service = Service(tmp_path / "home", program=[environment / "bin" / "boxnewton"], workers=1)
    try:
        client = service.start().client
        assert solve(client, POWELL)["result"]["f"] == pytest.approx(POWELL_F)
        assert all(client.get(page).status_code == 200 for page in ("/", "/docs", "/embed.js"))
    finally:
        service.close()
