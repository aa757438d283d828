"""The task of a fit with `by`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

from solver.blocks import label_of
from solver.fits.records import Predictions
from solver.objective import Array
from solver.requests.environment import Environment
from solver.requests.errors import Refusal, refusing, shorten
from solver.requests.schemas import Fields, Prediction
from solver.requests.validation import validate
from solver.tasks import deferred
from solver.tasks.groups.new_rows import route_rows
from solver.tasks.groups.parting import GroupedFit, unfitted
from solver.tasks.groups.predictions import predict_by_group
from solver.tasks.task import Observers, Task, TaskResult

if TYPE_CHECKING:
    from solver.search.lessons import Lesson


@dataclass(frozen=True)
class GroupedTask(Task):
    """Its final point has a row for each group."""

    function: GroupedFit

    def solve(self, environment: Environment, **observers: Unpack[Observers]) -> TaskResult:
        from solver.tasks.groups.runs import solve_groups  # which checking does not need

        deferred.load_all()
        return solve_groups(self, environment, observers)

    def lessons(
        self, environment: Environment, seconds: float, cancelled: Callable[[], bool]
    ) -> list["Lesson"]:
        return []  # its groups teach each other

    def of_group(self, x: Array, label: str | None) -> tuple[Task, Array]:
        if x.ndim == 1:
            raise Refusal.of("by", "This fit was ended by force, and kept no group. Fit it again.")
        if label is None:
            return self, x
        [group] = self.function.find([label], "group").tolist()
        try:
            with refusing(self.kind.text_field):
                asked = self.function.check(group)
        except Refusal as refusal:
            message = f"The group {shorten(label)} could not be fitted, so it has no curve."
            raise Refusal.of("group", f"{message} {refusal.errors[0]['message']}") from None
        if reason := unfitted(x[group]):
            raise Refusal.of("group", f"Group {shorten(label)}: {reason}")
        return self.with_function(asked), x[group]

    def curve(self, x: Array) -> dict[str, Any]:
        first = shorten(label_of(self.function.keys[0]))
        raise Refusal.of("group", f"Each group has its own curve. Give 'group', such as {first}.")

    def predict(self, x: Array, given: Fields) -> Predictions:
        rows = route_rows(self.function, validate(Prediction, {"predict": given}).predict)
        return predict_by_group(self.function, x, self.bounds, rows)
