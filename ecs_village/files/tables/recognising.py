"""Which of a model's tables a user's file seems to be, and which of its headings seem to be the model's columns."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import attrs

from ecs_village.files.tables import cells
from ecs_village.files.tables.cells import Id, as_text, fold
from ecs_village.files.tables.codebook import Codebook, Gap
from ecs_village.files.tables.formats import read_grid
from ecs_village.files.tables.headings import Wanted, split_headings
from ecs_village.files.tables.numbers import Notation, bare
from ecs_village.files.tables.rows import cell_at
from ecs_village.files.tables.sheets import Column, Form
from ecs_village.files.tables.sources import DateOrder, InputTable
from ecs_village.files.tables.workbooks import is_workbook, shown_sheets
from ecs_village.files.values import Unfit

MOST_CODES = 30
_NEARLY_ALL = 0.9
_ONLY_A_PART = r"\b(sold|bought|died|lost|born|eaten|rented|leased|male|female|adult|child\w*|kg|price|value|cost)\b"
_THE_WHOLE = r"\b(own|owned|total|kept)\b"


@attrs.frozen(eq=False)
class Variable:
    """One of a file's columns."""

    heading: str
    title: str
    values: Counter[Any]
    """How often each cell comes."""
    delimiter: str | None

    def is_hinted(self, hint: str) -> bool:
        codes = re.findall(r"^[a-z]+\d+$", self.heading.casefold())  # such as the DHS's hv104
        return bool(hint) and any(re.search(hint, text) for text in (_words(self.heading), _words(self.title), *codes))

    def answers(self, column: Column) -> dict[Any, Any]:
        """What each cell that is not blank would be, in one of our columns."""
        decoded = {cell: Codebook(column).decoded(cell) for cell in self.values}
        return {cell: value for cell, value in decoded.items() if not isinstance(value, Gap | cells.Spoiled | None)}

    def numbers(self, column: Column) -> dict[Any, float]:
        written = {cell: bare(value, column.symbols) for cell, value in self.answers(column).items()}
        notation, found = Notation({"": list(written.values())}, self.delimiter, None), {}
        for cell, value in written.items():
            with suppress(Unfit):
                if isinstance(number := notation.read(value, ""), int | float):
                    found[cell] = number
        return found

    def unread(self, column: Column) -> list[Any]:
        """The cells that would be refused, the commonest first. A number out of range is not counted."""
        answers = self.answers(column)
        read = set(self.numbers(column) if column.kind in (int, float) else ())
        for cell, value in () if column.kind in (int, float) else answers.items():
            with suppress(Unfit):
                if column.kind is dt.date:
                    cells.date(value, DateOrder.MONTH_FIRST if re.match(r"(0?\d|1[0-2])\D", str(value)) else None)
                elif column.takes_words:
                    column.meaning_of(value)
                read.add(cell)
        return [cell for cell, _ in self.values.most_common() if cell in answers and cell not in read]

    def share_read(self, column: Column) -> float:
        answered = sum(self.values[cell] for cell in self.answers(column))
        return 1 - sum(self.values[cell] for cell in self.unread(column)) / answered if answered else 0


@attrs.frozen(eq=False)
class Source:
    """A file, or one sheet of a workbook."""

    table: InputTable
    variables: list[Variable]
    rows: int


@attrs.frozen
class Match:
    source: Source
    form: Form
    found: Mapping[str, Variable]
    score: float


def sources_in(table: InputTable) -> Iterator[Source]:
    assert table.content is not None
    sheets = shown_sheets(table, table.content) if is_workbook(table.content) else []
    for part in [attrs.evolve(table, sheet=sheet) for sheet in sheets] if len(sheets) > 1 else [table]:
        grid = read_grid(part, "rows")
        if grid.rows or part is table:
            _, headings, body = split_headings(part, grid, Wanted(part, ()))
            counts = (Counter(_hashable(cell_at(row, at)) for _, row in body) for at in range(len(headings)))
            variables = zip(headings, counts, strict=True)
            named = [Variable(name, grid.titles.get(name, ""), n, grid.delimiter) for name, n in variables if name]
            yield Source(part, named, len(body))


def assign(sources: Sequence[Source], forms: Sequence[Form]) -> list[Match]:
    """The best matches first, with each file and each of the model's tables in at most one."""
    chosen: list[Match] = []
    for match in sorted((_match(source, form) for source in sources for form in forms), key=lambda one: -one.score):
        if match.score > 0 and not any(match.source is one.source or match.form is one.form for one in chosen):
            chosen.append(match)
    return sorted(chosen, key=lambda match: forms.index(match.form))


def is_named_as(variable: Variable, column: Column) -> bool:
    return fold(variable.heading) in map(fold, (column.name, *column.aliases))


def _match(source: Source, form: Form) -> Match:
    found = {c.name: one for c in form.columns for one in source.variables if is_named_as(one, c)}
    for column in (column for column in form.columns if column.name not in found):
        free = [one for one in source.variables if one not in found.values()]
        if likely := [(fit, -place) for place, one in enumerate(free) if (fit := _fit(one, column, form))]:
            found[column.name] = free[-max(likely)[1]]
    score = 0.0
    for column in form.columns:
        if column.name in found:
            is_read = found[column.name].share_read(column) if column.takes_words else 1
            score += (2 if column.required else 1) * (1 + is_read) / 2
        elif column.required:
            score -= 2
    if owner := found.get(form.columns[0].name):
        score += 3 if (len(owner.values) == source.rows) == form.has_one_row_each else -1
    names = source.table.sheet or source.table.name.rpartition("/")[2]
    return Match(source, form, found, score + 4 * bool(re.search(form.hint, _words(names))))


def _fit(variable: Variable, column: Column, form: Form) -> float:
    """Above 0 if its heading hints at the column and its values could be the column's, or if they are its words."""
    is_hinted = variable.is_hinted(column.hint)
    if column.takes_words:
        if len(variable.values) > MOST_CODES or not (
            is_hinted or (column.kind is not bool and len(variable.values) > 1)
        ):
            return 0
        share = variable.share_read(column)
        return is_hinted + share if is_hinted or share > _NEARLY_ALL else 0
    if not is_hinted or not variable.answers(column) or variable.share_read(column) < _NEARLY_ALL:
        return 0
    if column.kind is Id and column is form.columns[0]:
        # A form's export numbers its rows too, and the household's id is the one that repeats.
        return 1 + ((len(variable.values) == variable.values.total()) == form.has_one_row_each)
    if column.kind in (int, float) and variable.is_hinted(_ONLY_A_PART):
        return 0
    return 1 + variable.is_hinted(_THE_WHOLE) / 2


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()))


def _hashable(cell: Any) -> Any:
    return as_text(cell) if isinstance(cell, list | dict) else cell
