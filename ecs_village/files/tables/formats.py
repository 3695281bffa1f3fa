"""Which kind of file a table is, told from its content; and the kinds whose columns have types."""

import io
import re
import warnings
from typing import Any

import attrs
import numpy as np
import polars as pl

from ecs_village.errors import TableError
from ecs_village.files.tables.cells import Labelled
from ecs_village.files.tables.delimited import read_delimited
from ecs_village.files.tables.grids import MAX_ROWS, Grid, Score, check_size, no_score
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.tables.workbooks import is_workbook, read_workbook

_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_SPSS = re.compile(rb"\$FL[23]")


def read_grid(table: InputTable, sheet_name: str, score: Score = no_score, most_rows: int = MAX_ROWS) -> Grid:
    content = table.content
    if content is None:
        raise TableError(f'the table of {sheet_name} needs a `file`, as in {{file: "{sheet_name}.csv"}}.')
    if is_workbook(content):
        return read_workbook(table, content, sheet_name, score)
    if table.sheet is not None:
        raise TableError(f"{table.name}: is not a workbook, so it has no sheets. Leave `sheet` out.")
    if content.startswith(b"PAR1"):
        return _parquet(table.name, content)
    if _STATA.match(content) or _SPSS.match(content):
        return _labelled(table, content)
    return read_delimited(table, content, score, sheet_name, most_rows)


def _parquet(name: str, content: bytes) -> Grid:
    try:
        frame = pl.scan_parquet(io.BytesIO(content))
        check_size(name, frame.select(pl.len()).collect().item(), len(frame.collect_schema()))
        # Through text, or 7.3 in single precision would become 7.300000190734863.
        cells = frame.with_columns(pl.col(pl.Float32).cast(pl.String).cast(pl.Float64)).collect()
        return Grid(name, [cells.columns, *cells.rows()], first_row=0)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError) as error:
        raise TableError(f"{name}: is damaged, or has a value that cannot be read: {error}") from None


def _labelled(table: InputTable, content: bytes) -> Grid:
    """A Stata or SPSS file."""
    import pyreadstat

    reader: Any = pyreadstat.read_sav if _SPSS.match(content) else pyreadstat.read_dta
    options = {"output_format": "dict", "user_missing": True, "encoding": table.encoding}
    try:
        with warnings.catch_warnings(action="ignore"):
            _, about = reader(io.BytesIO(content), metadataonly=True, **options)
            check_size(table.name, about.number_rows or 0, about.number_columns)
            columns, about = reader(io.BytesIO(content), **options)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError) as error:
        advice = "Give the table an `encoding`, such as windows-1252." if "cod" in str(error) else "Save it again."
        raise TableError(f"{table.name}: cannot be read as a Stata or SPSS file ({error}). {advice}") from None
    cells = [_with_labels(name, values, about) for name, values in columns.items()]
    grid = Grid(table.name, [list(columns), *zip(*cells, strict=True)], first_row=0)
    return attrs.evolve(grid, titles={name: title for name, title in about.column_names_to_labels.items() if title})


def _with_labels(name: str, values: Any, about: Any) -> list[Any]:
    labels, ranges = about.variable_value_labels.get(name, {}), about.missing_ranges.get(name, ())
    lettered, single = about.missing_user_values.get(name, ()), about.readstat_variable_types[name] == "float"

    def cell(value: Any) -> Any:
        if value is None or value != value:
            return None
        missing = value in lettered or any(span["lo"] <= value <= span["hi"] for span in ranges)
        exact = float(str(np.float32(value))) if single and isinstance(value, float) else value
        return Labelled(exact, labels.get(value), missing) if missing or value in labels else exact

    listed = values.tolist() if isinstance(values, np.ndarray) else values
    known = {value: cell(value) for value in set(listed)}
    return [known.get(value) for value in listed]
