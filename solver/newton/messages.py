"""The end of a run in plain words: what happened, and what to try."""

from collections.abc import Sequence

import numpy as np

from solver.linalg import EPSILON
from solver.newton.optimality.conditions import Doubt, Verdict
from solver.newton.records import Point, Result, Termination
from solver.objective import Array, Mask

MOST_NAMES = 5
BADLY_SCALED = 1e12  # ratio of the curvatures along two variables

SHIFTED_START = "f or its gradient was not finite at the start, so the run began just beside it."
RESTART = "Restart from this point to go on."
INTERRUPTIONS = {
    Termination.EVALUATION_LIMIT: (
        "Stopped at the limit on evaluations. If f was still improving, raise maxcal or restart "
        "from this point; if it improves without end, the problem needs bounds."
    ),
    Termination.UNBOUNDED: (
        "f seems to have no {optimum}: it {improves} without limit. "
        "Check its signs and the sense, or add bounds."
    ),
    Termination.CANCELLED: f"Cancelled; this is the best point so far. {RESTART}",
    Termination.TIME_LIMIT: f"Out of time; this is the best point so far. {RESTART}",
    Termination.STOPPED: f"Stopped by a callback; this is the best point so far. {RESTART}",
    Termination.NOT_FINITE: (
        "f or its gradient is not finite at the start. "
        "Start where the objective is defined, and set bounds that keep it so."
    ),
}
FINDINGS = {
    Point.MINIMUM: "Found a local {optimum}.",
    Point.FLAT_MINIMUM: (
        "Found a flat {optimum}: f has no slope here and nothing nearby is better, but it hardly "
        "curves in some direction, so other points may be as good."
    ),
}
DOUBTS = {
    Doubt.SLOPE: (
        "No better point was found, yet f still slopes along {names}. It may have a kink or noise "
        "here, level off with no {optimum}, or have wrong derivatives. "
        "Check those, or try another start."
    ),
    Doubt.PLATEAU: (
        "This is a plateau: the effect of {names} on f has faded to nothing. "
        "Start where f responds, or add bounds."
    ),
    Doubt.RUNAWAY: (
        "No {optimum} lies this way: f {improves} ever more slowly on the way to infinity in "
        "{names}. Add bounds or a penalty, simplify the model, or try another start."
    ),
    Doubt.PRECISION: (
        "The terms in {names} cancel so nearly that double precision cannot hold their best "
        "values. If they multiply powers of a column x, centre x: write (x - m) in its place, "
        "with m near its mean. Otherwise drop a term."
    ),
    Doubt.CURVATURE: (
        "f has no slope here, but its Hessian is too costly to factor and too ill-conditioned "
        "to iterate on, so a saddle cannot be ruled out. Rescale, or couple fewer variables."
    ),
    Doubt.UNSEARCHED: (
        "No better point was found, but f hardly curves in some direction, or is not smooth here. "
        "With so many variables and no Hessian, it was not checked whether this is a flat "
        "{optimum}, a saddle or a plateau. Give a sparse Hessian, or rescale."
    ),
    Doubt.CONSTANT: (
        "No better point was found, but f is so large beside its changes that rounding may hide a "
        "slope from differences. Take the constant out of f, or give its gradient."
    ),
    Doubt.STAND_IN: (
        "Reached the ±1e6 that stands in for a missing bound on {names}, so f may have no "
        "{optimum}. Rescale, give real bounds, or leave out ibound."
    ),
}


def name_of(variable: int, variables: Sequence[str] | None) -> str:
    return variables[variable] if variables else f"x[{variable}]"


def named(chosen: Mask, variables: Sequence[str] | None) -> str:
    indices = chosen.nonzero()[0]
    shown = ", ".join(name_of(i, variables) for i in indices[:MOST_NAMES])
    return shown if indices.size <= MOST_NAMES else f"{shown} and {indices.size - MOST_NAMES} more"


def interruption(termination: Termination, maximize: bool) -> str:
    return _worded(INTERRUPTIONS[termination], maximize)


def finding(result: Result, verdict: Verdict, converging_fast: bool, maximize: bool) -> str:
    """The message of a run that came to its own end."""
    if verdict.doubt is None:
        sentences = [_worded(FINDINGS[verdict.point], maximize)]
    else:
        assert verdict.suspects is not None
        names = named(verdict.suspects, result.variables)
        sentences = [_worded(DOUBTS[verdict.doubt], maximize, names)]
    if result.termination is Termination.DEGENERATE_BOUNDS:
        sentences.append("A multiplier is near zero, and leaving its bound gained nothing.")
    elif result.termination is Termination.NO_LOWER_POINT and verdict.point is Point.MINIMUM:
        sentences.append("Rounding hides any further gain.")
    if result.ifail and result.posdef and verdict.doubt is None:
        sentences.append(_accuracy_checks(result, converging_fast))
    return " ".join(sentences)


def _accuracy_checks(result: Result, converging_fast: bool) -> str:
    """The three checks that the manual advises after ifail 3 or 5."""
    checks = {
        "fast convergence": converging_fast,
        "gpjnrm² < 10ε": result.gpjnrm * result.gpjnrm < 10 * EPSILON,
        "cond < 1/gpjnrm": result.cond * result.gpjnrm < 1,
    }
    failed = [name for name, holds in checks.items() if not holds]
    if failed:
        return f"Accuracy checks not met: {', '.join(failed)}."
    return f"The accuracy checks hold: {', '.join(checks)}."


def kink_warning(pinned: Mask, variables: Sequence[str] | None) -> str:
    return (
        f"f is not smooth in {named(pinned, variables)} here: it has a kink, or is undefined "
        "on the bound just beyond. The gradient and the factors say nothing of such a variable."
    )


def trial_warning(error: Exception) -> str:
    return (
        f"f raised {type(error).__name__} at a trial point, so the run went on by Newton's steps, "
        "which take more calls. Set bounds, or return NaN where f is undefined."
    )


WRONG_GRADIENT = (
    "No {optimum} was confirmed. The likely cause is the gradient, which contradicts the values."
)


def wrong_gradient(maximize: bool) -> str:
    return _worded(WRONG_GRADIENT, maximize)


def contradiction(name: str, given: float, differenced: float, is_final: bool) -> str:
    return (
        f"The gradient contradicts the values{'' if is_final else ' on the way to this point'}: "
        f"along {name} it is {given:.6g}, but differences give {differenced:.6g}. "
        "Correct it, or give none."
    )


def unstated_noise(noise: float, precision: float) -> str:
    return (
        f"f is noisy: its values here are off by about {noise:.0e}, which is the likely reason "
        f"that the point could not be confirmed to xtol. State its precision, such as "
        f"{precision:.0e} (the field `precision`, or --precision), or give every digit."
    )


def hidden_by_noise(noise: float, maximize: bool) -> str:
    found = _worded("hides whether this is a {optimum}", maximize)
    return (
        f"No better point was found, but f is noisy, and an error of about {noise:.0e} {found}: "
        "f may be flat or not smooth here. Give more digits, or try another start."
    )


def noisy_accuracy(noise: float, name: str, distance: float) -> str:
    return (
        f"Values are off by about {noise:.0e}, so points nearby may be as good: "
        f"{name}, the least certain variable, could move by {distance:.0e}."
    )


def scaling_advice(curvatures: Array, free: Mask, variables: Sequence[str] | None) -> list[str]:
    """Name the two free variables whose units are most at odds, if they are far apart."""
    curved = np.flatnonzero(free & (curvatures > 0))
    if not curved.size:
        return []
    stiff, soft = curved[curvatures[curved].argmax()], curved[curvatures[curved].argmin()]
    ratio = curvatures[stiff] / curvatures[soft]
    if ratio < BADLY_SCALED:
        return []
    stiff_name, soft_name = (named(np.arange(free.size) == i, variables) for i in (stiff, soft))
    return [
        f"The variables are badly scaled: f is about {np.sqrt(ratio):.0e} times as sensitive to "
        f"{stiff_name} as to {soft_name}. Rescale them to units in which like changes matter alike."
    ]


def _worded(template: str, maximize: bool, names: str = "") -> str:
    optimum, improves = ("maximum", "rises") if maximize else ("minimum", "falls")
    return template.format(optimum=optimum, improves=improves, names=names)
