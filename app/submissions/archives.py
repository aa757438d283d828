"""Data as a NumPy .npz, and the stored form of a request that came with one."""

import io
import math
import struct
import tokenize
import zipfile
import zlib
from collections import defaultdict
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from solver.expressions.base.sparse import SparseMatrix
from solver.expressions.base.text import TEXT
from solver.objective import Array
from solver.requests.arrays import SPARSE_PARTS, sparse_of
from solver.requests.errors import Refusal, shorten
from solver.requests.schemas import Fields

_MARK = b"\xffnpz"  # no JSON begins so, in any encoding
_PREFIX = struct.Struct("<4sQ")  # the mark, and the length of the JSON
_HEADERS = {(1, 0): npy.read_array_header_1_0, (2, 0): npy.read_array_header_2_0}
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # others unpack without a bound
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, struct.error, tokenize.TokenError, EOFError, OSError),
    *(ValueError, TypeError, SyntaxError, OverflowError, RuntimeError),
)
_BYTES_A_NUMBER, _BYTES_A_MEMBER = 8, 40_000  # a member is charged for its time
_BYTES_AT_ONCE = 262_144
_ALIGNMENT = 64  # a cache line, and the widest vector register
_REMEDY = "Write it with numpy.savez or numpy.savez_compressed."


def is_archive(content: bytes) -> bool:
    """By the name of the first member, since a workbook is a ZIP file too."""
    name = content[30 : 30 + int.from_bytes(content[26:28], "little")]
    return content.startswith(b"PK\x03\x04") and name.endswith(b".npy")


def joined(document: bytes, archive: bytes | None) -> bytes:
    """One value to store and pass on. With no archive it is the JSON itself."""
    return b"".join(stored_parts(document, archive))


def stored_parts(document: bytes, archive: bytes | None) -> list[bytes]:
    if archive is None:
        return [document]
    return [_PREFIX.pack(_MARK, len(document)), document, archive]


def has_archive(body: bytes) -> bool:
    return body.startswith(_MARK) and len(body) >= _PREFIX.size


def parted(body: bytes) -> tuple[bytes, bytes | None]:
    if not has_archive(body):
        return body, None
    end = _PREFIX.size + _PREFIX.unpack_from(body)[1]
    return body[_PREFIX.size : end], body[end:]


def with_archive(
    fields: Fields, archive: bytes | None, expansion: float = math.inf, *, gaps: bool
) -> Fields:
    """The fields with the archive's arrays in `data`. With `gaps`, NaN and "" are empty cells."""
    given = fields.get("data") or {}
    if archive is None or not isinstance(given, dict):  # the schema complains of that
        return fields
    data = _data(_members(archive, _BYTES_A_NUMBER * expansion), gaps)
    if twice := next((name for name in data if name in given), None):
        message = f"{shorten(twice)} is both in 'data' and in the .npz file. Give it once."
        raise Refusal.of("data", message)
    return fields | {"data": given | data}


def _members(archive: bytes, room: float) -> dict[str, Any]:
    if not is_archive(archive):
        raise Refusal.of("data", f"This is not a .npz file with arrays in it. {_REMEDY}")
    members, most = {}, room
    try:
        with zipfile.ZipFile(io.BytesIO(archive)) as opened:
            entries = opened.infolist()
            room -= sum(entry.file_size + _BYTES_A_MEMBER for entry in entries)
            _check_room(room, most)
            for entry in entries:
                name = entry.filename.removesuffix(".npy")
                if name == entry.filename or name in members or entry.compress_type not in _METHODS:
                    raise _refusal(name, f"is repeated, or is not packed as an array. {_REMEDY}")
                with opened.open(entry) as file:
                    shape, by_columns, dtype = _header(name, file, entry.file_size)
                    count = math.prod(shape)
                    room -= count * _growth(dtype)
                    _check_room(room, most)
                    flat = np.frombuffer(_read(file, count * dtype.itemsize), dtype, count)
                members[name] = flat.reshape(shape, order="F" if by_columns else "C")
    except Refusal:
        raise
    except _DAMAGE:
        raise Refusal.of("data", f"The .npz file is damaged or cut short. {_REMEDY}") from None
    return members


def _read(file: IO[bytes], size: int) -> memoryview:
    """Into the array's own memory, by pieces that stay in the cache while they are checked."""
    spare = np.empty(size + _ALIGNMENT, np.uint8)
    content = spare.data[-spare.__array_interface__["data"][0] % _ALIGNMENT :][:size]
    for at in range(0, size, _BYTES_AT_ONCE):
        content[at : at + _BYTES_AT_ONCE] = file.read(_BYTES_AT_ONCE)  # too few are a ValueError
    return content


def _growth(dtype: np.dtype[Any]) -> int:
    """The bytes that an element gains when it becomes a float, or goes through Python as text."""
    return max(0, _BYTES_A_NUMBER - dtype.itemsize) if dtype.kind in "biuf" else 64


def _check_room(room: float, most: float) -> None:
    if room < 0:
        message = f"The .npz file unpacks to more than {most:,.0f} bytes. Send less data."
        raise Refusal.of("data", message, limit="expansion")


def _header(name: str, file: IO[bytes], size: int) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    if (read := _HEADERS.get(npy.read_magic(file))) is None:
        raise _refusal(name, "is in a format for records. Save each column as its own array.")
    shape, by_columns, dtype = read(file)
    if dtype.hasobject:
        raise _refusal(
            name, "holds Python objects, which are never read. Use astype(float) or astype(str)."
        )
    if dtype.kind not in "biufUSM":
        raise _refusal(name, f"has the type {dtype.name}. Give real numbers, text or dates.")
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != size - file.tell():
        raise _refusal(name, f"does not have the size that its header says. {_REMEDY}")
    return shape, by_columns, dtype


def _data(members: dict[str, Any], gaps: bool) -> dict[str, Array | SparseMatrix]:
    data: dict[str, Array | SparseMatrix] = {}
    matrices: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    for name, array in members.items():
        stem, _, part = name.rpartition(".")
        if part in SPARSE_PARTS and f"{stem}.shape" in members:
            matrices[stem][part] = array
        elif not array.size:
            raise _refusal(name, "is empty. Give it at least one element, or leave it out.")
        elif array.dtype.kind in "biuf":
            data[name] = _numbers(name, array, gaps)
        else:
            data[name] = _text(name, array, gaps)
    for name, parts in matrices.items():
        if name in data or len(parts) < len(SPARSE_PARTS):
            wanted = ", ".join(f".{part}" for part in SPARSE_PARTS)
            raise _refusal(name, f"is a sparse matrix, whose members must be exactly {wanted}.")
        if parts["values"].dtype.kind == "f":
            _numbers(f"{name}.values", parts["values"], gaps=False)
        try:
            data[name] = sparse_of(*(parts[part] for part in SPARSE_PARTS))
        except ValueError as error:
            raise _refusal(name, f"is no sparse matrix: {error}") from None
    return data


def _numbers(name: str, array: Any, gaps: bool) -> Array:
    if array.ndim > 2:
        raise _refusal(name, f"has {array.ndim} dimensions. Give a number, a vector or a matrix.")
    with np.errstate(all="ignore"):
        numbers = np.asarray(array, np.float64, order="C")
    wrong = np.isinf(numbers) if gaps else ~np.isfinite(numbers)
    if wrong.any():
        at = np.unravel_index(wrong.argmax(), numbers.shape)
        place = "".join(f"[{index}]" for index in at) or "its only element"
        raise _refusal(name, f"has {numbers[at]} at {place}. Give finite numbers.")
    return numbers


def _text(name: str, array: Any, gaps: bool) -> Array:
    if array.ndim != 1:
        raise _refusal(name, f"is text in {array.ndim} dimensions. Give text as one column.")
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    try:
        if array.dtype.kind == "M":
            array = np.where(np.isnat(array), "", np.datetime_as_string(array, unit="auto"))
        text: Array = (np.strings.decode(array) if array.dtype.kind == "S" else array).astype(TEXT)
    except (ValueError, TypeError):
        raise _refusal(name, "is not valid Unicode text. Save it with astype(str).") from None
    if gaps:
        text[(text == "") | (text == "NaN")] = np.nan
    return text


def _refusal(name: str, fault: str) -> Refusal:
    return Refusal.of("data", f"{shorten(name)} in the .npz file {fault}")
