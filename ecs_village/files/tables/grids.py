"""A file's cells, row by row, before anything is made of them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from ecs_village.errors import TableError

MAX_ROWS = 1_000_000
"""The most that a table may have."""
MAX_CELLS = 50_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
TITLE_ROWS = 100
"""How far down the headings are looked for."""

Score = Callable[[Sequence[Any]], tuple[int, int]]
"""How many of the headings that a table must have are in a row, and how many of any that it may have."""


@attrs.frozen
class Grid:
    name: str
    rows: Sequence[Sequence[Any]]
    first_row: int = 1
    """The number of `rows[0]`, as a spreadsheet shows it. It is 0 where the format itself has the headings."""
    delimiter: str | None = None
    guessed_encoding: bool = False
    titles: Mapping[str, str] = attrs.Factory(dict)
    """By heading, the longer names that Stata and SPSS keep."""
    notes: Sequence[str] = ()


def no_score(row: Sequence[Any]) -> tuple[int, int]:
    return 0, 0


def check_size(name: str, rows: int, columns: int, cells: int = 0) -> None:
    if rows > MAX_ROWS:
        raise TableError(f"{name}: has {rows:,} rows, and the limit for a table is {MAX_ROWS:,}.")
    if (cells := cells or rows * columns) > MAX_CELLS:
        raise TableError(f"{name}: spans {cells:,} cells, and the limit is {MAX_CELLS:,}. Delete what is unused.")
