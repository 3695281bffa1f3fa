"""A file's cells, row by row, before anything is made of them."""

import csv
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import attrs
import polars as pl

from ecs_village.decoding import decode
from ecs_village.errors import TableError, suggest
from ecs_village.tables.sources import InputTable

MAX_ROWS = 1_000_000
MAX_CELLS = 50_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
TITLE_ROWS = 100
"""How far down the headings are looked for."""

_DELIMITERS = ",;\t|"

Score = Callable[[Sequence[Any]], int]
"""How much a row looks like the headings."""


@attrs.frozen
class Grid:
    name: str
    rows: Sequence[Sequence[Any]]
    first_row: int = 1
    """The number of `rows[0]`, as a spreadsheet or Polars shows it."""
    delimiter: str | None = None
    guessed_encoding: bool = False


def read_grid(table: InputTable, sheet_name: str, score: Score, most_rows: int = MAX_ROWS) -> Grid:
    """The kind of file is told from its content."""
    content = table.content
    if content is None:
        raise TableError(f'the table of {sheet_name} needs a `file`, as in {{file: "{sheet_name}.csv"}}.')
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(table, content, sheet_name, score)
    if table.sheet is not None:
        raise TableError(f"{table.name}: is not a workbook, so it has no sheets. Leave `sheet` out.")
    if content.startswith(b"PAR1"):
        return _parquet(table.name, content)
    return _delimited(table, content, score, sheet_name, most_rows)


def _parquet(name: str, content: bytes) -> Grid:
    try:
        frame = pl.scan_parquet(io.BytesIO(content))
        _check_size(name, frame.select(pl.len()).collect().item(), len(frame.collect_schema()))
        # Through text, or 7.3 in single precision would become 7.300000190734863.
        cells = frame.with_columns(pl.col(pl.Float32).cast(pl.String).cast(pl.Float64)).collect()
        return Grid(name, [cells.columns, *cells.rows()], first_row=0)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError) as error:
        raise TableError(f"{name}: is damaged, or has a value that cannot be read: {error}") from None


def _workbook(table: InputTable, content: bytes, sheet_name: str, score: Score) -> Grid:
    import python_calamine as calamine

    try:
        if content.startswith(b"PK"):
            _check_unpacked(table.name, zipfile.ZipFile(io.BytesIO(content)))
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        shown = [sheet.name for sheet in book.sheets_metadata if sheet.visible == calamine.SheetVisibleEnum.Visible]
        by_name = {name.strip().casefold(): name for name in book.sheet_names}
        chosen = by_name.get((table.sheet or sheet_name).casefold())
        if chosen is None and table.sheet is not None:
            raise TableError(f'{table.name}: has no sheet "{table.sheet}". {suggest(table.sheet, book.sheet_names)}')
        likely = [chosen] if chosen else _likely_sheets(book, shown or book.sheet_names, score)
        if len(likely) != 1:
            raise TableError(
                f'{table.name}: has the sheets {", ".join(book.sheet_names)}. Name one of them "{sheet_name}", or '
                f'say which holds the {sheet_name}, as in {{file: "{table.name}", sheet: "{likely[0]}"}}.'
            )
        sheet, name = book.get_sheet_by_name(likely[0]), f'{table.name}, sheet "{likely[0]}"'
        _check_size(name, sheet.total_height, sheet.total_width)
        return Grid(name, sheet.to_python(skip_empty_area=False))
    except calamine.PasswordError:
        raise TableError(f"{table.name}: has a password. Save a copy without one.") from None
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise TableError(f"{table.name}: is damaged, or is not a workbook ({error}). Save it again.") from None


def _likely_sheets(book: Any, names: list[str], score: Score) -> list[str]:
    """Those that have any of the headings, the best first. Failing that, those that have anything."""
    if len(names) == 1:
        return names
    tops = {name: book.get_sheet_by_name(name).to_python(nrows=TITLE_ROWS) for name in names}
    scores = {name: max(map(score, rows)) for name, rows in tops.items() if rows}
    return sorted(filter(scores.get, scores), key=lambda name: -scores[name]) or list(scores) or names[:1]


def _check_unpacked(name: str, archive: zipfile.ZipFile) -> None:
    """Before loading, since a sheet is held as one block that reaches to its furthest cell."""
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise TableError(f"{name}: unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes.")
    for member in archive.namelist():
        if member.startswith("xl/worksheets/"):
            with archive.open(member) as file:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', file.read(4096))
            if corner:
                width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(corner[1])))
                _check_size(name, 0, 0, cells=width * int(corner[2]))


def _delimited(table: InputTable, content: bytes, score: Score, what: str, most_rows: int) -> Grid:
    try:
        text, guessed = decode(content, table.encoding)
    except UnicodeDecodeError as error:
        raise TableError(f"{table.name}: is not {error.encoding} at byte {error.start}. Save it as UTF-8.") from None
    if "\0" in text.rstrip("\0"):
        raise TableError(f"{table.name}: is not a CSV, TSV, Excel or Parquet file.")
    text = text.rstrip("\0").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # A spreadsheet saves every row that was ever formatted.
    end = text.find("\n", len(text.rstrip(f"{_DELIMITERS} \n")))
    text = text if end < 0 else text[:end]
    _check_size(table.name, text.count("\n"), 0)

    def likeness(delimiter: str) -> tuple[int, float]:
        lines = text[:200_000].split("\n")[:TITLE_ROWS]
        best = max((score(row) for line in lines for row in _rows(line[:50_000], delimiter, strict=False)), default=0)
        # Commas also come in titles and inside numbers, so they count for less.
        return best, sum(delimiter in line for line in lines) / (2 if delimiter == "," else 1)

    delimiter = max(_DELIMITERS, key=likeness)
    _check_size(table.name, 0, 0, cells=text.count(delimiter) + text.count("\n") + 1)
    rows: list[list[str]] = []
    filled = 0
    try:
        for row in _rows(_tightened(text, delimiter), delimiter, strict=True):
            rows.append(row)
            if (filled := filled + any(map(str.strip, row))) > most_rows + TITLE_ROWS:
                raise TableError(f"{table.name}: has more {what} than the limit of {most_rows:,}.")
    except csv.Error as error:
        cause = 'a quotation mark (") is not closed, or text follows its closing.'
        if "field limit" in str(error):
            cause = (
                f'a cell has more than {csv.field_size_limit():,} characters, or a quotation mark (") is not closed.'
            )
        raise TableError(f"{table.name}, row {len(rows) + 1}: {cause}") from None
    return Grid(table.name, rows, delimiter=delimiter, guessed_encoding=guessed)


def _tightened(text: str, delimiter: str) -> str:
    """Without stray spaces after a closing quotation mark."""
    return re.sub(f'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text)


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _check_size(name: str, rows: int, columns: int, cells: int = 0) -> None:
    if rows > MAX_ROWS:
        raise TableError(f"{name}: has {rows:,} rows, and the limit for a table is {MAX_ROWS:,}.")
    if (cells := cells or rows * columns) > MAX_CELLS:
        raise TableError(f"{name}: spans {cells:,} cells, and the limit is {MAX_CELLS:,}. Delete what is unused.")
