import json
import shlex
from pathlib import Path

import pytest

BOWL = "'(a - 1)^2 + (b + 2)^2'"
PROBLEM = {
    "objective": "(a - 1)^2 + (b + 2)^2 + c*0",
    "variables": ["a", "b"],
    "x0": [0, 0],
    "lower": [3, -5],
    "data": {"c": 1},
    "options": {"xtol": 1e-6},
}


def point(done):
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    return dict(zip(result["variables"] or range(9), result["x"], strict=False))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (BOWL, {"a": 1, "b": -2}),
        (f"{BOWL} --start b=-7,a=3 --lower b=-1", {"b": -1, "a": 1}),
        (f"{BOWL} --start a=3 --start b=-7 --upper a=-1 --upper b=-3", {"a": -1, "b": -3}),
        (f"{BOWL} --x0 -3,-4 --lower -inf,-1.5 --upper=-1e-1,", {"a": -0.1, "b": -1.5}),
        (f"--lower -1 {BOWL} --start -1", {"a": 1, "b": -1}),
        (f"{BOWL} --variables b,a --start '[0, 0]' --lower '−1, none'", {"b": -1, "a": 1}),
        (f"{BOWL} --start b=5", {"b": -2, "a": 1}),
        (f"{BOWL} --start 0,", {"a": 1, "b": -2}),
        ("'(a - 1)^2' --start a=0,unused=4 --lower unused=4 --upper 4", {"a": 1, "unused": 4}),
        ("'(x[0] - 5)^2 + (x[1] - 6)^2'", {0: 5, 1: 6}),
        ("'sum((x - 3)^2)' --upper 1,2", {0: 1, 1: 2}),
        ("'-(h - 2)^2' --maximize", {"h": 2}),
        ("--maximize -- '-(h - 2)^2'", {"h": 2}),
        ("'(x - e)^2'", {"x": 2.718281828}),
        ("'(x - np.pi)^2 + 0*np.pi'", {"x": 3.141592654}),
        ("'(e - 3)^2 + 1.e3' --start e=0", {"e": 3}),
        ("'(`a,b=c` - 3)^2' --start '`a,b=c`=0'", {"a,b=c": 3}),
        ("'sum((x - t)^2) + c' --start 0,0,0 --data t=1,-2,3 --data c=4", {0: 1, 1: -2, 2: 3}),
        ("'(x[0] - 5)^2' --start 0", {0: 5}),
        ("'(x - 5)^2  # once x[0]'", {"x": 5}),
        ("--model rosenbrock --start 0", {0: 1, 1: 1}),
        ("--model rosenbrock --start 0,0,0", {0: 1, 1: 1, 2: 1}),
    ],
)
def test_a_formula_with_flags(run, line, expected):
    found = point(run("solve", "--json", *shlex.split(line)))
    assert list(found) == list(expected)
    assert found == pytest.approx(expected)


def test_an_e_that_is_taken_for_the_constant_is_pointed_out(run):
    formula = "(d - 1)^2 + (e - 2)^2"
    assert "e is read as 2.718" in run("solve", formula).stderr
    assert run("solve", formula, "--start", "d=0,e=0").stderr == ""


@pytest.mark.parametrize(
    ("flags", "search"),
    [
        ("", "global"),
        ("--start a=0", "global"),
        ("--lower a=0", "global"),
        ("--start 0", "local"),
        ("--search local", "local"),
        ("--start a=0,b=0 --search global", "global"),
    ],
)
def test_only_the_users_own_starts_make_a_search_local(run, flags, search):
    done = run("solve", "--json", "--seed", 7, *shlex.split(f"{BOWL} {flags}"))
    options = json.loads(done.stdout)["options"]
    assert (options["search"], options["seed"]) == (search, 7)


def test_flags_merge_with_a_file_by_name(run):
    named = {"objective": PROBLEM["objective"], "data": {"c": 1}, "x0": {"b": 0}}
    Path("p.json").write_text(json.dumps(named | {"lower": {"a": 3, "b": 0}, "upper": 9}))
    done = run("solve", "p.json", "--lower", "b=none", "--upper", "b=-4", "--json")
    assert list(point(done).items()) == [("b", -4), ("a", 3)]
    assert json.loads(done.stdout)["upper"] == [-4, 9]


def test_flags_change_only_what_they_name_in_a_file(run):
    Path("p.json").write_text(json.dumps(PROBLEM))
    done = run("solve", "p.json", "--lower", "b=-1", "--method", "e04lb", "--json")
    assert point(done) == {"a": 3, "b": -1}
    options = json.loads(done.stdout)["options"]
    assert (options["method"], options["xtol"]) == ("e04lb", 1e-6)


@pytest.mark.parametrize("remote", [False, True])
def test_flags_can_name_the_variables_of_a_model(run, service, remote):
    model = service.client.get("/v1/models/powell").json()["definition"]
    where = ["--url", service.url] if remote else []
    upper = f"{model['variables'][2]}=0.25"
    done = run("solve", "--model", "powell", "--upper", upper, "--json", *where)
    assert json.loads(done.stdout)["upper"] == [3, 0, 0.25, 3]


def test_an_unknown_model_or_address_on_a_service(run, service):
    unknown = run("solve", "--model", "powel", "--start", "a=1", "--url", service.url)
    assert (unknown.returncode, unknown.stderr) == (2, "error: The service has no model 'powel'.\n")
    astray = run("solve", "a^2", "--url", f"{service.url}/v1")
    assert astray.returncode == 3
    assert "ends before /v1" in astray.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_may_hold_a_bare_formula(run, encoding):
    Path("formula.txt").write_bytes("r = µ - 3\r\nr²\r\n".encode(encoding))
    assert list(point(run("solve", "formula.txt", "--json")).values()) == pytest.approx([3])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Give a formula, a file or --model"),
        ("problems/missing.json", "Cannot read problems/missing.json"),
        (f"'{json.dumps(PROBLEM)}' --variables b,a", "Drop --variables"),
        ("./", "Cannot read ./: Is a directory"),
        ("""'{"objective": "sum(x^2)"}'""", "x0"),
        (f"{BOWL} --start a=1,5,b=2", "'5' has no name"),
        (f"{BOWL} --start a=one", "--start: 'one' is not a number"),
        (f"{BOWL} --lower nan", "--lower: 'nan' is not a number"),
        (f"{BOWL} --start a=1,a=2", "'a' is given twice"),
        (f"{BOWL} --lower aa=1", "no variable 'aa'. Did you mean 'a'?"),
        (f"{BOWL} --start 1,2,3", "3"),
        (f"{BOWL} --xtol -1", "--xtol: "),
        (f"{BOWL} --time-limit nan", "--time-limit: "),
        (f"{BOWL} --data 1,2", "--data: '1,2' has no name"),
        (f"{BOWL} --start", "'--start' needs a value"),
        (f"{BOWL} --strat 1", "--start"),
        (f"{BOWL} --start-from abc", "--url"),
        (f"{BOWL} --url 127.0.0.1", "http://HOST:PORT"),
        (f"{BOWL} --models no_such_module", "no_such_module"),
        ("'y^2 + x^2' --start 1,2", "The order of y, x is not clear"),
        ("'sum(x^2)' --start 1,2 --lower a=0", "no names"),
        ("'x[0]^2 + x[-1]^2'", "Give --start"),
        (f"{BOWL} --variables a", "List it in --variables"),
        (f"{BOWL} --start aa=2", "--start: There is no variable 'aa'. Did you mean 'a'?"),
        (f"{BOWL} --seed -1", "--seed: "),
        ("--model powel", "powell"),
        ("--model powel --start a=1", "powell"),
        ("'a^2 \udcff' --start a=1", "UTF-8"),
    ],
)
def test_bad_input_exits_2_with_the_cause(run, line, message):
    done = run("solve", *shlex.split(line))
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr
