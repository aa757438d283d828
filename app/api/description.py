"""The OpenAPI description. Routes read and write bytes, so their shapes are declared here."""

from collections.abc import Mapping, Sequence
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.api import schemas
from app.api.errors import EVENT_STREAM, PROBLEM_JSON
from app.api.parameters import Parameter

Fragment = dict[str, Any]

_REFERENCE = "#/components/schemas/{model}"
_described: dict[str, type[BaseModel]] = {}
_ERRORS = {
    401: "A key is needed.",
    403: "The request's Origin or Host is not allowed.",
    404: "There is no such thing, or it is another key's.",
    409: "The request contradicts what is stored.",
    413: "The body is too large.",
    415: "The body is compressed.",
    422: "The request is refused; `errors` says where and why.",
    429: "A limit is reached; see Retry-After.",
    503: "The service cannot take this now; see Retry-After.",
}
CSV: Fragment = {"text/csv": {"schema": {"type": "string"}}}
SUBMISSION_ERRORS = (413, 415)


def schema_of(*models: type[BaseModel]) -> Fragment:
    _described.update({model.__name__: model for model in models})
    references = [{"$ref": _REFERENCE.format(model=model.__name__)} for model in models]
    return references[0] if len(references) == 1 else {"anyOf": references}


def as_json(*models: type[BaseModel], examples: Fragment | None = None) -> Fragment:
    content: Fragment = {"schema": schema_of(*models)}
    if examples:
        content["examples"] = {name: {"value": value} for name, value in examples.items()}
    return {"application/json": content}


def as_events(**events: type[BaseModel]) -> Fragment:
    """The schema is that of one event."""

    def event(name: str, model: type[BaseModel]) -> Fragment:
        as_text = {"type": "string", "contentMediaType": "application/json"}
        data = as_text | {"contentSchema": schema_of(model), "description": model.__name__}
        properties = {"id": {"type": "string"}, "event": {"const": name}, "data": data}
        return {"type": "object", "properties": properties, "required": list(properties)}

    return {EVENT_STREAM: {"schema": {"oneOf": [event(*pair) for pair in events.items()]}}}


def as_form(*required: str, **fields: str) -> Fragment:
    properties: Fragment = {
        name: {"type": "string", "description": text} for name, text in fields.items()
    }
    properties["data"]["format"] = "binary"
    schema = {"type": "object", "properties": properties, "required": list(required)}
    return {"multipart/form-data": {"schema": schema}}


def operation(
    name: str,
    replies: Mapping[int, tuple[str, Fragment | None]],
    *errors: int,
    body: Fragment | None = None,
    takes: Sequence[Parameter[Any]] = (),
    public: bool = False,
) -> Fragment:
    """The arguments of a route's decorator."""
    responses: Fragment = {
        str(status): {"description": text} | ({"content": content} if content else {})
        for status, (text, content) in replies.items()
    }
    error = {PROBLEM_JSON: {"schema": schema_of(schemas.Error)}}
    for status in sorted({403, *errors, *(() if public else (401, 422, 429, 503))}):
        responses[str(status)] = {"description": _ERRORS[status], "content": error}
    extra: Fragment = {"x-responses": responses} | ({"security": []} if public else {})
    if takes:
        extra["parameters"] = [parameter.describe() for parameter in takes]
    if body is not None:
        extra["requestBody"] = {"required": True, "content": body}
    return {"operation_id": name, "openapi_extra": extra}


def describe(application: FastAPI) -> Fragment:
    description = get_openapi(
        title=application.title,
        version=application.version,
        summary=application.summary,
        routes=application.routes,
        # Relative to this document, so that it holds behind any path prefix.
        servers=[{"url": "."}],
    )
    for methods in description["paths"].values():
        for one in methods.values():
            one["responses"] = one.pop("x-responses")  # in place of what FastAPI inferred
    _, definitions = models_json_schema(
        [(model, "validation") for model in _described.values()], ref_template=_REFERENCE
    )
    key = {"type": "http", "scheme": "bearer", "description": "Needed if the service has keys."}
    description["components"] = {
        "schemas": {name: _tidy(schema) for name, schema in definitions["$defs"].items()},
        "securitySchemes": {"apiKey": key},
    }
    description["security"] = [{"apiKey": []}, {}]
    return description


def _tidy(schema: Fragment) -> Fragment:
    """Generators take a field with a default for one that is always present."""
    for field in schema.get("properties", {}).values():
        field.pop("title", None)
        if (default := field.pop("default", None)) is not None:
            field["description"] = f"{field.get('description', '')} The default is {default}."
    return schema
