import json
import subprocess
import sys

import pytest

from tests.support.commands import environment
from tests.support.guarded import KEY
from tests.support.processes import ROOT
from tests.support.tools import require_tool

EXAMPLES = ROOT / "examples" / "clients"


def shell():
    require_tool("curl")
    require_tool("jq")
    return require_tool("bash")


INTERPRETERS = {
    "curl.sh": shell,
    "client.py": lambda: sys.executable,
    "fetch.mjs": lambda: require_tool("node"),
}


@pytest.mark.parametrize("name", INTERPRETERS)
def test_an_example_solves_with_a_key_and_fails_without(name, guarded_service):
    command = [INTERPRETERS[name](), EXAMPLES / name]
    url = guarded_service.url

    keyed = environment(BOXNEWTON_URL=url, BOXNEWTON_API_KEY=KEY)
    *iterations, last = subprocess.check_output(command, env=keyed, text=True).splitlines()
    assert iterations[0].startswith("iteration 0: f = 24.")
    assert len(iterations) > 5
    result = json.loads(last)
    assert result["success"]
    assert [*result["x"], result["f"]] == pytest.approx([0.5, 0.25, 0.25])

    refused = subprocess.run(command, env=environment(BOXNEWTON_URL=url), capture_output=True)
    assert refused.returncode != 0
    assert b"401" in refused.stderr
