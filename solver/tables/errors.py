"""The refusal of a table."""

from solver.errors import InputError


class TableError(InputError):
    """`row` and `column` count from 1, as an editor or a spreadsheet shows the file."""

    def __init__(
        self, message: str, row: int | None = None, column: int | None = None, field: str = "data"
    ) -> None:
        super().__init__(field, message)
        # Pickling calls the class with these.
        self.args = (message, row, column, field)
        self.row = row
        self.column = column


class TooLargeError(TableError):
    """The table has more cells than the limit allows."""


def too_large(max_cells: int) -> TooLargeError:
    return TooLargeError(
        f"The table is larger than the limit of {max_cells:,} cells allows. "
        "Save only the rows and columns that the fit needs."
    )
