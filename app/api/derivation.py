"""Give a reply's schema the fields of the solver's record, as JSON shows them."""

import ast
import inspect
from collections.abc import Callable, Container
from dataclasses import fields
from functools import reduce
from itertools import pairwise
from operator import or_
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, cast, get_args, get_origin

import numpy as np
from pydantic import BaseModel, Field, create_model

from solver.fits.records import Rows
from solver.newton import options
from solver.newton.records import Finite
from solver.requests.schemas import Options

SchemaT = TypeVar("SchemaT", bound=type[BaseModel])

_schema_of_record: dict[type, type[BaseModel]] = {options.Options: Options}


def fields_of(
    record: type, only: Container[str] | None = None, *, nullable: Container[str] = ()
) -> Callable[[SchemaT], SchemaT]:
    """Decorates a schema. A record within a record takes the schema made of it earlier."""

    def derive(schema: SchemaT) -> SchemaT:
        descriptions = _descriptions(record)
        definitions: dict[str, Any] = {
            field.name: (
                _as_json(field.type) | None if field.name in nullable else _as_json(field.type),
                Field(description=descriptions.get(field.name)),
            )
            for field in fields(record)
            if only is None or field.name in only
        }
        derived = create_model(
            schema.__name__,
            __base__=schema,
            __doc__=schema.__doc__,
            __module__=schema.__module__,
            **definitions,
        )
        if only is None:
            _schema_of_record[record] = derived
        return cast(SchemaT, derived)

    return derive


def _as_json(hint: Any) -> Any:
    """A number that is not finite is written as null, and an array as a list."""
    origin, arguments = get_origin(hint), get_args(hint)
    if hint == Finite:
        return float
    if hint == Rows:
        return list[list[float | None]]
    if hint is float:
        return float | None
    if origin is Annotated:
        return _as_json(arguments[0])
    if origin in (Union, UnionType):
        return reduce(or_, map(_as_json, arguments))
    if origin is np.ndarray:
        [element] = get_args(arguments[1])
        return list[int] if issubclass(element, np.integer) else list[float | None]
    if origin in (list, dict):
        return origin[tuple(map(_as_json, arguments))]
    return _schema_of_record.get(hint, hint)


def _descriptions(record: type) -> dict[str, str]:
    """The docstring under each field, which Python itself does not keep."""
    descriptions = {}
    for declared in reversed(record.__mro__[:-1]):
        [statement] = ast.parse(inspect.getsource(declared)).body
        assert isinstance(statement, ast.ClassDef)
        for pair in pairwise(statement.body):
            match pair:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(ast.Constant(str(text))):
                    descriptions[name] = inspect.cleandoc(text)
    return descriptions
