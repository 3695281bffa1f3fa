"""Find a table's row of headings, and match the headings to the model's columns."""

import datetime as dt
import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from ecs_village.errors import TableError, suggest
from ecs_village.files.tables import cells
from ecs_village.files.tables.cells import as_text, fold, is_filled
from ecs_village.files.tables.containers import spaced, subject_of
from ecs_village.files.tables.grids import TITLE_ROWS, Grid
from ecs_village.files.tables.sheets import Column, Sheet
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.tables.wording import a_few
from ecs_village.files.units import Dimension, units_in, without_units
from ecs_village.files.values import show

Body = list[tuple[int, Sequence[Any]]]
"""The rows below a table's headings, each as its row number and its cells."""
_MOST_NAMED = 8


class Wanted:
    """The headings to look for in a user's table.

    They are the model's names for its columns, such as "sex", and any headings that the user gives in their `columns`
    setting, such as "Gender".
    """

    def __init__(self, table: InputTable, columns: Sequence[Column]) -> None:
        self.columns = columns
        self.ours = {fold(alias): column.name for column in columns for alias in column.aliases}
        self.ours |= {fold(column.name): column.name for column in columns}
        self.renamed: dict[str, str] = {}
        self.parts: dict[str, tuple[str, ...]] = {}
        """The headings of the parts of each column for which `columns` lists several."""
        self.listed: dict[str, tuple[str, ...]] = {}
        """The headings of each column for which `columns` gives a list, even a list of one heading."""
        for ours, listed in table.columns.items():
            parts = (listed,) if isinstance(listed, str) else tuple(listed)
            column = next((column for column in columns if column.name == self.ours.get(fold(ours))), None)
            is_id = column is not None and column.kind in (cells.Id, cells.Name)
            theirs = parts[-1 if is_id else 0]  # The others of an id's parts may be columns in their own right.
            if column and not isinstance(listed, str):
                self.listed[column.name] = parts
            if column and len(parts) > 1:
                if not is_id and not column.area and not column.summed:
                    cause = f"`columns` takes one heading for {ours}. Only an id or an area can be in several parts."
                    raise TableError(f"{table.name}: {cause}")
                self.parts[column.name] = parts
            if fold(ours) not in self.ours:
                turned = f"Write the model's name first, and then your heading: `{theirs}: {ours}`."
                advice = turned if fold(theirs) in self.ours else suggest(ours, (column.name for column in columns))
                cause = f'`columns` has "{ours}", which is not a column that the model reads.'
                raise TableError(f"{table.name}: {cause} {advice}")
            if fold(theirs) in map(fold, self.renamed.values()):
                cause = f'`columns` takes "{theirs}" for two of the model\'s columns. Use each heading only once.'
                raise TableError(f"{table.name}: {cause}")
            self.renamed[self.ours[fold(ours)]] = theirs
        self.names = {key: name for key, name in self.ours.items() if name not in self.renamed}
        self.names |= {fold(theirs): ours for ours, theirs in self.renamed.items()}
        needed = {column.name for column in columns if column.required} | self.renamed.keys()
        self._needed = {key for key, name in self.names.items() if name in needed}

    def score(self, row: Sequence[Any]) -> tuple[int, int]:
        """Return how many required headings, and how many known headings of any kind, a row contains."""
        found = self.names.keys() & {fold(as_text(cell)) for cell in row}
        return len(found & self._needed), len(found)

    def needed_at(self, row: Sequence[Any]) -> list[int]:
        """Return the indices of the cells in a row that are required headings."""
        return [place for place, cell in enumerate(row) if fold(as_text(cell)) in self._needed]


def split_headings(table: InputTable, grid: Grid, wanted: Wanted) -> tuple[int, list[str], Body]:
    """Find a table's headings, and return their row number, the headings, and the non-empty rows below them."""
    filled = [(n, row) for n, row in enumerate(grid.rows, grid.first_row) if any(map(is_filled, row))]
    if not filled:
        raise TableError(f"{grid.name}: is empty.")
    if grid.first_row == 0 and table.headings_row is None:
        top = 0
    elif table.headings_row is None:
        top = _likeliest_row([row for _, row in filled[:TITLE_ROWS]], wanted)
    elif (top := next((at for at, (number, _) in enumerate(filled) if number == table.headings_row), -1)) < 0:
        raise TableError(
            f"{grid.name}: `headings_row` is {table.headings_row}, and there is nothing on that row. "
            "Correct the number, or leave `headings_row` out to have the headings found."
        )
    number, header = filled[top]
    return number, [" ".join(as_text(cell).split()) if is_filled(cell) else "" for cell in header], filled[top + 1 :]


def _likeliest_row(rows: list[Sequence[Any]], wanted: Wanted) -> int:
    """Return the index of the row that most likely holds a table's headings.

    The first of the rows with the most headings that the model requires is normally chosen.

    A title above the table may contain the same words, however. A later row with as many required headings is therefore
    preferred in two cases. One is that it has more filled cells. The other is that it repeats the same required
    headings and adds optional ones.

    If no row has a required heading, the first well-filled row is chosen. A row is well filled if it has more than half
    as many filled cells as the fullest row.
    """
    scores, widths = [wanted.score(row) for row in rows], [sum(map(is_filled, row)) for row in rows]
    if not (most := max(scores)[0]):
        return next(at for at, width in enumerate(widths) if width > max(widths) / 2)
    best, *later = (at for at, score in enumerate(scores) if score[0] == most)
    for at in later:
        repeats = wanted.needed_at(rows[at]) == wanted.needed_at(rows[best]) and scores[at] > scores[best]
        if repeats or (widths[at] > widths[best] and scores[at] >= scores[best]):
            best = at
    return best


def find_columns(sheet: Sheet, headings: list[str], number: int, wanted: Wanted) -> dict[str, int]:
    """Find the model's columns among a table's `headings`, and return a dict from their names to their indices.

    The matching headings are stored in `sheet.headings`. `number` is the row number of the headings, for messages.

    A heading that occurs twice is normally recorded as an error. The model marks a column as `tentative` if a survey
    might use its heading for something else. If such a heading occurs twice, the column is skipped and the user gets
    only a note.
    """
    where = f"{sheet.name}, row {number}" if number else sheet.name
    found: dict[str, list[int]] = {}
    for index, heading in enumerate(headings):
        if (name := wanted.names.get(fold(heading))) is not None:
            found.setdefault(name, []).append(index)
    places: dict[str, int] = {}
    for name, indices in found.items():
        order = [
            *map(fold, next(c.aliases if name in c.aliases else (name,) for c in wanted.columns if c.name == name))
        ]
        preferred = ([index for index in indices if fold(headings[index]) == key] for key in order)
        first, *others = next(filter(None, preferred), indices)
        if others:
            cause = f'{where}: columns {first + 1} and {others[0] + 1} are both "{headings[others[0]]}". Keep one.'
            if name in sheet.tentative:
                sheet.remarks.append(cause)
                continue
            sheet.problems.append((0, cause))
        places[name], sheet.headings[name] = first, headings[first]
    for column in (column for column in wanted.columns if column.name not in {*found, *wanted.renamed}):
        if (place := _with_another_unit(column, headings, {*places.values()})) is not None:
            places[column.name], sheet.headings[column.name] = place, headings[place]
    return places


def _with_another_unit(column: Column, headings: list[str], taken: set[int]) -> int | None:
    """Find a heading that matches `column` except for its unit, as "Land (ha)" matches `land_ropani`.

    Returns the heading's index, or None. The indices in `taken` are skipped. If several areas match, such as bigha and
    kattha, the largest unit is chosen, since the other columns may hold the remainder in smaller units.
    """
    names = (column.name, *column.aliases)
    if column.is_weighed:
        free = [place for place, one in enumerate(headings) if place not in taken and not _is_heading_of_units(one)]
        alike = [place for place in free if subject_of(headings[place]) in map(subject_of, names)]
        return next((place for place in alike if not units_in(headings[place], Dimension.YIELD)), None)
    sizes = {
        place: named[0].size
        for place, heading in enumerate(headings)
        if column.measure and place not in taken and (named := units_in(heading, column.measure.dimension))
        if stem(heading) == stem(column.name) or (column.area and stem(heading) in map(stem, names))
    }
    return max(sizes, key=sizes.__getitem__, default=None)


def _is_heading_of_units(heading: str) -> bool:
    """Return whether a heading is that of a column of units, as "price_unit" is and "price per unit" is not."""
    return re.search(r"(?<!per )(?<!/)\bunits?\b(?! price)", spaced(heading)) is not None


def stem(heading: str) -> list[str]:
    """Return the words of a heading without its unit: ["land"] for "Land in ha"."""
    return [word for word in without_units(heading) if word not in ("in", "of", "yield", "yields")]


def check_columns(sheet: Sheet, headings: list[str], number: int, wanted: Wanted, filled_in: Sequence[str]) -> None:
    """Record an error on `sheet` for each column that the model requires, or the user names, but the table lacks.

    A required column may be absent if it is in `filled_in`, because the table's `blank` setting then gives it a value.
    It is also an error if a heading says that its dates are in Nepal's Bikram Sambat calendar. `number` is the row
    number of the headings, for messages.
    """
    where = f"{sheet.name}, row {number}" if number else sheet.name
    others = [heading for heading in headings if heading and fold(heading) not in wanted.names]
    for column in wanted.columns:
        if (heading := sheet.headings.get(column.name)) is not None:
            if column.kind is dt.date and column.name not in sheet.tentative and cells.names_sambat(heading):
                sheet.problems.append((0, f'{where}, column "{heading}": {cells.BIKRAM_SAMBAT}'))
        elif theirs := wanted.renamed.get(column.name):
            cause = f'there is no heading "{theirs}", which `columns` gives for {column.name}.'
            sheet.problems.append((0, f"{where}: {cause} {suggest(theirs, others)}"))
        elif column.required and column.name not in filled_in:
            example = (get_close_matches(column.name, others, n=1) or ["your heading"])[0]
            cause = f'there is no column "{column.name}" among {show(", ".join(filter(None, headings)))}.'
            advice = f'Rename one, or give the table `columns: {{{column.name}: "{example}"}}`.'
            sheet.problems.append((0, f"{where}: {cause} {advice}"))


def note_ignored(sheet: Sheet, headings: list[str], used: set[int], body: Body, absent: list[str]) -> None:
    """Add a note for the user that lists the table's columns which the model does not read.

    `used` holds the indices of the columns that are read, and `absent` names the model's columns that the table lacks.
    A heading that may be one of the absent columns is listed first, with a hint. For example, the note asks whether
    "Goat no" is `goats`.
    """
    likely, others = [], []
    for index, heading in enumerate(headings):
        if heading and index not in used:
            words = re.findall(r"[a-z]+", heading.lower())
            near = get_close_matches(heading.lower(), absent, n=1)
            if near := near or [name for name in absent if fold(heading) in fold(name) or name in words]:
                likely.append(f'"{heading[:60]}" (is it {near[0]}?)')
            else:
                others.append(f'"{heading[:60]}"')
        elif not heading and any(is_filled(row[index]) for _, row in body if index < len(row)):
            others.append(f"column {index + 1}, which has no heading")
    sheet.ignored = likely + others
    if sheet.ignored:
        sheet.remarks.append(f"{sheet.name}: ignored {a_few(sheet.ignored, _MOST_NAMED)}.")
