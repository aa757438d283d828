"""Refuses a workbook that would expand too far, before the reader allocates it.

A small file can stand for much in three ways: it is compressed, the reader fills the rectangle
out to the farthest cell, and every use of a shared string is a copy.
"""

import io
import re
import zipfile
import zlib

from solver.tables.errors import TableError, too_large

_BYTES_PER_CELL = 100
_SPARE_BYTES = 10_000_000
_ROW = re.compile(rb"<(?:\w+:)?row[\s>/]")
_CELL = re.compile(rb"<(?:\w+:)?c[\s>/]")
_FILLED_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,9})(\d{1,12})["'](?![^<>]{0,200}/>)""")
_SHARED_USE = re.compile(rb"""t\s*=\s*["']s["'][^<>]{0,200}>\s*<(?:\w+:)?v>\s*(\d{1,9})""")
_SHARED_STRING = re.compile(rb"<(?:\w+:)?si[\s>/]")


def damaged() -> TableError:
    return TableError("The workbook is damaged or incomplete. Save it again, as xlsx or as CSV.")


def check_expansion(content: bytes, max_cells: int) -> None:
    budget = max_cells * _BYTES_PER_CELL + _SPARE_BYTES
    cells = 0
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = _xml_parts(archive)
            budget -= sum(part.file_size for part in parts)
            if budget < 0:
                raise too_large(max_cells)
            lengths = _string_lengths(archive, parts)
            for part in parts:
                xml = read_part(archive, part)
                if b"sheetData" in xml:
                    cells += _extent(xml, max_cells - cells)
                    if cells > max_cells or (budget := budget - _copied(xml, lengths)) < 0:
                        raise too_large(max_cells)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError):
        raise damaged() from None


def _xml_parts(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    if not any(name.lower().endswith("workbook.xml") for name in archive.namelist()):
        raise TableError(
            "The file is an archive, but not an xlsx workbook. Save it as xlsx or CSV."
        )
    return archive.infolist()


def read_part(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bytes:
    """No more than the declared size is unpacked, and a false size fails the checksum."""
    with archive.open(part) as stream:
        return stream.read(part.file_size + 1)


def _string_lengths(archive: zipfile.ZipFile, parts: list[zipfile.ZipInfo]) -> dict[int, int]:
    return {
        index: len(string)
        for part in parts
        if part.filename.lower().endswith("sharedstrings.xml")
        for index, string in enumerate(_SHARED_STRING.split(read_part(archive, part))[1:])
    }


def _copied(xml: bytes, lengths: dict[int, int]) -> int:
    return sum(lengths.get(int(index), 0) for index in _SHARED_USE.findall(xml))


def _extent(xml: bytes, allowed: int) -> int:
    """The cells from A1 to the farthest one with a value. Formatting alone does not count."""
    values = xml.count(b"v>") // 2
    if values > allowed:
        return values
    height = width = 0
    places = _FILLED_CELL.findall(xml)
    if places:
        height = max(map(int, {row for _, row in places}))
        width = max(map(_column_number, {letters for letters, _ in places}))
    elif values:
        # Cells may leave out their place, and then follow one another.
        rows = _ROW.split(xml)[1:]
        height, width = len(rows), max((len(_CELL.findall(row)) for row in rows), default=0)
    return height * width


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))
