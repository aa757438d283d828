"""A job's iterations as one document, written a page at a time however long it is."""

import asyncio
from collections.abc import AsyncIterator

import orjson

from app.jobs.records import JobRow
from app.spreadsheets import header_row, rows
from app.workers.calls import FIGURES


async def as_json(pages: AsyncIterator[list[bytes]]) -> AsyncIterator[bytes]:
    yield b'{"items":['
    separator = b""
    async for page in pages:
        yield separator + b",".join(page)
        separator = b","
    yield b"]}"


async def as_csv(job: JobRow, pages: AsyncIterator[list[bytes]]) -> AsyncIterator[str]:
    """The figures, then a column for each variable where the events hold x."""
    first: list[bytes] = await anext(pages, [])
    size = len(orjson.loads(first[0])["x"] or ()) if first else 0
    described = job.box or job.result
    named = orjson.loads(described)["variables"] if size and described else None
    yield header_row([*FIGURES, *(named or (f"x[{i}]" for i in range(size)))])
    yield await asyncio.to_thread(_rows, first, size)
    async for page in pages:
        yield await asyncio.to_thread(_rows, page, size)


def _rows(page: list[bytes], size: int) -> str:
    monits = map(orjson.loads, page)
    return rows([*(m[name] for name in FIGURES), *(m["x"] or [None] * size)] for m in monits)
