"""Detect a table's file format from its content and call the right reader. Parquet files are read here."""

import io
from typing import Any

import polars as pl

from ecs_village.errors import TableError
from ecs_village.files.tables.cells import single_precision
from ecs_village.files.tables.delimited import read_delimited
from ecs_village.files.tables.grids import MAX_ROWS, Grid, Score, check_size, no_score
from ecs_village.files.tables.labelled import is_labelled, read_labelled
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.tables.workbooks import is_workbook, read_workbook


def read_grid(table: InputTable, sheet_name: str, score: Score = no_score, most_rows: int = MAX_ROWS) -> Grid:
    """Read the raw cells of a table, whatever its file format.

    Args:
        table: The file and the user's settings for it.
        sheet_name: What the rows are, such as "households". A workbook's sheet of this name is preferred.
        score: A function that rates a row as the row of headings. It helps to choose a sheet or a separator.
        most_rows: The number of rows beyond which a text file is refused without being read to the end.

    Raises:
        TableError: The file is not given, is damaged or is too large.
    """
    content = table.content
    if content is None:
        raise TableError(f'the table of {sheet_name} needs a `file`, as in {{file: "{sheet_name}.csv"}}.')
    if is_workbook(content):
        return read_workbook(table, content, sheet_name, score)
    if table.sheet is not None:
        raise TableError(f"{table.name}: is not a workbook, so it has no sheets. Leave `sheet` out.")
    if content.startswith(b"PAR1"):
        return _parquet(table.name, content)
    if is_labelled(content):
        return read_labelled(table, content)
    return read_delimited(table, content, score, sheet_name, most_rows)


def _parquet(name: str, content: bytes) -> Grid:
    try:
        frame = pl.scan_parquet(io.BytesIO(content))
        check_size(name, frame.select(pl.len()).collect().item(), len(frame.collect_schema()))
        cells = frame.collect()
        return Grid(name, [cells.columns, *zip(*map(_exact, cells), strict=True)], first_row=0)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError) as error:
        raise TableError(f"{name}: is damaged, or has a value that cannot be read: {error}") from None


def _exact(column: pl.Series) -> list[Any]:
    """Return a column's values as a list, with single-precision numbers as they were typed (7.3, not 7.3000002)."""
    if column.dtype != pl.Float32:
        return column.to_list()
    return [None if value is None else single_precision(value) for value in column]
