"""What is known of each group so far, and the warnings that name those with a fault."""

import numpy as np

from solver.blocks import label_of
from solver.fits.records import DerivedByGroup, Groups, Predictions
from solver.requests.errors import shorten
from solver.tasks.groups.parting import GroupedFit, Key

_MOST_REASONS = _MOST_NAMED = 5

Reasons = dict[str, list[int]]  # with the groups that each holds for


class GroupTable:
    """`estimates` and `errors` have a row for each group: its parameters, then what is derived."""

    def __init__(self, grouped: GroupedFit) -> None:
        self._grouped, self._keys, self._size = grouped, grouped.keys, grouped.size
        self._derived = list(grouped.request.derived or ())
        count = len(grouped.keys)
        self.done, self.success, self.poor = np.zeros((3, count), np.bool_)
        self.f, self.r_squared = np.full((2, count), np.nan)
        self.estimates, self.errors = np.full((2, count, self._size + len(self._derived)), np.nan)
        self.x = self.estimates[:, : self._size]
        self.reasons: Reasons = {}

    def record(self, predictions: Predictions | None) -> Groups:
        """Its arrays are contiguous, so that JSON is written straight from them."""
        derived = {
            name: DerivedByGroup(self.estimates[:, place].copy(), self.errors[:, place].copy())
            for place, name in enumerate(self._derived, self._size)
        }
        return Groups(
            by=self._grouped.by,
            keys=self._keys,
            success=self.success.tolist(),
            f=self.f,
            r_squared=self.r_squared,
            x=self.x.copy(),
            standard_errors=self.errors[:, : self._size].copy(),
            derived=derived or None,
            predictions=predictions,
            confidence=self._grouped.example.questions.confidence,
        )

    def warnings(self) -> list[str]:
        warnings = by_reason(
            self._keys, self.reasons, "no strict minimum either, for other reasons."
        )
        if poor := np.flatnonzero(self.poor).tolist():
            warnings.append(
                f"{_named(self._keys, poor)}: a poor fit, in {len(poor):,} of {len(self.poor):,} "
                "groups. The curve explains little, or its residuals show a strong pattern."
            )
        return warnings


def by_reason(keys: list[Key], reasons: Reasons, otherwise: str) -> list[str]:
    """A warning for each of the commonest reasons, and one for all the others."""
    ranked = sorted(reasons.items(), key=lambda reason: -len(reason[1]))
    warnings = [f"{_named(keys, groups)}: {why}" for why, groups in ranked[:_MOST_REASONS]]
    if rest := {group for _, groups in ranked[_MOST_REASONS:] for group in groups}:
        warnings.append(f"{_named(keys, list(rest))}: {otherwise}")
    return warnings


def _named(keys: list[Key], groups: list[int]) -> str:
    names = ", ".join(shorten(label_of(keys[group])) for group in sorted(groups)[:_MOST_NAMED])
    more = f" and {len(groups) - _MOST_NAMED:,} more" if len(groups) > _MOST_NAMED else ""
    return f"Group{'s' if len(groups) > 1 else ''} {names}{more}"
