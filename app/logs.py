"""Logs as one JSON object a line, so that no user's text can forge a line."""

import logging
import os
import traceback
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

import orjson

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
_logger = logging.getLogger("boxnewton")
_STANDARD_ERROR = 2


class _LibraryHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _write(record.levelno, self.format(record), {"logger": record.name})


def configure_logging(level: str) -> None:
    logging.basicConfig(format="%(message)s", handlers=[_LibraryHandler()], force=True)
    logging.captureWarnings(True)
    _logger.setLevel(level.upper())


def log(message: str, level: int = logging.INFO, *, trace: bool = False, **fields: Any) -> None:
    """Each job logs three lines, so these skip the making of a LogRecord."""
    if _logger.isEnabledFor(level):
        _write(level, message, fields | {"exception": traceback.format_exc()} if trace else fields)


def _write(level: int, message: str, fields: dict[str, Any]) -> None:
    name = logging.getLevelName(level).lower()
    line = {"time": datetime.now(UTC), "level": name, "message": message, **fields}
    if (request := request_id.get()) is not None:
        line["request_id"] = request
    # A log that cannot be written must not stop the work that it describes.
    with suppress(OSError, orjson.JSONEncodeError):
        options = orjson.OPT_UTC_Z | orjson.OPT_APPEND_NEWLINE
        os.write(_STANDARD_ERROR, orjson.dumps(line, default=str, option=options))
