"""Each recovery earns its place, and the ablation really switches it off."""

import subprocess
import sys

import pytest

from benchmarks.ablation import SWITCHES, attempt_without
from benchmarks.robustness import list_runs
from tests.support.processes import ROOT

NEEDED_BY = {
    "nonsmooth": "one-sided-0",
    "negative_curvature": "orthant-1",
    "plateau": "far-bell-0",
    "edge_steps": "one-sided-0",
    "blends": "product-5",
    "ray_bisection": "far-bell-0",
    "ray_overrun": "faint-summit-0",
    "secant_test": "expanded-power-6",
    "start_shift": "root-from-edge",
    "extrapolation": "inflection-0",
    "cone": "weber-point-1",
    "orthogonal_factors": "polynomial-0",
    "mirror_restart": "through-infinity-0",
    "runaway_test": "partly-separated-0",
}
HASTENED = {
    "early_pinning": "lasso-8",
    "second_order_correction": "misra1a",
    "identification": "hanging-chain",
}


def with_and_without(switch, name):
    run = list_runs(only=[name])[0]
    return attempt_without(None, "auto", run), attempt_without(switch, "auto", run)


@pytest.mark.parametrize(("switch", "name"), NEEDED_BY.items())
def test_a_problem_is_solved_only_with_the_part(switch, name):
    whole, reduced = with_and_without(switch, name)
    assert whole.solved
    assert (reduced.solved, reduced.success) != (True, whole.success)
    assert not reduced.termination.startswith("raised")


@pytest.mark.parametrize(("switch", "name"), HASTENED.items())
def test_a_problem_takes_longer_without_the_part(switch, name):
    whole, reduced = with_and_without(switch, name)
    assert whole.solved
    assert reduced.evaluations > 1.3 * whole.evaluations


@pytest.mark.parametrize("switch", SWITCHES)
def test_the_solver_still_runs_without_any_one_part(switch):
    assert with_and_without(switch, "misra1a")[1].solved


def test_the_command_counts_what_is_lost():
    options = ["--only", "far-bell-0", "--without", "plateau", "--jobs", "1"]
    command = [sys.executable, "-m", "benchmarks", "ablation", *options]
    last = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()[-1]
    assert last.split()[:3] == ["plateau", "+0", "-1"]
