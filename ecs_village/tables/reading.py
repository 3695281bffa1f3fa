"""The one reader of users' tables. A model says which columns it wants, and gets typed rows or every problem."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import attrs

from ecs_village.decoding import FALLBACK
from ecs_village.errors import TableError, suggest
from ecs_village.tables import cells
from ecs_village.tables.cells import Id, as_text, fold
from ecs_village.tables.grids import MAX_ROWS, TITLE_ROWS, Grid, read_grid
from ecs_village.tables.numbers import Notation, bare
from ecs_village.tables.sources import InputTable
from ecs_village.values import Range, Unfit, scalar, show

_MOST_SHOWN = 200
_SUMS = frozenset(map(fold, ("total", "totals", "grand total", "subtotal", "sum", "mean", "average", "जम्मा", "कुल")))
_TOTAL = re.compile(r"\b(sub)?totals?\b|जम्मा")


@attrs.frozen
class Column:
    name: str
    kind: Any = float
    """int, float, str, dt.date, Id, or a mapping from the words that are allowed to their meanings."""
    required: bool = False
    """Whether it must be there, with no blank."""
    low: float | None = None
    high: float | None = None
    unique: bool = False
    symbols: Collection[str] = ()
    """What may stand beside a number, such as its currency."""


class Row(dict[str, Any]):
    """Values by column. One that is left out, blank or unfit is None."""

    __slots__ = ("number", "unfit")
    number: int
    unfit: tuple[str, ...]


@attrs.define
class Sheet:
    """A table as read. The model adds its own problems with `refuse`, and then calls `raise_problems`."""

    name: str
    headings: dict[str, str] = attrs.Factory(dict)
    """The table's own heading for each of the model's columns that it has."""
    rows: list[Row] = attrs.Factory(list)
    notes: list[str] = attrs.Factory(list)
    problems: list[tuple[int, str]] = attrs.Factory(list)
    whole: bool = False
    """Whether its rows could be read at all. If not, checks against it would only repeat that problem."""

    def refuse(self, row: Row, column: str, cause: str) -> None:
        place = f'{self.name}, row {row.number}, column "{self.headings.get(column, column)}"'
        self.problems.append((row.number, f"{place}: {cause}" + ("" if cause[-1] in ".?" else ".")))

    def blanks(self, column: str) -> int:
        return sum(row[column] is None for row in self.rows)

    def drawn(self, columns: Iterable[str], *others: str) -> list[str]:
        """A note on the blanks in some columns that a model draws, if there are any."""
        drawn = [f"{name} ({self.some_rows(blanks)})" for name in columns if (blanks := self.blanks(name))] + [*others]
        return [f"{self.name}: left out or blank, and so drawn: {', '.join(drawn)}."] if drawn else []

    def some_rows(self, number: int) -> str:
        return "all rows" if number == len(self.rows) else f"{number:,} of {len(self.rows):,} rows"


def read_table(table: InputTable, what: str, columns: Sequence[Column], most_rows: int = MAX_ROWS) -> Sheet:
    """`what` names the rows, such as "households", and is the sheet to take from a workbook that has several."""
    try:
        wanted = _wanted_headings(table, columns)
        grid = read_grid(table, what, lambda row: len(wanted.keys() & {fold(as_text(cell)) for cell in row}), most_rows)
        return _read(table, grid, wanted, columns, what, most_rows)
    except TableError as error:
        return Sheet(table.name, problems=[(0, str(error))])


def raise_problems(*sheets: Sheet | None) -> None:
    problems = [text for sheet in sheets if sheet for _, text in sorted(sheet.problems, key=lambda pair: pair[0])]
    if len(problems) == 1:
        raise TableError(problems[0])
    if problems:
        more = [f"... and {len(problems) - _MOST_SHOWN:,} more."] if len(problems) > _MOST_SHOWN else []
        raise TableError("\n  ".join([f"{len(problems):,} problems:", *problems[:_MOST_SHOWN], *more]))


def _wanted_headings(table: InputTable, columns: Sequence[Column]) -> dict[str, str]:
    """Our column for each folded heading."""
    names = {fold(column.name): column.name for column in columns}
    mapped: dict[str, str] = {}
    for ours, theirs in table.columns.items():
        if fold(ours) not in names:
            turned = f"Write ours first: `{theirs}: {ours}`."
            advice = turned if fold(theirs) in names else suggest(ours, names.values())
            raise TableError(f'{table.name}: `columns` has "{ours}", which is not a column of ours. {advice}')
        if mapped.setdefault(fold(theirs), names[fold(ours)]) != names[fold(ours)]:
            raise TableError(f'{table.name}: `columns` takes "{theirs}" for two of our columns.')
    return {key: name for key, name in names.items() if name not in mapped.values()} | mapped


def _read(
    table: InputTable, grid: Grid, wanted: Mapping[str, str], columns: Sequence[Column], what: str, most_rows: int
) -> Sheet:
    filled = [(n, row) for n, row in enumerate(grid.rows, grid.first_row) if any(map(_is_filled, row))]
    if not filled:
        raise TableError(f"{grid.name}: is empty.")
    top = max(range(len(filled[:TITLE_ROWS])), key=lambda index: _likeness(filled[index][1], wanted))
    (number, header), body = filled[top], filled[top + 1 :]
    if len(body) > most_rows:
        raise TableError(f"{grid.name}: has {len(body):,} {what}, and the limit is {most_rows:,}.")
    sheet = Sheet(grid.name)
    headings = [" ".join(as_text(cell).split()) if _is_filled(cell) else "" for cell in header]
    places = _find_columns(sheet, table, headings, number, wanted, columns)
    if not sheet.problems and not body:
        sheet.problems.append((0, f"{grid.name}: has headings, but no {what} under them."))
    if sheet.problems:
        return sheet
    sheet.whole = True
    amounts = [places[c.name] for c in columns if c.name in places and c.kind in (int, float)]
    body = _without_broken_rows(sheet, body, len(header), amounts, grid.delimiter)
    for number, _ in body:
        sheet.rows.append(row := Row.fromkeys(column.name for column in columns))  # type: ignore[arg-type]
        row.number, row.unfit = number, ()  # type: ignore[attr-defined]
    raw = {name: [cells.tidy(row[at]) if at < len(row) else None for _, row in body] for name, at in places.items()}
    present = [column for column in columns if column.name in raw]
    numeric = {c.name: [bare(cell, c.symbols) for cell in raw[c.name]] for c in present if c.kind in (int, float)}
    notation = Notation(numeric, grid.delimiter, table.decimal)
    for column in present:
        _fill(sheet, column, numeric.get(column.name) or raw[column.name], notation, table)
    _note_ignored(sheet, headings, places, body, [column.name for column in columns if column.name not in raw])
    if grid.guessed_encoding:
        _note_encoding(sheet, (cell for column in raw.values() for cell in column))
    return sheet


def _is_filled(cell: Any) -> bool:
    return bool(cell.strip()) if isinstance(cell, str) else cell is not None


def _likeness(row: Sequence[Any], wanted: Mapping[str, str]) -> tuple[int, int]:
    texts = [fold(cell) for cell in row if isinstance(cell, str) and cell.strip()]
    return len(wanted.keys() & texts), len(texts)


def _find_columns(
    sheet: Sheet,
    table: InputTable,
    headings: list[str],
    number: int,
    wanted: Mapping[str, str],
    columns: Sequence[Column],
) -> dict[str, int]:
    places: dict[str, int] = {}
    where = f"{sheet.name}, row {number}" if number else sheet.name
    for index, heading in enumerate(headings):
        if (name := wanted.get(fold(heading))) is None:
            continue
        if places.setdefault(name, index) != index:
            cause = f'columns {places[name] + 1} and {index + 1} are both "{heading}". Keep one.'
            sheet.problems.append((0, f"{where}: {cause}"))
        sheet.headings[name] = heading
    others = [heading for heading in headings if heading and fold(heading) not in wanted]
    mapped = {fold(ours): theirs for ours, theirs in table.columns.items()}
    for column in columns:
        if column.name in places:
            if column.kind is dt.date and cells.names_sambat(heading := sheet.headings[column.name]):
                sheet.problems.append((0, f'{where}, column "{heading}": {cells.BIKRAM_SAMBAT}'))
        elif theirs := mapped.get(fold(column.name)):
            cause = f'there is no heading "{theirs}", which `columns` gives for {column.name}.'
            sheet.problems.append((0, f"{where}: {cause} {suggest(theirs, others)}"))
        elif column.required:
            example = (get_close_matches(column.name, others, n=1) or ["your heading"])[0]
            cause = f'there is no column "{column.name}" among {show(", ".join(filter(None, headings)))}.'
            advice = f'Rename one, or give the table `columns: {{{column.name}: "{example}"}}`.'
            sheet.problems.append((0, f"{where}: {cause} {advice}"))
    return places


def _without_broken_rows(
    sheet: Sheet, body: list[tuple[int, Sequence[Any]]], width: int, amounts: list[int], delimiter: str | None
) -> list[tuple[int, Sequence[Any]]]:
    """A comma in a number shifts the cells after it, even if only a blank is pushed off the end."""
    usual = max(width, Counter(len(row) for _, row in body).most_common(1)[0][0])
    notes = _notes(body) if len(sheet.headings) > 1 else {}
    kept: list[tuple[int, Sequence[Any]]] = []
    for number, row in body:
        if len(row) > usual or any(map(_is_filled, row[width:])):
            cause = f'has {len(row)} cells, under {width} headings. Put a value that has "{delimiter}" in it in quotes.'
        elif delimiter == "," and "000" in row and (split := _split_number(row, amounts)):
            cause = f"{split} is read as more than one cell. If it is one number, put it in quotes. If not, write 0."
        elif number in notes:
            cause = f"{show(notes[number])} looks like a note. Move it above the headings, or fill in more of its row."
        else:
            kept.append((number, row))
            continue
        sheet.problems.append((number, f"{sheet.name}, row {number}: {cause}"))
    return kept


def _split_number(row: Sequence[str], amounts: list[int]) -> str | None:
    found = (re.match(r"[1-9]\d{0,2}(,\d\d)?,000(?=,|$)", ",".join(row[at : at + 3])) for at in amounts)
    return next((number[0] for number in found if number), None)


def _notes(body: list[tuple[int, Sequence[Any]]]) -> dict[int, str]:
    """By row number, the cells that are alone on their row and are unlike an id whose other cells are blank."""
    alone: dict[int, str] = {}
    spaced_ids = False
    for number, row in body:
        first, *others = filter(_is_filled, row)
        if others:
            spaced_ids = spaced_ids or " " in as_text(first).strip()
        else:
            alone[number] = as_text(first).strip()
    numbers = {number for number, _ in body}
    is_usual = spaced_ids or len(alone) == len(body)
    return {
        number: text
        for number, text in alone.items()
        if not any(map(str.isalnum, text))
        or (" " in text and (not is_usual or text[0] in "#*" or ": " in text))
        or (" " in text and number - 1 not in numbers and number != body[0][0])
    }


def _fill(sheet: Sheet, column: Column, values: list[Any], notation: Notation, table: InputTable) -> None:
    name, limits = column.name, Range(column.low, column.high)
    first_rows: dict[Any, int] = {}
    known: dict[str, Any] = {}
    for row, cell in zip(sheet.rows, values, strict=True):
        try:
            if cell is None or (cells.is_dash(cell) and column.kind not in (int, float)):
                if column.required:
                    raise Unfit("is blank")
                continue
            if not isinstance(cell, str):
                value = _value(cell, column, limits, notation, table)
            elif (value := known.get(cell)) is None:
                value = known[cell] = _value(cell, column, limits, notation, table)
            if column.unique:
                key = value.key if isinstance(value, Id) else value
                if isinstance(value, Id) and not key[0].isdigit() and (_TOTAL.search(key) or fold(key) in _SUMS):
                    raise Unfit(f"is {show(value.text)}, so this row looks like a sum of the others. Remove it")
                if first_rows.setdefault(key, row.number) != row.number:
                    raise Unfit(f"{show(as_text(cell))} is repeated: it is also on row {first_rows[key]}")
            row[name] = value
        except Unfit as cause:
            row.unfit += (name,)
            sheet.refuse(row, name, str(cause))


def _value(cell: Any, column: Column, limits: Range, notation: Notation, table: InputTable) -> Any:
    if column.kind in (int, float):
        return scalar(column.kind, notation.read(cell, column.name), limits)
    if column.kind is Id:
        return cells.identifier(cell)
    if column.kind is dt.date:
        return cells.date(cell, table.dates)
    return as_text(cell) if column.kind is str else cells.choice(cell, column.kind)


def _note_ignored(
    sheet: Sheet, headings: list[str], places: dict[str, int], body: list[tuple[int, Sequence[Any]]], absent: list[str]
) -> None:
    ignored = []
    for index, heading in enumerate(headings):
        if heading and index not in places.values():
            words = re.findall(r"[a-z]+", heading.lower())
            near = get_close_matches(heading.lower(), absent, n=1)
            near = near or [name for name in absent if fold(heading) in fold(name) or name in words]
            ignored.append(f'"{heading}"' + (f" (is it {near[0]}?)" if near else ""))
        elif not heading and any(_is_filled(row[index]) for _, row in body if index < len(row)):
            ignored.append(f"column {index + 1}, which has no heading")
    if ignored:
        sheet.notes.append(f"{sheet.name}: ignored {', '.join(ignored)}.")


def _note_encoding(sheet: Sheet, used: Iterable[Any]) -> None:
    if example := next((cell for cell in used if isinstance(cell, str) and not cell.isascii()), None):
        sheet.notes.append(
            f"{sheet.name}: not Unicode, so read as {FALLBACK}: {show(example)}. If that is wrong, give the table an "
            "`encoding`, such as windows-1251."
        )
