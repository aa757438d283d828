"""What the user typed for `solve` or `fit`, before any of it is read."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal


@dataclass(frozen=True, kw_only=True)
class Order:
    """None, at any depth, is a flag that was not given."""

    kind: Literal["problem", "fit"]
    source: str | None
    table: str | None = None
    fields: dict[str, Any]  # the flags that are fields of the API as they stand
    values: dict[str, list[str] | None]  # the texts for x0, lower and upper
    variables: str | None
    data: list[str] | None
    columns: list[str] | None = None
    models: list[str] | None = None
    url: str | None
    as_json: bool
    progress: bool | None
    fitted: Path | None = None
