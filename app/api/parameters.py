"""The parameters of a submission, read from the request only if they were sent.

Having FastAPI inject them, and the caller, added 6% to a small solve's round trip.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Generic, Literal, TypeVar

from fastapi import Query, Request
from pydantic import Field, TypeAdapter, ValidationError

from solver.requests.errors import Refusal

T = TypeVar("T")

Wait = Annotated[float, Query(ge=0, le=86_400, description="Seconds to wait for the end.")]
_Key = Annotated[
    str,
    Field(
        max_length=255,
        description="Send the same key with the same body to get the same job, not a second one.",
    ),
]


class Parameter(Generic[T]):
    def __init__(self, name: str, place: Literal["query", "header"], kind: Any, default: T) -> None:
        self._name, self._place, self._default = name, place, default
        self._adapter: TypeAdapter[T] = TypeAdapter(kind)

    def of(self, request: Request) -> T:
        sent: Mapping[str, str] = (
            request.query_params if self._place == "query" else request.headers
        )
        if (text := sent.get(self._name)) is None:
            return self._default
        try:
            return self._adapter.validate_python(text)
        except ValidationError as error:
            raise Refusal.of(self._name, error.errors()[0]["msg"]) from None

    def describe(self) -> dict[str, Any]:
        schema = self._adapter.json_schema() | ({"default": self._default} if self._default else {})
        described = {"name": self._name, "in": self._place, "required": False}
        return described | {"description": schema.pop("description"), "schema": schema}


WAIT = Parameter("wait", "query", Wait, default=60.0)
IDEMPOTENCY_KEY = Parameter("Idempotency-Key", "header", _Key, default="")
