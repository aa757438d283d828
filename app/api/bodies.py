"""Take in a request's body as bytes, whatever its content type says, up to the limit."""

import asyncio
import hashlib
import io
import math
from collections.abc import AsyncIterator
from typing import cast

from fastapi import HTTPException, Request
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import Field, File, FormParser, parse_options_header

from app.api.access import service_of
from app.api.accounts import account_of
from app.api.parameters import IDEMPOTENCY_KEY
from app.environment import limit_hint
from app.jobs.admission import Idempotency
from solver.requests.errors import Refusal, shorten
from solver.tasks.columns import TableFile

_MULTIPART = "multipart/form-data"
_LARGE_BYTES, _LARGE_FORM_BYTES = 1_000_000, 16_000_000
_UNCOUNTED_BYTES = 64_000  # the server buffers this much in any case


async def read_body(request: Request) -> bytes:
    chunks = [chunk async for chunk in _chunks(request)]
    is_small = sum(map(len, chunks)) < _LARGE_BYTES
    return b"".join(chunks) if is_small else await asyncio.to_thread(b"".join, chunks)


async def _chunks(request: Request) -> AsyncIterator[bytes]:
    most = service_of(request).settings.max_body_bytes
    if (declared := int(request.headers.get("content-length", 0))) > most:
        raise _too_large(most)
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise HTTPException(415, "A compressed body cannot be read. Send it as it is.")
    # Room for the whole is found first, or many half-read bodies could wait for each other.
    account, room = account_of(request), max(declared, _UNCOUNTED_BYTES)
    if declared > _UNCOUNTED_BYTES:
        await account.hold_body(declared)
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > most:
            raise _too_large(most)
        if size > room:  # it is chunked
            await account.hold_body(room := most)
        yield chunk
    account.release_body(keeping=size)


def is_form(request: Request) -> bool:
    return request.headers.get("content-type", "").lower().startswith(_MULTIPART)


async def read_form(request: Request, *names: str) -> dict[str, TableFile]:
    """Each of the named fields that was sent, as a file or as text. It is parsed as it comes."""
    if not is_form(request):
        raise Refusal.of("body", f"Send {_MULTIPART}, with the table in the field 'data'.")
    boundary = parse_options_header(request.headers["content-type"])[1].get(b"boundary")
    chunks, size = _chunks(request), 0
    try:
        parts, parser = _form_parser(boundary, names)
        async for chunk in chunks:
            if (size := size + len(chunk)) < _LARGE_FORM_BYTES:
                parser.write(chunk)
            else:  # the end of a field joins all of it
                await asyncio.to_thread(parser.write, chunk)
        parser.finalize()
    except (FormParserError, Refusal) as error:
        async for _ in chunks:  # a client that is still sending might not hear the answer
            pass
        if isinstance(error, Refusal):
            raise
        message = f"This is not valid {_MULTIPART} ({error}). Let your HTTP library write it."
        raise Refusal.of("body", message) from None
    # The parser is in a reference cycle, and would keep them until the next garbage collection.
    return {name: parts.pop(name) for name in list(parts)}


async def read_spec(request: Request) -> tuple[bytes, TableFile | None]:
    """A request's JSON, and the file of data that a form may have beside it."""
    if not is_form(request):
        return await read_body(request), None
    form = await read_form(request, "spec", "data")
    if "spec" not in form:
        raise Refusal.of("spec", "The form has no field 'spec'. Put the request's JSON there.")
    return form["spec"].content, form.get("data")


async def idempotency(request: Request, *parts: bytes) -> Idempotency:
    if not (key := IDEMPOTENCY_KEY.of(request)):
        return Idempotency()
    if sum(map(len, parts)) < _LARGE_BYTES:
        return Idempotency(key, _fingerprint(parts))
    return Idempotency(key, await asyncio.to_thread(_fingerprint, parts))


def _fingerprint(parts: tuple[bytes, ...]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


def _too_large(most: int) -> HTTPException:
    size = f"{most / 1e6:g} MB" if most >= 1e6 else f"{most} bytes"
    return HTTPException(413, f"A body may be at most {size}. {limit_hint('max_body_bytes')}")


def _form_parser(
    boundary: bytes | None, names: tuple[str, ...]
) -> tuple[dict[str, TableFile], FormParser]:
    """The parts so far, and the parser that adds to them."""
    parts: dict[str, TableFile] = {}

    def keep(raw_name: bytes | None, content: bytes, filename: bytes | None) -> None:
        name = (raw_name or b"").decode(errors="replace")
        if name not in names or name in parts:
            expected = " and ".join(map(repr, names))
            raise Refusal.of("body", f"Unexpected form field {shorten(name)}. Send {expected}.")
        parts[name] = TableFile(content, filename.decode(errors="replace") if filename else None)

    def on_field(field: Field) -> None:
        keep(field.field_name, field.value or b"", None)

    def on_file(file: File) -> None:
        content = cast("io.BytesIO", file.file_object).getvalue()  # which makes no copy
        file.close()
        keep(file.field_name, content, file.file_name)

    in_memory = {"MAX_MEMORY_FILE_SIZE": math.inf}
    return parts, FormParser(_MULTIPART, on_field, on_file, boundary=boundary, config=in_memory)
