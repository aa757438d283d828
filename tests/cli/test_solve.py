import json

import pytest

from tests.support.commands import boxnewton
from tests.support.guarded import KEY
from tests.support.samples import VALLEY, WELLS


@pytest.fixture
def valley(tmp_path):
    path = tmp_path / "valley.json"
    path.write_text(json.dumps(VALLEY | {"upper": [0.5, None]}))
    return path


def test_the_summary_of_a_file(valley):
    done = boxnewton("solve", valley)
    assert (done.returncode, done.stderr) == (0, "")
    lines = [line.split() for line in done.stdout.splitlines()]
    assert lines[0][0] == "Success:"
    assert ["a", "0.5", "-1", "-", "0.5", "on", "upper"] in lines
    assert ["f", "=", "0.25"] in lines


def test_a_service_gives_the_same_result_as_this_process(valley, service):
    local = json.loads(boxnewton("solve", "-", "--json", stdin=valley.read_text()).stdout)
    done = boxnewton("solve", valley, "--json", "--url", service.url, "--label", "from the shell")
    assert json.loads(done.stdout) | {"seconds": 0} == local | {"seconds": 0}
    job_id = done.stderr.split()[1]
    assert service.client.get(f"/v1/jobs/{job_id}").json()["label"] == "from the shell"


def test_no_success_exits_1_and_can_be_continued(run, valley, service):
    stopped = run("solve", valley, "--maxcal", 2, "--url", service.url)
    assert stopped.returncode == 1
    assert stopped.stdout.startswith("No success:")
    job_id = stopped.stderr.split()[1]
    assert run("solve", valley, "--start-from", job_id, "--url", service.url).returncode == 0


def test_users_text_stays_text():
    name = "[red]σ[/red]:smile:"
    formula = f"(`{name}` - 2)^2"
    assert f"\n{name} " in boxnewton("solve", formula).stdout
    assert "[red]\\u03c3" in boxnewton("solve", formula, PYTHONIOENCODING="ascii").stdout


def test_a_failing_python_model_is_one_message():
    done = boxnewton("solve", "--model", "broken", "--models", "tests.cli.talking_models", "--json")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.endswith("RuntimeError: the sensor is unplugged\n")
    assert "Traceback" not in done.stderr


def test_the_key_comes_from_the_environment(valley, guarded_service):
    url = guarded_service.url
    assert boxnewton("solve", valley, "--url", url, BOXNEWTON_API_KEY=KEY).returncode == 0
    refused = boxnewton("solve", valley, "--url", url, BOXNEWTON_API_KEY="wrong-key")
    assert refused.returncode == 3
    assert "BOXNEWTON_API_KEY" in refused.stderr
    assert "wrong-key" not in refused.stderr


def test_the_summary_gives_what_a_search_found(run):
    search = json.loads(run("solve", json.dumps(WELLS), "--json").stdout)["search"]
    *_, tally, _, heading, best, other = run("solve", json.dumps(WELLS)).stdout.splitlines()
    found, starts = search["found"], search["starts"]
    assert tally == f"Global search: {found} of {starts} local solves reached the best value."
    assert heading.split() == ["minimum", "f", "reached", "by", "a"]
    assert best.split() == ["1", "-0.2537912372", str(found), "-1.0299"]
    assert other.split() == ["2", "0.2459633578", str(starts - found), "0.967149"]


def test_a_convex_problem_shows_no_search(run):
    summary = run("solve", "(a - 2)^2").stdout
    assert summary.startswith("Success: Found the global minimum")
    assert "search" not in summary
