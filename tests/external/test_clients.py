import json
import shlex
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess

from boxnewton import Client, ProblemError
from tests.support.commands import boxnewton
from tests.support.telling import ROSENBROCK_X

BOX = {"x0": [-1.2, 1], "upper": [0.5, None]}


@pytest.fixture
def client(service):
    with Client(service.url) as one:
        yield one


@pytest.mark.parametrize(
    ("function", "given"),
    [
        (rosen, {}),
        (rosen, {"precision": 1e-13}),
        (lambda x: (rosen(x), rosen_der(x)), {"gradient": True}),
        (rosen, {"gradient": rosen_der, "hessian": rosen_hess}),
        (lambda x: np.array([1 - x[0], 10 * (x[1] - x[0] ** 2)]), {"residuals": True}),
    ],
)
def test_solve_takes_functions(client, function, given):
    with ThreadPoolExecutor(2) as pool:
        result = client.solve(function, map=pool.map, **BOX, **given)
    assert result.x == pytest.approx(ROSENBROCK_X, abs=1e-6)


def test_solve_takes_a_function_and_its_start_as_minimize_does(client):
    by_place = client.solve(rosen, [-1.2, 1], gradient=rosen_der)
    by_name = client.solve({"objective": rosen, "x0": [-1.2, 1]}, gradient=rosen_der)
    assert by_place.x == pytest.approx([1, 1])
    assert list(by_name.x) == list(by_place.x)


@pytest.mark.parametrize(
    ("function", "given", "advice"),
    [(np.sin, {}, "residuals=True"), (rosen, {"gradient": True}, r"\(value, gradient\)")],
)
def test_a_function_that_returns_the_wrong_thing_is_told_so(client, function, given, advice):
    with pytest.raises(ProblemError, match=advice):
        client.solve(function, [0, 0], **given)


def test_a_job_whose_function_raised_is_resumed_by_its_id(client):
    calls = []

    def fragile(x):
        if calls:  # at the start of an ask, which is told whole or not at all
            raise OSError("no licence")
        calls.append(tuple(x))
        return rosen(x)

    with pytest.raises(OSError, match="no licence") as raised:
        client.solve(fragile, gradient=rosen_der, **BOX)
    job_id = raised.value.__notes__[0].split("'")[1]
    with pytest.raises(ValueError, match="resume"):
        client.wait(job_id)
    result = client.resume(job_id, lambda x: calls.append(tuple(x)) or rosen(x), gradient=rosen_der)
    assert result.success
    assert len(set(calls)) == len(calls)


def run(command, *flags):
    return boxnewton("solve", "--command", command, "--json", *flags)


@pytest.mark.parametrize("is_remote", [False, True])
def test_a_program_is_minimized(service, is_remote):
    program = shlex.join(["awk", '{ printf "log\\n%.17g\\n", ($1 - 3)^2 + ($2 - $1)^2 }'])
    where = ["--url", service.url] if is_remote else []
    ran = run(program, "--start", "b=0,a=0", "--upper", "b=2", *where)
    assert json.loads(ran.stdout)["values"] == pytest.approx({"b": 2, "a": 2}, abs=1e-6)
    assert ran.returncode == 0


def test_a_program_with_few_digits_is_told_to_state_its_precision():
    program = shlex.join(["awk", "{ print 1 + ($1 - 3)^2 + ($2 - $1)^2 }"])
    unstated, stated = (
        json.loads(run(program, "--start", "0,0", *flags).stdout)
        for flags in ([], ["--precision", "1e-5"])
    )
    assert "--precision" in unstated["warnings"][0]
    assert stated["success"]
    assert stated["x"] == pytest.approx([3, 3], abs=1e-2)


def test_a_program_may_be_a_likelihood_of_a_vector():
    program = shlex.join(["awk", '{ printf "%.17g\\n", (($1 - 3)^2 + ($2 / 4)^2) / 2 }'])
    result = json.loads(run(program, "--start", "w=[1,1]", "--statistics", "likelihood").stdout)
    assert result["values"]["w"] == pytest.approx([3, 0], abs=1e-6)
    assert result["statistics"]["standard_errors"] == pytest.approx([1, 4], rel=1e-5)


def test_a_formula_takes_no_precision():
    ran = boxnewton("solve", "a^2", "--precision", "1e-6")
    assert (ran.returncode, "--command" in ran.stderr) == (2, True)


def test_a_command_has_no_shell():
    ran = run("echo $((1+1))", "--start", "0")
    assert "printed '$((1+1))', which is not a number" in " ".join(ran.stderr.split())
    assert ran.returncode != 0
