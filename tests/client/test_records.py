"""The client's records follow the service's replies, and cost little to import."""

import subprocess
import sys

from app.api.client_records import CLIENT_RECORDS, regenerate
from tests.support.processes import ROOT


def test_the_generated_fields_are_current():
    committed = CLIENT_RECORDS.read_text("utf-8")
    assert regenerate(committed) == committed, "run `python -m app.api.client_records`"


def test_a_lost_field_is_written_again():
    committed = CLIENT_RECORDS.read_text("utf-8")
    stale = committed.replace("    f: float\n", "").replace("    error: str | None\n", "")
    assert stale != committed
    assert regenerate(stale) == regenerate(committed)


def test_importing_the_package_loads_no_large_library():
    program = "import sys, boxnewton; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True).split()
    assert {"app", "httpx", "numpy", "pydantic"}.isdisjoint(loaded)
