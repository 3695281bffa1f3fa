"""Draft the `units` and `codes` for a table's columns of land, and estimate how much land the table has."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from ecs_village.files import units
from ecs_village.files.tables.cells import as_text
from ecs_village.files.tables.compounds import has_parts
from ecs_village.files.tables.doubts import looks_like_a_code
from ecs_village.files.tables.draft_text import GUESS, QUESTION, as_code, is_bare_number, quoted
from ecs_village.files.tables.headings import stem
from ecs_village.files.tables.measures import UNIT_WORDS, same_amount_in, units_named
from ecs_village.files.tables.recognising import Match, is_named_as
from ecs_village.files.tables.sheets import Column
from ecs_village.files.tables.variables import MOST_CODES, Variable
from ecs_village.files.units import Area, Dimension, Unit
from ecs_village.files.values import Unfit

_TEXT = Column("", str)


class LandDraft:
    """Drafts the scenario settings that say which unit a survey table's land areas are in.

    `units` gives each column's unit, and `codes` translates the survey's unit codes, such as 1 for acre.
    """

    def __init__(
        self,
        match: Match,
        keys: Mapping[str, list[str]],
        used: set[Variable],
        weighing: Collection[Variable],
        usual: Area | None,
    ) -> None:
        """Prepare to draft the units of land for one table.

        Args:
            match: The file, with the model's columns that were recognised in it.
            keys: The drafted lines under each of the table's keys, such as `units`. New lines are appended to these.
            used: The file's columns that the draft has used so far. Columns of units and of parts are added to it.
            weighing: The file's columns that give units of weight, and so cannot give units of land.
            usual: The unit of land in the tables that were drafted earlier, if any.
        """
        self._match, self._keys, self._used, self._weight_unit_columns, self._earlier_unit = (
            match,
            keys,
            used,
            weighing,
            usual,
        )
        self.square_metres: dict[Area, float] = defaultdict(float)
        """The total of the table's first column of land, by the unit in which it is given."""

    def add(self, column: Column, variable: Variable) -> list[Variable]:
        """Add a line to the drafted scenario that guesses, or asks for, the unit of a column of land.

        No line is added if the table can be read without one, as when the heading is `land_ropani` or every cell names
        its unit.

        `column` is the model's column, and `variable` is the matching column in the user's file. Returns `variable`
        followed by any columns that hold smaller parts of the same area, such as aana beside ropani.
        """
        lines, named = self._keys["units"], units_named(variable.heading, variable.title, Dimension.AREA)
        everything = self._match.source.variables
        by_row = [
            one
            for one in everything
            if one is not variable and one not in self._weight_unit_columns and _gives_units(one)
        ]
        by_row.sort(key=lambda one: -len({*stem(one.heading)} & {*stem(variable.heading)}))
        beside = same_amount_in(
            [one.heading for one in everything],
            {one.heading: one.title for one in everything},
            everything.index(variable),
            [at for at, one in enumerate(everything) if one not in self._used],
            Dimension.AREA,
        )
        smaller = units.places_from(named[0])[1:] if len(named) == 1 else ()
        parts = [everything[at] for at in sorted(beside, key=lambda at: -beside[at].size) if beside[at].name in smaller]
        is_doubtful = any(
            units.doubtful_size_in(text, Dimension.AREA) or units.unread_brackets_in(text, Dimension.AREA)
            for text in (variable.heading, variable.title)
        )
        if is_doubtful:
            named = []  # A drafted unit would silence the reader's doubt about the heading.
        row_units = [named[0] if len(named) == 1 else None] * len(variable.cells)
        if by_row and (len(named) != 1 or is_named_as(variable, column)):
            lines.append(f"{column.name}: {{column: {quoted(by_row[0].heading)}}}  {GUESS}: each row has its own unit")
            known = {cell: _likeliest_unit(text) for cell, text in by_row[0].answers(_TEXT).items()}
            row_units = [known.get(cell) for cell in by_row[0].cells]
            if by_row[0] not in self._used:
                self._used.add(by_row[0])
                self._add_unit_codes(by_row[0])
        elif len(named) == 1 and not beside and not by_row and not is_named_as(variable, column):
            lines.append(f"{column.name}: {named[0]}  {GUESS}, from its heading")
        elif len(named) != 1 and not all(has_parts(cell) and any(map(str.isalpha, cell)) for cell in variable.values):
            is_silent = not (named or is_doubtful or units.unusable_unit_in(variable.shown, Dimension.AREA))
            if self._earlier_unit and is_silent:
                lines.append(f"{column.name}: {self._earlier_unit}  {GUESS}: as in the tables above")
            else:
                choices = ", ".join(units.examples(Dimension.AREA))
                lines.append(f"# {column.name}: {column.area}  {QUESTION}: which unit is it in? Choose from {choices}")
                lines.append(f"#   {_sizes_in_words()}")
        if not self.square_metres:
            self._add_up(column, variable, row_units)
        self._used.update(parts)
        return [variable, *parts]

    def _add_up(self, column: Column, variable: Variable, row_units: list[Unit | None]) -> None:
        """Total the land in a column of the user's file (`variable`), to estimate the survey's main unit and farm size.

        `row_units` gives each row's unit. A separate total for each unit is kept in `self.square_metres`.

        The totals are rough. They skip rows whose unit is unknown, and values such as 99 that probably mean "no
        answer". If an area is split over a column of ropani and a column of aana (a smaller unit), the aana are
        ignored.
        """
        numbers = variable.numbers(column)
        for cell, unit in zip(variable.cells, row_units, strict=True):
            number = numbers.get(cell, 0)
            if isinstance(cell, str) and (terms := units.terms_of(cell)):
                with suppress(Unfit):
                    number, unit = units.quantity(cell, terms[0][1]), terms[0][1]
            name = unit and (unit.places[0] if unit.places else unit.name)
            if unit and name in tuple(Area) and number > 0 and not looks_like_a_code(number):
                self.square_metres[Area(str(name))] += number * unit.size

    def _add_unit_codes(self, variable: Variable) -> None:
        """Draft the `codes` setting for a column of the user's file (`variable`) that names each row's unit of land.

        A misspelt unit, such as "hectre", gets a guess. Any other unknown value, such as the code 1, gets a comment
        that asks the user which unit it means.
        """
        answers = variable.answers(_TEXT)
        guesses = {cell: _likeliest_unit(text) for cell, text in answers.items() if not _is_unit(text)}
        if guesses:
            self._keys["codes"].append(f"{quoted(variable.heading)}:  # {', '.join(Area)}")
            self._keys["codes"].append(f"  # {_sizes_in_words()}")
            for cell, unit in guesses.items():
                code = as_code(cell)
                self._keys["codes"].append(
                    f"  {code}: {unit}  {GUESS}" if unit else f"  # {code}: ...  {QUESTION}: which unit is this?"
                )


def _sizes_in_words() -> str:
    """Return advice on the units of land whose size differs from country to country, and on how to give any other."""
    bigha, kattha, dhur = (units.convert(1, area, Area.M2) for area in (Area.BIGHA, Area.KATTHA, Area.DHUR))
    return (
        f"The bigha ({bigha:,.0f} m2), kattha ({kattha:,.0f} m2) and dhur ({dhur:,.1f} m2) are Nepal's. "
        "If your unit differs, write its size, as in 0.01 acre."
    )


def _likeliest_unit(value: Any) -> Unit | None:
    """Return the unit of land that a cell names or misspells, or None."""
    if _is_unit(value):
        return units.unit_called(as_text(value), Dimension.AREA)
    return units.area_unit(area) if (area := units.likeliest_unit(as_text(value))) else None


def _is_unit(value: Any) -> bool:
    try:
        return not as_text(value)[:1].isdigit() and bool(units.unit_called(as_text(value), Dimension.AREA))
    except Unfit:
        return False


def _gives_units(variable: Variable) -> bool:
    """Return whether one of a file's columns seems to give each row's unit of land."""
    if len(variable.values) > MOST_CODES or not (answers := variable.answers(_TEXT).values()):
        return False
    spelled = [_likeliest_unit(text) for text in answers]
    is_headed = not UNIT_WORDS.isdisjoint(stem(variable.shown))
    return all(spelled) or (is_headed and (any(spelled) or all(map(is_bare_number, answers))))
