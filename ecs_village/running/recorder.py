"""The recorder, which turns a run into tables."""

import datetime as dt
import warnings
from collections.abc import Mapping
from functools import lru_cache
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from ecs_village.clock import Clock, Unit
from ecs_village.errors import SimulationError, VillageNote, suggest
from ecs_village.files.values import Unfit
from ecs_village.model.observers import Interval, Observer, Schema
from ecs_village.model.programmes import less_unpaid
from ecs_village.money.accounts import BALANCES, Accounts
from ecs_village.money.amounts import Floats
from ecs_village.money.journal import Journal
from ecs_village.output.chunks import Chunks
from ecs_village.output.column_types import FLOAT, kept
from ecs_village.output.logs import Log, check_column_names, check_table_name
from ecs_village.running.histories import History
from ecs_village.running.measures import INDEX, OTHERS, Measures

if TYPE_CHECKING:
    from ecs_village.running.simulation import Simulation

_CHUNK_CELLS = 6_000_000
"""The number of values that may wait in memory before they are written out as a chunk of the tables.

The count is rough: a row counts as four values, and each step of each account as three.
"""
_IDENTITY = "run", "replicate", "seed"
_EVENTS: Schema = {"kind": pl.String, "entity": pl.Int64, "household": pl.Int64, "detail": pl.String, "key": pl.Int64}


@lru_cache(maxsize=8)
def _dates(unit: Unit, start: dt.date, steps: int) -> pl.Series:
    return pl.Series("date", [*map(Clock(unit, start, steps).date_of, range(steps + 1))], pl.Date)


class Recorder:
    """Records a run's state, events and flows of money as it goes, and builds the tables of its results."""

    def __init__(self, sim: "Simulation", observer: Observer, accounts: Accounts, journal: Journal | None) -> None:
        clock, every = sim.clock, sim.scenario.record_every
        self.chunks = Chunks()
        self.events: list[tuple[Any, ...]] = []
        self._sim = sim
        self.observer = observer
        self._accounts = accounts
        self._journal = journal
        self.states = observer.states(sim.parameters)
        self._histories = {name: History(table, accounts) for name, table in self.states.items() if journal}
        self._time_columns = "run", "step", "year" if clock.unit is Unit.YEAR else "date"
        names = [*self.states, *observer.logs]
        for index, name in enumerate(names):
            check_table_name(name, names[:index])
        for name, table in self.states.items():
            check_column_names(name, table.names, self._time_columns)
        check_column_names("summary", observer.statistics, _IDENTITY)
        self._reserved = *_IDENTITY, *(name for name, own in observer.statistics.items() if not own.gives_way)
        self._logs = {name: Log(name, self._time_columns, schema) for name, schema in observer.logs.items()}
        self._snapshots: dict[str, Log] = {}
        self._balances: dict[int, bytes] = {}
        """A snapshot of all the balances for each step that has been recorded since the last chunk was written."""
        self._rows_waiting = 0
        self.steps: set[int] = set()
        """The steps to record: the first, the last, and the last of each period."""
        if every is not Interval.NEVER:
            ends = clock.calendar("step" if every is Interval.STEP else f"{every}_end").marks[: clock.steps]
            self.steps = {0, clock.steps, *np.flatnonzero(ends).tolist()}
        self._measures = Measures(accounts.reruns.world, observer, self.states, self.steps)

    def measure(self, name: str, value: Any, entity: int | None) -> None:
        if entity is None:
            self._measures.set_statistic(name, value, self._reserved)
        else:
            self._measures.set_column(name, value, entity, self._sim.clock.step, self._snapshots)

    def add_row(self, table: str, step: int, row: dict[str, Any]) -> None:
        (self._logs.get(table) or self._new_log(table, self._logs)).add_row(step, row)

    def declare(self, table: str, schema: Schema) -> None:
        """Declare a table that a system fills with `sim.record`, so that the results have it even if it stays empty."""
        check_table_name(table, (*self.states, *self._logs))
        self._logs[table] = Log(table, self._time_columns, schema)

    def current(self, table: str) -> pl.DataFrame:
        """Return the current rows of a results table, such as "households", without adding them to the results."""
        sim, step = self._sim, self._sim.clock.step
        self._accounts.reruns.settle()
        if table in self.states:
            history = History(self.states[table], self._accounts)
            history.update(0)
            history.tracker.close()
            balances = _stacked([self._accounts.snapshot()], len(self._accounts.holders))
            return self._measures.added_to(table, *history.take(self._times([step]), balances))
        snapshot, log = self.observer.snapshot(sim), Log(table, self._time_columns)
        if table not in snapshot:
            raise SimulationError(
                f'There is no table "{table}" that sim.scan can read during a run. '
                f"{suggest(table, [*self.states, *snapshot])}"
            )
        columns = snapshot[table]
        log.add_frame(step, columns) if isinstance(columns, pl.DataFrame) else log.add_columns(step, columns)
        return self._dated(log.take())

    def _new_log(self, table: str, among: dict[str, Log]) -> Log:
        """Create an empty results table named `table`, store it in the dictionary `among`, and return it.

        The name is first checked to be valid and not already in use.
        """
        check_table_name(table, (*self.states, *self._logs, *self._snapshots))
        return among.setdefault(table, Log(table, self._time_columns))

    def record_last(self) -> None:
        """Make sure that the results' tables include the run's final state, unless the run records no tables.

        If the run stopped early, on a step that is not normally recorded, that step is recorded now. If the step was
        already recorded, its rows are refreshed, in case entities or balances have been changed since.
        """
        step = self._sim.clock.step
        if self.steps and step not in self.steps:
            self.steps.add(step)
            self.record()
        elif step in self._balances:
            del self._balances[step]
            self._record_states(step)

    def _record_states(self, step: int) -> None:
        self._accounts.reruns.settle()
        for history in self._histories.values():
            if history.tracker.stale:
                history.update(len(self._balances))
            self._rows_waiting += len(history.current)
        self._balances[step] = self._accounts.snapshot()

    def record(self) -> None:
        """Add the current step's rows to each table that describes entities, such as "households".

        If many rows have built up in memory, they are written out as one batch (a chunk).
        """
        step = self._sim.clock.step
        self._record_states(step)
        others = {OTHERS: self._measures.others()} if OTHERS in self._measures.columns else {}
        for name, columns in (*self.observer.snapshot(self._sim).items(), *others.items()):
            log = self._snapshots.get(name) or self._new_log(name, self._snapshots)
            if isinstance(columns, pl.DataFrame):
                log.add_frame(step, columns)
                self._rows_waiting += columns.height
            else:
                self._rows_waiting += log.add_columns(step, columns)
        assert self._journal is not None
        waiting = 4 * self._rows_waiting + 3 * (step - self._journal.first) * len(self._accounts.holders)
        if waiting > _CHUNK_CELLS and step < self._sim.clock.steps:
            self._flush()
            self.chunks.spill()

    def finish(self) -> Chunks:
        """Complete the results at the end of a run, and return all their tables.

        This records the last step, and adds the events, the tables that the model computes only at the end, and the
        summary.
        """
        sim = self._sim
        self.record_last()
        self._flush()
        events = pl.DataFrame(self.events, schema={"step": pl.Int64, **_EVENTS}, orient="row")
        self.chunks.add("events", self._dated(events))
        for name, log in self._logs.items() if self._journal else ():
            self.chunks.add(name, self._dated(log.take()))
        for name in {*self._snapshots, *self._measures.columns} & self.chunks.parts.keys():
            self.chunks.conform(name)
        if self._journal and self._measures.columns:
            check_table_name(INDEX, self.chunks.parts)
            self.chunks.add(INDEX, self._measures.index())
        if self._journal:
            recorded = sorted(step for step in self.steps if step <= sim.clock.step)
            for name, rows in self.observer.closing_tables(sim, recorded, self.chunks.scan).items():
                name = _renamed_for_model(name, "table") if name in self.chunks.parts else name
                check_table_name(name, self.chunks.parts)
                self.chunks.add(name, self._dated(rows))
        figures = self.observer.summarise(sim)
        for name, value in less_unpaid(self._measures.statistics, self.observer.unpaid_charges(sim)).items():
            if name in figures and name in self.observer.statistics:
                figures = {
                    _renamed_for_model(one, "statistic") if one == name else one: figures[one] for one in figures
                }
            elif name in figures:
                raise SimulationError(
                    f'sim.measure cannot use the name "{name}": the model\'s observer already puts a statistic of that '
                    "name in the summary. Choose another name."
                )
            figures = {**figures, name: value}
        self.chunks.add("summary", self._summary(figures))
        return self.chunks

    def _summary(self, figures: Mapping[str, Any]) -> pl.DataFrame:
        """Return the results' one-row table `summary`, with a column for each statistic in `figures`.

        Each column has the data type that the model declares for that statistic. However, a value such as 2.5 stays a
        float even if the model declares an integer, so that its fraction is not lost.
        """
        check_column_names("summary", figures, _IDENTITY)
        columns = [
            pl.Series(name, [value], pl.Int64) for name, value in zip(_IDENTITY, (0, 0, self._sim.seed), strict=True)
        ]
        for name, figure in figures.items():
            try:
                value, dtype = kept(figure)
                column = pl.Series(name, [value], dtype, strict=False)
                if name not in self._measures.statistics and (declared := self.observer.statistics.get(name)):
                    is_cut = dtype is FLOAT and declared.dtype != pl.Float32 and not value.is_integer()
                    column = column if is_cut else column.cast(declared.dtype)
            except (Unfit, pl.exceptions.PolarsError) as cause:
                why = cause if isinstance(cause, Unfit) else f"cannot hold {figure!r}"
                raise SimulationError(f'The column "{name}" of "summary" {why}.') from None
            columns.append(column)
        return pl.DataFrame(columns)

    def _flush(self) -> None:
        """Turn the steps recorded since the last call into a batch of rows (a chunk) for each results table.

        This covers the tables that describe entities, such as "households", and the table `ledger`.
        """
        holders = self._accounts.holders
        if not np.isfinite(np.frombuffer(self._accounts.snapshot())).all():
            step = self._sim.clock.step
            raise SimulationError(
                f"By step {step} a balance has grown too large to be held as a number. Check the interest rates and "
                "the amounts that systems pay or charge."
            )
        if self._journal is None or not self._balances:
            return
        self._accounts.orders.write_up()
        steps = list(self._balances)
        times, balances = self._times(steps), _stacked(list(self._balances.values()), len(holders))
        for name, history in self._histories.items():
            self.chunks.add(name, self._measures.added_to(name, *history.take(times, balances)))
        for name, log in self._snapshots.items():
            frame = self._dated(log.take())
            ids = self.observer.entities[name][1] if name in self.observer.entities else "entity"
            self.chunks.add(name, self._measures.added_to(name, frame, frame.get_column(ids, default=())))
        periods, rows, flows = self._journal.take(steps, balances[:, len(BALANCES) :])
        if holders:
            whose = zip(("account", "household"), np.array(holders, np.int64).T, strict=True)
            columns = [pl.Series(name, entities[rows]) for name, entities in whose]
            self.chunks.add("ledger", times[periods].hstack([*columns, *flows.get_columns()]))
        self._balances, self._rows_waiting = {}, 0

    def _dated(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add the columns `run` and `date` (or `year`) to a table that has a column `step`, and put all three first."""
        return self._times(rows["step"]).hstack(rows.drop("step").get_columns())

    def _times(self, steps: list[int] | pl.Series) -> pl.DataFrame:
        """Return a table with the columns `run`, `step` and `date` (or `year`) for some steps."""
        start, step = self._sim.clock.start, pl.Series("step", steps, pl.Int64)
        if isinstance(start, dt.date):
            moment = _dates(self._sim.clock.unit, start, self._sim.clock.steps).gather(step)
        else:
            moment = (step + start - 1).alias("year")
        return pl.DataFrame([pl.Series("run", np.zeros(len(steps), np.int64)), step, moment])


def _renamed_for_model(name: str, what: str) -> str:
    """Resolve a clash of names between a user's results and the model's built-in results.

    A user's system has recorded a table or a statistic called `name`, and the model has one of the same name. This
    returns "model_<name>" as the new name for the built-in one, and warns the user. `what` is "table" or "statistic".
    """
    message = (
        f'Your system and the model both record a {what} named "{name}". Yours keeps that name, and the '
        f'built-in {what} is called "model_{name}" in the results.'
    )
    warnings.warn(message, VillageNote, stacklevel=1)
    return f"model_{name}"


def _stacked(snapshots: list[bytes], accounts: int) -> Floats:
    """Return snapshots of the balances as one array, indexed by snapshot, kind of balance and account.

    Later snapshots are longer if accounts have been opened, so the earlier ones are padded with zeros.
    """
    stacked, start = np.zeros((len(snapshots), len(BALANCES) + 2, accounts)), 0
    for _, alike in groupby(snapshots, len):
        arrays = list(alike)
        block = np.frombuffer(b"".join(arrays)).reshape(len(arrays), stacked.shape[1], -1)
        stacked[start : start + len(arrays), :, : block.shape[2]] = block
        start += len(arrays)
    return stacked
