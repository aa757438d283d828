"""What each recovery, preset and special case is worth: the robustness runs without it."""

import math
import statistics
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from unittest.mock import patch

from benchmarks.robustness import Grade, attempt
from benchmarks.robustness.command import selected_runs
from solver.newton import recovery, tuning


def tuned(**values):
    return patch.multiple(tuning, **values)


def returning(value, function):
    return patch(f"solver.newton.{function}", lambda *_: value)


def without(one, items):
    return tuple(item for item in items if item is not one)


SWITCHES = {
    **{
        one.__name__.rpartition(".")[2]: patch.object(
            recovery, "RECOVERIES", without(one, recovery.RECOVERIES)
        )
        for one in recovery.RECOVERIES
    },
    "early_pinning": returning(None, "loop.Loop._recover_if_jammed"),
    "early_valley": returning(None, "loop.Loop._recover_if_slow"),
    "early_saddle": returning(None, "loop.Loop._recover_at_saddle"),
    "runaway_test": returning(False, "optimality.valley._Profile._is_level_outwards"),
    "drift_test": patch("solver.newton.stopping.Progress.drifting", False),
    "hidden_fading": returning(False, "optimality.valley._Profile._still_falls"),
    "orthogonal_factors": tuned(MOST_ORTHOGONAL=0),
    "mirror_restart": tuned(MIRRORS=0),
    "brief_restarts": tuned(LONG_RUN=math.inf),
    "edge_steps": returning(None, "recovery.nonsmooth._step_off_edges"),
    "blocked_curvature": returning((), "recovery.negative_curvature._within_bounds"),
    "blends": tuned(BLENDS=0),
    "ray_corrections": tuned(RAY_CORRECTIONS=0),
    "ray_bisection": tuned(RAY_BISECTIONS=0),
    "ray_overrun": tuned(RAY_OVERRUN=1),
    "sharp_restart": returning(False, "recovery.restart._is_too_sharp"),
    "secant_test": tuned(SECANT_SLOPE=math.inf),
    "start_shift": tuned(START_SHIFTS=()),
    "fit_preset": tuned(FOR_FITS=tuning.FOR_FORMULAS),
    "gauss_newton_model": returning(False, "evaluator.Evaluator.has_gauss_newton"),
    "second_order_correction": tuned(MOST_CORRECTIONS=0),
    "identification": tuned(FEW_VARIABLES=math.inf),
    "free_set_reduction": tuned(MOST_REDUCTIONS=0),
    "extrapolation": tuned(STEEP=1.0),
    "newton_trust": tuned(NEWTON_TRUST=1.5),
    "approximate_wolfe": patch(
        "solver.newton.line_search.change_in_f", lambda start, end, _: end.f - start.f
    ),
}
COUNTS = {
    "solved": lambda outcome: outcome.solved,
    "lowest": lambda outcome: outcome.grade == Grade.BEST,
    "confirmed": lambda outcome: outcome.solved and outcome.success,
    "false": lambda outcome: outcome.false_success,
}


def add_arguments(parser):
    parser.add_argument_group("ablation, which takes those of robustness too").add_argument(
        "--without",
        action="append",
        dest="switches",
        choices=SWITCHES,
        metavar="PART",
        help=f"switch off only this, and not each in turn: {', '.join(SWITCHES)}",
    )


def attempt_without(switch, method, one_run):
    with SWITCHES[switch] if switch else nullcontext():
        return attempt(one_run, method)


def run(files=(), only=(), method="auto", no_peer=True, jobs=None, switches=SWITCHES):
    """It takes the options of robustness, though it never runs the peer."""
    runs = selected_runs(files, only, jobs)
    print("runs gained and lost, and the geometric mean of the ratio of evaluations")
    print(f"{'without':24}", *(f"{name:>10}" for name in COUNTS), " evaluations")
    with ProcessPoolExecutor(jobs) as pool:

        def outcomes(switch):
            return list(pool.map(partial(attempt_without, switch, method), runs, chunksize=9))

        whole = outcomes(None)
        for switch in switches:
            print(f"{switch:24}", *comparison(whole, outcomes(switch)), flush=True)


def comparison(before, after):
    pairs = list(zip(before, after, strict=True))
    for count in COUNTS.values():
        changes = [count(new) - count(old) for old, new in pairs]
        yield f"+{changes.count(1)} -{changes.count(-1)}".rjust(10)
    ratios = [max(new.evaluations, 1) / max(old.evaluations, 1) for old, new in pairs]
    yield f"{statistics.geometric_mean(ratios):12.3f}"
