import json
import subprocess
import sys

import pytest

from benchmarks.robustness import list_runs
from benchmarks.robustness.problems import ProblemFileError, read_problems
from tests.support.processes import ROOT

BODY = {"objective": "r = y - λ\nsum(r^2)", "variables": ["λ"], "x0": [1], "data": {"y": [2, 4]}}


def line(name="mean", best_f=2, **changes):
    entry = {"name": name, "problem": BODY | changes, "best_f": best_f, "note": "passed over"}
    return json.dumps(entry, ensure_ascii=False)


def test_the_command_runs_a_file_beside_the_peer(tmp_path):
    path = tmp_path / "mine.jsonl"
    path.write_text(line(), encoding="utf-8")
    command = [sys.executable, "-m", "benchmarks", "robustness", "--file", path, "--jobs", "1"]
    rows = [
        row.split() for row in subprocess.check_output(command, cwd=ROOT, text=True).split("\n")
    ]
    assert [row[:6] for row in rows if row[:2] == ["all", "auto"]] == [
        ["all", "auto", "9", "9", "7/7", "9"]
    ]
    assert ["standard", "ipopt", "1", "1", "1/1", "1"] in [row[:6] for row in rows]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_from_windows_is_read(encoding, tmp_path):
    path = tmp_path / "mine.jsonl"
    path.write_bytes(f"{line()}\r\n\r\n{line('other', None)}\r\n".encode(encoding))
    found = [(problem.name, problem.body, problem.best) for problem in read_problems(path)]
    assert found == [("mean", BODY, 2), ("other", BODY, None)]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("{'name': 1}", "not JSON at column 2"),
        ("[]", "expected"),
        (line("first"), "used twice"),
        (line(best_f="2"), "best_f must be"),
        (line(x0=["1"]), "x0 must be"),
        (line(x0=[1, 2]), "variables must"),
        (line(lower=[0, 0]), "lower must be one number"),
        (line(lower=2, upper=1), "lower is above upper"),
        (line(data={"y": [[1], [1, 2]]}), "data.y must be"),
        (line(objective="λ + z"), "'z' is not a variable"),
        (line(objective="y*λ"), "wrap it in sum"),
        (line(objective="λ*y[5]"), "objective: index 5"),
        (line(sense="maximize"), "negate the objective"),
    ],
)
def test_a_bad_line_is_named(text, complaint, tmp_path):
    path = tmp_path / "mine.jsonl"
    path.write_text(f"{line('first')}\n\n{text}\n", encoding="utf-8")
    with pytest.raises(ProblemFileError, match=f"mine.jsonl, line 3: .*{complaint}"):
        read_problems(path)


def test_an_unknown_name_is_refused_with_the_groups():
    with pytest.raises(ValueError, match=r"'wood/far7'; groups: mgh, hs"):
        list_runs(only=["wood", "wood/far7"])
