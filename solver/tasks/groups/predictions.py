"""Predictions of a fit with `by`: each new row goes to the single fit of its group."""

from collections.abc import Callable
from typing import Any

from solver.fits.records import Predictions
from solver.newton.bounds import Bounds
from solver.objective import Array
from solver.requests.errors import refusing
from solver.tasks import deferred
from solver.tasks.groups.new_rows import GroupRows
from solver.tasks.groups.parting import REFUSALS, GroupedFit, unfitted
from solver.tasks.groups.table import Reasons, by_reason

_BY_ROW = ("values", "standard_errors", "confidence", "prediction", "written")


def predict_by_group(
    grouped: GroupedFit,
    x: Array,
    bounds: Bounds,
    rows: GroupRows,
    between: Callable[[], None] = lambda: None,
) -> Predictions:
    """`x` has a row for each group. One that cannot predict has nulls, and spoils no other.

    `between` is called before each group, and may raise.
    """
    answers: dict[str, list[Any]] = {field: [None] * rows.length for field in _BY_ROW}
    reasons: Reasons = {}
    for group, places in rows.places.items():
        between()
        if reason := unfitted(x[group]):
            reasons.setdefault(reason, []).append(group)
            continue
        try:
            asked = grouped.check(group)
            own = asked.read_rows(rows.of(group))
            with refusing("predict"):
                confidence = asked.questions.confidence
                found = deferred.predict_at(asked.fit, x[group], bounds, confidence, own)
        except REFUSALS as refusal:
            reasons.setdefault(str(refusal), []).append(group)
            continue
        for warning in found.warnings:
            reasons.setdefault(warning, []).append(group)
        for field, column in answers.items():
            for place, answer in zip(places.tolist(), getattr(found, field) or (), strict=False):
                column[place] = answer
    written = answers.pop("written")
    return Predictions(
        name=rows.name,
        at=rows.echo(),
        **answers,
        written=written if any(written) else None,
        warnings=by_reason(grouped.keys, reasons, "other warnings. Ask for one group to see them."),
    )
