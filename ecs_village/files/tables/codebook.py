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
    """A marker for a cell that is not blank but gives no value, such as one with a code for "no answer"."""

    MISSING = "missing"
    """The cell is declared to be missing, so the table's `blank` setting does not apply to it."""
    UNEXPLAINED = "unexplained"
    """The cell's own text or label says that it is unknown, as "#N/A" does, but `missing` does not list it."""
    NULL = "null"
    """The table's `codes` map the cell to null."""


@attrs.frozen
class Codebook:
    """The user's settings for reading the answers in one column of a survey.

    They say what each code means (such as 1 for "male"), which codes mean "no answer", and what a blank cell means.
    """

    column: Column
    codes: Mapping[str, Any] = attrs.Factory(dict)
    missing: frozenset[str] = frozenset()
    blank: Any = None

    def decoded(self, cell: Any) -> Any:
        """Return what a cell means, given the user's `codes`, `missing` and `blank` settings for its column.

        For example, 1 may become "male". A cell that means "no answer" gives a `Gap`, and an unusable one, such as
        "#DIV/0!", gives `Spoiled`. A blank cell gives the `blank` setting, which is None by default.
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
        """Apply the user's codes to each part of a value that is spread over several columns.

        If any part is unusable or means "no answer", so does the whole value. An id counts as blank if any part is
        blank, and an area only if every part is. In an amount whose parts are added up, such as costs, a blank part
        counts as 0.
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
        """A copy of this codebook for reading one part of a value, such as the aana of an area in ropani and aana.

        The user's `blank` setting says what to use when the whole value is blank. It must not fill in a single part, so
        the copy leaves that setting out.
        """
        return attrs.evolve(self, blank=None)

    def _decode_labelled(self, cell: Labelled) -> Any:
        """Return the meaning of a Stata or SPSS cell that has both a value and a label, such as 1 and "Male".

        A category or a name is read from the label, and an amount or an id from the value. The result is a `Gap`
        (unknown) if the label is like "Don't know", or if the file declares the value to be missing.

        In a column of amounts, a labelled number may really be a code. For example, 2 with the label "No" does not mean
        two goats, so it gives `Spoiled` (unusable). A labelled number is accepted as an amount if it is 0. It is also
        accepted if its label states the same amount, as "2 goats" does.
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
        """Return whether a Stata or SPSS label shows that its value is an amount, and not a code.

        The labels "10 or more" (for 10) and "2 goats" (for 2) do. The label "2 No" does not.
        """
        if re.findall(r"-?[\d.]*\d", label.replace(",", "")) != [value]:
            return False
        allowed = _QUALIFIERS | {word.removesuffix("s") for word in self.column.name.split("_")}
        return {word.removesuffix("s") for word in re.findall(r"[^\W\d_]+", label.casefold())} <= allowed


class Codebooks:
    """The user's `codes`, `missing`, `blank` and `units` settings for one table, looked up by column.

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
        """The names of the columns that the user mentions in their `columns`, `codes`, `missing` or `blank` setting.

        The names are those that the model uses, such as "sex", and not the table's own headings.
        """
        return {*self._wanted.renamed, *self._codes, *self._missing, *self.blank}

    def check(self, sheet: Sheet) -> None:
        """Record an error on `sheet` if the user's `codes`, `missing` or `units` name a column that the table lacks."""
        for key, names in (("codes", self._codes), ("missing", self._missing), ("units", self.units)):
            for name in sorted(names.keys() - {*sheet.headings, *self.unit_headings.values(), EVERY_COLUMN}):
                advice = f'Say which it is, as in `columns: {{{name}: "your heading"}}`.'
                sheet.problems.append((0, f'{sheet.name}: `{key}` has "{name}", and there is no such column. {advice}'))

    def doubtful_codes(self, column: Column, cells: Iterable[Any], ids: Iterable[Any]) -> set[str]:
        """Return the codes for "no answer" that could be mistaken for someone's id in a column such as `mother`.

        Suppose that the user's `missing` setting says that 99 means "no answer" in every column. If the survey also has
        a person number 99, then a 99 under `mother` could mean either. A code is returned if it occurs in both `cells`
        (this column's values) and `ids` (the people's ids).

        The user can settle the doubt by listing the code under `missing` for this particular column. It is then not
        returned.
        """
        codes = {*map(code_key, self._missing.get(EVERY_COLUMN, ()))} - {
            *map(code_key, self._missing.get(column.name, ()))
        }
        for found in (cells, ids) if codes else ():
            codes &= {code_keys(cell)[0] for cell in found}
        return codes

    def of(self, column: Column, *, is_there: bool = True) -> Codebook:
        """Return the `Codebook` with the user's `codes`, `missing` and `blank` settings for one column.

        The user may give `missing` once for all columns, to say that a code such as 99 means "no answer". A household
        may really be number 99, so such a code is not applied to the rows' own ids.

        The user may also give `blank` once for all columns, to say that an empty cell means a value such as 0. That
        value is applied only to amounts for which it makes sense: to goats, but not to age.

        Pass `is_there=False` if the table lacks the column. The `blank` value for all columns is then not applied.
        """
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
    """Return the user's `units` setting for a table, keyed by the model's name for each column.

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
    """Translate the column names in one of the user's settings for a table into the names that the model uses.

    `key` is the setting's name, such as "codes". If the heading "Gender" is the model's column "sex", then `codes:
    {Gender: ...}` gives {"sex": ...}.

    The user may also name a column that only holds units, such as "Area unit". The model has no name for such a column,
    so `others` lists their headings, keyed by a simplified spelling such as "areaunit".

    Raises `TableError` if the setting names an unknown column.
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
