"""What is shown of a result, for `print`, a notebook and the command line alike.

A result is here a mapping of its fields, where a number that is not finite may be None.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

Fields = Mapping[str, Any]

_MOST_COORDINATES = 6
_PLACE_OF_STATE = {-1: "on upper", -2: "on lower", -3: "fixed"}


class Line(NamedTuple):
    """A sentence, after a `lead` whose `tone` may be shown as a colour."""

    text: str
    lead: str = ""
    tone: Literal["good", "doubtful", "bad", "warning"] | None = None


class Table(NamedTuple):
    """The first `names` columns hold names, and the others numbers."""

    columns: list[tuple[str, list[str]]]
    names: int = 1

    @property
    def rows(self) -> Iterator[tuple[str, ...]]:
        return zip(*(cells for _, cells in self.columns), strict=True)


Paragraph = list[Line | Table]


class Detail(NamedTuple):
    """`whole` tells where to find the rows beyond `most_rows`."""

    most_rows: int
    digits: int
    whole: str
    lists_minima: bool


def summary(result: Fields, detail: Detail) -> list[Paragraph]:
    statistics = result.get("fit") or result.get("statistics") or {}
    warnings: Paragraph = [Line(text, "Warning: ", "warning") for text in result["warnings"]]
    # A poor fit's warnings belong beside its verdict, where they cannot be missed.
    first, last = (warnings, []) if result.get("poor_fit") else ([], warnings)
    if result.get("groups"):
        paragraphs = [[_verdict(result), *warnings], _groups(result, detail)]
        if result["groups"].get("predictions"):
            paragraphs.append(_predictions(result["groups"], detail))
        return paragraphs
    paragraphs = [[_verdict(result), *first], _variables(result, statistics, detail)]
    if statistics.get("derived"):
        paragraphs.append(_derived(statistics, detail))
    if statistics.get("predictions"):
        paragraphs.append(_predictions(statistics, detail))
    paragraphs.append([*map(Line, _figures(result))])
    if detail.lists_minima and (search := result.get("search")) and len(search["minima"]) > 1:
        paragraphs.append([_minima(result)])
    paragraphs[-1] += last
    return paragraphs


def _verdict(result: Fields) -> Line:
    if not result["success"]:
        return Line(result["message"], "No success: ", "bad")
    if result.get("poor_fit"):
        return Line(result["message"], "Success, but a poor fit: ", "doubtful")
    return Line(result["message"], "Success: ", "good")


def _names(result: Fields, most: int) -> list[str]:
    return (result["variables"] or [f"x[{i}]" for i in range(most)])[: min(most, len(result["x"]))]


def _variables(result: Fields, statistics: Fields, detail: Detail) -> Paragraph:
    most, spec = detail.most_rows, f".{detail.digits}g"
    columns = [
        ("parameter" if statistics else "variable", _names(result, most)),
        ("value", _numbers(result["x"][:most], spec)),
    ]
    if statistics:
        errors, intervals = statistics["standard_errors"][:most], statistics["intervals"][:most]
        columns += _uncertainty(statistics, errors, intervals)
    else:
        columns.append(("gradient", _numbers(result["g"][:most], ".3g")))
        bounds = [(side, _numbers(result[side][:most], spec)) for side in ("lower", "upper")]
        if any(cell != "-" for _, cells in bounds for cell in cells):
            columns += bounds
    if any(places := [_PLACE_OF_STATE.get(state, "") for state in result["istate"][:most]]):
        columns.append(("bound", places))
    return [Table(columns), *_rest(len(result["x"]), detail)]


def _groups(result: Fields, detail: Detail) -> Paragraph:
    groups, rows = result["groups"], slice(detail.most_rows)
    values, errors = (zip(*groups[key][rows], strict=True) for key in ("x", "standard_errors"))
    estimates = list(zip(_names(result, len(result["x"])), values, errors, strict=True))
    for name, derived in (groups["derived"] or {}).items():
        estimates.append((name, derived["values"][rows], derived["standard_errors"][rows]))
    columns = [
        ("group", list(map(str, groups["keys"][rows]))),
        ("success", ["yes" if success else "no" for success in groups["success"][rows]]),
    ]
    for name, value, error in estimates[: detail.most_rows]:
        columns += [(name, _numbers(value, ".6g")), ("std. error", _numbers(error, ".4g"))]
    columns.append(("R^2", _numbers(groups["r_squared"][rows], ".4f")))
    return [Table(columns, names=2), *_rest(len(groups["keys"]), detail)]


def _derived(statistics: Fields, detail: Detail) -> Paragraph:
    names = list(statistics["derived"])[: detail.most_rows]
    values, errors, intervals = (
        [statistics["derived"][name][key] for name in names]
        for key in ("value", "standard_error", "interval")
    )
    columns = [("derived", names), ("value", _numbers(values, f".{detail.digits}g"))]
    table = Table(columns + _uncertainty(statistics, errors, intervals))
    return [table, *_rest(len(statistics["derived"]), detail)]


def _predictions(statistics: Fields, detail: Detail) -> Paragraph:
    found, rows = statistics["predictions"], slice(detail.most_rows)
    columns = [(name, _cells(cells[rows])) for name, cells in found["at"].items()]
    columns.append((f"predicted {found['name']}", _cells(found["values"][rows])))
    if found["written"]:
        columns.append(("that is", _cells(found["written"][rows])))
    columns += _uncertainty(statistics, found["standard_errors"][rows], found["confidence"][rows])
    columns.append(("for a new point", list(map(_interval, found["prediction"][rows]))))
    return [Table(columns, names=0), *_rest(len(found["values"]), detail)]


def _uncertainty(
    statistics: Fields, errors: Sequence[float | None], intervals: Sequence[Any]
) -> list[tuple[str, list[str]]]:
    level = 100 * statistics.get("confidence", 0.95)  # an older service knows only that level
    return [
        ("std. error", _numbers(errors, ".4g")),
        (f"{level:.6g}% interval", list(map(_interval, intervals))),
    ]


def _rest(count: int, detail: Detail) -> Paragraph:
    hidden = count - detail.most_rows
    return [Line(f"... and {hidden} more, {detail.whole}")] if hidden > 0 else []


def _figures(result: Fields) -> Iterator[str]:
    if fit := result.get("fit"):
        if "r_squared" in fit:
            share, ratio = fit["r_squared"], fit["reduced_chi_squared"]
            yield f"R² = {number(share, '.6g')}, reduced chi² = {number(ratio, '.6g')}"
        figures = (f"{key} = {number(fit[key], '.8g')}" for key in ("rss", "aic", "bic"))
        yield f"{', '.join(figures)}, rows = {fit['rows']}, dof = {fit['dof']}"
    else:
        yield f"f = {number(result['f'], '.13g')}"
    yield (
        f"{_counted(result['niter'], 'iteration')}, {_counted(result['nf'], 'evaluation')}, "
        f"{result['seconds']:.3f} s ({result['termination']}, ifail {result['ifail']})"
    )
    if (search := result.get("search")) and search["starts"] > 1:
        solves = f"{search['starts']:,} local solves"
        yield f"Global search: {search['found']} of {solves} reached the best value."


def _minima(result: Fields) -> Table:
    minima, names = result["search"]["minima"], _names(result, _MOST_COORDINATES)
    columns = [
        ("minimum", [str(rank + 1) for rank in range(len(minima))]),
        ("f", _numbers([minimum["f"] for minimum in minima], ".10g")),
        ("reached by", [str(minimum["count"]) for minimum in minima]),
    ]
    for place, name in enumerate(names):
        columns.append((name, _numbers([minimum["x"][place] for minimum in minima], ".6g")))
    if len(names) < len(result["x"]):
        columns.append(("...", ["..."] * len(minima)))
    return Table(columns, names=0)


def _cells(cells: Sequence[Any]) -> list[str]:
    return [cell if isinstance(cell, str) else number(cell, ".6g") for cell in cells]


def _numbers(values: Sequence[float | None], spec: str) -> list[str]:
    return [number(value, spec) for value in values]


def _interval(ends: Sequence[float | None] | None) -> str:
    """A side that never closes is None."""
    if ends is None:
        return "-"
    low, high = (
        -math.inf if ends[0] is None else ends[0],
        math.inf if ends[1] is None else ends[1],
    )
    return f"{low:.6g} to {high:.6g}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def number(value: float | None, spec: str) -> str:
    """A dash for one that is not finite, or that does not exist."""
    return format(value, spec) if value is not None and math.isfinite(value) else "-"
