"""What a model asks of a table, what it gets back, and how the table's problems are put to the user."""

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
"""Problems that differ only in a name or number are listed one by one up to this many."""
_MOST_CODES = 20
_PARTICULARS = re.compile(r'"[^"]*"|[-+]?\d[-\d.,:]*| (Did you mean|Choose from|If it is a code).*')


@attrs.frozen
class Column:
    """A column that a model reads from a user's table."""

    name: str
    kind: Any = float
    """int, float, bool, str, dt.date, Month, Id, Name, or a mapping from the allowed words to their meanings."""
    required: bool = False
    """True if it must be there, with no blank."""
    low: float | None = None
    high: float | None = None
    unique: bool = False
    symbols: Collection[str] = ()
    """What may stand beside a number, such as its currency."""
    area: Area | None = None
    """The unit in which the model wants an area of land."""
    identifies: bool = False
    """True if it says whose row this is. Then 99 is an id like any other, and "Total" is not one."""
    may_lack: bool = False
    """True if a required column may have blanks after all."""
    droppable: bool = False
    """True if a row is left out when `codes` gives null for it."""
    tentative: bool = False
    """True if a heading of this name may mean something else. Unless the user names it, faults are only noted."""
    can_be_none: bool = True
    """True if a `blank` that is given for every number applies to it, as it does not to an age."""
    refers_to: str = ""
    """The column whose ids it holds."""
    aliases: tuple[str, ...] = ()
    """Other headings for it. If its name is among them, they are in order of preference."""
    hint: str = ""
    """A pattern for the words of other headings that may mean it, from which a scenario is drafted."""
    monthly: bool = False
    """True if it is money for a month, so that a heading which names another period is noted."""
    unit: Unit | None = None
    """The unit in which the model wants a yield."""
    other_units: tuple[tuple[str, str], ...] = ()
    """Patterns for units that a heading may name, each with the factor that converts it. The first that fits counts."""
    personal: bool = False
    """True if it describes the row's own person, so that a column about the household's head is not drafted for it."""
    essential: bool = False
    """True if a row that lacks it is left out, with a note."""
    takes_new_words: bool = False
    """True if a word that `kind` lacks is accepted too, in lower case with underscores."""
    in_kg: bool = False
    """True if it is a weight, which the model wants in kilograms."""
    per_kg: bool = False
    """True if it is a price, which the model wants for one kilogram."""
    unit_of: str = ""
    """An earlier column of weights. A weight has that one's unit unless it has its own, and a price may be for it."""
    part_of: str = ""
    """The column whose amount it should not exceed. A row in which it does gets a note."""
    summed: bool = False
    """True if it is an amount for which `columns` may list several headings, to be added up."""
    preferred: str = r"\b(own|owned|total|kept)\b"
    """A pattern for the words that single out one of several headings that fit the `hint`."""
    usual_words: str = ""
    """A pattern for cells by which a column that takes new words is recognised, whatever its heading."""

    @property
    def is_weighed(self) -> bool:
        """True if it is a weight, or a price for a weight."""
        return self.in_kg or self.per_kg

    @property
    def measure(self) -> Unit | None:
        """The unit in which the model wants it, if it is an area or a yield."""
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
    """One of the tables that a model can start from."""

    key: str
    """The parameter that takes it."""
    columns: Sequence[Column]
    """The first says whose each row is."""
    hint: str
    """A pattern for the words in the name of such a file."""
    has_one_row_each: bool = False
    former: str = ""
    """A pattern for the words by which a column says that a row is of someone who is no longer a member."""
    telling: tuple[str, ...] = ()
    """The columns that tell it from a like table. A file that has none of them is more likely to be that one."""
    prompts: Sequence[Prompt] = ()
    """The keys that describe a place, which a drafted scenario asks about whichever tables are found."""
    variants: Mapping[str, str] = attrs.Factory(dict)
    """The bundled scenarios that a drafted one mentions as others to extend, each with what it is for."""


class Row(dict[str, Any]):
    """Values by column. One that is left out, blank, missing or unfit is None."""

    __slots__ = ("missing", "number", "unfit")
    number: int
    unfit: tuple[str, ...]
    missing: tuple[str, ...]
    """The columns in which it has a code for no answer."""


class Fault(NamedTuple):
    row: int
    column: str | None
    cause: str
    is_code: bool = False
    """True if each such value needs an answer of its own."""


@attrs.define
class Sheet:
    """A table as read. The model adds its own problems with `refuse`, and then calls `raise_problems`."""

    name: str
    headings: dict[str, str] = attrs.Factory(dict)
    """The table's own heading for each of the model's columns that it has."""
    rows: list[Row] = attrs.Factory(list)
    left_out: list[Row] = attrs.Factory(list)
    """The rows that `where` or a code leaves out, with only their ids."""
    kept_by: set[str] = attrs.Factory(set)
    """The values that `where` keeps, as they are matched."""
    labelled: dict[str, str] = attrs.Factory(dict)
    """In a column of names, the key of each number's label."""
    ignored: list[str] = attrs.Factory(list)
    unread: Unread = attrs.Factory(Unread)
    """The columns that the model does not read, in which its ids may restart."""
    listed: dict[str, tuple[str, ...]] = attrs.Factory(dict)
    """The headings of each of the model's columns for which `columns` gives a list."""
    remarks: list[str] = attrs.Factory(list)
    problems: list[tuple[int, str]] = attrs.Factory(list)
    """Those of the table as a whole."""
    faults: list[Fault] = attrs.Factory(list)
    tentative: set[str] = attrs.Factory(set)
    doubts: list[Fault] = attrs.Factory(list)
    """The faults of tentative columns."""
    whole: bool = False
    """True if its rows could be read at all. If not, checks against it would only repeat that problem."""

    def refuse(self, row: Row, column: str, cause: str, *, is_code: bool = False) -> None:
        """Note a problem with a cell, for `raise_problems`."""
        fault = Fault(row.number, column, cause + ("" if cause[-1] in ".?" else "."), is_code)
        if column in self.tentative:
            row[column] = None
        (self.doubts if column in self.tentative else self.faults).append(fault)

    def remark(self, rows: Collection[Row], text: str) -> None:
        """A note on some rows, if there are any."""
        if rows:
            self.remarks.append(f"{self.name}, {rows_in_words(sorted(row.number for row in rows))}: {text}")

    def leave_out(self, rows: Collection[Row]) -> None:
        """Leave some rows out, with any faults that they have."""
        numbers = {row.number for row in rows}
        self.rows, self.left_out = [row for row in self.rows if row.number not in numbers], [*self.left_out, *rows]
        self.faults, self.doubts = ([f for f in found if f.row not in numbers] for found in (self.faults, self.doubts))

    @property
    def notes(self) -> list[str]:
        """What the user should be told of how it was read."""
        doubted: dict[str | None, list[Fault]] = {}
        for doubt in self.doubts:
            doubted.setdefault(doubt.column, []).append(doubt)
        return self.remarks + [
            f"{self._place(first)}: {first.cause} It is passed over in {self.some_rows(len(rows))}. To have it "
            f'read in full, give the table `columns: {{{column}: "{self.headings[column]}"}}` and any `codes`.'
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
        """A note on the blanks in some columns that a model draws, if there are any."""
        drawn = [f"{name} ({self.some_rows(blanks)})" for name in columns if (blanks := self.blanks(name))] + [*others]
        return [f"{self.name}: left out or blank, and so drawn: {', '.join(drawn)}."] if drawn else []

    def some_rows(self, number: int) -> str:
        """Put a number of rows in words, as in "3 of 20 rows"."""
        return "all rows" if number == len(self.rows) else f"{number:,} of {len(self.rows):,} rows"

    def messages(self) -> list[str]:
        """Return one message for each cause, in the order of the rows."""
        found = [*self.problems, *((faults[0].row, self._message(faults)) for faults in self._by_cause())]
        return [text for _, text in sorted(found, key=lambda pair: pair[0])]

    def _by_cause(self) -> Iterator[list[Fault]]:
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
        first, others = faults[0], sorted({fault.row for fault in faults} - {faults[0].row})
        how = "The same" if len({fault.cause for fault in faults}) == 1 else "The like"
        where = rows_in_words(others) if len(others) < 3 else f"{counted(len(others), 'more row')}: {a_few(others)}"
        return f"{self._place(first)}: {first.cause}" + (f" {how} in {where}." if others else "")

    def _place(self, fault: Fault) -> str:
        column = "" if fault.column is None else f', column "{self.headings.get(fault.column, fault.column)}"'
        return f"{self.name}, row {fault.row}{column}"


def raise_problems(*sheets: Sheet | None) -> None:
    """Refuse some tables with all their problems at once, if they have any."""
    problems = list(dict.fromkeys(text for sheet in sheets if sheet for text in sheet.messages()))
    if len(problems) == 1:
        raise TableError(problems[0])
    if problems:
        more = [f"... and {len(problems) - _MOST_SHOWN:,} more."] if len(problems) > _MOST_SHOWN else []
        raise TableError("\n  ".join([f"{len(problems):,} problems:", *problems[:_MOST_SHOWN], *more]))
