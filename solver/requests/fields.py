"""What all the schemas share: their strictness, and the simple types of their fields."""

from itertools import islice
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

_MOST_FIELDS = 100  # more than any schema has
FAIL_FAST = Field(fail_fast=True)


def _whole(value: Any) -> Any:
    """Languages with one number type write 5000 as 5000.0 or 5e3."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _storable(text: str) -> str:
    if "\0" in text:
        raise ValueError("The text holds a NUL character. Remove it.")
    return text


Integer = Annotated[int, Field(ge=-(2**53), le=2**53), BeforeValidator(_whole)]
Label = Annotated[str, Field(max_length=1000), AfterValidator(_storable)]
# A name is repeated in each member of a batch, and in each item of a list of jobs.
Name = Annotated[str, Field(max_length=200)]


class Schema(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _bound_the_complaints(cls, fields: Any) -> Any:
        """Like `fail_fast` on a collection: a million errors take seconds to collect."""
        if isinstance(fields, dict) and len(fields) > _MOST_FIELDS:
            return dict(islice(fields.items(), _MOST_FIELDS))
        return fields
