"""What the user says that a table's cells mean: its `codes`, `missing`, `blank` and `units`."""

import re
from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any

import attrs

from ecs_village.errors import TableError, suggest
from ecs_village.files.tables.areas import Area
from ecs_village.files.tables.cells import (
    NOT_AVAILABLE,
    Id,
    Labelled,
    Spoiled,
    as_text,
    code_key,
    code_keys,
    fold,
    is_dash,
    spoiled,
    tidy,
)
from ecs_village.files.tables.headings import Wanted
from ecs_village.files.tables.scales import can_be_scaled
from ecs_village.files.tables.sheets import Column, Sheet
from ecs_village.files.tables.sources import EVERY_COLUMN, InputTable
from ecs_village.files.values import show

NO_ANSWER = re.compile(
    r"(do(es)?n(o?t)|not)know(n)?|dk$|unknown|refus(ed|al)(toanswer)?|missing|no(answer|response)|not(stated|reported)"
)
"""How folded labels begin that stand for no value."""


class Gap(Enum):
    MISSING = "missing"
    """The value is not known, so what a blank means does not apply."""
    UNEXPLAINED = "unexplained"
    """The same, by the cell's own words."""
    NULL = "null"
    """What `codes` gives no meaning."""


@attrs.frozen
class Codebook:
    """For one column."""

    column: Column
    codes: Mapping[str, Any] = attrs.Factory(dict)
    missing: frozenset[str] = frozenset()
    blank: Any = None

    def decoded(self, cell: Any) -> Any:
        """The cell as if it had been written in our terms, or a `Gap`, or `Spoiled`. None is a blank."""
        if self.codes or self.missing:
            keys = code_keys(cell)
            if (key := next((key for key in keys if key in self.codes), None)) is not None:
                return Gap.NULL if self.codes[key] is None else self.codes[key]
            if not self.missing.isdisjoint(keys):
                return Gap.MISSING
        if isinstance(cell, Labelled):
            return self._unlabelled(cell)
        if fault := spoiled(cell):
            return fault
        cell = tidy(cell)
        if isinstance(cell, str) and cell.upper() == NOT_AVAILABLE:
            return Gap.UNEXPLAINED
        return self.blank if cell is None or (is_dash(cell) and self.column.kind not in (int, float)) else cell

    def _unlabelled(self, cell: Labelled) -> Any:
        """Words are read from the label, and amounts and ids from the value."""
        if cell.missing:
            return Gap.MISSING
        if cell.label and NO_ANSWER.match(fold(cell.label)):
            return Gap.UNEXPLAINED
        value, label = as_text(cell.value), cell.label or ""
        if self.column.kind in (int, float) and cell.value and re.findall(r"[\d.]*\d", label) != [value]:
            advice = "Give it a meaning in `codes`, or list it under `missing`"
            return Spoiled(
                label, f"is {value}, labelled {show(label)}, so it may be a code and not an amount. {advice}"
            )
        is_number = self.column.kind in (int, float, Id)
        return tidy(cell.value if is_number else re.sub(r"^\[?\d+[\].:)=]+ *(?=[^\d\s])", "", cell.label or ""))


class Codebooks:
    """A table's keys, by our columns. The table's own heading for one will do too."""

    def __init__(self, table: InputTable, wanted: Wanted) -> None:
        self._table, self._wanted = table, wanted
        self.units = self._by_column("units", {})
        self.unit_headings = {fold(u["column"]): u["column"] for u in self.units.values() if isinstance(u, Mapping)}
        self._codes, self._missing, self.blank = (
            self._by_column(key, self.unit_headings) for key in ("codes", "missing", "blank")
        )
        areas = [column.name for column in wanted.columns if column.area]
        amounts = [column.name for column in wanted.columns if can_be_scaled(column)]
        for name, unit in self.units.items():
            if isinstance(unit, float) and name not in amounts:
                advice = (
                    f"Name its unit: {', '.join(Area)}." if name in areas else "That is for amounts, such as money."
                )
                raise TableError(f'{table.name}: `units` cannot multiply "{name}" by a number. {advice}')
            if not isinstance(unit, float) and name not in areas:
                advice = f"It is for {' and '.join(areas)}." if areas else "This table has none."
                raise TableError(f'{table.name}: `units` has "{name}", which is not an area of land. {advice}')

    @property
    def named(self) -> set[str]:
        """The columns that the user has shown to be ours."""
        return {*self._wanted.renamed, *self._codes, *self._missing, *self.blank}

    def check(self, sheet: Sheet) -> None:
        """A key for a column that is not there would do nothing."""
        for key, names in (("codes", self._codes), ("missing", self._missing), ("units", self.units)):
            for name in sorted(names.keys() - {*sheet.headings, *self.unit_headings.values(), EVERY_COLUMN}):
                advice = f'Say which it is, as in `columns: {{{name}: "your heading"}}`.'
                sheet.problems.append((0, f'{sheet.name}: `{key}` has "{name}", and there is no such column. {advice}'))

    def doubtful_codes(self, column: Column, cells: Iterable[Any], ids: Iterable[Any]) -> set[str]:
        """Those of the list for every column that this one uses, and that are also somebody's id."""
        codes = {*map(code_key, self._missing.get(EVERY_COLUMN, ()))} - {
            *map(code_key, self._missing.get(column.name, ()))
        }
        for found in (cells, ids) if codes else ():
            codes &= {code_keys(cell)[0] for cell in found}
        return codes

    def of(self, column: Column, *, is_there: bool = True) -> Codebook:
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

    def _by_column(self, key: str, others: Mapping[str, str]) -> dict[str, Any]:
        names = {**others, **self._wanted.names, **self._wanted.ours, EVERY_COLUMN: EVERY_COLUMN}
        entries = {}
        for name, entry in getattr(self._table, key).items():
            if fold(name) not in names or (name == EVERY_COLUMN and key in ("codes", "units")):
                advice = suggest(name, [*(column.name for column in self._wanted.columns), *others.values()])
                raise TableError(f'{self._table.name}: `{key}` has "{name}", which is not a column of ours. {advice}')
            entries[names[fold(name)]] = entry
        return entries
