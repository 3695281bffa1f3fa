"""The raw cells of a file, row by row, and the limits on a table's size."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from ecs_village.errors import TableError

MAX_ROWS = 1_000_000
"""The largest number of rows that a user's table may have."""
MAX_CELLS = 50_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
TITLE_ROWS = 100
"""The number of rows at the top of a file that are searched for the headings."""

Score = Callable[[Sequence[Any]], tuple[int, int]]
"""A function that rates a row as the row of headings.

It returns how many required headings, and how many known headings of any kind, the row contains.
"""


@attrs.frozen
class Grid:
    """The raw cells of one file or sheet, including any titles above its headings."""

    name: str
    rows: Sequence[Sequence[Any]]
    first_row: int = 1
    """The number of `rows[0]` as a spreadsheet shows it.

    It is 0 for Parquet, Stata and SPSS, where it is the headings.
    """
    delimiter: str | None = None
    guessed_encoding: bool = False
    titles: Mapping[str, str] = attrs.Factory(dict)
    """The variable labels of a Stata or SPSS file, keyed by heading."""
    notes: Sequence[str] = ()


def no_score(row: Sequence[Any]) -> tuple[int, int]:
    """Give every row the score (0, 0), so that no row looks more like the table's headings than another.

    A score normally counts the required headings and the known headings in a row. This function is used instead when a
    file's columns are not known in advance.
    """
    return 0, 0


def check_size(name: str, rows: int, columns: int, cells: int = 0) -> None:
    """Raise `TableError` if a table has too many rows or cells. `cells` defaults to `rows` times `columns`."""
    if rows > MAX_ROWS:
        raise TableError(f"{name}: has {rows:,} rows, and the limit for a table is {MAX_ROWS:,}. Remove some rows.")
    if (cells := cells or rows * columns) > MAX_CELLS:
        raise TableError(
            f"{name}: spans {cells:,} cells, and the limit is {MAX_CELLS:,}. Delete unused rows and columns."
        )
