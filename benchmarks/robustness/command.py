"""The benchmark's options, and the table that it prints."""

import functools
import os
import statistics
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.robustness.attempts import PEER, attempt
from benchmarks.robustness.collection import PROBLEMS
from benchmarks.robustness.grading import Grade
from benchmarks.robustness.problems import ProblemFileError, read_problems
from benchmarks.robustness.variants import KINDS, runs_of


class SelectionError(ValueError):
    """Something that was asked for by name is not there."""


def add_arguments(parser):
    add = parser.add_argument_group("robustness").add_argument
    add(
        "--file",
        action="append",
        dest="files",
        metavar="FILE",
        help='run these instead of the collection: JSON Lines of {"name", "problem", "best_f"}, '
        "where problem is the body of /v1/solve and best_f is optional",
    )
    add("--only", action="append", metavar="NAME", help="a group, a problem or one PROBLEM/RUN")
    add("--method", choices=("auto", "e04lb"), help="ours (default: auto)")
    add("--no-peer", action="store_true", help="leave Ipopt out")
    add("--jobs", type=int, metavar="N", help="processes (default: one for each core)")


def list_runs(files=(), only=()):
    """The runs of the problems in `files`, or else of the collection, narrowed to `only`."""
    problems = [problem for path in files for problem in read_problems(path)] or PROBLEMS
    stems = {*only, *(name.rpartition("/")[0] for name in only)}
    chosen = [problem for problem in problems if not only or stems & {problem.name, problem.group}]
    runs, found = [], set()
    for each in (each for problem in chosen for each in runs_of(problem)):
        names = {each.name, each.problem.name, each.problem.group}
        if not only or names.intersection(only):
            runs.append(each)
            found |= names
    if missing := sorted(set(only) - found):
        groups = ", ".join(dict.fromkeys(problem.group for problem in problems))
        raise SelectionError(f"no group, problem or run is called {missing[0]!r}; groups: {groups}")
    return runs


def selected_runs(files, only, jobs):
    """The runs that the options ask for. A bad option ends the program with its cause."""
    if jobs is not None and jobs < 1:
        raise SystemExit(f"--jobs must be at least 1, not {jobs}")
    try:
        runs = list_runs(files, only)
    except (ProblemFileError, SelectionError) as error:
        raise SystemExit(str(error)) from None
    print(f"{len({id(each.problem) for each in runs})} problems, {len(runs)} runs", flush=True)
    return runs


def run(files=(), only=(), method="auto", no_peer=False, jobs=None):
    runs = selected_runs(files, only, jobs)
    with ProcessPoolExecutor(jobs or os.cpu_count()) as pool:
        outcomes = {
            name: list(pool.map(functools.partial(attempt, method=name), runs, chunksize=9))
            for name in ([method] if no_peer else [method, PEER])
        }
    for outcome in outcomes[method]:
        if not outcome.solved:
            verdict = "FALSE SUCCESS" if outcome.success else "failed"
            print(f"{verdict:13} {outcome.name:36} f = {outcome.f:<14.7g} {outcome.termination}")
    print_table(runs, outcomes)
    for name, every in outcomes.items():
        print_failures(name, every)


def print_table(runs, outcomes):
    print("lowest: of the runs with a known value    evaluations: geometric mean, and total")
    print(f"{'':16}  runs  solved      lowest  success  false      evaluations")
    for kind in (*KINDS, "all"):
        known = sum(each.best is not None for each in runs if kind in (each.kind, "all"))
        for name, every in outcomes.items():
            if rows := [outcome for outcome in every if kind in (outcome.kind, "all")]:
                lowest = f"{sum(row.grade == Grade.BEST for row in rows)}/{known}" if known else "-"
                counts = [row.evaluations for row in rows]
                typical = statistics.geometric_mean(max(count, 1) for count in counts)
                print(
                    f"{kind:10} {name:5} {len(rows):5} {sum(row.solved for row in rows):7}",
                    f"{lowest:>11} {sum(row.success for row in rows):8}",
                    f"{sum(row.false_success for row in rows):6} {typical:7.1f} {sum(counts):8}",
                )


def print_failures(name, outcomes):
    """What it costs to be told of no success, which is the right end where there is no minimum."""
    if counts := [outcome.evaluations for outcome in outcomes if not outcome.success]:
        median, slow = np.quantile(counts, [0.5, 0.9])
        print(
            f"{name} ends {len(counts)} without success, in {sum(counts)} evaluations:",
            f"median {median:.0f}, nine in ten within {slow:.0f}, most {max(counts)}",
        )
