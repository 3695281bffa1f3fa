"""Convert a table's weights to kilograms, and its prices to prices per kilogram.

A unit that is written in the cell takes precedence, then the table's `units`, and then the heading or a column of
units. A local unit such as a bag is refused until the user gives its weight. If the harvest is not in kilograms, a
price is never assumed to be per kilogram.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from ecs_village.files import units
from ecs_village.files.tables import containers
from ecs_village.files.tables.cells import Labelled, Spoiled, as_text, code_keys, fold, is_filled, tidy
from ecs_village.files.tables.codebook import Codebook, Codebooks, Gap
from ecs_village.files.tables.containers import key_of, kilograms, own_unit, without_per
from ecs_village.files.tables.headings import Body, Wanted
from ecs_village.files.tables.rows import cell_at, place_of
from ecs_village.files.tables.sheets import Column, Row, Sheet
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.tables.weight_columns import weight_unit_columns
from ecs_village.files.units import Dimension
from ecs_village.files.values import Range, show


@attrs.frozen
class Weight:
    """The weight in kilograms of the unit in which an amount is given, such as 50 for a harvest in 50 kg bags.

    If the weight is not known, this holds the reason instead.
    """

    kg: float | None = None
    """The weight of one unit in kilograms, or None if that is not known."""
    fault: str = ""
    """The message with which the cell is refused if it holds an amount, or "" if there is no problem."""
    heading: str = ""
    """The heading of the column of units, if the problem lies in that column."""


@attrs.frozen
class Basis:
    """Says where to find the unit of a column of weights or prices.

    The unit may be the same in every row, or be named in a separate column such as "Unit". It may also be shared with
    another amount, as when sales are in the same unit as the harvest. If no field is set, the table gives no unit. A
    cell that names its own unit, such as "4 bags", overrides all of these.
    """

    name: str = ""
    """The name of one unit for the whole column."""
    by_row: str = ""
    """The heading under which each row has its unit."""
    follows: str = ""
    """The name of another of the model's columns, whose unit in the same row is used."""


@attrs.define
class Weigher:
    """Converts a table's weights to kilograms, and its prices to prices for a kilogram."""

    sheet: Sheet
    table: InputTable
    titles: Mapping[str, str]
    headings: list[str]
    body: Body
    places: Mapping[str, int]
    wanted: Wanted
    bases: dict[str, Basis] = attrs.Factory(dict)
    _weights: dict[str, list[Weight]] = attrs.Factory(dict)

    @property
    def unit_headings(self) -> list[str]:
        """The headings of the columns that give the units of weights and prices."""
        return [basis.by_row for basis in self.bases.values() if basis.by_row]

    def decide(self, stated: Mapping[str, Any]) -> None:
        """Decide where each column of weights or prices gets its unit, and store the answers in `self.bases`.

        `stated` is the user's `units` setting, by column. An ambiguous unit is recorded as an error on `self.sheet`.
        """
        columns = [column for column in self.wanted.columns if column.is_weighed and column.name in self.places]
        found = self._unit_columns(columns, stated)
        for column in columns:
            unit = stated.get(column.name)
            if isinstance(unit, Mapping):
                basis = Basis(by_row=self.headings[place_of(self.sheet, self.headings, unit["column"], "units")])
            elif isinstance(unit, float):
                basis = Basis(f"{1 / unit if column.per_kg else unit:.15f} kg")
            elif unit is None:
                basis = self._from_table(column, found.get(column.name, []))
            elif key_of(without_per(unit)) in containers.THE_HARVESTS and column.unit_of in self.bases:
                basis = Basis(follows=column.unit_of)
            else:
                basis = Basis(without_per(unit) if column.per_kg else unit)
            self.bases[column.name] = basis

    def _from_table(self, column: Column, unit_columns: list[str]) -> Basis:
        """Work out the unit of a column of weights or prices when the user's `units` setting does not give it.

        The unit comes from the column's heading, or from `unit_columns`, the headings of columns that name each row's
        unit.
        """
        heading, shown = self.sheet.headings[column.name], self._heading_and_label(self.sheet.headings[column.name])
        named, other = containers.unit_in_heading(shown), self.bases.get(column.unit_of)
        if rates := units.units_in(shown, Dimension.YIELD) or (column.per_kg and units.units_in(shown, Dimension.AREA)):
            return self._refuse(column, f"its heading names {rates[0]}, which is no unit of weight.", "kg")
        if column.per_kg and re.search(r"\b(total|value|revenue)\b", containers.spaced(shown)) and not named:
            return self._refuse(column, "its heading suggests the value of a whole sale, and not a price.", "per kg")
        if size := named and not named[0].isdigit() and units.doubtful_size_in(shown, Dimension.WEIGHT):
            return self._refuse(column, f'its heading says "{size}", which may or may not be its unit.', named)
        if unit_columns:
            key, texts = f'{{column: "{unit_columns[0]}"}}', self._texts(unit_columns[0])
            if len(unit_columns) > 1:
                return self._refuse(column, f'both "{unit_columns[0]}" and "{unit_columns[1]}" give units.', key)
            if named and (odd := [one for one in texts if (kilograms(one) or key_of(one)) != _comparison_key(named)]):
                return self._refuse(column, f'its heading names {named}, but "{unit_columns[0]}" says {odd[0]}.', key)
            if not named:
                self._note(column, f'it is converted from the unit that "{unit_columns[0]}" gives for each row.', key)
            return Basis(by_row=unit_columns[0])
        is_ours = fold(heading) == fold(column.name)
        if column.in_kg and other and is_ours and fold(self.sheet.headings[column.unit_of]) == fold(column.unit_of):
            return other  # Both are headed with the model's names, so a unit for one applies to both.
        if named:
            if kilograms(named) != 1:
                self._note(column, f"its heading names the unit {named}, so it is converted.", named)
            return Basis(named)
        if column.per_kg:
            is_per_unit = re.search(r"(\bper |/ ?)unit\b|\bunit price\b", containers.spaced(shown))
            shared = [c.name for c in self.wanted.columns if c.in_kg and c.name in self.bases]
            return Basis(follows=shared[-1]) if is_per_unit and shared else Basis()
        if other:
            return Basis(follows=column.unit_of)
        if unread := re.search(r"[(\[]([^)\]]+)", shown):
            self._note(column, f'"{unread[1]}" is in brackets, and is not understood as a unit.', "50 kg")
        return Basis("kg") if column.name in self.wanted.renamed else Basis()

    def _unit_columns(self, columns: Sequence[Column], stated: Mapping[str, Any]) -> dict[str, list[str]]:
        """Find the columns that name each row's unit of weight, such as "Harvest unit".

        Returns their headings, keyed by the name of the weight or price that they apply to. `stated` is the user's
        `units` setting.
        """
        # The price's column of units may be the harvest's too, so only those of land are out of the question.
        of_land = [stated.get(column.name) for column in self.wanted.columns if column.measure]
        claimed = {fold(unit["column"]) for unit in of_land if isinstance(unit, Mapping)}
        claimed |= {fold(heading) for parts in self.wanted.parts.values() for heading in parts}
        free = [at for at, one in enumerate(self.headings) if one and fold(one) not in claimed]
        found = weight_unit_columns(
            [self._heading_and_label(heading) for heading in self.headings],
            {column.name: self.places[column.name] for column in columns},
            [at for at in free if at not in self.places.values()],
            lambda at: self._texts(self.headings[at]),
        )
        return {name: [self.headings[at] for at in places] for name, places in found.items()}

    def split(self, column: Column, decoded: list[Any], books: Codebooks) -> list[Any]:
        """Return a column's cells (`decoded`) with any units removed, so that "4 bags" becomes "4".

        Each row's unit, whether from the cell or from elsewhere, is remembered so that `convert` can apply it.
        """
        basis, local = self.bases.get(column.name, Basis("kg")), self._local_weights(books)
        if basis.by_row:
            book, at = books.of(Column(basis.by_row, str)), self.headings.index(basis.by_row)
            weights = [_weight_in_cell(cell_at(row, at), book, local) for _, row in self.body]
        elif basis.follows:
            weights = list(self._weights[basis.follows])
        elif basis.name:
            weights = [_weight_called(basis.name, local, column.name)] * len(decoded)
        else:
            weights = self._unstated(column)
        numbers = list(decoded)
        for index, cell in enumerate(decoded):
            if own := own_unit(cell, is_price=column.per_kg):
                numbers[index], weights[index] = own[0], _weight_called(own[1], local, basis.by_row or column.name)
        self._weights[column.name] = weights
        return numbers

    def _unstated(self, column: Column) -> list[Weight]:
        """Return the unit of each row, as a `Weight`, for a column of weights or prices whose unit is not given.

        A price is taken to be per kilogram if all the table's weights are in kilograms.

        In any other case the unit is unknown, and each row's `Weight` holds an error message instead. The user sees
        that message only if the cell needs a unit, as "4" does. A blank cell or "4 kg" needs none.
        """
        if column.in_kg:
            fault = f"has no unit. Say which it is in, as in `units: {{{column.name}: kg}}`"
            return [Weight(fault=fault)] * len(self.body)
        others = [self._weights[c.name] for c in self.wanted.columns if c.in_kg and c.name in self._weights]
        if all(one.kg == 1 or (one.kg is None and one.fault.startswith("gives no")) for own in others for one in own):
            return [Weight(1.0)] * len(self.body)
        by_row = next(iter(self.unit_headings), "")
        same = f'{{column: "{by_row}"}}' if by_row else "per unit"
        fault = (
            "nothing says what this price is for, and the harvest is not in kg. If it is for one unit of the harvest, "
            f"give the table `units: {{{column.name}: {same}}}`. Otherwise write `per kg` or `per 50 kg` there"
        )
        return [Weight(fault=fault)] * len(self.body)

    def _local_weights(self, books: Codebooks) -> dict[str, Any]:
        """Return the weight of each local unit, such as a bag, as the table's `units` or `codes` give it."""
        given = {key_of(name): unit for name, unit in self.table.units.items() if containers.is_container(name)}
        for name in (*self.bases, *self.unit_headings):
            codes = books.of(Column(name, str)).codes  # A number is a code of its own column only.
            given |= {key_of(code): meaning for code, meaning in codes.items() if any(map(str.isalpha, code))}
        return given

    def convert(self, column: Column) -> None:
        """Convert a column's numbers in the sheet's rows to kilograms, or to prices per kilogram.

        Call `split` first.
        """
        name, unknown = column.name, []
        for row, weight in zip(self.sheet.rows, self._weights[name], strict=True):
            if not row[name]:
                continue
            if weight.fault:
                self._refuse_row(row, name, weight.fault, weight.heading)
            elif weight.kg is None:
                row[name], row.missing = None, (*row.missing, name)
                unknown.append(row)
            else:
                row[name] = float(f"{row[name] / weight.kg if column.per_kg else row[name] * weight.kg:.12g}")
                if row[name] not in (limits := Range(column.low, column.high)):
                    self._refuse_row(row, name, f"must be {limits}, but is {as_text(row[name])} once converted")
        self.sheet.remark(unknown, f"{name} is treated as missing, because the weight of its unit is not known.")
        is_in_kg = column.in_kg and self.bases.get(name) == Basis("kg") and name not in self.table.units
        others = zip(self.sheet.rows, self._weights.get(column.unit_of, ()), strict=False)
        if is_in_kg and any(row[name] and theirs.kg != 1 for row, theirs in others):
            self._note(column, f"it is read in kg, as its heading says, though {column.unit_of} is not.", "kg")

    def _refuse_row(self, row: Row, name: str, cause: str, heading: str = "") -> None:
        row[name], row.unfit = None, (*row.unfit, name)
        self.sheet.refuse(row, heading or name, cause, is_code=True)

    def _texts(self, heading: str) -> list[str]:
        """Return the distinct non-blank cells under a heading, as text."""
        at = self.headings.index(heading)
        cells = (cell for _, row in self.body if is_filled(cell := tidy(cell_at(row, at))))
        return list(dict.fromkeys(cell.words if isinstance(cell, Labelled) else as_text(cell) for cell in cells))

    def _heading_and_label(self, heading: str) -> str:
        """Return a heading, followed by its column's Stata or SPSS label if it has one."""
        return f"{heading} {self.titles.get(heading, '')}".strip()

    def _note(self, column: Column, text: str, unit: str) -> None:
        """Add a note for the user (`text`) on how a column's unit was read, showing how to set the unit to `unit`."""
        advice = f"To confirm or change that, give the table `units: {{{column.name}: {unit}}}`."
        self.sheet.remarks.append(f'{self.sheet.name}, column "{self.sheet.headings[column.name]}": {text} {advice}')

    def _refuse(self, column: Column, cause: str, unit: object) -> Basis:
        """Record an error that a column's unit is unclear (`cause`), showing the user how to set it to `unit`.

        Returns an empty `Basis` (no unit), so that the other columns can still be checked.
        """
        advice = f"Say which unit it is in, as in `units: {{{column.name}: {unit}}}`."
        place = f'{self.sheet.name}, column "{self.sheet.headings[column.name]}"'
        self.sheet.problems.append((0, f"{place}: {cause} {advice}"))
        return Basis()


def _comparison_key(name: str) -> float | str:
    """Return a value that is equal for two names of the same unit: its weight in kg, or else its normalised name."""
    return kilograms(name) or key_of(name)


def _bare_kilograms(meaning: Any) -> float | None:
    """Return the weight in kilograms of a local unit such as a bag, if the user gave it as a plain number.

    `meaning` is the value that the user gave, such as the 50 in `codes: {unit: {bag: 50}}`. The result is None for
    anything but a plain number, such as "50 kg".
    """
    return float(meaning) if re.fullmatch(r"\d*\.?\d+", str(meaning)) else None


def _weight_in_cell(cell: Any, book: Codebook, local: Mapping[str, Any]) -> Weight:
    """Return the `Weight` (the size in kg, or an error) of the unit that a cell such as "kg" or "bag" names.

    `book` has the user's codes for the cell's column, and `local` has the weights that the user gave for local units.
    """
    heading, meaning = book.column.name, book.decoded(cell)
    if isinstance(meaning, Spoiled):
        return Weight(fault=meaning.cause, heading=heading)
    if isinstance(meaning, Gap):
        return Weight()
    if meaning is None:
        fault = (
            f"gives no unit for this row. For a blank, give the table `blank: {{{heading}: kg}}`, or null if unknown"
        )
        return Weight(fault=fault, heading=heading)
    if not book.codes.keys().isdisjoint(code_keys(cell)) and (kg := _bare_kilograms(meaning)):
        return Weight(kg)  # `codes` gives a bare number, which is of kilograms.
    if not book.codes.keys().isdisjoint(code_keys(cell)) and not re.match(
        r"[\d. ]*\d ?[^\W\d]|[^\W\d]", as_text(meaning)
    ):
        local, meaning = {key_of(as_text(cell)): meaning}, cell  # The message then names the cell and its meaning.
    weight = _weight_called(without_per(as_text(meaning)), local, heading)
    return attrs.evolve(weight, heading=heading)


def _weight_called(name: str, local: Mapping[str, Any], codes: str) -> Weight:
    """Return the `Weight` (the size in kg) of the unit called `name`.

    `local` holds the weights that the user gave for local units, such as a bag, and is searched before the standard
    units.

    For an unknown unit, the result holds an error message that shows the user how to give its weight. `codes` is the
    name of the column to use in that advice, such as "harvest_kg".
    """
    meaning = local.get(key_of(name), name)
    if meaning is None:
        return Weight()
    if kg := kilograms(meaning) or (key_of(name) in local and _bare_kilograms(meaning)):
        return Weight(kg)
    line = f"`codes: {{{codes}: {{{name[:60]}: 50 kg}}}}`"
    if key_of(name) in local:
        cause = f"is in {show(name)}, whose weight is given as {show(meaning)}, which is not a weight"
        return Weight(fault=f"{cause}. Give one, as in {line}")
    return Weight(
        fault=f"is in {show(name)}, whose weight is not known. Give it, as in {line}, or null if nobody knows"
    )
