"""Strict JSON for replies and storage: non-finite numbers become null, floats keep every bit."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import orjson

from solver.expressions.base.sparse import SparseMatrix
from solver.requests.arrays import SPARSE_PARTS


def dumps(value: Any) -> bytes:
    return orjson.dumps(
        value, default=_unpack, option=orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_UTC_Z
    )


def dump_fields(record: object, names: Iterable[str]) -> bytes:
    return dumps({name: getattr(record, name) for name in names})


def embed(serialized: bytes) -> orjson.Fragment:
    """Place JSON that is already written inside another value, without parsing it."""
    return orjson.Fragment(serialized)


def _unpack(value: Any) -> Any:
    if isinstance(value, np.ndarray):  # orjson itself takes only contiguous arrays of rank ≥ 1
        return value.tolist()
    if isinstance(value, SparseMatrix):
        return {name: getattr(value, name) for name in SPARSE_PARTS}
    raise TypeError(f"cannot write {type(value).__name__} as JSON")
