"""The examples of fits, models and batches print what their data were made from."""

import re
import subprocess
import sys

import pytest

from tests.support.commands import environment
from tests.support.processes import ROOT

EXAMPLES = ROOT / "examples"
EXPECTED = {
    "fits/fit_table.py": [r"room = 2[01]\.", r"rate = 0\.0(69|70|71)", r"1 row \(row 10\)"],
    "fits/fit_counts.py": [r"center: 66[01]\.\d+ to 66[23]\.", r"width: 5\.\d+ to 6\."],
    "models/register.py": [r"\[1.0, 1.0, 1.0, 1.0\]", r"\[2.0, 1.155\]", r"\[3.0, 1.0\]"],
    "batches/multistart.py": [r"\A(.* starts\n){4}\Z", r"\(3.000, 2.000\)"],
    "batches/sweep.py": [r"0: vmax 10.0, km 2.0", r"4: vmax 10.0, km (9\.9|10\.[01])"],
}


@pytest.mark.parametrize("script", EXPECTED)
def test_example(service, script):
    printed = subprocess.check_output(
        [sys.executable, EXAMPLES / script], env=environment(BOXNEWTON_URL=service.url), text=True
    )
    assert [pattern for pattern in EXPECTED[script] if not re.search(pattern, printed)] == []
