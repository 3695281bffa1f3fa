"""Decide which unit a column of areas or yields is in. A unit that the table names is always converted or refused."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from math import isclose
from typing import Any

import attrs

from ecs_village.files import units
from ecs_village.files.tables.cells import Labelled, as_text, code_key, fold, is_filled, tidy
from ecs_village.files.tables.doubts import looks_like_a_code
from ecs_village.files.tables.grids import Grid
from ecs_village.files.tables.headings import Body, Wanted, stem
from ecs_village.files.tables.rows import cell_at, place_of
from ecs_village.files.tables.sheets import Column, Sheet
from ecs_village.files.units import Dimension, Unit, unit_called
from ecs_village.files.values import Unfit

UNIT_WORDS = {"unit", "units", "uom", "ekai", "ikai", "इकाई", "इकाइ", "एकाई", "एकाइ", "ईकाई", "ईकाइ", "युनिट"}
_SUBJECTS = {Dimension.AREA: {"land", "area", "plot", "parcel", "farm", "जग्गा", "जग्गाको", "क्षेत्रफल", "क्षेत्रफलको"}}
_SAME_WITHIN = 0.05
"""The relative difference within which two columns count as the same amount in two units. It is an assumption."""
_MOST_SPELLINGS = 30
_SAMPLE = 2000
"""The number of a column's cells that are examined to decide whether it is a column of units."""


@attrs.frozen
class Measure:
    """Says which unit a column of areas or yields is in, or which other column names the unit of each row."""

    unit: Unit
    is_named: bool = True
    """False if nothing names a unit, so that the model's own is assumed."""
    by_row: str = ""
    """The heading of the column that gives each row's unit, or "" if every row is in `unit`."""
    fills_blanks: bool = False
    """True if a row that is blank in the column of units is read in `unit`, which the heading names."""
    parts: tuple[Unit, ...] = ()
    """The unit of each column, where one amount is split over columns whose headings name their units."""
    is_found: bool = False
    """True if the `parts` were detected and not listed by the user. Each row is then checked to be one valid area."""


@attrs.define
class Measurer:
    """Decides which unit each column of areas or yields in a user's table is in.

    It uses the user's `units` setting, the headings, any Stata or SPSS labels, and any column that names each row's
    unit.
    """

    sheet: Sheet
    grid: Grid
    headings: list[str]
    title: str
    """The text above the headings."""
    body: Body
    places: Mapping[str, int]
    parts: dict[str, list[int]]
    """The indices of the table's columns that are read together as each of the model's. Detected parts are added."""
    wanted: Wanted
    weighing: Sequence[str] = ()
    """The headings of the columns that give units of weight."""

    def measures(self, stated: Mapping[str, Any]) -> dict[str, Measure]:
        """Decide the unit of each column of areas or yields, and return a `Measure` for each by the column's name.

        `stated` is the user's `units` setting, by column. A column with no unit of its own may take the unit of another
        column, and the user then gets a note. For example, "Paddy land" may be read in hectares because of "Total land
        (ha)". An ambiguous unit is recorded as an error on `self.sheet`.
        """
        measured = [column for column in self.wanted.columns if column.measure]
        present = [column for column in measured if column.name in self.places]
        found = {column.name: self._measure(column, stated) for column in present}
        first = next(
            (c for c in present if found[c.name].by_row or not found[c.name].unit.equals(_model_unit(c))), None
        )
        for column in (column for column in present if first and column.name not in stated):
            assert first is not None
            other, is_ours = found[first.name], fold(self.sheet.headings[column.name]) == fold(column.name)
            if not found[column.name].is_named and not is_ours:
                found[column.name] = Measure(other.unit, by_row=other.by_row)
                words = f"the unit of {first.name}" if other.by_row else other.unit
            elif is_ours and not found[column.name].by_row and found[column.name].unit.equals(_model_unit(column)):
                words = _model_unit(column)
            else:
                continue
            self.sheet.remarks.append(
                f"{self.sheet.name}: `units` does not give {column.name}, so it is read in {words}."
            )
        return {column.name: Measure(_model_unit(column), is_named=False) for column in measured} | found

    def _measure(self, column: Column, all_stated: Mapping[str, Any]) -> Measure:
        """Decide the unit of a column of areas or yields, from the user's `units` (`all_stated`) or from the table."""
        own, place, stated = _model_unit(column), self.places[column.name], all_stated.get(column.name)
        if isinstance(stated, Mapping):
            return Measure(own, by_row=self.headings[place_of(self.sheet, self.headings, stated["column"], "units")])
        if stated is not None:
            unit = unit_called(stated)
            others = [one for one in self._units_named_at(place, own) if not one.equals(unit)]
            if others and fold(self.headings[place]) != fold(column.name) and column.name not in self.parts:
                self._note(column, f"its heading names {others[0]}, but it is read in {unit}.", others[0])
            return Measure(unit)
        for at in self.parts.get(column.name, [place]):
            for text in (self.headings[at], self.grid.titles.get(self.headings[at], "")):
                if size := units.doubtful_size_in(text, own.dimension):
                    cause = f'its heading says "{size}", and the number may or may not be the size of its unit.'
                    return self._refuse(column, cause, units.units_in(text, own.dimension)[0])
        measure = self._from_table(column, all_stated)
        for at in self.parts.get(column.name, [place]):
            if unread := units.unread_brackets_in(self._heading_and_label(at), own.dimension):
                key = f'{{column: "{measure.by_row}"}}' if measure.by_row else measure.unit
                self._note(column, f'"{unread[0]}" is in brackets, and is not understood as a unit.', key)
        return measure

    def _from_table(self, column: Column, all_stated: Mapping[str, Any]) -> Measure:
        """Work out the unit of a column of areas or yields from its heading, or from a separate column of units.

        This is for a column that the user's `units` setting (`all_stated`) does not cover.
        """
        own, place = _model_unit(column), self.places[column.name]
        claimed = {fold(unit["column"]) for unit in all_stated.values() if isinstance(unit, Mapping)}
        unit_columns = [at for at in self._unit_columns(column) if fold(self.headings[at]) not in claimed]
        listed = [self._units_named_at(at, own) for at in self.parts.get(column.name, ())]
        if listed and all(len(named) == 1 for named in listed):
            parts = tuple(named[0] for named in listed)
            if len(set(parts)) > 1 or not unit_columns:
                return Measure(parts[0], parts=parts)
        named = self._units_named_at(place, own)
        if unit_columns:
            return self._by_row(column, unit_columns, named)
        if len(named) > 1:
            return self._refuse(column, f"its heading and label name {' and '.join(map(str, named))}.", named[-1])
        if word := None if named else units.unusable_unit_in(self._heading_and_label(place), own.dimension):
            cause = f'its heading says "{word}", which cannot be converted to {own} without its size.'
            return self._refuse(column, cause, f"0.25 {own}")
        if not named:
            return self._measure_without_named_unit(column)
        if not named[0].equals(own):
            self._note(column, f"its heading names the unit {named[0]}, so it is converted.", named[0])
        return self._with_smaller_units(column, named[0])

    def _measure_without_named_unit(self, column: Column) -> Measure:
        """Decide the unit of a column of areas or yields whose heading names no unit.

        The column is normally assumed to be in the unit that the model uses, such as ropani. That would be unsafe if
        the title above the table names another unit, so an error is recorded in that case.

        It would also be unsafe if the heading is vague, such as "area" where the model expects `land_ropani`, so that
        is an error too. A vague heading is accepted if every cell names its own unit. It is also accepted if the user
        has listed it in the table's `columns` setting.
        """
        own, heading = _model_unit(column), self.sheet.headings[column.name]
        if titled := [unit for unit in units.units_in(self.title, own.dimension) if not unit.equals(own)]:
            return self._refuse(
                column, f"it names no unit, and the title above the table names {titled[0]}.", titled[0]
            )
        is_in_cells = all(units.terms_of(as_text(cell)) for cell in self._cells(self.places[column.name]) if tidy(cell))
        if column.name not in self.wanted.renamed and fold(heading) != fold(column.name) and not is_in_cells:
            return self._refuse(column, "nothing says which unit it is in.")
        doubtful = units.possible_unit_in(self._heading_and_label(self.places[column.name]), own.dimension)
        if doubtful and not doubtful.equals(own):
            self._note(
                column, f"its heading may name {doubtful}, but it is not read in that unit.", doubtful, "If it does"
            )
        return attrs.evolve(self._with_smaller_units(column, own), is_named=False)

    def _by_row(self, column: Column, unit_columns: list[int], named: list[Unit]) -> Measure:
        """Decide the unit of a column of areas or yields, when a column such as "Area unit" names each row's unit.

        `unit_columns` holds the indices of all such columns that were found, and it is an error if there are several.
        `named` holds any units in the heading of `column` itself, such as "ha" in "Land (ha)". It is also an error if a
        row's unit contradicts that heading.
        """
        own, heading = _model_unit(column), self.headings[unit_columns[0]]
        key = f'{{column: "{heading}"}}'
        if len(unit_columns) > 1:
            return self._refuse(column, f'both "{heading}" and "{self.headings[unit_columns[1]]}" give units.', key)
        given = [unit for unit in self._units_under(unit_columns[0], own).values() if unit]
        if len(named) == 1 and (others := [unit for unit in given if not unit.equals(named[0])]):
            return self._refuse(column, f'its heading names {named[0]}, but "{heading}" says {others[0]}.', key)
        if len(named) == 1 and given:
            return self._with_smaller_units(column, named[0], by_row=heading)
        self._note(column, f'it is converted from the unit that "{heading}" gives for each row.', key)
        return Measure(own, by_row=heading)

    def _with_smaller_units(self, column: Column, unit: Unit, by_row: str = "") -> Measure:
        """Return the `Measure` for a column in `unit`, including any other columns that hold the rest of the same area.

        Nepali surveys often split an area over columns of ropani, aana and paisa, or of bigha, kattha and dhur. Such
        columns are added up. If another column repeats the area in an unrelated unit, such as hectares, an error is
        recorded unless the two agree.

        `by_row` is the heading of a column that names each row's unit, if there is one.
        """
        place, smaller = self.places[column.name], units.places_from(unit)[1:]
        if column.name in self.parts or unit.places:
            return Measure(unit, by_row=by_row, fills_blanks=True)
        beside = same_amount_in(self.headings, self.grid.titles, place, self._unused_columns(), unit.dimension)
        parts = {at: one for at, one in beside.items() if one.name in smaller}
        others = {at: one for at, one in beside.items() if at not in parts}
        if cause := self._disagreement({place: unit, **parts}, others):
            if column.area:
                listed = ", ".join(f'"{self.headings[one]}"' for one in (place, *beside))
                cause += f" To add the columns up, give the table `columns: {{{column.name}: [{listed}]}}`."
            return self._refuse(column, f"{cause} To read this column alone, state its unit.", unit)
        if not parts:
            return Measure(unit, by_row=by_row, fills_blanks=True)
        self.parts[column.name] = [place, *sorted(parts, key=lambda at: -parts[at].size)]
        added = " and ".join(f'"{self.headings[at]}"' for at in parts)
        self._note(column, f"the smaller units under {added} are added to it.", unit, "To read it alone")
        return Measure(unit, parts=(unit, *(parts[at] for at in self.parts[column.name][1:])), is_found=True)

    def _disagreement(self, own: Mapping[int, Unit], others: Mapping[int, Unit]) -> str | None:
        """Check that columns which give one amount in different units agree, such as "Land (ropani)" and "Land (ha)".

        Returns a sentence on the first row in which they differ, or None. `own` has the columns that will be read, and
        `others` has those to compare with them. Both map a column's index to its unit.
        """
        systems: dict[object, dict[int, Unit]] = {}
        for at, unit in others.items():  # Bigha, kattha and dhur together give one amount.
            systems.setdefault(units.places_from(unit)[-1:] or at, {})[at] = unit
        for system in systems.values():
            for number, row in self.body:
                if filled := [at for at in system if _is_nonzero(cell_at(row, at))]:
                    heading = self.headings[filled[0]]
                    if not any(_is_nonzero(cell_at(row, at)) for at in own):
                        return f'row {number} has an amount only under "{heading}".'
                    if _differ(row, own, system):
                        return f'row {number} has another amount under "{heading}".'
        return None

    def _unit_columns(self, column: Column) -> list[int]:
        """Return the indices of unused columns, such as "Area unit", that seem to name each row's unit for `column`.

        If there are several, those whose headings share the most words with the heading of `column` are returned.
        """
        own, place = _model_unit(column), self.places[column.name]
        words = set(stem(self.headings[place]))
        others = [set(stem(self.headings[at])) for name, at in self.places.items() if name != column.name]
        found: dict[int, tuple[int, bool]] = {}
        for at in self._unused_columns():
            theirs = set(stem(self._heading_and_label(at)))
            shared = len(theirs & words)
            if any(len(theirs & other) > shared and other - _SUBJECTS.get(own.dimension, set()) for other in others):
                continue  # It belongs to another of the model's columns.
            is_ours = bool(shared or theirs & _SUBJECTS.get(own.dimension, set()))
            spellings = self._units_under(at, own)
            is_bare = theirs <= UNIT_WORDS and (
                not self._units_named_at(place, own) or any(map(units.is_local, spellings))
            )
            is_headed = bool(theirs & UNIT_WORDS)
            known = sum(unit is not None for unit in spellings.values())
            if (spellings and is_headed and (is_ours or is_bare)) or known > (0 if is_headed else len(spellings) / 2):
                found[at] = shared, at == self.parts.get(column.name, [place])[-1] + 1
        return [at for at, rank in found.items() if rank == max(found.values())]

    def _units_under(self, place: int, own: Unit) -> dict[Any, Unit | None]:
        """Map each distinct cell in the column at index `place` to the unit that it names, or to None.

        Only units that measure the same thing as `own`, such as area, are recognised. The result is empty if the column
        has too many distinct values to be a column of units.
        """
        found: dict[Any, Unit | None] = {}
        for cell in islice(self._cells(place), _SAMPLE):
            text = cell.words if isinstance(cell, Labelled) else as_text(cell)
            if text not in found:
                found[text] = None
                with suppress(Unfit):
                    found[text] = None if text[:1].isdigit() and "/" not in text else unit_called(text, own.dimension)
            if len(found) > _MOST_SPELLINGS:
                return {}
        return found

    def _cells(self, place: int) -> Iterator[Any]:
        """Yield the non-blank cells of the column at an index."""
        return (cell for _, row in self.body if is_filled(cell := cell_at(row, place)))

    def _unused_columns(self) -> list[int]:
        """Return the indices of the table's columns that are not yet used for anything."""
        used = {*self.places.values(), *(at for places in self.parts.values() for at in places)}
        return [
            at
            for at, heading in enumerate(self.headings)
            if heading and at not in used and heading not in self.weighing
        ]

    def _heading_and_label(self, place: int) -> str:
        """Return the heading of the column at index `place`, followed by its Stata or SPSS label if it has one."""
        return f"{self.headings[place]} {self.grid.titles.get(self.headings[place], '')}"

    def _units_named_at(self, place: int, own: Unit) -> list[Unit]:
        """Return the units that are named in the heading, or the Stata or SPSS label, of the column at index `place`.

        Only units that measure the same thing as `own`, such as area, are returned.
        """
        return units_named(self.headings[place], self.grid.titles.get(self.headings[place], ""), own.dimension)

    def _note(self, column: Column, text: str, unit: object, purpose: str = "To confirm or change that") -> None:
        """Add a note for the user (`text`) on how a column's unit was read.

        The note ends with advice such as "To confirm or change that, give the table `units: {land_ropani: acre}`".
        `purpose` is the opening words of that advice, and `unit` is the unit that it suggests.
        """
        advice = f"{purpose}, give the table `units: {{{column.name}: {unit}}}`."
        self.sheet.remarks.append(f'{self.sheet.name}, column "{self.sheet.headings[column.name]}": {text} {advice}')

    def _refuse(self, column: Column, cause: str, unit: object = None) -> Measure:
        """Record an error that a column's unit is unclear (`cause`), showing the user how to set it to `unit`.

        Returns a `Measure` in the model's own unit, so that the other columns can still be checked.
        """
        advice = f"Say which unit it is in, as in `units: {{{column.name}: {unit or _model_unit(column)}}}`."
        place = f'{self.sheet.name}, column "{self.sheet.headings[column.name]}"'
        self.sheet.problems.append((0, f"{place}: {cause} {advice}"))
        return Measure(_model_unit(column))


def units_named(heading: str, label: str, dimension: Dimension) -> list[Unit]:
    """Return the units of a `dimension`, such as area, that a column's heading or its Stata or SPSS label names."""
    own = units.units_in(heading, dimension)
    labelled = units.units_in(label, dimension)
    if len(own) == len(labelled) == 1 and own[0].equals(labelled[0]):
        return own if own[0].places else labelled
    return list(dict.fromkeys([*own, *labelled]))


def same_amount_in(
    headings: Sequence[str], labels: Mapping[str, str], place: int, free: Sequence[int], dimension: Dimension
) -> dict[int, Unit]:
    """Find the other columns that give the same quantity in another unit, such as "Land (aana)" for "Land (ropani)".

    `place` is the index of the column to match, and `free` holds the indices to search. `labels` maps headings to their
    Stata or SPSS labels. Returns a dict from each matching column's index to its unit.
    """
    found: dict[int, Unit] = {}
    heading, label = headings[place], labels.get(headings[place], "")
    for at in free:
        theirs = labels.get(headings[at], "")
        if len(named := units_named(headings[at], theirs, dimension)) == 1:
            is_next = at - 1 in (place, *found) and not stem(theirs or headings[at])
            if is_next or stem(headings[at]) == stem(heading) or (label and theirs and stem(label) == stem(theirs)):
                found[at] = named[0]
    return found


def _model_unit(column: Column) -> Unit:
    """Return the unit in which the model wants a column of areas or yields."""
    assert column.measure is not None
    return column.measure


def _differ(row: Sequence[Any], one: Mapping[int, Unit], other: Mapping[int, Unit]) -> bool:
    """Return whether a row gives two different amounts for one quantity, such as its land in ropani and in hectares.

    `one` and `other` each map column indices to units, and each set of columns is added up. A difference within 5%, or
    one that rounding explains, is ignored.
    """
    totals, rounding = [0.0, 0.0], 0.0
    for side, parts in enumerate((one, other)):
        for at, unit in parts.items():
            if _is_nonzero(cell := cell_at(row, at)):
                text = code_key(tidy(cell.value if isinstance(cell, Labelled) else cell))
                if looks_like_a_code(text):
                    return False  # A code for no answer is no amount to compare.
                try:
                    totals[side] += float(text) * unit.size
                except ValueError:
                    return True  # Nothing shows that they are the same.
                if decimals := len(text.partition(".")[2]):
                    rounding += unit.size / 10**decimals / 2
    return not isclose(totals[0], totals[1], rel_tol=_SAME_WITHIN, abs_tol=rounding)


def _is_nonzero(cell: Any) -> bool:
    """Return whether a cell holds anything other than a blank, a zero or a dash."""
    return code_key(tidy(cell)) not in ("", "0", "-")
