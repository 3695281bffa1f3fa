"""The columns that a model asks for, the rows that it gets back, and the messages about a table's problems."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import attrs

from ecs_village.errors import TableError, suggest
from ecs_village.files.tables.cells import TRUTHS, as_text, fold, new_word
from ecs_village.files.tables.places import Unread
from ecs_village.files.tables.prompts import Prompt
from ecs_village.files.tables.wording import a_few, counted, rows_in_words
from ecs_village.files.units import Area, Unit, area_unit
from ecs_village.files.values import Unfit, show

_MOST_SHOWN = 200
_MOST_ALIKE = 3
"""The most problems that are listed separately when they differ only in a name or a number."""
_MOST_CODES = 20
_PARTICULARS = re.compile(r'"[^"]*"|[-+]?\d[-\d.,:]*| (Did you mean|Choose from|If it is a code).*')


@attrs.frozen
class Column:
    """A column that a model reads from a user's table. Pass a list of them to `read_table`.

    Example:
        `Column("goats", int, low=0, aliases=("goat",))` reads whole numbers that are not negative.
    """

    name: str
    """The model's name for the column. It is the heading that is looked for, and the value's key in each `Row`."""
    kind: Any = float
    """The type of the values: int, float, bool, str, dt.date, Month, Id, Name, or a mapping from words to meanings."""
    required: bool = False
    """True if the table must have this column, and every row must have a value in it."""
    low: float | None = None
    """The smallest number that is allowed, if there is a limit."""
    high: float | None = None
    """The largest number that is allowed, if there is a limit."""
    unique: bool = False
    """True if no two rows may have the same value."""
    symbols: Collection[str] = ()
    """The symbols that may be written beside a number, such as "Rs". They are ignored."""
    area: Area | None = None
    """The unit in which the model wants an area of land."""
    identifies: bool = False
    """True if the column says whose row this is. An id of 99 is then not a missing value, and "Total" is refused."""
    may_lack: bool = False
    """True if a `required` column must be present but may have blank cells."""
    droppable: bool = False
    """True if a row is left out when the user's `codes` map its value in this column to null."""
    tentative: bool = False
    """True if a heading with this name might mean something else.

    Unreadable cells are then notes and not errors, unless the user names the column in the table's settings.
    """
    can_be_none: bool = True
    """True if a table-wide `blank`, such as 0, applies to this column of numbers. It is False for an age."""
    refers_to: str = ""
    """The name of the column whose ids this one holds, as "mother" holds ids from "villager"."""
    aliases: tuple[str, ...] = ()
    """Other headings that are accepted for the column. If they include `name`, they are in order of preference."""
    hint: str = ""
    """A regular expression for headings that may mean this column. Only `ecs-village new --from` uses it."""
    monthly: bool = False
    """True if the column is money per month. A heading that names another period then gets a note."""
    unit: Unit | None = None
    """The unit in which the model wants a yield."""
    other_units: tuple[tuple[str, str], ...] = ()
    """Pairs of a regular expression for a unit in a heading and the factor that converts it.

    The first match is used.
    """
    personal: bool = False
    """True if the column describes the row's own person. A draft then never matches it to, say, "Age of head"."""
    essential: bool = False
    """True if a row with no value in this column is left out, with a note."""
    takes_new_words: bool = False
    """True if words that are not in the mapping `kind` are accepted too.

    They are put in lower case with underscores.
    """
    in_kg: bool = False
    """True if the column is a weight, which is converted to kilograms."""
    per_kg: bool = False
    """True if the column is a price, which is converted to the price of one kilogram."""
    unit_of: str = ""
    """The name of an earlier column of weights, whose unit this weight or price may share if it has none of its own."""
    part_of: str = ""
    """The name of a column that this amount should not exceed. A row in which it does gets a note."""
    summed: bool = False
    """True if the user's `columns` may list several headings for this amount, which are then added up."""
    preferred: str = r"\b(own|owned|total|kept)\b"
    """A regular expression for the words that make a draft prefer one of several headings that match `hint`."""
    usual_words: str = ""
    """A regular expression for typical cells, by which a draft recognises a column of names whatever its heading."""

    @property
    def is_weighed(self) -> bool:
        """True if the column is a weight, or a price per unit of weight."""
        return self.in_kg or self.per_kg

    @property
    def measure(self) -> Unit | None:
        """The unit in which the model wants the column if it is an area or a yield, and otherwise None."""
        return area_unit(self.area) if self.area else self.unit

    @property
    def takes_words(self) -> bool:
        return self.kind is bool or isinstance(self.kind, Mapping)

    @property
    def words(self) -> Mapping[str, Any]:
        return TRUTHS if self.kind is bool else self.kind

    @cached_property
    def meanings(self) -> Mapping[str, Any]:
        return {fold(word): meaning for word, meaning in reversed([*self.words.items()])}

    def meaning_of(self, cell: Any) -> Any:
        unnumbered = re.sub(r"^\[?\d+[\].:)= -]+(?=[^\W\d])", "", as_text(cell))  # as in "2. Female"
        if (meaning := self.meanings.get(fold(as_text(cell)), self.meanings.get(fold(unnumbered)))) is None:
            if self.takes_new_words:
                return new_word(unnumbered)
            raise Unfit(f"cannot be {show(as_text(cell))}. {suggest(as_text(cell), self.choices)}")
        return meaning

    @cached_property
    def choices(self) -> list[str]:
        return ["yes", "no"] if self.kind is bool else list(dict.fromkeys(map(str, self.words.values())))


@attrs.frozen(eq=False)
class Form:
    """Describes one survey table that a model can read, so that `ecs-village new --from` can recognise such a file."""

    key: str
    """The dotted name of the parameter that takes the table, such as "population.survey.plots"."""
    columns: Sequence[Column]
    """The table's columns. The first must be the household's id."""
    hint: str
    """A regular expression for the words that are likely in the name of such a file or sheet."""
    has_one_row_each: bool = False
    """True if the table has exactly one row for each household."""
    former: str = ""
    """A regular expression for the cells, such as "moved away", that mark a row as a former member of the household."""
    telling: tuple[str, ...] = ()
    """The columns that distinguish this table from a similar one. A file with none of them is a weaker match."""
    prompts: Sequence[Prompt] = ()
    """The questions about the place that a drafted scenario asks, whichever tables are found."""
    variants: Mapping[str, str] = attrs.Factory(dict)
    """Other bundled scenarios that a drafted one suggests extending, each with a few words on what it is for."""


class Row(dict[str, Any]):
    """One row of a user's table, as a dict from the model's column names to typed values.

    A value is None if the table lacks the column, or if the cell is blank, coded as missing, or invalid.
    """

    __slots__ = ("missing", "number", "unfit")
    number: int
    """The row's number, as a spreadsheet shows it."""
    unfit: tuple[str, ...]
    """The names of the columns in which this row's cell is invalid."""
    missing: tuple[str, ...]
    """The names of the columns in which this row has a code for "no answer"."""


class Fault(NamedTuple):
    """A problem with one cell of a table, or with a whole row if `column` is None."""

    row: int
    column: str | None
    cause: str
    is_code: bool = False
    """True if the cell is an unknown code.

    Each distinct code gets its own message, since the user must explain each.
    """


@attrs.define
class Sheet:
    """The result of `read_table`: a table's typed rows, with its problems and the notes on how it was read.

    A model adds problems of its own with `refuse`, and then calls `raise_problems`.
    """

    name: str
    """The name of the file, and of the workbook's sheet, for messages."""
    headings: dict[str, str] = attrs.Factory(dict)
    """The table's own heading for each of the model's columns that it has."""
    rows: list[Row] = attrs.Factory(list)
    """The rows that are kept, in the file's order."""
    left_out: list[Row] = attrs.Factory(list)
    """The rows that were left out, as by `where` or a code of null. Only their ids are sure to be filled in."""
    kept_by: set[str] = attrs.Factory(set)
    """The values that the table's `where` keeps, normalised by `code_key`."""
    labelled: dict[str, str] = attrs.Factory(dict)
    """The label for each numeric code in a Stata or SPSS column of the kind `Name`."""
    ignored: list[str] = attrs.Factory(list)
    """The table's unused columns, each as it is described in the note about them."""
    unread: Unread = attrs.Factory(Unread)
    """The columns that the model does not read. They are kept to check whether household ids restart in each place."""
    listed: dict[str, tuple[str, ...]] = attrs.Factory(dict)
    """The headings of each of the model's columns for which `columns` gives a list."""
    remarks: list[str] = attrs.Factory(list)
    """The notes for the user that have been added so far, as whole messages."""
    problems: list[tuple[int, str]] = attrs.Factory(list)
    """The problems with the table as a whole, each as a row number to sort by (usually 0) and a whole message."""
    faults: list[Fault] = attrs.Factory(list)
    """The problems with single cells and rows."""
    tentative: set[str] = attrs.Factory(set)
    """The names of the `tentative` columns that the user has not confirmed in the table's settings."""
    doubts: list[Fault] = attrs.Factory(list)
    """The problems with cells of tentative columns, which are reported as notes and not as errors."""
    whole: bool = False
    """True if the table's rows could be read.

    If it is False, skip further checks, which would only repeat the problem.
    """

    def refuse(self, row: Row, column: str, cause: str, *, is_code: bool = False) -> None:
        """Record an error in one cell, for `raise_problems` to report.

        If the column is `tentative` (its heading might mean something else), the user gets a note instead of an error,
        and the cell is set to None.

        Args:
            row: The cell's row.
            column: The model's name for the cell's column.
            cause: The words that follow the file, row and column in the message, such as "is blank".
            is_code: True if the cell is an unknown code, so that up to 20 distinct codes are listed separately.
        """
        fault = Fault(row.number, column, cause + ("" if cause[-1] in ".?" else "."), is_code)
        if column in self.tentative:
            row[column] = None
        (self.doubts if column in self.tentative else self.faults).append(fault)

    def remark(self, rows: Collection[Row], text: str) -> None:
        """Add `text` as a note for the user, after the file's name and the numbers of `rows`.

        Do nothing if there are no rows.
        """
        if rows:
            self.remarks.append(f"{self.name}, {rows_in_words(sorted(row.number for row in rows))}: {text}")

    def leave_out(self, rows: Collection[Row]) -> None:
        """Move the given rows from `self.rows` to `self.left_out`, and discard any errors in them."""
        numbers = {row.number for row in rows}
        self.rows, self.left_out = [row for row in self.rows if row.number not in numbers], [*self.left_out, *rows]
        self.faults, self.doubts = ([f for f in found if f.row not in numbers] for found in (self.faults, self.doubts))

    @property
    def notes(self) -> list[str]:
        """The notes for the user on how the table was read.

        They include a note on unreadable cells that were ignored because their column's heading might mean something
        else.
        """
        doubted: dict[str | None, list[Fault]] = {}
        for doubt in self.doubts:
            doubted.setdefault(doubt.column, []).append(doubt)
        return self.remarks + [
            f"{self._place(first)}: {first.cause} The column is ignored in {self.some_rows(len(rows))}. To have it "
            f'read in full, give the table `columns: {{{column}: "{self.headings[column]}"}}` and any `codes`. '
            "The first confirms that this is the right column, and the second says what its values mean."
            for column, (first, *others) in doubted.items()
            if column is not None and (rows := {one.row for one in (first, *others)})
        ]

    def blanks(self, column: str) -> int:
        """Return how many rows have no value in a column."""
        return sum(row[column] is None for row in self.rows)

    def has(self, column: str) -> bool:
        """Return whether any row has a value in a column."""
        return any(row.get(column) is not None for row in self.rows)

    def drawn(self, columns: Iterable[str], *others: str) -> list[str]:
        """Return a note for the user that the model will fill the blanks in `columns` with random values.

        The note can also mention other things that the model will choose at random. Pass a phrase for each as `others`.
        The result is a list with one note, or an empty list if nothing will be chosen at random.
        """
        drawn = [f"{name} ({self.some_rows(blanks)})" for name in columns if (blanks := self.blanks(name))] + [*others]
        return (
            [f"{self.name}: these are absent or blank, so they are drawn at random: {', '.join(drawn)}."]
            if drawn
            else []
        )

    def some_rows(self, number: int) -> str:
        """Describe a number of this table's rows in words, as "3 of 20 rows" or "all rows"."""
        return "all rows" if number == len(self.rows) else f"{number:,} of {len(self.rows):,} rows"

    def messages(self) -> list[str]:
        """Return the table's problems as messages, in the order of the rows.

        Rows with the same problem share a message.
        """
        found = [*self.problems, *((faults[0].row, self._message(faults)) for faults in self._by_cause())]
        return [text for _, text in sorted(found, key=lambda pair: pair[0])]

    def _by_cause(self) -> Iterator[list[Fault]]:
        """Group a table's errors, so that one mistake in many rows is reported in one message, and yield each group.

        Identical errors in a column always share a group.

        Other errors differ only in the value that they quote, such as 'must be a number, not "x"' and 'must be a
        number, not "y"'. Up to three such values are reported separately, and more than three share one group. For
        unknown survey codes, up to 20 are reported separately.
        """
        kinds: dict[tuple[str | None, str], dict[str, list[Fault]]] = {}
        for fault in self.faults:
            kind = fault.column, "code" if fault.is_code else _PARTICULARS.sub("", fault.cause)
            kinds.setdefault(kind, {}).setdefault(fault.cause, []).append(fault)
        for (_, kind_of_cause), causes in kinds.items():
            if len(causes) <= (_MOST_CODES if kind_of_cause == "code" else _MOST_ALIKE):
                yield from map(sorted, causes.values())
            else:
                yield sorted(fault for faults in causes.values() for fault in faults)

    def _message(self, faults: list[Fault]) -> str:
        """Return one message for a group of similar errors: the first in full, and then the other rows' numbers."""
        first, others = faults[0], sorted({fault.row for fault in faults} - {faults[0].row})
        how = "The same" if len({fault.cause for fault in faults}) == 1 else "Similar problems"
        where = rows_in_words(others) if len(others) < 3 else f"{counted(len(others), 'more row')}: {a_few(others)}"
        return f"{self._place(first)}: {first.cause}" + (f" {how} in {where}." if others else "")

    def _place(self, fault: Fault) -> str:
        """Return the file, row and column in which an error was found, for the start of its message."""
        column = "" if fault.column is None else f', column "{self.headings.get(fault.column, fault.column)}"'
        return f"{self.name}, row {fault.row}{column}"


def raise_problems(*sheets: Sheet | None) -> None:
    """Raise one `TableError` that lists the problems of all the given sheets, or do nothing if they have none.

    A sheet that is None is skipped. At most 200 problems are listed.
    """
    problems = list(dict.fromkeys(text for sheet in sheets if sheet for text in sheet.messages()))
    if len(problems) == 1:
        raise TableError(problems[0])
    if problems:
        more = [f"... and {len(problems) - _MOST_SHOWN:,} more."] if len(problems) > _MOST_SHOWN else []
        raise TableError("\n  ".join([f"{len(problems):,} problems:", *problems[:_MOST_SHOWN], *more]))
