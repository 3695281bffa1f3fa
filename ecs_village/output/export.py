"""Writing tables as CSV files or as a workbook, for R and for spreadsheets."""

import io
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from ecs_village.errors import ResultsError
from ecs_village.files.tables.cells import FORMULA_STARTS
from ecs_village.output.staging import cause_of, staging

SHEET_ROWS = 1_048_575
_SHEET_DIGITS = 15
_SHEET_NAME_LETTERS = 31


def export_tables(tables: Mapping[str, pl.LazyFrame], out: Path, *, overwrite: bool) -> list[Path]:
    """Write tables as a workbook or as CSV files, and return the paths that were written.

    If `out` ends in .xlsx, it is a workbook with a sheet for each table. If it ends in .csv, there must be exactly one
    table. Otherwise it is a folder, which gets a CSV file for each table.
    """
    suffix = out.suffix.lower()
    writers: dict[Path, Callable[[Path], object]]
    if suffix == ".xlsx":
        _check_sheets(tables)
        writers = {out: partial(_write_workbook, tables)}
    elif suffix == ".csv" and len(tables) == 1:
        writers = {out: partial(write_csv, next(iter(tables.values())))}
    elif suffix in (".csv", ".tsv", ".xls", ".ods", ".parquet"):
        raise ResultsError(
            f"{out}: these tables cannot be exported to such a file. Name a folder for CSV files, an .xlsx workbook, "
            "or a .csv file with one --table."
        )
    else:
        writers = {out / f"{name}.csv": partial(write_csv, table) for name, table in tables.items()}
    write_files(writers, overwrite=overwrite)
    return list(writers)


def check_free(paths: Iterable[Path], *, overwrite: bool) -> None:
    """Raise `ResultsError` if any of the paths is a folder, or is an existing file and `overwrite` is False."""
    for path in paths:
        if path.is_dir():
            raise ResultsError(f"{path} is a folder. Choose another name. A file has to be written at this path.")
        if path.exists() and not overwrite:
            raise ResultsError(f"{path} already exists. Choose another name, or replace it with --overwrite.")


def write_files(writers: Mapping[Path, Callable[[Path], object]], *, overwrite: bool) -> None:
    """Write several files in one folder. `writers` maps each file's path to a function that writes it, given a path.

    They are first written to a temporary folder, and are moved into place only once all are complete.
    """
    check_free(writers, overwrite=overwrite)
    folder = next(iter(writers)).parent
    try:
        with staging(folder) as staged:
            for path, write in writers.items():
                write(staged / path.name)
            for path in writers:
                os.replace(staged / path.name, path)
    except (OSError, pl.exceptions.PolarsError) as error:
        raise ResultsError(f"{folder} cannot be written to: {cause_of(error)}.") from error


def _flat(table: pl.LazyFrame) -> pl.LazyFrame:
    """Return a table with every column converted to text, except numbers, booleans and dates."""
    as_text = []
    for name, dtype in table.collect_schema().items():
        if dtype.is_nested() or dtype in (pl.Duration, pl.Binary):
            as_text.append(pl.nth(table.collect_schema().names().index(name)).map_batches(_spelt_out, pl.String))
        elif not dtype.is_numeric() and dtype not in (pl.Boolean, pl.Date, pl.String):
            as_text.append(pl.selectors.by_name(name).cast(pl.String))
    return table.with_columns(as_text)


def _spelt_out(column: pl.Series) -> pl.Series:
    """Convert a column to text with Python's `str`, for the types that Polars cannot cast, such as lists."""
    return pl.Series(column.name, [None if value is None else str(value) for value in column.to_list()], pl.String)


def write_csv(table: pl.LazyFrame, path: Path) -> None:
    """Write a table as CSV, with an apostrophe before any text that a spreadsheet would run as a formula."""
    table, text = _flat(table), pl.col(pl.String)
    table = table.with_columns(text.str.replace("^(\\s*[=+@-]|[\t\r])", "'${1}"))
    names = table.collect_schema().names()
    table = table.rename({name: f"'{name}" for name in names if name.lstrip(" ").startswith(FORMULA_STARTS)})
    # Excel needs a byte-order mark to read UTF-8, but older versions of R take it for part of the first heading.
    foreign = table.select(pl.any_horizontal(False, text.str.contains(r"[^\x00-\x7f]")).any()).collect().item()
    table.sink_csv(path, include_bom=bool(foreign) or not "".join(names).isascii(), quote_style="non_numeric")


def _check_sheets(tables: Mapping[str, pl.LazyFrame]) -> None:
    """Raise `ResultsError` if a table has too many rows, or too long a name, for an Excel sheet."""
    for name, table in tables.items():
        if (rows := table.select(pl.len()).collect().item()) > SHEET_ROWS:
            raise ResultsError(
                f'The table "{name}" has {rows:,} rows, and the limit of a sheet is {SHEET_ROWS:,}. Export to a '
                "folder of CSV files, or choose other tables with --table."
            )
        if len(name) > _SHEET_NAME_LETTERS:
            raise ResultsError(
                f'The table name "{name}" is too long for an Excel sheet. Export to a folder of CSV files.'
            )


def _write_workbook(tables: Mapping[str, pl.LazyFrame], path: Path) -> None:
    from xlsxwriter.exceptions import FileCreateError

    # After a failure XlsxWriter leaves the rows in its temporary files, and its archive open, to fail again later.
    archive = io.BytesIO()
    try:
        with tempfile.TemporaryDirectory(prefix="ecs-village-", ignore_cleanup_errors=True) as scratch:
            _fill_workbook(tables, archive, scratch)
    except FileCreateError as error:
        raise OSError(str(error)) from error
    path.write_bytes(archive.getvalue())


def _fill_workbook(tables: Mapping[str, pl.LazyFrame], archive: io.BytesIO, scratch: str) -> None:
    from xlsxwriter import Workbook

    # Polars' own write_excel holds every cell in memory, and lets text such as "{=1}" become a formula.
    options = {"constant_memory": True, "nan_inf_to_errors": True, "use_zip64": True, "tmpdir": scratch}
    with Workbook(archive, options) as book:
        bold, day = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
        for name, lazy in tables.items():
            table, sheet = _within_a_sheets_range(_flat(lazy).collect()), book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            kinds: dict[Any, Callable[..., Any]] = {
                pl.String: sheet.write_string,
                pl.Boolean: sheet.write_boolean,
                pl.Date: partial(sheet.write_datetime, cell_format=day),
            }
            writers = [kinds.get(dtype, sheet.write_number) for dtype in table.dtypes]
            for index, (heading, dtype) in enumerate(table.schema.items()):
                as_text = book.add_format({"num_format": "@"}) if dtype == pl.String else None
                sheet.set_column(index, index, max(len(heading) + 2, 12), day if dtype == pl.Date else as_text)
                sheet.write_string(0, index, heading, bold)
            for number, row in enumerate(table.iter_rows(), 1):
                for index, value in enumerate(row):
                    if value is not None:
                        writers[index](number, index, value)


def _within_a_sheets_range(table: pl.DataFrame) -> pl.DataFrame:
    """Convert to text the columns that Excel cannot store exactly.

    These are columns with whole numbers of more than 15 digits, such as keys, or with dates in or before 1900.
    """

    def fits(column: pl.Series) -> bool:
        if column.dtype == pl.Date:
            return not (column.dt.year() <= 1900).any()
        return not (column.dtype.is_integer() and (column.cast(pl.Float64).abs() >= 10**_SHEET_DIGITS).any())

    # Each column is tested without its name, since Polars takes a name such as "^a$" for a pattern.
    return table.with_columns(column.cast(pl.String) for column in table if not fits(column.alias("")))
