"""Convert the cells of a table into typed values, and fill the sheet's rows with them."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from math import fsum
from typing import Any

import attrs

from ecs_village.files.tables import cells, compounds, doubts
from ecs_village.files.tables.cells import Id, Joined, Labelled, Spoiled, as_text, code_key, fold
from ecs_village.files.tables.codebook import Codebook, Codebooks, Gap
from ecs_village.files.tables.compounds import Terms
from ecs_village.files.tables.grids import Grid
from ecs_village.files.tables.measures import Measure
from ecs_village.files.tables.numbers import Notation, bare
from ecs_village.files.tables.sheets import Column, Row, Sheet
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.tables.weights import Weigher
from ecs_village.files.units import Unit, convert, unit_called
from ecs_village.files.values import Range, Unfit, scalar, show

_SUMS = frozenset(map(fold, ("total", "totals", "grand total", "subtotal", "sum", "mean", "average", "जम्मा", "कुल")))
_TOTAL = re.compile(r"\b(sub)?totals?\b|जम्मा")


@attrs.define
class Filler:
    """Converts the raw cells of a user's table to numbers, ids, dates and so on, and stores them in a `Sheet`'s rows.

    The user's codes are applied, and amounts are converted to the model's units.
    """

    sheet: Sheet
    table: InputTable
    grid: Grid
    books: Codebooks
    raw: Mapping[str, list[Any]]
    """The cells as the file has them, keyed by the model's name for each column."""
    measures: Mapping[str, Measure]
    unit_cells: Mapping[str, list[Any]]
    """The cells of each column of units, by its heading."""
    weigher: Weigher

    def fill(self, columns: Sequence[Column]) -> None:
        """Read the cells of the given columns, and store the converted values in the rows of `self.sheet`.

        Errors and notes for the user are recorded there too, and are not raised.
        """
        books = [self.books.of(column, is_there=column.name in self.raw) for column in columns]
        decoded = {book.column.name: self._decoded(book, self.raw.get(book.column.name)) for book in books}
        numeric = [column for column in columns if column.kind in (int, float)]
        row_units = {column.name: self._row_units(self.measures[column.name]) for column in numeric if column.measure}
        terms = {name: self._split(name, decoded[name], own) for name, own in row_units.items()}
        texts: dict[str, list[Any]] = {}
        for column in numeric:
            if column.is_weighed:
                decoded[column.name] = self.weigher.split(column, decoded[column.name], self.books)
            decoded[column.name] = [bare(cell, column.symbols) for cell in decoded[column.name]]
            parts = [bare(number, ()) for own in terms.get(column.name, {}).values() for number, _ in own]
            if column.summed:
                parts += [part for cell in decoded[column.name] for part in _summands(cell, column)]
            texts[column.name] = decoded[column.name] + parts
        # A tentative column may mean something else, so it does not affect how the others' numbers are read.
        sure = {name: own for name, own in texts.items() if name not in self.sheet.tentative}
        notation, amounts = self._notation(sure), {}
        for book in books:
            column, name = book.column, book.column.name
            if column in numeric:
                own_notation = notation if name in sure else self._notation({name: texts[name]})
                if column.measure:
                    self._add_up(column, terms[name], decoded[name], row_units[name], own_notation)
                self._fill_column(book, decoded[name], own_notation)
                if name in sure and name in self.raw:
                    amounts[name] = [row[name] for row in self.sheet.rows if row[name] is not None]
                if column.measure:
                    self._convert(column, row_units[name])
                elif column.is_weighed:
                    self.weigher.convert(column)
                    if name in self.raw and name not in self.books.units:
                        doubts.note_scale(self.sheet, column, self.grid.titles)
                elif name in self.books.units:
                    self._scale(column, self.books.units[name])
                elif name in self.raw:
                    doubts.note_scale(self.sheet, column, self.grid.titles)
                    doubts.refuse_other_unit(self.sheet, column, self.grid.titles)
            else:
                self._fill_column(book, decoded[name], notation)
            if column.unique or column.identifies:
                self._check_ids(column)
            if column.identifies and column.required:
                doubts.note_spellings(self.sheet, column)
            self._check_codebook(book, decoded[name])
        doubts.note_codes(self.sheet, amounts)

    def _row_units(self, measure: Measure) -> list[Unit | Unfit]:
        """Return the unit of each row in a column of areas or yields.

        `measure` gives either one unit for all the rows, or the heading of a column that names each row's unit. If a
        row's unit cannot be determined, the list holds an `Unfit` error for that row. The error is not raised.
        """
        if not measure.by_row:
            return [measure.unit] * len(self.sheet.rows)
        written = self._decoded(self.books.of(Column(measure.by_row, str)), self.unit_cells[measure.by_row])
        return [_unit_in(cell, measure) for cell in written]

    def _split(self, name: str, decoded: list[Any], row_units: list[Unit | Unfit]) -> dict[int, Terms]:
        """Split each cell such as "2 ropani 4 aana" into pairs of a number and a unit, and return them by row index.

        `decoded` holds the cells of the column `name`, and `row_units` holds each row's unit. Plain numbers are
        skipped. A cell that cannot be split is marked as unusable (`Spoiled`) in `decoded`.
        """
        found = {}
        for index, (cell, unit) in enumerate(zip(decoded, row_units, strict=True)):
            try:
                if isinstance(cell, Gap | Spoiled | None):
                    continue
                if terms := compounds.split(cell, unit if isinstance(unit, Unit) else None, self.measures[name]):
                    found[index] = terms
            except Unfit as cause:
                decoded[index] = Spoiled(as_text(cell), str(cause))
        return found

    def _add_up(
        self, column: Column, terms: Mapping[int, Terms], decoded: list[Any], units: list[Unit | Unfit], marks: Notation
    ) -> None:
        """Replace each area that is written in parts by one number, so that "2 ropani 4 aana" becomes 2.25 ropani.

        The lists `decoded` (the column's cells) and `units` (each row's unit) are changed in place. `terms` holds the
        parts of each such area by row index, and `marks` parses their numbers. An area whose parts are invalid is
        marked as `Spoiled` (unusable).
        """
        is_found = self.measures[column.name].is_found
        for index, own in terms.items():
            try:
                unit_called(own[0][1].name, self.measures[column.name].unit.dimension)
                decoded[index] = compounds.add_up(own, marks, column.name, own[0][1], is_checked=is_found)
                units[index] = own[0][1]
            except Unfit as cause:
                decoded[index] = Spoiled(as_text(decoded[index]), str(cause))

    def _check_codebook(self, book: Codebook, decoded: list[Any]) -> None:
        """Check one column for two likely mistakes in the user's settings for blank cells and "no answer" codes.

        The first mistake is to give a `blank` value for a column that the table lacks. Every row then gets that value,
        so the user gets a note.

        The second is to list a code such as 99 under `missing` for all columns, when someone's id is 99. A 99 in a
        column such as `mother` is then ambiguous, so the user gets an error.

        This method has one other job. Stata and SPSS files store names, such as those of villages, as numbers with
        labels. The name for each number is saved in `sheet.labelled`.
        """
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

    def _decoded(self, book: Codebook, written: list[Any] | None) -> list[Any]:
        """Return the cells of a column (`written`) with the user's `codes`, `missing` and `blank` settings applied.

        `written` is None if the table lacks the column, and every cell then counts as blank.
        """
        known: dict[str, Any] = {}
        return [
            (known[cell] if cell in known else known.setdefault(cell, book.decoded(cell)))
            if isinstance(cell, str)
            else book.decoded(cell)
            for cell in written or [None] * len(self.sheet.rows)
        ]

    def _fill_column(self, book: Codebook, decoded: list[Any], notation: Notation) -> None:
        """Store one column's typed value in each row, and record a problem for each cell that cannot be read."""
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
                    raise Unfit(
                        "is blank"
                        if value is None
                        else "is marked as unknown, but every row needs a value here. Fill it in, or remove the row"
                    )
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
        """Convert one cell, to which the user's codes have been applied, to its column's type, or raise `Unfit`."""
        column = book.column
        if column.summed and isinstance(cell, Joined):
            amounts = [self._value(part, book, notation) for part in _summands(cell, column)]
            return Gap.MISSING if Gap.MISSING in amounts else fsum(amounts)
        if column.kind in (int, float):
            number = notation.read(cell, column.name)
            if isinstance(cell, str) and book.missing and code_key(number) in book.missing - book.codes.keys():
                return Gap.MISSING  # as in "99,999"
            is_converted = column.measure is not None or column.is_weighed or column.name in self.books.units
            return scalar(column.kind, number, Range(column.low, None if is_converted else column.high))
        if column.kind in (Id, cells.Name):
            return cells.identifier(cell)
        if column.kind is dt.date:
            return cells.date(cell, self.table.dates)
        if column.kind is cells.Month:
            return cells.month(cell, self.table.dates)
        if column.kind is str:
            return as_text(cell)
        return column.meaning_of(cell)

    def _refuse(self, row: Row, book: Codebook, written: Any, cell: Any, cause: str) -> None:
        """Record an error for a cell, and suggest the table's `codes` or `missing` setting if one could fix the error.

        `written` is the cell as the file has it, and `cell` is its value after the user's codes. `cause` says what is
        wrong.
        """
        name = book.column.name
        takes_codes = book.column.takes_words or book.column.kind is cells.Month
        is_code = takes_codes and not isinstance(cell, Spoiled | Gap | None)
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

    def _convert(self, column: Column, row_units: list[Unit | Unfit]) -> None:
        """Convert each row's area or yield from its unit in `row_units` to the model's unit, in place.

        An error is recorded for an amount that has no known unit, or that is out of range once converted.
        """
        assert column.measure is not None
        name, limits = column.name, Range(column.low, column.high)
        for row, unit in zip(self.sheet.rows, row_units, strict=True):
            if not row[name]:
                continue
            if isinstance(unit, Unfit):
                row[name], row.unfit = None, (*row.unfit, name)
                self.sheet.refuse(row, self.measures[name].by_row, str(unit), is_code=True)
                continue
            given, row[name] = row[name], convert(row[name], unit, column.measure)
            if row[name] not in limits:
                advice = "If it is in another unit, say so with `units`."
                if doubts.looks_like_a_code(given):
                    advice += " If it is a code, list it under `missing`."
                row[name], row.unfit = None, (*row.unfit, name)
                self.sheet.refuse(
                    row, name, f"must be {limits} {column.measure}, not {as_text(given)} {unit}. {advice}"
                )

    def _scale(self, column: Column, factor: float) -> None:
        """Multiply a column by the `factor` that the user gave under `units`. A result out of range is an error."""
        name, limits = column.name, Range(column.low, column.high)
        for row in (row for row in self.sheet.rows if row[name]):
            row[name] = float(f"{row[name] * factor:.15g}")  # so that a twelfth of 120 is 10
            if row[name] not in limits:
                self.sheet.refuse(row, name, f"must be {limits}, but is {as_text(row[name])} after applying `units`.")
                row[name], row.unfit = None, (*row.unfit, name)

    def _check_ids(self, column: Column) -> None:
        """Record an error for each row whose id is a word such as "Total", since that row is a sum of the others.

        In a column that must be unique, a repeated value is an error too.
        """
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


def _summands(cell: Any, column: Column) -> list[Any]:
    """Return the non-blank parts of an amount that is spread over several columns."""
    return [bare(part, column.symbols) for part in cell.parts if part is not None] if isinstance(cell, Joined) else []


def _unit_in(cell: Any, measure: Measure) -> Unit | Unfit:
    """Return the unit that a cell such as "ha" names, for a table that has a separate column of units.

    A blank cell may take its unit from the heading of the column of amounts, such as "Land (ha)". That happens only if
    `measure.fills_blanks` is true.

    If there is no usable unit, the result is an `Unfit` error that says why. The error is returned, and not raised.
    """
    heading = measure.by_row
    if isinstance(cell, Spoiled):
        return Unfit(cell.cause)
    if cell is None and measure.fills_blanks:
        return measure.unit
    if cell is None or isinstance(cell, Gap):
        return Unfit(f"gives no unit for this row. For a blank, give the table `blank: {{{heading}: ...}}`")
    try:
        return unit_called(as_text(cell), measure.unit.dimension)
    except Unfit as cause:
        advice = f"Say what it means, as in `codes: {{{heading}: {{{as_text(cell)[:60]}: ...}}}}`"
        return Unfit(f"{cause} {advice}, or leave such rows out with `where`")
