"""The result of a search, and the words that say how far its point can be trusted."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from solver.errors import Stop
from solver.newton import messages
from solver.newton.records import LocalMinimum, Point, Result, Search, Termination
from solver.newton.reports import interrupted_result
from solver.objective import Array
from solver.search import tuning
from solver.search.budget import LIMITS
from solver.search.minima import distinct_minima
from solver.search.solves import End, Solves

_ORDERS_TO_STOP = (Termination.CANCELLED, Termination.STOPPED)


def of_convex(minimum: Result, maximize: bool) -> str:
    """The message of a confirmed local minimum, which is proven to be a global one."""
    optimum, form = ("maximum", "concave") if maximize else ("minimum", "convex")
    if minimum.point is Point.MINIMUM:
        return _restated(minimum, maximize, f"Found the global {optimum}: the problem is {form}.")
    return f"{minimum.message} The problem is {form}, so this is a global {optimum}."


def result_of(solves: Solves, x0: Array, convex: bool) -> Result:
    """`convex` says that there was no need to search."""
    best, budget, limit = solves.answer, solves.budget, solves.budget.cut_short_by
    seconds = time.monotonic() - budget.started
    last = replace(best.last, niter=max(solves.relay.niter, 0), nf=budget.nf, seconds=seconds)
    if budget.stop_flag is None:
        with suppress(Stop):
            solves.relay.close(last)
    is_interrupted = limit in _ORDERS_TO_STOP or (limit in LIMITS and best.is_unfinished)
    result = interrupted_result(
        last,
        x0,
        solves.bounds,
        solves.options,
        limit if limit and is_interrupted else best.result.termination,
        variables=best.result.variables,
        maximize=solves.maximize,
    )
    search = _search(solves, best)
    if is_interrupted:
        result.ifail = budget.stop_flag or result.ifail
    else:
        own = (w for w in best.result.warnings if w != messages.SHIFTED_START or best.is_first)
        warnings = list(dict.fromkeys([*result.warnings, *own, *solves.warnings]))
        result = replace(best.result, options=result.options, warnings=warnings)
        if limit in LIMITS:
            result.warnings.append(f"{LIMITS[limit]} cut the search short. Raise it to see more.")
        if solves.best.f < best.f - solves.margin(best.f):
            result.warnings.append(
                f"The search also reached f = {solves.best.f:.6g}, at a point that is not a "
                "confirmed minimum. That gain is within the noise, so this fit was preferred."
            )
        if not convex:
            result.message = _of_searched(result, search, solves.maximize)
        elif result.success:
            result.message = of_convex(result, solves.maximize)
    result.niter, result.nf, result.nh, result.search = last.niter, last.nf, solves.nh, search
    result.seconds = time.monotonic() - budget.started
    return result


def _of_searched(result: Result, search: Search, maximize: bool) -> str:
    optimum = "maximum" if maximize else "minimum"
    if result.termination is Termination.NOT_FINITE:
        return (
            "A global search found no point where f and its gradient are finite. "
            "Give a start where the objective is defined, and bounds that keep it so."
        )
    if search.starts == 1:
        return result.message
    if not result.success:
        message = f"{result.message} A global search found no better point."
        if search.minima:
            best = f"f = {search.minima[0].f:.6g}"
            message += f" The best {optimum} that it confirmed has {best}: see search.minima."
        return message
    unproven = "of a global search, which cannot prove that none is better."
    if result.point is Point.MINIMUM:
        return _restated(result, maximize, f"Found the best {optimum} {unproven}")
    return f"{result.message} It is the best {optimum} {unproven}"


def _restated(minimum: Result, maximize: bool, finding: str) -> str:
    local = messages.FINDINGS[Point.MINIMUM].format(optimum="maximum" if maximize else "minimum")
    return finding + minimum.message.removeprefix(local)


def _search(solves: Solves, best: End) -> Search:
    is_fit = solves.degrees_of_freedom is not None
    found = sum(end.count for end in solves.ends if abs(end.f - best.f) <= solves.margin(best.f))
    ends = sorted(solves.ends, key=lambda end: (end is not best, end.f))
    confirmed = [end for end in ends if end.result.success]
    groups = (_by_value if is_fit else _by_place)(confirmed, solves)[: tuning.MOST_MINIMA]
    minima = [LocalMinimum(end.result.x.tolist(), end.result.f, max(n, 1)) for end, n in groups]
    return Search(solves.starts, max(found, 1) if np.isfinite(best.f) else 0, minima)


def _by_value(ends: list[End], solves: Solves) -> list[tuple[End, int]]:
    """In a fit, minima of one value are one curve, with its terms or signs exchanged."""
    groups: list[tuple[End, int]] = []
    for end in ends:
        if groups and end.f <= groups[-1][0].f + solves.margin(end.f):
            groups[-1] = groups[-1][0], groups[-1][1] + end.count
        else:
            groups.append((end, end.count))
    return groups


def _by_place(ends: list[End], solves: Solves) -> list[tuple[End, int]]:
    points = [
        (index, end.result.x, solves.best.f if solves.is_as_good(end.f) else end.f)
        for index, end in enumerate(ends)
    ]
    minima = distinct_minima(points, solves.bounds.lower, solves.bounds.upper, maximize=False)
    return [(ends[minimum.index], minimum.count) for minimum in minima]
