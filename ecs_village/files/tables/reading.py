"""Read a user's table. A model says which columns it wants, and gets typed rows or a list of every problem."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from ecs_village.errors import TableError
from ecs_village.files.tables import cells, doubts
from ecs_village.files.tables.cells import Joined, Spoiled, as_text, code_key, is_filled
from ecs_village.files.tables.codebook import Codebook, Codebooks, Gap, stated_units
from ecs_village.files.tables.filling import Filler
from ecs_village.files.tables.formats import read_grid
from ecs_village.files.tables.grids import MAX_ROWS, Grid
from ecs_village.files.tables.headings import Body, Wanted, check_columns, find_columns, note_ignored, split_headings
from ecs_village.files.tables.measures import Measurer
from ecs_village.files.tables.places import Unread
from ecs_village.files.tables.rows import cell_at, place_of, select, without_broken_rows
from ecs_village.files.tables.sheets import Column, Row, Sheet, raise_problems
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.tables.weights import Weigher
from ecs_village.files.values import Unfit

__all__ = ["Column", "Row", "Sheet", "raise_problems", "read_table"]


def read_table(table: InputTable, what: str, columns: Sequence[Column], most_rows: int = MAX_ROWS) -> Sheet:
    """Read a user's table into typed rows, applying the user's settings for its columns, codes and units.

    Problems in the table are not raised here. They are recorded on the sheet, so that the model can add its own checks
    and then report them all at once with `raise_problems`.

    Args:
        table: The file and its settings, as a parameter of the type `InputTable` holds them.
        what: A plural noun for the rows, such as "households". It is used in messages, and a workbook's sheet of this
            name is preferred.
        columns: The columns that the model reads.
        most_rows: The largest number of rows to accept.

    Returns:
        A `Sheet` with the rows, the problems and the notes for the user.

    Example:
        Call `sheet = read_table(table, "wells", [Column("depth", low=0)])` and then `raise_problems(sheet)`. Each `row`
            in `sheet.rows` then has `row["depth"]`.
    """
    try:
        wanted = Wanted(table, columns)
        stated = stated_units(table, wanted)
        return _read(table, read_grid(table, what, wanted.score, most_rows), wanted, stated, what, most_rows)
    except TableError as error:
        return Sheet(table.name, problems=[(0, str(error))])


def _read(table: InputTable, grid: Grid, wanted: Wanted, stated: Mapping[str, Any], what: str, most_rows: int) -> Sheet:
    """Build a `Sheet` of typed rows from a file's raw cells, by matching headings, filtering rows and reading values.

    `wanted` has the headings to look for, and `stated` is the user's `units` setting. `what` is a plural noun for the
    rows, for messages.
    """
    columns, (number, headings, body) = wanted.columns, split_headings(table, grid, wanted)
    # A key may name the heading of a column of units, and which columns those are is not known yet.
    books = Codebooks(table, wanted, headings)
    sheet = Sheet(grid.name, remarks=list(grid.notes), listed=wanted.listed)
    sheet.tentative = {column.name for column in columns if column.tentative} - books.named
    places = find_columns(sheet, headings, number, wanted)
    check_columns(sheet, headings, number, wanted, list(books.blank))
    if not sheet.problems and not body:
        sheet.problems.append((0, f"{grid.name}: has headings, but no {what} under them."))
    if sheet.problems:
        return sheet
    amounts = [places[c.name] for c in columns if c.name in places and c.kind in (int, float) and not c.tentative]
    body = without_broken_rows(sheet, body, len(headings), amounts, grid.delimiter)
    body, left_out = select(sheet, headings, body, table.where)
    if len(body) > most_rows:
        raise TableError(
            f"{grid.name}: has {len(body):,} {what}, and the limit is {most_rows:,}. Keep fewer rows, as with `where`. "
            "For example, the table's setting `where: {ward: 1}` keeps only the rows of ward 1."
        )
    for book in (books.of(column) for column in columns if column.droppable and column.name in places):
        at, kept = places[book.column.name], [c for c in columns if c.name in places and c.kind in (int, float)]
        is_null = {
            number: _records_nothing(book, cell_at(row, at), [cell_at(row, places[c.name]) for c in kept])
            for number, row in body
        }
        left_out += [pair for pair in body if is_null[pair[0]]]
        body = [pair for pair in body if not is_null[pair[0]]]

    parts = {name: [place_of(sheet, headings, one, "columns") for one in own] for name, own in wanted.parts.items()}
    title = " ".join(as_text(cell) for row in grid.rows[: number - grid.first_row] for cell in row if is_filled(cell))
    weigher = Weigher(sheet, table, grid.titles, headings, body, places, wanted)
    weigher.decide(stated)
    measures = Measurer(sheet, grid, headings, title, body, places, parts, wanted, weigher.unit_headings).measures(
        stated
    )
    by_row = [measure.by_row for measure in measures.values() if measure.by_row] + weigher.unit_headings
    books = Codebooks(table, wanted, by_row)
    books.check(sheet)
    if sheet.problems:
        return sheet

    def cells_of(rows: Body, name: str) -> list[Any]:
        if name in parts:
            return [Joined(tuple(cell_at(row, place) for place in parts[name])) for _, row in rows]
        return [cell_at(row, places[name]) for _, row in rows]

    sheet.whole, sheet.rows = True, [_empty_row(number, columns) for number, _ in body]
    ids = [c for c in columns if c.name in places and (c.identifies or c.kind is cells.Name)]
    sheet.left_out = [_empty_row(number, columns) for number, _ in left_out]
    for column in ids:
        _fill_ids(sheet.left_out, books.of(column), cells_of(left_out, column.name))
    raw = {name: cells_of(body, name) for name in places}
    unit_cells = {heading: [cell_at(row, headings.index(heading)) for _, row in body] for heading in by_row}
    filler = Filler(sheet, table, grid, books, raw, measures, unit_cells, weigher)
    filler.fill([column for column in columns if column.name in raw or column.name in books.blank])
    _leave_out_incomplete_rows(sheet, columns)
    doubts.note_excess(sheet, columns)
    used = {*places.values(), *map(headings.index, by_row), *(place for own in parts.values() for place in own)}
    selecting = {place_of(sheet, headings, heading, "where") for heading in table.where}
    note_ignored(sheet, headings, used | selecting, body, [column.name for column in columns if column.name not in raw])
    unread = {at: heading for at, heading in enumerate(headings) if heading and at not in used}
    sheet.unread = Unread(unread, grid.titles, dict(body))
    if grid.guessed_encoding:
        doubts.note_encoding(sheet, ((number, cell_at(row, at)) for number, row in body for at in sorted(used)))
    return sheet


def _leave_out_incomplete_rows(sheet: Sheet, columns: Sequence[Column]) -> None:
    """Remove the rows that have no value in a column which the model marks as `essential`, with a note."""
    for name in (column.name for column in columns if column.essential):
        rows = [row for row in sheet.rows if row[name] is None and name not in row.unfit]
        sheet.remark(rows, f'left out, because "{sheet.headings.get(name, name)}" is blank or not known.')
        if rows and len(rows) == len(sheet.rows):
            sheet.problems.append((0, f'{sheet.name}: no row has a value under "{sheet.headings.get(name, name)}".'))
        sheet.leave_out(rows)


def _records_nothing(book: Codebook, kind: Any, amounts: list[Any]) -> bool:
    """Return whether to skip a row in a survey's table of animals or crops, because it lists nothing to simulate.

    `kind` is the cell that names the animal or crop, and `amounts` are the row's numbers.

    A survey may give a household with no animals a row such as "none, 0". A row is therefore skipped if its name is
    "none" or blank, and all its amounts are zero or blank. A row is also skipped if the user's `codes` setting maps its
    name to null, which means "ignore this animal or crop".

    If the model marks the column of names as `essential`, a row with a blank name is not skipped here. It is removed
    later, so that the user gets a note about it.
    """
    kind = book.decoded(kind)
    is_none = not book.column.essential if kind is None else code_key(kind) == "none"
    return kind is Gap.NULL or (is_none and all(code_key(cells.tidy(cell)) in ("", "0") for cell in amounts))


def _empty_row(number: int, columns: Sequence[Column]) -> Row:
    row = Row((column.name, None) for column in columns)
    row.number, row.unfit, row.missing = number, (), ()
    return row


def _fill_ids(rows: Sequence[Row], book: Codebook, written: Sequence[Any]) -> None:
    """Read the ids of the `rows` that the user's filter excluded from a survey's table, and store them in those rows.

    The ids are needed to exclude the same households from the survey's other tables. `written` holds each row's id as
    the file has it. Unreadable ids are skipped.
    """
    for row, cell in zip(rows, map(book.decoded, written), strict=True):
        with suppress(Unfit):
            row[book.column.name] = None if isinstance(cell, Gap | Spoiled | None) else cells.identifier(cell)
