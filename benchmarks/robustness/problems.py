"""What a problem is, and how a file of them is read."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.robustness.formula import FormulaError, symbolic

NO_MINIMUM = -math.inf
_FIELDS = ("objective", "x0", "variables", "lower", "upper", "data")


@dataclass(frozen=True)
class Problem:
    name: str
    group: str
    source: str
    body: dict  # of a request to /v1/solve
    best: float | None  # the lowest value known
    trap: bool = False  # only `best` will do, and only the start that is given


class ProblemFileError(ValueError):
    """Names the file, the line and what is wrong there."""


def define(group, source, trap=False):
    """A maker of one group's problems. `at` says where in the source each is found."""

    def problem(name, objective, x0, best, at="", variables="", **fields):
        body = {"objective": objective, "x0": np.asarray(x0, float).tolist()} | fields
        if variables:
            body["variables"] = variables.split()
        return Problem(name, group, ", ".join(filter(None, (source, at))), body, best, trap)

    return problem


def bounds(body):
    """The lower and upper bounds as arrays, with infinities for those that are left out."""

    def side(field, absent):
        given = np.array(body.get(field), float)  # null becomes NaN
        given = np.where(np.isnan(given), absent, given)
        if given.shape not in ((), (len(body["x0"]),)):
            raise ValueError(f"{field} must be one number, or one for each value of x0")
        return np.broadcast_to(given, len(body["x0"]))

    return side("lower", -math.inf), side("upper", math.inf)


def read_problems(path):
    """JSON Lines of {"name", "problem": the body of /v1/solve, "best_f": optional}."""
    path = Path(path)
    try:
        raw = path.read_bytes()
        text = raw.decode(json.detect_encoding(raw))
    except OSError as error:
        raise ProblemFileError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ProblemFileError(f"{path}, line {line}: not Unicode; save it as UTF-8") from None
    problems = {}
    for number, line in enumerate(text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), 1):
        if not line.strip():
            continue
        try:
            problem = _problem(line, path)
            if problems.setdefault(problem.name, problem) is not problem:
                raise ValueError(f"the name {problem.name!r} is used twice: rename one")
        except ValueError as error:
            raise ProblemFileError(f"{path}, line {number}: {error}") from None
    if not problems:
        raise ProblemFileError(f"{path}: holds no problems")
    return list(problems.values())


def _problem(line, path):
    try:
        entry = json.loads(line)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"not JSON at column {error.colno} ({error.msg}): write one whole object a line"
        ) from None
    match entry:
        case {"name": str(name), "problem": {"objective": str(), "x0": [_, *_]} as given}:
            body = {field: given[field] for field in _FIELDS if given.get(field) is not None}
        case _:
            raise ValueError(
                'expected an object with a text "name" and a "problem", '
                'which needs a text "objective" and a list "x0"'
            )
    # Other keys are passed over, but without these two it would be another problem.
    if given.get("sense") not in (None, "minimize") or given.get("ibound") is not None:
        raise ValueError("sense and ibound are not read: negate the objective, or give the bounds")
    best = entry.get("best_f")
    if best is not None:
        _check_numbers("best_f", best, "a finite number, or null", ranks=[0])
    _check_body(body)
    return Problem(name, path.stem, path.name, body, best)


def _check_body(body):
    _check_numbers("x0", body["x0"], "a list of finite numbers", ranks=[1])
    names, data = body.get("variables"), body.get("data", {})
    if names is not None and not (
        isinstance(names, list)
        and all(isinstance(name, str) for name in names)
        and len(set(names)) == len(names) == len(body["x0"])
    ):
        raise ValueError("variables must list a different name for each value of x0")
    if not isinstance(data, dict):
        raise ValueError("data must be an object of names and numbers")
    for name, values in data.items():
        _check_numbers(f"data.{name}", values, "a number, a list or a matrix", ranks=[0, 1, 2])
    for side in ("lower", "upper"):
        given = body.get(side)
        for bound in given if isinstance(given, list) else [given]:
            if not isinstance(bound, int | float | None):
                raise ValueError(f"{side} must hold only numbers and nulls, not {bound!r}")
    lower, upper = bounds(body)
    if (lower > upper).any():
        raise ValueError(f"lower is above upper at index {np.argmax(lower > upper)}")
    try:
        symbolic(body)
    except FormulaError as error:
        raise ValueError(f"objective: {error}") from None


def _check_numbers(field, given, expected, ranks):
    try:
        values = np.array(given)
    except ValueError:
        raise ValueError(f"{field} must be {expected}, with rows of equal length") from None
    if values.dtype.kind not in "if" or values.ndim not in ranks or not np.isfinite(values).all():
        raise ValueError(f"{field} must be {expected}")
