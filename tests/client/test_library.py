"""What only the package in the caller's own process does."""

import dataclasses
import pickle
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess

import boxnewton
import solver
from boxnewton import ProblemError, Result
from boxnewton._records import read_result
from tests.support.commands import environment

VALLEY = "100*(b - a^2)^2 + (1 - a)^2"
FIT = "import boxnewton; print(boxnewton.fit('y ~ a*t', data={'t': [1, 2], 'y': [3, 6]}).values)"
SAMPLE = np.array([4.9, 5.3, 4.6, 5.8, 5.1, 4.4])


def python(folder, *arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment(), capture_output=True, text=True)


def test_the_package_shows_its_names():
    assert boxnewton.__version__ == version("boxnewton")
    assert set(boxnewton.__all__) <= set(dir(boxnewton))


def test_a_function_gives_what_the_solver_gives():
    keywords = {"gradient": rosen_der, "hessian": rosen_hess, "upper": 0.5, "method": "e04lb"}
    ours = boxnewton.minimize(rosen, [-1.2, 1], label="valley", options={"xtol": 1e-4}, **keywords)
    theirs = solver.minimize(rosen, [-1.2, 1], xtol=1e-4, **keywords)
    assert isinstance(ours, Result)
    assert (ours.x, ours.nf, ours.values) == (theirs.x.tolist(), theirs.nf, {"x": ours.x})
    assert ours.options["xtol"] == 1e-4


@pytest.mark.parametrize("objective", [VALLEY, rosen])
def test_options_stand_alone_and_monit_may_stop(objective):
    def watch(at):
        if at.niter == 3:
            raise solver.Stop(-7)

    start = {"a": -1.2, "b": 1}
    result = boxnewton.minimize(objective, start, monit=watch, maxcal=99, gradient=None)
    assert (result.ifail, result.niter, result.options["maxcal"]) == (-7, 3, 99)
    assert list(result.values) == ["a", "b"]
    with pytest.raises(ProblemError, match="xtol"):
        boxnewton.minimize(objective=objective, x0=start, xtol=-1)


def test_a_functions_own_exception_passes_through():
    with pytest.raises(ZeroDivisionError):
        boxnewton.minimize(lambda x: 1 // 0, [1])


def test_a_likelihood_in_python_has_errors():
    def cost(x):
        return ((SAMPLE - x[0]) ** 2).sum() / (2 * x[1] ** 2) + SAMPLE.size * np.log(x[1])

    asked = {"lower": {"s": 0.01}, "derived": {"twice": "2*m"}, "intervals": "profile"}
    found = boxnewton.minimize(cost, {"m": 1, "s": 1}, statistics="likelihood", **asked).statistics
    errors = SAMPLE.std() / np.sqrt([6, 12])
    assert found["standard_errors"] == pytest.approx(errors, rel=1e-4)
    assert found["derived"]["twice"]["standard_error"] == pytest.approx(2 * errors[0], rel=1e-4)
    low, high = found["intervals"][1]
    assert high - SAMPLE.std() > 2 * (SAMPLE.std() - low) > 0
    with pytest.raises(ProblemError, match="Add statistics"):
        boxnewton.minimize(cost, {"m": 1, "s": 1}, **asked)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"start_from": "abc"}, "Only a service"),
        ({"bounds": [0, 1]}, "'lower' and 'upper'"),
        ({"gradient": rosen_der}, "Exact derivatives"),
    ],
)
def test_what_makes_no_sense_is_refused(fields, message):
    with pytest.raises(ProblemError, match=message):
        boxnewton.minimize(VALLEY, **fields)


def test_a_fit_keeps_its_own_copy_of_the_data():
    data = {"t": np.arange(1.0, 4), "y": np.array([2.0, 4, 6])}
    result = boxnewton.fit("y ~ a*t", data)
    data["y"][:] = 0
    assert result.fitted()["observed"] == [2, 4, 6]


@pytest.mark.parametrize(
    ("variables", "values"),
    [(None, {"x": [1, 2]}), (["a", "b"], {"a": 1, "b": 2}), (["w[0]", "w[1]"], {"w": [1, 2]})],
)
def test_a_result_stored_with_no_values_gets_them(variables, values):
    stored = dataclasses.asdict(boxnewton.minimize(VALLEY)) | {"variables": variables, "x": [1, 2]}
    del stored["values"]
    assert read_result(stored, None).values == values


def test_a_pickle_of_the_first_release_opens():
    """It held the fields by place, and `fit` was the last."""
    result = boxnewton.fit("y ~ a*t", {"t": [1, 2], "y": [3, 7]}, x0=[1])
    first = "success message f x variables warnings termination point job_id ifail g lower upper"
    first += " istate multipliers hesl hesd gpjnrm cond posdef niter nf nh seconds options fit"
    state = pickle.dumps([getattr(result, name) for name in first.split()], 2)[2:-1]
    opened = pickle.loads(b"\x80\x02cboxnewton._records\nResult\n)\x81" + state + b"b.")
    assert opened == dataclasses.replace(result, poor_fit=None)


def test_a_users_app_is_left_alone_and_a_users_solver_is_explained(tmp_path):
    (tmp_path / "app.py").write_text("raise SystemExit('the wrong app')")
    assert python(tmp_path, "-c", FIT).stdout.startswith("{'a': 3")

    (tmp_path / "solver.py").write_text("raise SystemExit('the wrong solver')")
    last = python(tmp_path, "-c", FIT).stderr.splitlines()[-1]
    assert last.startswith("ImportError: ")
    assert f"{tmp_path / 'solver.py'} has that name" in last
    done = python(tmp_path, "-m", "boxnewton", "models", "line")
    assert "intercept + slope*x" in done.stdout


def test_a_plot_without_matplotlib_says_what_to_install(monkeypatch):
    monkeypatch.delitem(sys.modules, "boxnewton._plots", raising=False)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"boxnewton\[plot\]"):
        boxnewton.fit("y ~ a*t", {"t": [1, 2], "y": [3, 7]}).plot()


def test_a_shape_fitted_to_a_file_knows_its_columns_by_their_own_names(door):
    result = door.fit(model="line", file=b"Time (s),Height\n0,1\n1,3.1\n2,4.9\n3,7\n")
    assert result.fitted()["names"] == {"x": "Time (s)", "y": "Height"}
    assert result.predict(**{"Time (s)": 1.5})["values"] == pytest.approx([4])
    assert result.predict(Height=4)["values"] == pytest.approx([1.5])
