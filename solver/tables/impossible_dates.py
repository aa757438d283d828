"""Takes the format off a workbook's cells whose number is too large for a date or a duration.

The reader would panic on one that is formatted as such, and print why before we could catch it.
"""

import io
import re
import zipfile

from solver.tables.expansion import read_part

_LONGEST_DAYS = 999_999_999  # Python's timedelta
_LARGE = rb"v>\s*([-+]?(?:\d{9}|[\d.]+[eE]\+?\d|[iI])[^<]{0,400})<"
_ANY_LARGE = re.compile(_LARGE)
_FORMAT_OF_LARGE = re.compile(
    rb"""\ss\s*=\s*["']\d+["'](?=[^<>]{0,200}>\s*"""
    rb"(?:<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>\s*)?)?<(?:\w+:)?" + _LARGE + rb")"
)


def without_impossible_dates(content: bytes) -> bytes:
    """For a workbook that has passed `check_expansion`."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        mended = {}
        parts = {part.filename: part for part in archive.infolist()}
        for name, part in parts.items():
            xml = read_part(archive, part)
            is_suspect = b"sheetData" in xml and _ANY_LARGE.search(xml)
            if is_suspect and (plain := _FORMAT_OF_LARGE.sub(_format_if_possible, xml)) != xml:
                mended[name] = plain
        if not mended:
            return content
        with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
            for name, part in parts.items():
                copy.writestr(zipfile.ZipInfo(name), mended.get(name) or read_part(archive, part))
    return file.getvalue()


def _format_if_possible(found: re.Match[bytes]) -> bytes:
    try:
        return b"" if abs(float(found[1])) > _LONGEST_DAYS else found[0]
    except ValueError:
        return found[0]
