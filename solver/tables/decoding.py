"""The text of a file, whatever encoding it was saved in."""

import codecs
import re
from contextlib import suppress

from charset_normalizer import from_bytes

from solver.tables.errors import TableError

WESTERN = "cp1252"
CODE_PAGES = (
    *(WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "cp850", "cp866", "mac_roman"),
)
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 16_384
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
# Western text has single accents and signs; other scripts have whole words beyond ASCII.
_FOREIGN_WORD = re.compile(rb"[\x80-\xff]{4}")
_UNDECODED = re.compile("[\udc80-\udcff]")
_BYTES_AS_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode(WESTERN, "replace") for byte in range(0x80, 0x100)
}


def decode(content: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text with plain line ends, and its code page if that had to be guessed."""
    known = _marked_encoding(content) or encoding
    text, guessed = (_decode_as(content, known), None) if known else _decode_unmarked(content)
    sample = text[:_SAMPLE_BYTES]
    if len(_CONTROL.findall(sample)) > len(sample) / 50:
        raise TableError("The file is not a table. Save it as CSV or as an xlsx workbook.")
    for padding in ("\ufeff", "\0", "\x1a"):
        text = text.replace(padding, "")
    return text.replace("\r\n", "\n").replace("\r", "\n"), guessed


def other_readings(name: str, guessed: str) -> list[str]:
    """What a name's bytes spell in the other code pages."""
    raw = name.encode(guessed, "replace")
    return [raw.decode(page, "replace") for page in CODE_PAGES if page != guessed]


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16 every digit has a zero byte, always on the same side.
    sample = content[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        row = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise TableError(
            f"Row {row} is not valid {encoding}. Name the right encoding, or save the file again "
            "as UTF-8.",
            row,
        ) from None
    except (LookupError, ValueError):
        raise TableError(
            f"'{encoding}' is not a known encoding. Examples are utf-8, cp1252 and shift_jis.",
            field="table.encoding",
        ) from None


def _decode_unmarked(content: bytes) -> tuple[str, str | None]:
    with suppress(UnicodeDecodeError):
        return content.decode(), None
    text = content.decode(errors="surrogateescape")
    stray = len(_UNDECODED.findall(text))
    if len(content) - len(text) >= stray:
        # Mostly UTF-8, with a few letters from an editor that used the Western code page.
        return text.translate(_BYTES_AS_WESTERN), None
    page = _guess_code_page(content)
    return content.decode(page, "replace"), page


def _guess_code_page(content: bytes) -> str:
    """Digits are the same in all of them, so a wrong guess can only garble a name."""
    lines = [line for line in content[:_SAMPLE_BYTES].splitlines() if not line.isascii()]
    sample = b"\n".join(lines)
    if not _FOREIGN_WORD.search(sample):
        return WESTERN
    best = from_bytes(sample, cp_isolation=list(CODE_PAGES)).best()
    return best.encoding if best else WESTERN
