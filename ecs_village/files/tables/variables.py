"""The columns of a user's file, with trial readings of each as one of the model's columns, for drafting a scenario."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import attrs

from ecs_village.files.tables import cells, compounds
from ecs_village.files.tables.cells import Spoiled, as_text, code_keys
from ecs_village.files.tables.codebook import Codebook, Gap
from ecs_village.files.tables.containers import own_unit
from ecs_village.files.tables.formats import read_grid
from ecs_village.files.tables.headings import Wanted, split_headings
from ecs_village.files.tables.numbers import Notation, bare
from ecs_village.files.tables.rows import cell_at
from ecs_village.files.tables.sheets import Column
from ecs_village.files.tables.sources import DateOrder, InputTable
from ecs_village.files.tables.workbooks import is_workbook, shown_sheets
from ecs_village.files.values import Unfit

MOST_CODES = 30


@attrs.frozen(eq=False)
class Variable:
    """One column of a user's file: its heading, its Stata or SPSS label (`title`) if it has one, and its cells."""

    heading: str
    title: str
    cells: Sequence[Any]
    delimiter: str | None

    @cached_property
    def values(self) -> Counter[Any]:
        """The number of times that each distinct cell occurs."""
        return Counter(self.cells)

    @cached_property
    def keys(self) -> list[str]:
        """The column's cells as normalised text for comparing, in which 1 and "01" are the same. A blank gives ""."""
        known = {cell: code_keys(cells.tidy(cell))[0] for cell in self.values}
        return [known[cell] for cell in self.cells]

    @property
    def shown(self) -> str:
        """The column's heading, followed by its Stata or SPSS label if it has one."""
        return f"{self.heading} {self.title}".strip()

    def is_hinted(self, hint: str) -> bool:
        """Return whether a regular expression matches the words of this column's heading or label."""
        codes = re.findall(r"^[a-z]+\d+$", self.heading.casefold())  # such as the DHS's hv104
        texts = words_of(self.heading), words_of(self.title), *codes
        return bool(hint) and any(re.search(hint, text) for text in texts)

    def answers(self, column: Column) -> dict[Any, Any]:
        """Return the answer that each distinct cell would give if this column were read as the model's `column`.

        This helps to guess what a survey's column holds. For example, a Stata cell with the value 1 and the label
        "Male" gives "Male" in a column of categories. Text is tidied, but is not converted to a number or a date. Blank
        cells are omitted, and so are Stata or SPSS cells with a label such as "Don't know".
        """
        decoded = {cell: Codebook(column).decoded(cell) for cell in self.values}
        return {cell: value for cell, value in decoded.items() if not isinstance(value, Gap | None)}

    def numbers(self, column: Column) -> dict[Any, float]:
        """Map each distinct cell that holds a plain number to that number, ignoring symbols such as "Rs"."""
        written = {cell: bare(value, column.symbols) for cell, value in self.answers(column).items()}
        notation, found = Notation({"": list(written.values())}, self.delimiter, None), {}
        for cell, value in written.items():
            with suppress(Unfit):
                if isinstance(number := notation.read(value, ""), int | float):
                    found[cell] = number
        return found

    def unread(self, column: Column) -> list[Any]:
        """Return the distinct cells that could not be read as the model's `column`, the commonest first.

        A number that is merely out of range counts as readable.
        """
        answers = self.answers(column)
        read = set(self.numbers(column) if column.kind in (int, float) else ())
        for cell, value in answers.items():
            with suppress(Unfit):
                if isinstance(value, Spoiled):
                    continue
                if column.kind is dt.date:
                    cells.date(value, DateOrder.MONTH_FIRST if re.match(r"(0?\d|1[0-2])\D", str(value)) else None)
                elif column.kind is cells.Month:
                    cells.month(value, DateOrder.MONTH_FIRST if re.match(r"(0?\d|1[0-2])\D", str(value)) else None)
                elif column.takes_words:
                    column.meaning_of(value)
                elif column.kind in (int, float) and not _has_own_unit(value, column):
                    continue
                read.add(cell)
        return [cell for cell, _ in self.values.most_common() if cell in answers and cell not in read]

    def share_read(self, column: Column) -> float:
        """Return the share of cells that could be read as the model's `column`, not counting blanks and "no answer"."""
        answered = sum(self.values[cell] for cell in self.answers(column))
        return 1 - sum(self.values[cell] for cell in self.unread(column)) / answered if answered else 0


@attrs.frozen(eq=False)
class Source:
    """The columns of a user's file, or of one sheet of a workbook, with its number of rows."""

    table: InputTable
    variables: list[Variable]
    rows: int

    def without(self, variable: Variable, values: Sequence[Any]) -> "Source":
        """Return a copy of this file's data without the rows whose cell in the column `variable` is one of `values`."""
        kept = [at for at, cell in enumerate(variable.cells) if cell not in values]
        variables = [attrs.evolve(one, cells=[one.cells[at] for at in kept]) for one in self.variables]
        return Source(self.table, variables, len(kept))


def sources_in(table: InputTable) -> Iterator[Source]:
    """Yield the columns of a user's file as a `Source`. A workbook gives one for each visible sheet that has cells."""
    assert table.content is not None
    sheets = shown_sheets(table, table.content) if is_workbook(table.content) else []
    for part in [attrs.evolve(table, sheet=sheet) for sheet in sheets] if len(sheets) > 1 else [table]:
        grid = read_grid(part, "rows")
        if grid.rows or part is table:
            _, headings, body = split_headings(part, grid, Wanted(part, ()))
            variables = [
                Variable(
                    name, grid.titles.get(name, ""), [_hashable(cell_at(row, at)) for _, row in body], grid.delimiter
                )
                for at, name in enumerate(headings)
                if name
            ]
            yield Source(part, variables, len(body))


def words_of(text: str) -> str:
    """Return the words of a heading or a label, in lower case and without digits or punctuation."""
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()))


def _has_own_unit(value: Any, column: Column) -> bool:
    """Return whether a cell is written with a unit or in parts, such as "4 bags" or "2-4-1"."""
    if column.is_weighed:
        return own_unit(value, is_price=column.per_kg) is not None
    return column.measure is not None and compounds.has_parts(value)


def _hashable(cell: Any) -> Any:
    """Return a cell in a form that can be counted: a list or a dict becomes text, and NaN becomes None."""
    return as_text(cell) if isinstance(cell, list | dict) else None if cell != cell else cell
