"""Apply the `codes`, `missing`, `blank` and `units` by which a scenario says what a table's cells mean."""

import re
from collections.abc import Iterable, Mapping
from enum import Enum
from functools import cached_property
from typing import Any

import attrs

from ecs_village.errors import TableError, suggest
from ecs_village.files.tables.cells import (
    NOT_AVAILABLE,
    Id,
    Joined,
    Labelled,
    Name,
    Spoiled,
    as_text,
    code_key,
    code_keys,
    fold,
    is_dash,
    spoiled,
    tidy,
)
from ecs_village.files.tables.containers import is_container, may_be_a_weight
from ecs_village.files.tables.headings import Wanted
from ecs_village.files.tables.scales import can_be_scaled
from ecs_village.files.tables.sheets import Column, Sheet
from ecs_village.files.tables.sources import EVERY_COLUMN, InputTable
from ecs_village.files.units import examples, unit_called
from ecs_village.files.values import Unfit, show

NO_ANSWER = re.compile(
    r"(do(es)?n(o?t)|not)know(n)?|dk$|unknown|refus(ed|al)(toanswer)?|missing|no(answer|response)|not(stated|reported)"
)
"""A pattern for the start of a value label that means no answer, such as "Don't know", after `fold`."""
_QUALIFIERS = {
    *("or", "and", "more", "over", "above", "plu", "older", "higher", "up", "at", "least", "than"),
    *("age", "aged", "year", "yr", "old", "r", "npr", "rupee", "people", "person", "animal", "head"),
}
"""The words, without a final "s", that may stand beside an amount in its label."""


class Gap(Enum):
    """The reasons why a cell has no value, other than being blank."""

    MISSING = "missing"
    """The cell is declared to be missing, so the table's `blank` setting does not apply to it."""
    UNEXPLAINED = "unexplained"
    """The cell's own text or label says that it is unknown, as "#N/A" does, but `missing` does not list it."""
    NULL = "null"
    """The table's `codes` map the cell to null."""


@attrs.frozen
class Codebook:
    """The codes, the missing values and the meaning of a blank for one column of a user's table."""

    column: Column
    codes: Mapping[str, Any] = attrs.Factory(dict)
    missing: frozenset[str] = frozenset()
    blank: Any = None

    def decoded(self, cell: Any) -> Any:
        """Return a cell's value once the column's codes, missing values and meaning of a blank have been applied.

        The result is a `Gap` if the value is unknown, `Spoiled` if it is unusable, and None if the cell is blank.
        """
        if isinstance(cell, Joined):
            return self._decode_joined(cell)
        if self.codes or self.missing:
            keys = code_keys(cell)
            if (key := next((key for key in keys if key in self.codes), None)) is not None:
                return Gap.NULL if self.codes[key] is None else self.codes[key]
            if not self.missing.isdisjoint(keys):
                return Gap.MISSING
        if isinstance(cell, Labelled):
            return self._decode_labelled(cell)
        if fault := spoiled(cell):
            return fault
        cell = tidy(cell)
        if isinstance(cell, str) and cell.upper() == NOT_AVAILABLE:
            return Gap.UNEXPLAINED
        return self.blank if cell is None or (is_dash(cell) and self.column.kind not in (int, float)) else cell

    def _decode_joined(self, cell: Joined) -> Any:
        """Decode a value that is spread over several columns.

        An id counts as blank if any part is blank, and an area only if every part is.
        """
        parts = tuple(map(self._codebook_for_parts.decoded, cell.parts))
        if (fault := next((part for part in parts if isinstance(part, Gap | Spoiled)), None)) is not None:
            return fault
        if self.column.summed:
            return Joined(parts)  # Its blanks count as 0.
        is_blank = (all if self.column.measure else any)(part is None for part in parts)
        return self.blank if is_blank else Joined(parts)

    @cached_property
    def _codebook_for_parts(self) -> "Codebook":
        """This codebook without its meaning for a blank, which applies to a whole value and not to each part."""
        return attrs.evolve(self, blank=None)

    def _decode_labelled(self, cell: Labelled) -> Any:
        """Decode a labelled Stata or SPSS cell.

        A category is read from its label, and an amount or id from its value.
        """
        if cell.missing:
            return Gap.MISSING
        value, kind = as_text(cell.value), self.column.kind
        if NO_ANSWER.match(fold(cell.words.removeprefix(f"{value} "))):
            return Gap.UNEXPLAINED
        if kind in (int, float) and cell.value and not self._states_amount(value, cell.words):
            advice = "Give it a meaning in `codes`, or list it under `missing`"
            cause = f"is {value}, labelled {show(cell.label)}, so it may be a code and not an amount. {advice}"
            return Spoiled(str(cell), cause)
        return tidy(cell.value if kind in (int, float, Id) else cell.name if kind is Name else cell.words)

    def _states_amount(self, value: str, label: str) -> bool:
        """Return whether a label gives its value as an amount, as "10 or more" and "2 goats" do and "2 No" does not."""
        if re.findall(r"-?[\d.]*\d", label.replace(",", "")) != [value]:
            return False
        allowed = _QUALIFIERS | {word.removesuffix("s") for word in self.column.name.split("_")}
        return {word.removesuffix("s") for word in re.findall(r"[^\W\d_]+", label.casefold())} <= allowed


class Codebooks:
    """The `codes`, `missing`, `blank` and `units` of a whole table, arranged by the model's columns.

    The user may name a column either by the model's name for it or by the table's own heading.
    """

    def __init__(self, table: InputTable, wanted: Wanted, unit_headings: Iterable[str]) -> None:
        """Collect a table's settings. `unit_headings` are the headings of the columns that give each row's unit."""
        self._wanted = wanted
        self.units = stated_units(table, wanted)
        self.unit_headings = {fold(heading): heading for heading in unit_headings}
        self._codes, self._missing, self.blank = (
            _by_column(table, wanted, key, self.unit_headings) for key in ("codes", "missing", "blank")
        )

    @property
    def named(self) -> set[str]:
        """The model's columns that the user mentions in `columns`, `codes`, `missing` or `blank`."""
        return {*self._wanted.renamed, *self._codes, *self._missing, *self.blank}

    def check(self, sheet: Sheet) -> None:
        """Record a problem on the sheet for each `codes`, `missing` or `units` entry whose column the table lacks."""
        for key, names in (("codes", self._codes), ("missing", self._missing), ("units", self.units)):
            for name in sorted(names.keys() - {*sheet.headings, *self.unit_headings.values(), EVERY_COLUMN}):
                advice = f'Say which it is, as in `columns: {{{name}: "your heading"}}`.'
                sheet.problems.append((0, f'{sheet.name}: `{key}` has "{name}", and there is no such column. {advice}'))

    def doubtful_codes(self, column: Column, cells: Iterable[Any], ids: Iterable[Any]) -> set[str]:
        """Return the table-wide `missing` codes that occur in a column's `cells` and are also among the `ids`.

        Such a code, say 99 in the column of mothers, could mean either no answer or person number 99.
        """
        codes = {*map(code_key, self._missing.get(EVERY_COLUMN, ()))} - {
            *map(code_key, self._missing.get(column.name, ()))
        }
        for found in (cells, ids) if codes else ():
            codes &= {code_keys(cell)[0] for cell in found}
        return codes

    def of(self, column: Column, *, is_there: bool = True) -> Codebook:
        """Return the codebook for one column. `is_there` is False if the table does not have the column."""
        name, is_own_id = column.name, column.identifies or column.unique or (column.required and column.kind is Id)
        missing = (*self._missing.get(name, ()), *(() if is_own_id else self._missing.get(EVERY_COLUMN, ())))
        blank = (
            self.blank.get(EVERY_COLUMN) if is_there and column.kind in (int, float) and column.can_be_none else None
        )
        if name in self.blank:
            blank = Gap.MISSING if self.blank[name] is None else self.blank[name]
        codes = {code_key(code): meaning for code, meaning in self._codes.get(name, {}).items()}
        book = Codebook(column, codes, frozenset(map(code_key, missing)))
        return attrs.evolve(book, blank=codes.get(code_key(blank), blank) if blank is not None else None)


def stated_units(table: InputTable, wanted: Wanted) -> dict[str, Any]:
    """Return a table's `units`, keyed by the model's columns.

    Raises `TableError` if a unit does not suit its column.
    """
    stated, columns = _by_column(table, wanted, "units", {}), {column.name: column for column in wanted.columns}
    for name, unit in stated.items():
        measure = columns[name].measure
        if columns[name].is_weighed:
            if isinstance(unit, str) and not may_be_a_weight(unit):
                cause = f"cannot be {show(unit)}, which is no unit of weight. Write one such as kg, t or 50 kg."
                raise TableError(f'{table.name}: the `units` of "{name}" {cause}')
            continue
        if isinstance(unit, float) and not can_be_scaled(columns[name]):
            advice = "Only amounts such as money can be multiplied."
            advice = f"Name its unit: {', '.join(examples(measure.dimension))}." if measure else advice
            raise TableError(f'{table.name}: `units` cannot multiply "{name}" by a number. {advice}')
        if not isinstance(unit, float) and not measure:
            measured = [column.name for column in wanted.columns if column.measure or column.is_weighed]
            advice = f"Only {' and '.join(measured)} can have a unit." if measured else "Remove that entry."
            raise TableError(f'{table.name}: `units` has "{name}", which is not an area of land or a yield. {advice}')
        try:
            if isinstance(unit, str) and measure:
                unit_called(unit, measure.dimension)
        except Unfit as cause:
            raise TableError(f'{table.name}: the `units` of "{name}" {cause}') from None
    return stated


def _by_column(table: InputTable, wanted: Wanted, key: str, others: Mapping[str, str]) -> dict[str, Any]:
    """Return one of a table's settings, such as `codes`, keyed by the model's names for the columns.

    `others` holds further headings that the setting may name. Raises `TableError` if it names an unknown column.
    """
    names = {**others, **wanted.names, **wanted.ours, EVERY_COLUMN: EVERY_COLUMN}
    entries = {}
    has_weights = any(column.in_kg for column in wanted.columns)
    for name, entry in getattr(table, key).items():
        if key == "units" and has_weights and is_container(name) and fold(name) not in names:
            continue  # It gives the weight of a local unit, as in `units: {bag: 50 kg}`.
        if fold(name) not in names or (name == EVERY_COLUMN and key in ("codes", "units")):
            advice = suggest(name, [*(column.name for column in wanted.columns), *others.values()])
            raise TableError(
                f'{table.name}: `{key}` has "{name}", which is not a column that the model reads. {advice}'
            )
        entries[names[fold(name)]] = entry
    return entries
