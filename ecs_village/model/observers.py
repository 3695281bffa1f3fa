"""What a model reports."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Any, ClassVar

import attrs
import polars as pl

from ecs_village.entities.rules import Rule
from ecs_village.errors import SimulationError
from ecs_village.files.tables.sheets import Form
from ecs_village.model.checks import Origin, PlaceValue, Plausibility
from ecs_village.model.invariants import Invariants
from ecs_village.model.publications import Publication
from ecs_village.model.subjects import Scan, Subjects
from ecs_village.money.ledger import FINANCING
from ecs_village.money.meter import Metering

if TYPE_CHECKING:
    from ecs_village.running.simulation import Simulation

Schema = Mapping[str, Any]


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

    @property
    def names(self) -> list[str]:
        """The names of its columns."""
        return [column if isinstance(column, str) else column.meta.output_name() for column in self.columns]


@attrs.frozen
class Statistic:
    """A column of the summary."""

    meaning: str
    unit: str = ""
    dtype: Any = pl.Float64
    headline: bool = True
    """False if a report should keep it under "More figures"."""
    note: str = ""
    """What a reader needs in order not to misread it."""
    gives_way: bool = False
    """True if a user's system may measure a statistic of this name. The model's is then called `model_NAME`."""


class Observer:
    """What a model reports. Every model also has `events`, and one with accounts has `ledger`."""

    logs: ClassVar[Mapping[str, Schema]] = {}
    """The tables that the model's systems fill through `sim.record`."""
    statistics: ClassVar[Mapping[str, Statistic]] = {}
    main_statistic: ClassVar[str | None] = None
    """The statistic whose effect a sweep with a `precision` watches. By default it is the summary's first."""
    entities: ClassVar[Mapping[str, tuple[type, str]]] = {}
    """The `snapshot` tables that `sim.measure` can add to, each with the component of its rows and its id column."""
    invariants: ClassVar[type[Invariants]] = Invariants
    """The invariants that a checked run tests."""
    subjects: ClassVar[type[Subjects] | None] = None
    """The households or people that `impact` follows."""
    actions: ClassVar[Mapping[str, Callable[["Simulation"], object]]] = {}
    """What a hazard can do to the village besides changing its parameters, by the name that its `action` gives."""
    publication: ClassVar[Publication | None] = None
    """The paper that the model follows, for `describe --odd`."""
    origin: ClassVar[Origin | None] = None
    """The place that the default values describe. `ecs-village check` then lists the unset `place_values`."""
    trial_years: ClassVar[int] = 0
    """The years that `check --plausible` runs before it asks for `plausibility`, or 0 if there are no such checks."""

    def states(self, parameters: Any) -> Mapping[str, StateTable]:
        """Return the tables of entities' state, by name."""
        return {}

    def snapshot(self, sim: "Simulation") -> Mapping[str, Mapping[str, Any] | pl.DataFrame]:
        """Return further tables' rows for a recorded step, as a frame or by column.

        Columns are arrays of one length, or single values. This suits totals, and state that is held in arrays.
        NaN is stored as null.
        """
        return {}

    def metering(self, parameters: Any) -> Metering | None:
        """Return what is to be added up for each household, whatever the run records. See `sim.ledger.readings`."""
        return None

    def closing_tables(self, sim: "Simulation", recorded: list[int], scan: Scan) -> Mapping[str, pl.DataFrame]:
        """Return further tables, each with a column `step`, at the end of a run that has records.

        `recorded` lists the steps that were recorded. `scan` reads the run's other tables, and raises a KeyError for
        one that it lacks. If a user's system has recorded a table of the same name, this one is called `model_NAME`.
        """
        return {}

    def recent_consumption(self, sim: "Simulation") -> Mapping[int, float]:
        """Return what each household has lately consumed, for a person and a year, by which a programme may choose it.

        It must use nothing from today or later. It is empty until something has been seen.
        """
        return {}

    def unpaid_charges(self, sim: "Simulation") -> float:
        """Return what the ledger has charged households that they could not pay, in a model that has no credit.

        Up to that amount, a programme's premiums count as not collected.
        """
        return 0.0

    def budget(self, tables: Mapping[str, pl.DataFrame], parameters: Any) -> Mapping[str, Mapping[str, float]]:
        """Return a run's "income" and "expenditure" by category, as a survey would count them, for `validate`."""
        if "ledger" not in tables:
            raise SimulationError("This model has no accounts, so it has no income or expenditure to validate.")
        flows = tables["ledger"].filter(pl.col("step") > 0, ~pl.col("category").is_in(FINANCING))
        totals = flows.group_by("category").agg(pl.col("amount").sum()).sort("category").rows()
        return {
            "income": {category: total for category, total in totals if total > 0},
            "expenditure": {category: -total for category, total in totals if total < 0},
        }

    def survey(self, sim: "Simulation") -> Mapping[str, pl.DataFrame]:
        """Return the state as the tables that the model can start from, each by the parameter that takes it."""
        raise SimulationError(
            f"{sim.scenario.name}: this model cannot write its village as survey tables. "
            "`ecs-village describe` lists any tables that it reads."
        )

    def forms(self, parameters: Any) -> Sequence[Form]:
        """Return the tables that the model can start from, for `ecs-village new --from`."""
        return ()

    def overview(self, sim: "Simulation") -> Iterable[str]:
        """Return the lines that `ecs-village check` prints about an opening village from the user's tables."""
        return ()

    def place_values(self, sim: "Simulation") -> Iterable[PlaceValue]:
        """Return the parameters that describe a place, each with how much it matters in the opening village."""
        return ()

    def plausibility(self, sim: "Simulation", tables: Mapping[str, pl.DataFrame]) -> Iterable[Plausibility]:
        """Return the figures by which to judge a finished run of `trial_years`, which has monthly or yearly records."""
        return ()

    def summarise(self, sim: "Simulation") -> Mapping[str, float | None]:
        """Return the summary's statistics, at the end of the run."""
        return {}
