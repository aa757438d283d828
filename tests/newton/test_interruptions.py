import time

import numpy as np
import pytest

from solver import Stop
from solver.expressions import check
from solver.expressions.compiled import build_objective
from solver.newton.bounds import resolve_bounds
from solver.newton.options import Options
from solver.newton.records import Termination
from solver.newton.run import interrupted_result, solve
from tests.newton.problems import ROSENBROCK, both_methods, solve_text

START, BOX = np.array([-1.2, 3.0]), resolve_bounds(2, -2, 2)


def run(options, **keywords):
    objective = build_objective(check(ROSENBROCK, 2, ["a", "b"], {}))
    return solve(objective, START, BOX, options, variables=["a", "b"], **keywords)


@both_methods
def test_cancelling_keeps_the_best_point(method):
    seen = []
    result = run(Options(method), monit=seen.append, cancelled=lambda: len(seen) >= 4)
    assert (result.termination, result.ifail, result.success) == ("cancelled", -1, False)
    assert result.f == seen[-1].f == min(iteration.f for iteration in seen) < seen[0].f
    assert result.niter <= 4


def test_the_time_limit_counts_from_the_given_start():
    result = run(Options(time_limit=5), started=time.monotonic() - 6)
    assert (result.termination, result.ifail, result.niter) == ("time_limit", -2, 0)
    assert result.seconds >= 6
    assert result.x.tolist() == [-1.2, 2]


def test_monit_can_stop_the_run_with_its_own_flag():
    def monit(iteration):
        if iteration.niter == 3:
            raise Stop(-42)

    result = run(Options(), monit=monit)
    assert (result.termination, result.ifail, result.niter) == ("stopped", -42, 3)


def test_checkpoints_fill_the_gaps_between_monits():
    monits, checkpoints = [], []
    result = run(Options(iprint=3), monit=monits.append, checkpoint=checkpoints.append)
    assert sorted(at.niter for at in monits + checkpoints) == list(range(result.niter + 1))
    assert all(at.niter % 3 for at in checkpoints)


def test_a_killed_run_is_told_from_its_last_checkpoint():
    seen = []
    run(Options(), monit=seen.append)
    result = interrupted_result(seen[2], START, BOX, Options(), Termination.TIME_LIMIT, seconds=9)
    assert (result.f, result.niter, result.seconds, result.ifail) == (seen[2].f, 2, 9, -2)
    assert not result.success


def test_a_run_that_never_began_holds_the_clipped_start():
    result = interrupted_result(None, START, BOX, Options(), Termination.CANCELLED, variables="ab")
    assert (result.x.tolist(), result.istate.tolist()) == ([-1.2, 2], [1, -1])
    assert np.isnan(result.f)
    assert result.warnings[0].endswith("clipped to them: b.")


@both_methods
def test_a_start_outside_the_domain_is_not_finite(method):
    result = solve_text("a - log(a)", [-1], method=method)
    assert (result.termination, result.ifail, result.nf) == ("not_finite", -3, 1)


@both_methods
def test_a_trial_outside_the_domain_only_shortens_the_step(method):
    assert solve_text("a - log(a)", [30], method=method).x == pytest.approx([1])
