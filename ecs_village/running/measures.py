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
    """One column that a system has added to a results table, such as "households", by calling `sim.measure`.

    It holds each entity's value at each recorded step, until that step's rows are written to the table.
    """

    def __init__(self) -> None:
        self.dtype: pl.DataType = NULL
        self.records = [-1]
        self.values: list[dict[int, Any]] = [{}]

    def set(self, record: int, entity: int, value: Any) -> None:
        """Set an entity's value in a column that `sim.measure` has added to the results.

        The value applies from one recorded step onwards. `record` is that step's position in the list of steps that the
        run records.
        """
        if self.records[-1] != record:
            self.records.append(record)
            self.values.append(self.values[-1].copy())
        self.values[-1][entity] = value

    def at(self, record: int) -> dict[int, Any]:
        """Return every entity's value, at one step, in a column that `sim.measure` has added to the results.

        `record` is that step's position in the list of steps that the run records.
        """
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
        """Set an entity's value in the column `name` of the results, from `step` onwards. `sim.measure` calls this.

        The column goes in the table that lists that kind of entity, such as "households". If the model has no such
        table, it goes in the table "entities".
        """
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
        """Return the entities that have values from `sim.measure` but appear in none of the model's results tables.

        The result has two lists: "entity" (their ids) and "key" (the numbers that identify them across scenarios).
        Entities that have been removed are left out.
        """
        measured = {entity for column in self.columns[OTHERS].values() for entity in column.values[-1]}
        entities = sorted(measured & self._world.entities.keys())
        return {"entity": entities, "key": [*map(self._world.key, entities)]}

    def added_to(self, table: str, rows: pl.DataFrame, entities: Iterable[int]) -> pl.DataFrame:
        """Return `rows`, which are part of the results table `table`, with the columns from `sim.measure` added.

        `entities` gives the entity that each row describes.
        """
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
        """Return a table that lists each column added by `sim.measure`, and the results table that has it."""
        rows = [(0, table, name) for table, columns in self.columns.items() for name in columns]
        return pl.DataFrame(rows, {"run": pl.Int64, "table": pl.String, "column": pl.String}, orient="row")


def _check_name(table: str, name: str, taken: Collection[str], measured: Collection[str]) -> None:
    """Raise `SimulationError` if a name is not valid for a new column, or the table already has that column."""
    check_column_names(table, [*measured, name], ())
    if not name or name.lower() in map(str.lower, taken):
        raise SimulationError(
            f'sim.measure cannot use the name "{name}": "{table}" has that column. Choose another name. '
            "It cannot be empty, or differ from an existing column's name only in capital letters."
        )


def _storable(table: str, name: str, value: Any, held: pl.DataType) -> tuple[Any, pl.DataType]:
    """Prepare `value` for the column `name` of a results table, and return it with the column's new Polars type.

    `held` is the column's type so far, and the new type can hold both the earlier values and this one. NaN becomes
    None. Raises `SimulationError` if the column cannot hold the value.
    """
    try:
        value, dtype = kept(value)
        return None if dtype is FLOAT and value != value else value, wider(held, dtype)
    except Unfit as cause:
        raise SimulationError(f'The column "{name}" of "{table}" {cause}.') from None
