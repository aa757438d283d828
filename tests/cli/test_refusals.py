import json
from pathlib import Path

import pytest
from rich.cells import cell_len


def pointed_at(done):
    """The shown line, from the caret on."""
    assert done.returncode == 2
    *_, line, caret = done.stderr.splitlines()
    assert caret.strip() == "^"
    assert cell_len(line) <= 80
    return next(line[i:] for i in range(len(line) + 1) if cell_len(line[:i]) == len(caret) - 1)


@pytest.mark.parametrize(
    ("formula", "rest"),
    [
        ("a^2 + oops", "oops"),
        ("r = a\r\n\tr^2 + oops + 1", "oops + 1"),
        ("重量 = a; 重量^2 + oops", "oops"),
        ("a + " * 500 + "oops" + " + a" * 500, "oops + a + a"),
    ],
)
@pytest.mark.parametrize("remote", [False, True])
def test_the_caret_stands_under_the_fault(run, service, remote, formula, rest):
    where = ["--url", service.url] if remote else []
    assert pointed_at(run("solve", formula, "--variables", "a", *where)).startswith(rest)


def test_a_fault_in_json_is_shown_in_its_file(run):
    Path("p.json").write_text('{\n  "objective": "x[0]^2",\n  x0: [1]\n}', encoding="utf-16")
    done = run("solve", "p.json")
    assert done.stderr.startswith("error: p.json: ")
    assert pointed_at(done) == "x0: [1]"


def test_escape_sequences_never_reach_the_terminal(run):
    escape = "\x1b]0;title\x07\x9b2J\u202e"
    for problem in ({"objective": f"1 + {escape}", "x0": [1]}, {escape: 1, "model": "powell"}):
        Path("p.json").write_text(json.dumps(problem))
        done = run("solve", "p.json")
        assert "\\x1b]0;title" in done.stderr
        assert done.stderr.replace("\n", "").isprintable()


@pytest.mark.parametrize("field", ["objective", "variables", "x0", "lower", "data", "options"])
@pytest.mark.parametrize("value", [True, [[1]], "?", {"?": {}}])
@pytest.mark.parametrize("flags", [[], ["--lower", "a=0", "--start", "a=1"]])
def test_a_field_of_the_wrong_type_is_refused(run, field, value, flags):
    Path("p.json").write_text(json.dumps({"objective": "a^2 + b^2"} | {field: value}))
    assert run("solve", "p.json", *flags).returncode == 2
