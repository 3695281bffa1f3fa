"""Turning the cells of a table into the typed values of its rows."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from ecs_village.files.tables import areas, cells, doubts
from ecs_village.files.tables.areas import Area
from ecs_village.files.tables.cells import Id, Labelled, Spoiled, as_text, code_key, fold
from ecs_village.files.tables.codebook import Codebook, Codebooks, Gap
from ecs_village.files.tables.grids import Grid
from ecs_village.files.tables.numbers import Notation, bare
from ecs_village.files.tables.sheets import Column, Row, Sheet
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.values import Range, Unfit, scalar, show

_SUMS = frozenset(map(fold, ("total", "totals", "grand total", "subtotal", "sum", "mean", "average", "जम्मा", "कुल")))
_TOTAL = re.compile(r"\b(sub)?totals?\b|जम्मा")


@attrs.define
class Filler:
    sheet: Sheet
    table: InputTable
    grid: Grid
    books: Codebooks
    raw: Mapping[str, list[Any]]

    def fill(self, columns: Sequence[Column]) -> None:
        books = [self.books.of(column, is_there=column.name in self.raw) for column in columns]
        decoded = {book.column.name: self._decoded(book) for book in books}
        units = doubts.units_of(self.sheet, columns, self.books.units, self.grid.titles)
        own_units: dict[str, list[Area | None]] = {}
        numeric = [column for column in columns if column.kind in (int, float)]
        for column in numeric:
            found = decoded[column.name]
            if column.area:
                pairs = [areas.split_unit(cell) if _has_letters(cell) else (cell, None) for cell in found]
                found, own_units[column.name] = [cell for cell, _ in pairs], [unit for _, unit in pairs]
            decoded[column.name] = [bare(cell, column.symbols) for cell in found]
        # A column that may not be ours has no say in how the others are read.
        sure = {column.name: decoded[column.name] for column in numeric if column.name not in self.sheet.tentative}
        notation, amounts = self._notation(sure), {}
        for book in books:
            column, name = book.column, book.column.name
            if column in numeric:
                self._fill(book, decoded[name], notation if name in sure else self._notation({name: decoded[name]}))
                if name in sure and name in self.raw:
                    amounts[name] = [row[name] for row in self.sheet.rows if row[name] is not None]
                if column.area:
                    self._convert(column, units.get(name, column.area), own_units[name])
                elif name in self.books.units:
                    self._scale(column, self.books.units[name])
                elif name in self.raw:
                    doubts.note_scale(self.sheet, column, self.grid.titles)
            else:
                self._fill(book, decoded[name], notation)
            if column.unique or column.identifies:
                self._check_ids(column)
            self._check_codebook(book, decoded[name])
        doubts.note_codes(self.sheet, amounts)

    def _check_codebook(self, book: Codebook, decoded: list[Any]) -> None:
        sheet, column, written = self.sheet, book.column, self.raw.get(book.column.name)
        if written is None and book.blank is not Gap.MISSING:
            sheet.remarks.append(f"{sheet.name}: has no column for {column.name}, so `blank` gives every row's.")
        if written and column.refers_to in self.raw:
            for code in sorted(self.books.doubtful_codes(column, written, self.raw[column.refers_to])):
                advice = "Give `missing` a list for each column, such as {age: [98, 99]}."
                cause = (
                    f'`missing` has {code} for every column, and in "{sheet.headings[column.name]}" it may be an id.'
                )
                sheet.problems.append((0, f"{sheet.name}: {cause} {advice}"))
        for cell, name in zip(written or (), decoded, strict=False) if column.kind is cells.Name else ():
            if isinstance(cell, Labelled) and isinstance(name, str):
                sheet.labelled[as_text(cell.value)] = name

    def _notation(self, columns: Mapping[str, list[Any]]) -> Notation:
        return Notation(columns, self.grid.delimiter, self.table.decimal)

    def _decoded(self, book: Codebook) -> list[Any]:
        known: dict[str, Any] = {}
        return [
            (known[cell] if cell in known else known.setdefault(cell, book.decoded(cell)))
            if isinstance(cell, str)
            else book.decoded(cell)
            for cell in self.raw.get(book.column.name) or [None] * len(self.sheet.rows)
        ]

    def _fill(self, book: Codebook, decoded: list[Any], notation: Notation) -> None:
        column, name, written = book.column, book.column.name, self.raw.get(book.column.name)
        known: dict[str, Any] = {}
        unexplained: dict[str, list[Row]] = {}
        for index, (row, cell) in enumerate(zip(self.sheet.rows, decoded, strict=True)):
            try:
                if isinstance(cell, Spoiled):
                    raise Unfit(cell.cause)
                if cell is None or isinstance(cell, Gap):
                    value = cell
                elif not isinstance(cell, str):
                    value = self._value(cell, book, notation)
                elif (value := known.get(cell)) is None:
                    value = known[cell] = self._value(cell, book, notation)
                if value is not None and not isinstance(value, Gap):
                    row[name] = value
                elif column.required and not column.may_lack:
                    raise Unfit("is blank" if value is None else "has no answer, and every row needs one")
                elif value is not None:
                    row.missing += (name,)
                    if value is Gap.UNEXPLAINED and written:
                        unexplained.setdefault(as_text(written[index]), []).append(row)
            except Unfit as cause:
                self._refuse(row, book, written[index] if written else None, cell, str(cause))
        for text, rows in unexplained.items():
            advice = "If that is right, list it under `missing`."
            self.sheet.remark(rows, f'column "{self.sheet.headings[name]}" is {show(text)}, taken as unknown. {advice}')

    def _value(self, cell: Any, book: Codebook, notation: Notation) -> Any:
        column = book.column
        if column.kind in (int, float):
            number = notation.read(cell, column.name)
            if isinstance(cell, str) and book.missing and code_key(number) in book.missing - book.codes.keys():
                return Gap.MISSING  # as in "99,999"
            return scalar(column.kind, number, Range(column.low, None if column.area else column.high))
        if column.kind in (Id, cells.Name):
            return cells.identifier(cell)
        if column.kind is dt.date:
            return cells.date(cell, self.table.dates)
        if column.kind is str:
            return as_text(cell)
        return column.meaning_of(cell)

    def _refuse(self, row: Row, book: Codebook, written: Any, cell: Any, cause: str) -> None:
        name = book.column.name
        is_code = book.column.takes_words and not isinstance(cell, Spoiled | Gap | None)
        cause += "" if cause[-1] in ".?" else "."
        if not book.codes.keys().isdisjoint(cells.code_keys(written)):
            cause = f"is {show(as_text(written))}, and the meaning that `codes` gives it {cause}"
        elif cell is not None and cell == book.blank and cells.tidy(written) is None:
            cause = f"is blank, and the meaning that `blank` gives it {cause}"
        elif is_code and name not in self.sheet.tentative:
            code = as_text(written.value if isinstance(written, Labelled) else cell)[:60]
            null = ", or null to leave it out" if book.column.droppable else ""
            cause += f" Say what it means{null}, as in `codes: {{{name}: {{{code}: ...}}}}`."
        elif doubts.looks_like_a_code(cell):
            cause += f" If it is a code for no answer, give the table `missing: {{{name}: [{as_text(cell)}]}}`."
        row.unfit += (name,)
        self.sheet.refuse(row, name, cause, is_code=is_code)

    def _convert(self, column: Column, unit: Any, own_units: list[Area | None]) -> None:
        """To the model's unit, from the cell's own, its row's or its column's."""
        assert column.area is not None
        name, heading = column.name, self.books.unit_headings[fold(unit["column"])] if isinstance(unit, Mapping) else ""
        by_row = self._decoded(self.books.of(Column(heading, str))) if heading else [unit] * len(own_units)
        for row, own, written in zip(self.sheet.rows, own_units, by_row, strict=True):
            if not row[name]:
                continue
            try:
                source = own or _unit_in(written, heading)
            except Unfit as cause:
                row[name], row.unfit = None, (*row.unfit, name)
                self.sheet.refuse(row, heading, str(cause), is_code=True)
                continue
            given, row[name] = row[name], areas.convert(row[name], source, column.area)
            if row[name] not in (limits := Range(column.low, column.high)):
                advice = "If it is in another unit, say so with `units`."
                advice += " If it is a code, list it under `missing`." * doubts.looks_like_a_code(given)
                row[name], row.unfit = None, (*row.unfit, name)
                self.sheet.refuse(row, name, f"must be {limits} {column.area}, not {as_text(given)} {source}. {advice}")

    def _scale(self, column: Column, factor: float) -> None:
        name, limits = column.name, Range(column.low, column.high)
        for row in (row for row in self.sheet.rows if row[name]):
            row[name] = float(f"{row[name] * factor:.15g}")  # so that a twelfth of 120 is 10
            if row[name] not in limits:
                self.sheet.refuse(row, name, f"must be {limits}, and its `units` make it {as_text(row[name])}.")
                row[name], row.unfit = None, (*row.unfit, name)

    def _check_ids(self, column: Column) -> None:
        first_rows: dict[Any, int] = {}
        for row in self.sheet.rows:
            if (value := row[column.name]) is None:
                continue
            key, text = value if isinstance(value, Id) else (value, value)
            if isinstance(value, Id) and not key[0].isdigit() and (_TOTAL.search(key) or fold(key) in _SUMS):
                cause = f"is {show(text)}, so this row looks like a sum of the others. Remove it"
            elif column.unique and first_rows.setdefault(key, row.number) != row.number:
                cause = f"{show(as_text(text))} is repeated: it is also on row {first_rows[key]}"
            else:
                continue
            row[column.name], row.unfit = None, (*row.unfit, column.name)
            self.sheet.refuse(row, column.name, cause)


def _has_letters(cell: Any) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell))


def _unit_in(cell: Any, heading: str) -> Area:
    if isinstance(cell, Area):
        return cell
    if isinstance(cell, Spoiled):
        raise Unfit(cell.cause)
    if cell is None or isinstance(cell, Gap):
        raise Unfit(f"gives no unit for this row's land. For a blank, give the table `blank: {{{heading}: ...}}`")
    try:
        return areas.unit_called(as_text(cell))
    except Unfit as cause:
        raise Unfit(f"{cause} Say what it means, as in `codes: {{{heading}: {{{as_text(cell)[:60]}: ...}}}}`") from None
