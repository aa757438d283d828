"""Tables as people save them: bytes → grid of cells → named columns → numbers."""

from app.fits.tables.errors import TableError, TooLargeError
from app.fits.tables.reading import read_table
from app.fits.tables.table import Table

__all__ = ["Table", "TableError", "TooLargeError", "read_table"]
