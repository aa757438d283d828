import json
import re
import shutil
import subprocess

import pytest

from tests.support.commands import environment
from tests.support.processes import ROOT
from tests.support.tools import missing, require_tool

EXAMPLE = "examples/clients/typescript"
MISTAKES = """
import type { components } from "./boxnewton.js";
type Schemas = components["schemas"];
// @ts-expect-error: no such method
export const problem: Schemas["Problem"] = { options: { method: "simplex" } };
// @ts-expect-error: a start is numbers
export const start: Schemas["Problem"] = { x0: "zero" };
// @ts-expect-error: f is a number
export const text = (monit: Schemas["MonitEvent"]): string => monit.f;
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A copy of the example, built with mistakes that precise types must catch."""
    npm, packages = require_tool("npm"), ROOT / EXAMPLE / "node_modules"
    if not packages.exists():
        missing(f"run `npm ci` in {EXAMPLE}")
    copy = tmp_path_factory.mktemp("typescript")
    shutil.copytree(ROOT / "openapi", copy / "openapi")
    folder = copy / EXAMPLE
    shutil.copytree(ROOT / EXAMPLE, folder, ignore=shutil.ignore_patterns("node_modules", "build"))
    (folder / "node_modules").symlink_to(packages)
    (folder / "mistakes.ts").write_text(MISTAKES)
    subprocess.run([npm, "--no-update-notifier", "run", "build"], cwd=folder, check=True)
    return folder


def test_the_typed_example_compiles_and_solves(built, service):
    command = [require_tool("node"), built / "build" / "solve.js"]
    output = subprocess.check_output(command, env=environment(BOXNEWTON_URL=service.url))
    assert json.loads(output)["x"] == pytest.approx([0.5, 0.25])


def test_operations_have_readable_names(built):
    names = re.findall(r'operations\["(.*)"\]', (built / "boxnewton.d.ts").read_text())
    assert {"solve", "submitJob", "cancelJob"} <= set(names)
    assert [name for name in names if not re.fullmatch(r"[a-z]+([A-Z][a-z]+){0,2}", name)] == []
