"""Collect the rows that systems and observers record during a run, copying and checking each value."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl

from ecs_village.errors import SimulationError
from ecs_village.files.values import Unfit
from ecs_village.output.column_types import FLOAT, INTEGER, NULL, TEXT, conformed, fits, kept, wider

_RESERVED_TABLES = ("summary", "events", "ledger", "failures", "sensitivity")
_PLAIN_TYPES: dict[type, pl.DataType] = {int: INTEGER, float: FLOAT, str: TEXT}


def check_table_name(name: object, taken: Iterable[str]) -> None:
    """Raise `SimulationError` unless a table's name is in lower case, is not reserved and is not already `taken`."""
    if (
        not isinstance(name, str)
        or not re.fullmatch(r"[a-z][a-z0-9_]*", name)
        or name in (taken := {*_RESERVED_TABLES, *taken})
    ):
        raise SimulationError(
            f'A system or observer cannot record to a table called "{name}". Start the name with a letter, and use '
            "only lower-case letters, digits and underscores. "
            f"These names are taken: {', '.join(sorted({*_RESERVED_TABLES, *taken}))}."
        )


def check_column_names(table: str, names: Iterable[str], ours: Collection[str]) -> None:
    """Raise `SimulationError` if a column's name is not text, is reserved, or differs from another only in case.

    `ours` holds the reserved names, such as "step", which the simulation fills in itself. Names are compared without
    regard to case, because DuckDB, with which results may be queried, ignores case.
    """
    seen: dict[str, str] = {}
    for name in names:
        if not isinstance(name, str):
            raise SimulationError(f'The columns of "{table}" need names that are text, not {name!r}.')
        if name.lower() in ours:
            raise SimulationError(
                f'The column "{name}" of "{table}" is filled by the engine automatically. '
                "Leave it out of what you record, or give your column another name."
            )
        if seen.setdefault(name.lower(), name) != name:
            raise SimulationError(
                f'The table "{table}" has the columns "{seen[name.lower()]}" and "{name}", which differ only in case. '
                "Rename one."
            )


class Log:
    """Collects the rows that are recorded to one table of results, until `take` returns them as a data frame.

    Rows may be added one at a time, as columns, or as frames. `ours` names the columns, such as "step", that the
    simulation fills in itself. If `declared` gives the table's columns and types, no other columns are accepted.
    """

    def __init__(self, name: str, ours: Collection[str], declared: Mapping[str, Any] | None = None) -> None:
        self._name, self._engine_columns, self._is_declared = name, ours, declared is not None
        check_column_names(name, declared or (), ours)
        self.schema: dict[str, pl.DataType] = dict(pl.Schema({"step": INTEGER, **(declared or {})}))
        self._rows: list[dict[str, Any]] = []
        self._names: dict[str, None] = {}
        self._blocks: list[list[np.ndarray]] = []
        """Batches of rows that were added as columns. Each has an array for each of `_names`, and then one of steps."""
        self._frames: list[pl.DataFrame] = []
        self._types_if_empty: dict[str, pl.DataType] = {}
        """The type to give each column if it never gets a value other than null."""
        self._trusted_types: set[tuple[str, type]] = set()
        """Pairs of a column and a Python type whose values can be stored there without further checks."""
        self._seen: set[tuple[str, Any]] = set()
        self._numbers: list[tuple[Any, ...]] = []
        self._numbers_form: tuple[Any, ...] = ()
        """The names and types of the last checked row of plain numbers. Later rows that match it skip the checks."""

    def add_row(self, step: int, row: Mapping[str, Any]) -> None:
        copy = {"step": step}
        for name, value in row.items():
            if (name, type(value)) in self._trusted_types and (type(value) is not int or -(2**63) <= value < 2**63):
                copy[name] = value
            else:
                copy[name] = self._checked(name, value)
                if type(value) in _PLAIN_TYPES and _PLAIN_TYPES[type(value)] == self.schema[name]:
                    self._trusted_types.add((name, type(value)))
        self._rows.append(copy)

    def add_frame(self, step: int, frame: pl.DataFrame) -> None:
        for name, dtype in frame.schema.items():
            self._widen(name, dtype if frame[name].null_count() < frame.height or name not in self.schema else NULL)
            if dtype == pl.Object:
                raise self._unfit_error(name, Unfit("cannot hold Python objects. Record numbers, text or dates"))
        # Indexing forces a real copy. A frame shares the memory of the arrays that it was made from.
        copy = frame[np.arange(frame.height)[::-1]].reverse()
        self._pack()
        self._frames.append(copy.with_columns(step=pl.Series([step] * frame.height, dtype=INTEGER)))

    def add_columns(self, step: int, columns: Mapping[str, Any]) -> int:
        """Add rows that are given as columns, and return how many rows were added.

        Each column is either an array or a single value that is repeated on every row. All the arrays must have the
        same length.
        """
        form, row = (*columns, *map(type, columns.values())), columns.values()
        if form == self._numbers_form and max(map(abs, row), default=0) < 2**63:
            self._numbers.append((*row, step))
            return 1
        self._stack_numbers()
        if self._blocks and columns.keys() != self._names.keys():
            raise self._uneven_error()
        self._names = self._names if self._blocks else dict.fromkeys(columns)
        arrays, seen = [], self._seen
        lengths: set[Any] = set()
        for name in self._names:
            values = columns[name]
            is_usual = type(values) is np.ndarray and values.ndim == 1 and (name, (values.dtype, ())) in seen
            arrays.append(array := values.copy() if is_usual else self._array(name, values))
            lengths.add(len(array) if array.ndim else None)
        if None in lengths:
            lengths = lengths - {None} or {1}
            arrays = [array if array.ndim else array.repeat(max(lengths)) for array in arrays]
            is_plain = all(type(value) in (int, float) and value == value for value in row)
            self._numbers_form = form if is_plain and [*columns] == [*self._names] else ()
        if len(lengths) > 1:
            raise self._uneven_error()
        rows = lengths.pop() if lengths else 1
        self._blocks.append([*arrays, np.full(rows, step)])
        return rows

    def _stack_numbers(self) -> None:
        """Convert the rows that are waiting as tuples into arrays, with one array for each column.

        Many tables get one row of numbers at each time step, such as a village's totals. Making arrays for every such
        row would be slow, so `add_columns` keeps each row as a tuple, and this method converts them all at once.
        """
        if self._numbers:
            self._blocks.append([*map(np.array, zip(*self._numbers, strict=True))])
        self._numbers, self._numbers_form = [], ()

    def take(self) -> pl.DataFrame:
        """Return the buffered rows as one data frame, and empty the buffer."""
        self._pack()
        frames, self._frames = self._frames or [pl.DataFrame()], []
        return pl.concat([conformed(frame, self.types) for frame in frames])

    @property
    def types(self) -> dict[str, pl.DataType]:
        """The Polars type of each column, given the values that have been recorded so far."""
        return {
            name: self._types_if_empty.get(name, NULL) if dtype == NULL else dtype
            for name, dtype in self.schema.items()
        }

    def _pack(self) -> None:
        """Convert the recorded rows that are still held as dicts, tuples or arrays into data frames."""
        self._stack_numbers()
        if self._rows:
            columns = ((name, dtype, [row.get(name) for row in self._rows]) for name, dtype in self.schema.items())
            self._frames.append(
                pl.DataFrame([pl.Series(n, values, dtype, strict=False) for n, dtype, values in columns])
            )
        if self._blocks:
            blocks = [block for block in self._blocks if len(block[-1])] or self._blocks  # an empty list is of floats
            self._frames.append(pl.DataFrame([*map(self._joined, (*self._names, "step"), zip(*blocks, strict=True))]))
        self._rows, self._blocks = [], []

    def _joined(self, name: str, parts: tuple[np.ndarray, ...]) -> pl.Series:
        """Join the arrays that were recorded over time for the column `name` into one series, with NaN as null."""
        if len({(part.dtype.kind, part.shape[1:]) for part in parts}) == 1 and parts[0].dtype != object:
            return pl.Series(name, np.concatenate(parts), nan_to_null=True)
        if all(part.dtype == object for part in parts):  # these hold no NaN
            return pl.Series(name, np.concatenate(parts).tolist(), self.types[name], strict=False)
        values = [_unless_nan(value) for part in parts for value in part.tolist()]
        return pl.Series(name, values, self.types[name], strict=False)

    def _array(self, name: str, values: Any) -> np.ndarray:
        """Check one column's values and copy them into an array. A single value gives an array with no dimensions."""
        if type(values) is np.ndarray and values.dtype.kind in "biufU":
            array = values.copy()
        elif type(values) in (list, np.ndarray) and self.schema.get(name) == TEXT and _is_text(values):
            return np.array(values, object)
        elif type(values) in (int, float) or isinstance(values, np.number | np.bool_):
            array = np.array(values if values != values else self._checked(name, values))
        else:
            is_many = (
                isinstance(values, list | tuple | range | np.ndarray | pl.Series)
                and getattr(values, "shape", None) != ()
            )
            values = values.tolist() if isinstance(values, np.ma.MaskedArray) else values
            items = [self._checked(name, value) for value in map(_unless_nan, values if is_many else [values])]
            self._widen(name, NULL)
            if items and self.schema[name] == NULL:
                self._types_if_empty.setdefault(name, FLOAT)
            array = np.fromiter(items, object, len(items))
            return array if is_many else array.reshape(())
        if (kind := (name, (array.dtype, array.shape[1:]))) not in self._seen:
            dtype = pl.Series(np.atleast_1d(array)[:1]).dtype
            # No rows, or only NaN, say little of the values to come.
            if array.size and not (array.dtype.kind == "f" and np.isnan(array).all()):
                self._seen.add(kind)
            else:
                self._types_if_empty[name], dtype = dtype, NULL
            self._widen(name, dtype)
        return array

    def _checked(self, name: str, value: Any) -> Any:
        """Check a value for the column `name`, and return a copy of it to store.

        The column's type is changed if it has to be, as from integer to float. Raises `SimulationError` if the column
        cannot hold the value.
        """
        try:
            value, dtype = kept(value)
        except Unfit as cause:
            raise self._unfit_error(name, cause) from None
        if self._is_declared and dtype is FLOAT and self.schema.get(name, NULL).is_integer() and value.is_integer():
            return int(value)
        if self._is_declared and value is not None and (declared := self.schema.get(name, dtype)) != dtype:
            if declared == TEXT and dtype.is_numeric():
                return str(value)
            if not (declared in (INTEGER, FLOAT) and dtype in (INTEGER, FLOAT)):
                if not fits(value, declared):
                    raise self._unfit_error(name, Unfit(f"is declared as {declared}, which cannot hold {value!r}"))
                return value
        if (name, dtype) not in self._seen:
            self._widen(name, dtype)
            self._seen.add((name, dtype))
        return value

    def _widen(self, name: str, dtype: pl.DataType) -> None:
        """Add the column `name` if it is new, or change its type to hold `dtype` too, as from integer to float.

        Raises `SimulationError` if no type can hold both, or if the new column's name is not allowed in this table.
        """
        if name not in self.schema or name == "step":
            check_column_names(
                self._name, [*(other for other in self.schema if other != "step"), name], self._engine_columns
            )
            if self._is_declared:
                raise SimulationError(
                    f'The table "{self._name}" has a fixed set of columns, and "{name}" is not one of them. '
                    "Record it to a table with another name."
                )
        old = self.schema.get(name, NULL)
        try:
            new = wider(old, dtype)
        except Unfit as cause:
            raise self._unfit_error(name, cause) from None
        if not self._is_declared or (old.is_integer() and new == FLOAT):
            self.schema[name] = new

    def _uneven_error(self) -> SimulationError:
        """Return the error for columns that differ in length, or whose names differ from those of earlier steps."""
        return SimulationError(
            f'The columns of "{self._name}" must be of one length, and must have the same names on every step.'
        )

    def _unfit_error(self, name: str, cause: Unfit) -> SimulationError:
        """Return the error for a value that a column cannot hold."""
        return SimulationError(f'The column "{name}" of "{self._name}" {cause}.')


def _unless_nan(value: Any) -> Any:
    return None if isinstance(value, float) and value != value else value


def _is_text(values: Any) -> bool:
    return getattr(values, "ndim", 1) == 1 and {*map(type, values)} == {str}
