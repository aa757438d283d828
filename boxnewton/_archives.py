"""Large data as a NumPy .npz, which is far quicker to write and to read than JSON."""

import io
import zipfile
from typing import Any

_FEWEST_NUMBERS = 20_000
_SPARSE_PARTS = {"shape", "rows", "columns", "values"}


def split_archive(fields: dict[str, Any]) -> tuple[dict[str, Any], bytes] | None:
    """The fields without their arrays of numbers, and those as a file, if they are large."""
    data = fields.get("data")
    if not isinstance(data, dict) or sum(map(_count, data.values())) < _FEWEST_NUMBERS:
        return None
    import numpy as np

    members: dict[str, Any]
    members, rest = {}, {}
    for name, value in data.items():
        is_sparse = isinstance(value, dict) and value.keys() == _SPARSE_PARTS
        parts = {f"{name}.{part}": value[part] for part in value} if is_sparse else {name: value}
        arrays = {member: _numbers(values) for member, values in parts.items()}
        if name.isidentifier() and all(array is not None for array in arrays.values()):
            members |= arrays
        else:
            rest[name] = value
    # A model may tell x from y by the order of the columns, which parting them would change.
    if not members or (rest and fields.get("model") is not None):
        return None
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in members.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    return fields | {"data": rest}, file.getvalue()


def _count(value: Any) -> int:
    if isinstance(value, dict):
        return sum(map(_count, value.values()))
    if isinstance(value, list):
        return len(value) * _count(value[0]) if value else 0
    return int(getattr(value, "size", 1))


def _numbers(value: Any) -> Any:
    """None for whatever JSON should carry, so that a fault gets its usual message."""
    import numpy as np

    if isinstance(value, list) and value and isinstance(value[0], str):
        return None
    try:
        array = np.asarray(value)
    except ValueError:  # rows of unequal lengths
        return None
    is_plain = array.dtype.kind in "if" and array.ndim in (1, 2) and array.size
    return array if is_plain and np.isfinite(array).all() else None
