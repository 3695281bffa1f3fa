"""What a model reports, and the recorder that turns a run into tables."""

import copy
import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import numpy as np
import polars as pl

from ecs_village.checking import Invariants
from ecs_village.chunks import Chunks
from ecs_village.clock import Clock, Unit
from ecs_village.errors import SimulationError
from ecs_village.journal import COLUMNS, Journal, Snapshots, stack
from ecs_village.ledger import BALANCES
from ecs_village.logs import Log, check_column_names, check_table_name
from ecs_village.rules import Rule, Tracker
from ecs_village.storable import FLOAT, kept
from ecs_village.values import Unfit

if TYPE_CHECKING:
    from ecs_village.simulation import Simulation
    from ecs_village.tables.sheets import Form

Schema = Mapping[str, Any]

_CHUNK_CELLS = 6_000_000
"""A chunk is written once about this many account-steps and table rows are waiting."""
FINANCING = ("borrowing", "closing", "interest", "opening", "reconstruction_loan", "repayment", "transfer", "write_off")
"""The ledger's categories that are neither income nor spending of cash."""
_IDENTITY = "run", "replicate", "seed"
_EVENTS: Schema = {"kind": pl.String, "entity": pl.Int64, "household": pl.Int64, "detail": pl.String, "key": pl.Int64}


class Interval(StrEnum):
    STEP = "step"
    MONTH = "month"
    YEAR = "year"
    NEVER = "never"


@attrs.frozen
class StateTable:
    """A table with a row for each entity on each recorded step."""

    row: Rule[tuple[Any, ...]]
    schema: Schema
    """The names and types of the values that `row` gives."""
    columns: tuple[str | pl.Expr, ...]
    """The table's columns, made from those values, `step` and, with `balances`, the entity's account."""
    balances: bool = False


@attrs.frozen
class Statistic:
    """A column of the summary."""

    meaning: str
    unit: str = ""
    dtype: Any = pl.Float64


class Observer:
    """What a model reports. Every model also has `events`, and one with accounts has `ledger`."""

    logs: ClassVar[Mapping[str, Schema]] = {}
    """The tables that the model's systems fill through `sim.record`."""
    statistics: ClassVar[Mapping[str, Statistic]] = {}
    invariants: ClassVar[type[Invariants]] = Invariants
    """What a checked run tests."""

    def states(self, parameters: Any) -> Mapping[str, StateTable]:
        """The tables of entities' state, by name."""
        return {}

    def snapshot(self, sim: "Simulation") -> Mapping[str, Mapping[str, Any] | pl.DataFrame]:
        """Further tables' rows for a recorded step, as a frame or by column: arrays of one length, or single values.

        This suits totals, and state that is held in arrays. NaN is stored as null.
        """
        return {}

    def budget(self, tables: Mapping[str, pl.DataFrame], parameters: Any) -> Mapping[str, Mapping[str, float]]:
        """A run's "income" and "expenditure" by category, as a survey would count them. `validate` reports this."""
        if "ledger" not in tables:
            raise SimulationError("This model has no accounts, so it has no income or expenditure to validate.")
        flows = tables["ledger"].filter(pl.col("step") > 0, ~pl.col("category").is_in(FINANCING))
        totals = flows.group_by("category").agg(pl.col("amount").sum()).sort("category").rows()
        return {
            "income": {category: total for category, total in totals if total > 0},
            "expenditure": {category: -total for category, total in totals if total < 0},
        }

    def survey(self, sim: "Simulation") -> Mapping[str, pl.DataFrame]:
        """The state as the tables that the model can start from, each by the parameter that takes it."""
        raise SimulationError(
            f"{sim.scenario.name}: this model cannot write its village as survey tables. "
            "`ecs-village describe` lists any tables that it reads."
        )

    def forms(self, parameters: Any) -> "Sequence[Form]":
        """The tables that the model can start from, for `ecs-village new --from`."""
        return ()

    def overview(self, sim: "Simulation") -> Iterable[str]:
        """Lines that `ecs-village check` prints about the opening village, if it comes from the user's tables."""
        return ()

    def summarise(self, sim: "Simulation") -> Mapping[str, float | None]:
        """The summary's statistics, at the end of the run."""
        return {}


@lru_cache(maxsize=8)
def _dates(unit: Unit, start: dt.date, steps: int) -> pl.Series:
    return pl.Series("date", [*map(Clock(unit, start, steps).date_of, range(steps + 1))], pl.Date)


class _History:
    """A state table as spells: a row is stored once, with the range of records for which it held."""

    def __init__(self, table: StateTable, sim: "Simulation") -> None:
        self.table = table
        self.tracker = Tracker(table.row, sim._view)
        self.current: dict[int, tuple[int, int, tuple[Any, ...]]] = {}
        """By entity: the record since which its row has held, its account's row in the ledger, and the values."""
        self._ledger = sim.ledger
        self._is_nested = any(dtype.is_nested() for dtype in pl.Schema(table.schema).values())
        self._ended: list[tuple[int, int, int, int, tuple[Any, ...]]] = []

    def update(self, record: int) -> None:
        for entity, values in self.tracker.refresh():
            row = self._ledger.row(entity) if self.table.balances and values is not None else 0
            held, values = self.current.get(entity), copy.deepcopy(values) if self._is_nested else values
            if held is not None:
                if held[1:] == (row, values):
                    continue
                self._ended.append((entity, record, *self.current.pop(entity)))
            if values is not None:
                self.current[entity] = (record, row, values)

    def take(self, times: pl.DataFrame, balances: np.ndarray) -> pl.DataFrame:
        spells = self._ended + [(entity, len(times), *held) for entity, held in self.current.items()]
        spells.sort(key=lambda spell: spell[:2])
        self._ended = []
        self.current = {entity: (0, *held[1:]) for entity, held in self.current.items()}
        stop, start, row = np.array([spell[1:4] for spell in spells], dtype=np.intp).reshape(-1, 3).T
        lengths = stop - start
        spell = np.repeat(np.arange(len(spells)), lengths)
        record = np.arange(len(spell)) - np.repeat(lengths.cumsum() - stop, lengths)
        order = np.argsort(record.astype(np.min_scalar_type(len(times))), kind="stable")
        spell, record = spell[order], record[order]
        values = pl.DataFrame([spell[4] for spell in spells], schema=dict(self.table.schema), orient="row")
        frame: pl.DataFrame = times[record].hstack(values[spell])
        if self.table.balances:
            frame = frame.with_columns(
                pl.Series(name, balances[record, index, row[spell]]) for index, name in enumerate(BALANCES)
            )
        return frame.select(*times.columns, *self.table.columns)


class Recorder:
    def __init__(self, sim: "Simulation", observer: Observer, every: Interval, journal: Journal | None) -> None:
        clock = sim.clock
        self.chunks = Chunks()
        self.events: list[tuple[Any, ...]] = []
        self._sim = sim
        self._observer = observer
        self._journal = journal
        self._states = observer.states(sim.parameters)
        self._histories = {name: _History(table, sim) for name, table in self._states.items() if journal}
        self._ours = "run", "step", "year" if clock.unit is Unit.YEAR else "date"
        names = [*self._states, *observer.logs]
        for index, name in enumerate(names):
            check_table_name(name, names[:index])
        for name, table in self._states.items():
            check_column_names(
                name, (c if isinstance(c, str) else c.meta.output_name() for c in table.columns), self._ours
            )
        check_column_names("summary", observer.statistics, _IDENTITY)
        self._logs = {name: Log(name, self._ours, schema) for name, schema in observer.logs.items()}
        self._snapshots: dict[str, Log] = {}
        self._balances: Snapshots = []
        self._chunk_start = 0
        self._rows_waiting = 0
        self.steps: set[int] = set()
        """The steps to record: the first, the last, and the last of each period."""
        if every is not Interval.NEVER:
            ends = clock.calendar("step" if every is Interval.STEP else f"{every}_end").marks[: clock.steps]
            self.steps = {0, clock.steps, *np.flatnonzero(ends).tolist()}

    def add_row(self, table: str, step: int, row: dict[str, Any]) -> None:
        (self._logs.get(table) or self._open(table, self._logs)).add_row(step, row)

    def _open(self, table: str, among: dict[str, Log]) -> Log:
        check_table_name(table, (*self._states, *self._logs, *self._snapshots))
        return among.setdefault(table, Log(table, self._ours))

    def record_last(self) -> None:
        """For a run that ends early, on a step that it would not have recorded."""
        if self.steps and (step := self._sim.clock.step) not in self.steps:
            self.steps.add(step)
            self.record()

    def record(self) -> None:
        step, ledger = self._sim.clock.step, self._sim.ledger
        self._sim._view._settle()
        for history in self._histories.values():
            if history.tracker.stale:
                history.update(len(self._balances))
            self._rows_waiting += len(history.current)
        for name, columns in self._observer.snapshot(self._sim).items():
            log = self._snapshots.get(name) or self._open(name, self._snapshots)
            if isinstance(columns, pl.DataFrame):
                log.add_frame(step, columns)
                self._rows_waiting += columns.height
            else:
                self._rows_waiting += log.add_columns(step, columns)
        self._balances.append((step, ledger.balances.tobytes()))
        waiting = 4 * self._rows_waiting + (step - self._chunk_start) * len(ledger.holders)
        if waiting > _CHUNK_CELLS and step < self._sim.clock.steps:
            self._flush()
            self.chunks.spill()

    def finish(self) -> Chunks:
        sim = self._sim
        self._flush()
        self._add_log("events", pl.DataFrame(self.events, schema={"step": pl.Int64, **_EVENTS}, orient="row"))
        for name, log in self._logs.items() if self._journal else ():
            self._add_log(name, log.take())
        for name, log in self._snapshots.items():
            self.chunks.conform(name, {**self._times([]).schema, **log.types})
        self.chunks.add("summary", self._summary(self._observer.summarise(sim)))
        return self.chunks

    def _summary(self, figures: Mapping[str, Any]) -> pl.DataFrame:
        """A statistic has the type that is declared for it, unless that would cut off a fraction."""
        check_column_names("summary", figures, _IDENTITY)
        columns = [
            pl.Series(name, [value], pl.Int64) for name, value in zip(_IDENTITY, (0, 0, self._sim.seed), strict=True)
        ]
        for name, figure in figures.items():
            try:
                value, dtype = kept(figure)
                column = pl.Series(name, [value], dtype, strict=False)
                if (declared := self._observer.statistics.get(name)) is not None:
                    is_cut = dtype is FLOAT and declared.dtype != pl.Float32 and not value.is_integer()
                    column = column if is_cut else column.cast(declared.dtype)
            except (Unfit, pl.exceptions.PolarsError) as cause:
                why = cause if isinstance(cause, Unfit) else f"cannot hold {figure!r}"
                raise SimulationError(f'The column "{name}" of "summary" {why}.') from None
            columns.append(column)
        return pl.DataFrame(columns)

    def _flush(self) -> None:
        ledger = self._sim.ledger
        ledger.write_up()
        if self._journal is None or not self._balances:
            return
        steps = [step for step, _ in self._balances]
        times = self._times(steps)
        balances = stack(self._balances, len(ledger.holders), len(BALANCES))
        for name, history in self._histories.items():
            self.chunks.add(name, history.take(times, balances))
        for name, log in self._snapshots.items():
            self._add_log(name, log.take())
        totals = self._journal.take(self._chunk_start, steps, len(ledger.holders))
        if ledger.holders:
            holders = pl.DataFrame(ledger.holders, schema={"account": pl.Int64, "household": pl.Int64}, orient="row")
            rows = times[totals["period"]].hstack(holders[totals["row"]]).hstack(totals.select("category", *COLUMNS))
            self.chunks.add("ledger", rows)
        self._chunk_start = steps[-1] + 1
        self._balances, self._rows_waiting = [], 0

    def _add_log(self, name: str, rows: pl.DataFrame) -> None:
        self.chunks.add(name, self._times(rows["step"]).hstack(rows.drop("step").get_columns()))

    def _times(self, steps: list[int] | pl.Series) -> pl.DataFrame:
        start, step = self._sim.clock.start, pl.Series("step", steps, pl.Int64)
        if isinstance(start, dt.date):
            moment = _dates(self._sim.clock.unit, start, self._sim.clock.steps).gather(step)
        else:
            moment = (step + start - 1).alias("year")
        return pl.DataFrame([pl.Series("run", np.zeros(len(steps), np.int64)), step, moment])
