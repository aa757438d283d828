"""A tell: checked against its ask before it is stored, and read as arrays when it is used."""

from typing import Annotated, Any, NamedTuple

import numpy as np
import orjson
from pydantic import BaseModel, ConfigDict, Field

from app.jsonio import dumps
from app.submissions.documents import decode_json
from solver.requests.errors import Refusal
from solver.requests.fields import FAIL_FAST
from solver.requests.validation import validate
from solver.tasks.external import Answer

_Vector = Annotated[list[float | None], FAIL_FAST]
_Vectors = Annotated[list[_Vector | None], FAIL_FAST]
_FIELDS = {"value": ["f"], "gradient": ["f", "g"], "hessian": ["f", "g"]}


class Tell(BaseModel):
    """One entry for each point of the ask. Null means that the function is undefined there."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    ask: Annotated[int, Field(ge=1, lt=2**31)]
    """The `id` of the ask."""
    f: _Vector | None = None
    g: _Vectors | None = None
    hessian: Annotated[list[_Vectors | None], FAIL_FAST] | None = None
    """Whole matrices, when the ask says so. Its `f` and `g` have then been told already."""
    residuals: _Vectors | None = None


class Shape(NamedTuple):
    """What an ask's tell must hold. `rows` is the number of residuals, once that is known."""

    form: str
    points: int
    size: int
    hessian: bool
    rows: int | None


class Told(NamedTuple):
    """`tell` is the same JSON for the same numbers, however they were written."""

    ask_id: int
    tell: bytes
    lengths: dict[str, tuple[int, set[int]]]  # by field: its entries, and the lengths within them


def read_tell(body: bytes) -> Told:
    tell = validate(Tell, decode_json(body))
    given = {name: value for name, value in tell if value is not None and name != "ask"}
    lengths = {name: (len(entries), _lengths_within(entries)) for name, entries in given.items()}
    return Told(tell.ask, dumps(given), lengths)


def check_tell(told: Told, shape: Shape) -> None:
    values = _FIELDS.get(shape.form, ["residuals"])
    wanted = ["hessian"] if shape.hessian else values
    allowed = values + ["hessian"] * (shape.form == "hessian")
    for name in (*wanted, *told.lengths):
        if name not in told.lengths or name not in allowed:
            advice = f"{'Remove' if name in told.lengths else 'Add'} '{name}'"
            raise Refusal.of(name, f"This ask takes {' and '.join(map(repr, wanted))}. {advice}.")
        entries, within = told.lengths[name]
        if entries != shape.points:
            message = f"Give one entry for each point of the ask: {shape.points}, not {entries}."
            raise Refusal.of(name, message)
        length = shape.size if name != "residuals" else shape.rows or max(within | {1})
        if wrong := within - {length}:
            each = "the same at every point" if name == "residuals" else "one for each variable"
            raise Refusal.of(name, f"Give lists of {length} ({each}), not of {min(wrong)}.")


def answers_in(tell: bytes, size: int) -> list[Answer]:
    fields = orjson.loads(tell)
    if "residuals" in fields:
        return [Answer(residuals=_numbers(entry or [None])) for entry in fields["residuals"]]
    answers = []
    for index, f in enumerate(fields.get("f") or [None] * len(fields["hessian"])):
        g = hessian = None
        if "g" in fields:
            g = _numbers(fields["g"][index] or [None] * size)
        if "hessian" in fields:
            rows = fields["hessian"][index] or [None] * size
            hessian = _numbers([row or [None] * size for row in rows])
        answers.append(Answer(np.nan if f is None else f, g, hessian))
    return answers


def _numbers(entries: list[Any]) -> Any:
    return np.array(entries, dtype=np.float64)  # None becomes NaN


def _lengths_within(entries: list[Any]) -> set[int]:
    lists = [entry for entry in entries if isinstance(entry, list)]
    return set(map(len, lists)).union(*map(_lengths_within, lists))
