"""The statistics and columns that systems add with `sim.measure`."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import polars as pl

from ecs_village.entities.world import World
from ecs_village.errors import SimulationError
from ecs_village.files.values import Unfit
from ecs_village.model.observers import Observer, StateTable
from ecs_village.output.column_types import FLOAT, NULL, kept, wider
from ecs_village.output.logs import Log, check_column_names

OTHERS, INDEX = "entities", "measured_columns"
"""The names of two tables: one for measured entities that are in no other table, and one that lists the columns."""


class Column:
    """One column that `sim.measure` has added, with each entity's value at each record that is still in memory."""

    def __init__(self) -> None:
        self.dtype: pl.DataType = NULL
        self.records = [-1]
        self.values: list[dict[int, Any]] = [{}]

    def set(self, record: int, entity: int, value: Any) -> None:
        """Set an entity's value, from the record whose index is `record` onwards."""
        if self.records[-1] != record:
            self.records.append(record)
            self.values.append(self.values[-1].copy())
        self.values[-1][entity] = value

    def at(self, record: int) -> dict[int, Any]:
        """Return every entity's value at the record whose index is `record`."""
        return self.values[bisect_right(self.records, record) - 1]


class Measures:
    """Holds the statistics and columns that a run's systems have set with `sim.measure`."""

    def __init__(
        self, world: World, observer: Observer, states: Mapping[str, StateTable], steps: Iterable[int]
    ) -> None:
        self.statistics: dict[str, Any] = {}
        self.columns: dict[str, dict[str, Column]] = {}
        """The added columns, by the name of their table and then by their own name."""
        self._world, self._states, self._steps = world, states, sorted(steps)
        self._kinds_by_table = {name: table.row.kinds for name, table in states.items()}
        self._kinds_by_table |= {name: (kind,) for name, (kind, _) in observer.entities.items()}

    def set_statistic(self, name: str, value: Any, taken: Collection[str]) -> None:
        if name not in self.statistics:
            _check_name("summary", name, taken, self.statistics)
        self.statistics[name] = _storable("summary", name, value, NULL)[0]

    def set_column(self, name: str, value: Any, entity: int, step: int, logs: Mapping[str, Log]) -> None:
        """Set an entity's value in a column of whichever table lists that entity, from `step` onwards."""
        if not self._world.exists(entity):
            raise self._world.missing(entity)
        held = self._world.entities[entity]
        table = next(
            (table for table, kinds in self._kinds_by_table.items() if all(map(held.__contains__, kinds))), OTHERS
        )
        columns = self.columns.setdefault(table, {})
        if not isinstance(name, str) or name not in columns:
            given = ["entity", "key", *(logs[table].schema if table in logs else ())]
            given = self._states[table].names if table in self._states else given
            _check_name(table, name, ("run", "step", "date", "year", *given), columns)
        column = columns.setdefault(name, Column())
        value, column.dtype = _storable(table, name, value, column.dtype)
        column.set(bisect_left(self._steps, step), int(entity), value)

    def others(self) -> dict[str, list[int]]:
        """Return the id and key of each existing entity that has been measured but is in none of the model's tables."""
        measured = {entity for column in self.columns[OTHERS].values() for entity in column.values[-1]}
        entities = sorted(measured & self._world.entities.keys())
        return {"entity": entities, "key": [*map(self._world.key, entities)]}

    def added_to(self, table: str, rows: pl.DataFrame, entities: Iterable[int]) -> pl.DataFrame:
        """Return some rows of a table with the measured columns added. `entities` gives the entity of each row."""
        if table not in self.columns:
            return rows
        pairs, added = list(zip(rows["step"].to_list(), entities, strict=True)), []
        for name, column in self.columns[table].items():
            _check_name(table, name, rows.columns, ())
            by_step = {step: column.at(bisect_left(self._steps, step)) for step in rows["step"].unique()}
            values = [by_step[step].get(entity) for step, entity in pairs]
            added.append(pl.Series(name, values, FLOAT if column.dtype == NULL else column.dtype, strict=False))
            del column.records[1:-1], column.values[1:-1]
        return rows.hstack(added)

    def index(self) -> pl.DataFrame:
        """Return the table that lists each measured column and the table that it was added to."""
        rows = [(0, table, name) for table, columns in self.columns.items() for name in columns]
        return pl.DataFrame(rows, {"run": pl.Int64, "table": pl.String, "column": pl.String}, orient="row")


def _check_name(table: str, name: str, taken: Collection[str], measured: Collection[str]) -> None:
    """Raise `SimulationError` if a name is not valid for a new column, or the table already has that column."""
    check_column_names(table, [*measured, name], ())
    if not name or name.lower() in map(str.lower, taken):
        raise SimulationError(f'sim.measure cannot use the name "{name}": "{table}" has that column. Choose another.')


def _storable(table: str, name: str, value: Any, held: pl.DataType) -> tuple[Any, pl.DataType]:
    """Return a value as it will be stored, and a column type that fits both it and the earlier type, `held`.

    NaN is stored as None. Raises `SimulationError` if the column cannot hold the value.
    """
    try:
        value, dtype = kept(value)
        return None if dtype is FLOAT and value != value else value, wider(held, dtype)
    except Unfit as cause:
        raise SimulationError(f'The column "{name}" of "{table}" {cause}.') from None
