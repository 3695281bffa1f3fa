"""The one reader of users' tables. A model says which columns it wants, and gets typed rows or every problem."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ecs_village.errors import TableError
from ecs_village.files.tables import cells, doubts
from ecs_village.files.tables.cells import Spoiled, code_key
from ecs_village.files.tables.codebook import Codebook, Codebooks, Gap
from ecs_village.files.tables.filling import Filler
from ecs_village.files.tables.formats import read_grid
from ecs_village.files.tables.grids import MAX_ROWS, Grid
from ecs_village.files.tables.headings import Body, Wanted, check_columns, find_columns, note_ignored, split_headings
from ecs_village.files.tables.rows import cell_at, place_of, select, without_broken_rows
from ecs_village.files.tables.sheets import Column, Row, Sheet, raise_problems
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.values import Unfit

__all__ = ["Column", "Row", "Sheet", "raise_problems", "read_table"]


def read_table(table: InputTable, what: str, columns: Sequence[Column], most_rows: int = MAX_ROWS) -> Sheet:
    """`what` names the rows, such as "households", and is the sheet to take from a workbook that has several."""
    try:
        wanted = Wanted(table, columns)
        books = Codebooks(table, wanted)
        return _read(table, read_grid(table, what, wanted.score, most_rows), wanted, books, what, most_rows)
    except TableError as error:
        return Sheet(table.name, problems=[(0, str(error))])


def _read(table: InputTable, grid: Grid, wanted: Wanted, books: Codebooks, what: str, most_rows: int) -> Sheet:
    columns, (number, headings, body) = wanted.columns, split_headings(table, grid, wanted)
    sheet = Sheet(grid.name, remarks=list(grid.notes))
    sheet.tentative = {column.name for column in columns if column.tentative} - books.named
    places = find_columns(sheet, headings, number, wanted)
    check_columns(sheet, headings, number, wanted, list(books.blank))
    if not sheet.problems:
        books.check(sheet)
    if not sheet.problems and not body:
        sheet.problems.append((0, f"{grid.name}: has headings, but no {what} under them."))
    if sheet.problems:
        return sheet
    amounts = [places[c.name] for c in columns if c.name in places and c.kind in (int, float) and not c.tentative]
    body = without_broken_rows(sheet, body, len(headings), amounts, grid.delimiter)
    body, left_out = select(sheet, headings, body, table.where)
    if len(body) > most_rows:
        raise TableError(f"{grid.name}: has {len(body):,} {what}, and the limit is {most_rows:,}.")
    for book in (books.of(column) for column in columns if column.droppable and column.name in places):
        at, kept = places[book.column.name], [c for c in columns if c.name in places and c.kind in (int, float)]
        is_null = {
            number: _is_of_nothing(book, cell_at(row, at), [cell_at(row, places[c.name]) for c in kept])
            for number, row in body
        }
        left_out += [pair for pair in body if is_null[pair[0]]]
        body = [pair for pair in body if not is_null[pair[0]]]
    places |= {heading: place_of(sheet, headings, heading, "units") for heading in books.unit_headings.values()}

    sheet.whole, sheet.rows = True, [_empty_row(number, columns) for number, _ in body]
    sheet.left_out = _ids_only(left_out, columns, places, books)
    raw = {name: [cell_at(row, place) for _, row in body] for name, place in places.items()}
    Filler(sheet, table, grid, books, raw).fill([c for c in columns if c.name in raw or c.name in books.blank])
    used = {*places.values(), *(place_of(sheet, headings, heading, "where") for heading in table.where)}
    note_ignored(sheet, headings, used, body, [column.name for column in columns if column.name not in raw])
    if grid.guessed_encoding:
        doubts.note_encoding(sheet, ((number, cell_at(row, at)) for number, row in body for at in places.values()))
    return sheet


def _is_of_nothing(book: Codebook, kind: Any, amounts: list[Any]) -> bool:
    """Whether a row's kind is coded as null, or it only says that there is none."""
    kind = book.decoded(kind)
    is_none = kind is None or code_key(kind) == "none"
    return kind is Gap.NULL or (is_none and all(code_key(cells.tidy(cell)) in ("", "0") for cell in amounts))


def _empty_row(number: int, columns: Sequence[Column]) -> Row:
    row = Row((column.name, None) for column in columns)
    row.number, row.unfit, row.missing = number, (), ()
    return row


def _ids_only(body: Body, columns: Sequence[Column], places: Mapping[str, int], books: Codebooks) -> list[Row]:
    rows = [_empty_row(number, columns) for number, _ in body]
    for book in (books.of(c) for c in columns if c.name in places and (c.identifies or c.kind is cells.Name)):
        for row, (_, written) in zip(rows, body, strict=True):
            cell = book.decoded(cell_at(written, places[book.column.name]))
            with suppress(Unfit):
                row[book.column.name] = None if isinstance(cell, Gap | Spoiled | None) else cells.identifier(cell)
    return rows
