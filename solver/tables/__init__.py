"""Tables as people save them: bytes → grid of cells → named columns → numbers, times and text."""

from solver.tables.errors import TableError, TooLargeError
from solver.tables.reading import read_table
from solver.tables.table import Table

__all__ = ["Table", "TableError", "TooLargeError", "read_table"]
