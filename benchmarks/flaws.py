"""Verdicts on Python functions whose values are noisy, or whose gradient is wrong."""

import statistics
import zlib

import numpy as np

import solver
from benchmarks.calls import FORMS, SMOOTH, Race, ours, small_runs
from benchmarks.robustness.grading import Grade, Grader

MOST_VARIABLES = 6
PRECISIONS = (1e-10, 1e-6, 1e-3)
HIDDEN = 100  # times the noise: a success is false if f can fall by more
NEAR = 1e-6  # and if x can move by more, as ten times xtol allows
MISTAKES = {
    "none": lambda g: g,
    "one sign": lambda g: np.r_[g[:-1], -g[-1]],
    "every sign": lambda g: -g,
    "one halved": lambda g: np.r_[g[0] / 2, g[1:]],
    "one left out": lambda g: np.r_[g[:-1], 0],
    "one shifted": lambda g: np.r_[g[0] + 1, g[1:]],
    "reversed": lambda g: g[::-1],
}


def jittered(values, x, precision):
    """The same for the same point."""
    random = np.random.default_rng(zlib.crc32(x.tobytes()))
    return values * (1 + precision * random.uniform(-1, 1, np.shape(values)))


def rounded(values, x, precision):
    digits = round(-np.log10(precision))
    return np.reshape([float(f"{v:.{digits}e}") for v in np.ravel(values)], np.shape(values))


class Case(Race):
    def __init__(self, run):
        super().__init__(run)
        self._grader = Grader(run.body)

    def noisy(self, form, spoil, precision, is_stated):
        def function(x):
            if form == "residuals":
                return spoil(self.residuals(x), x, precision)
            f, g = self.pair(x)
            f = spoil(f, x, precision)
            return (f, spoil(g, x, precision)) if form == "gradient" else f

        return self._outcome(function, form, precision, precision=precision if is_stated else None)

    def mistaken(self, mistake):
        def function(x):
            f, g = self.pair(x)
            return f, mistake(g)

        return self._outcome(function, "gradient", 0.0)

    def _outcome(self, function, form, error, **more):
        """The result, its calls, and whether the exact function has a minimum close by."""
        calls = []
        with np.errstate(all="ignore"):
            result = ours(self, lambda x: calls.append(0) or function(x), form, **more)
            f = self.pair(result.x)[0]
            is_good = self._grader.grade(result.x, self.lower, self.upper) != Grade.FAILED
            if not is_good:
                box = {"lower": self.lower, "upper": self.upper}
                exact = solver.minimize(self.pair, result.x, gradient=True, **box)
                is_near = np.allclose(result.x, exact.x, rtol=NEAR, atol=NEAR)
                is_good = is_near or f - exact.f <= max(HIDDEN * error, NEAR) * abs(f) + 1e-10
        return result, len(calls), is_good


def cases():
    runs = (run for run in small_runs(SMOOTH) if run.kind == "standard")
    return [Case(run) for run in runs if 2 <= len(run.body["x0"]) <= MOST_VARIABLES]


def summary(outcomes, word):
    results, calls, good = zip(*outcomes, strict=True)
    success = [result.success for result in results]
    false = sum(np.greater(success, good))
    named = sum(word in " ".join(result.warnings) for result in results)
    counts = f"{len(results):5} {sum(good):7} {sum(success):8} {false:6} {named:6}"
    return f"{counts} {statistics.median_low(calls):7} {max(calls):7}"


def run():
    every = cases()
    heading = " runs  solved  success  false  named  median calls, most"
    print(f"{'gradient':28}{heading}")
    for name, mistake in MISTAKES.items():
        outcomes = [case.mistaken(mistake) for case in every]
        print(f"{name:28}{summary(outcomes, 'contradicts')}", flush=True)
    print(f"{'noise':28}{heading}")
    for form in FORMS:
        suited = [case for case in every if case.residuals or form != "residuals"]
        for is_stated in (True, False):
            outcomes = [
                case.noisy(form, spoil, precision, is_stated)
                for case in suited
                for spoil in (jittered, rounded)
                for precision in PRECISIONS
            ]
            label = f"{form}, {'stated' if is_stated else 'not stated'}"
            print(f"{label:28}{summary(outcomes, 'off by')}", flush=True)
