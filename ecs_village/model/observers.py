"""The observer, which defines the tables and summary statistics that a model's runs report."""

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
    """How often a run records its state, as set by a scenario's `record.every`."""

    STEP = "step"
    MONTH = "month"
    YEAR = "year"
    NEVER = "never"


@attrs.frozen
class StateTable:
    """The definition of a table of results that has a row for each entity on each recorded step.

    `Observer.states` returns these.
    """

    row: Rule[tuple[Any, ...]]
    """The rule that returns an entity's values as a tuple."""
    schema: Schema
    """The names and Polars types of the values that `row` returns, in order."""
    columns: tuple[str | pl.Expr, ...]
    """The table's columns, as names or Polars expressions. They can use the values of `row`, and `step`."""
    balances: bool = False
    """True if the columns can also use the balances of the entity's account, such as `cash` and `debt`."""

    @property
    def names(self) -> list[str]:
        """The names of the table's columns."""
        return [column if isinstance(column, str) else column.meta.output_name() for column in self.columns]


@attrs.frozen
class Statistic:
    """The description of one column of a run's `summary` table. List these in an observer's `statistics`."""

    meaning: str
    """A short label that says what the statistic measures."""
    unit: str = ""
    """The statistic's unit, in which "{currency}" stands for the scenario's currency."""
    dtype: Any = pl.Float64
    """The Polars type of the column."""
    headline: bool = True
    """False if a report should show the statistic only under "More figures"."""
    note: str = ""
    """A caution that is shown with the statistic, so that a reader does not misread it."""
    gives_way: bool = False
    """True if a user's system may measure a statistic of this name. The model's is then called `model_NAME`."""


class Observer:
    """The base class that defines what a model reports: its tables, summary statistics and checks.

    Subclass it, and name the subclass under a scenario's `model.observer`. Besides the observer's tables, every model
    has the table `events`, and a model with accounts has `ledger`.
    """

    logs: ClassVar[Mapping[str, Schema]] = {}
    """The tables that the model's systems fill through `sim.record`, each with its columns' names and types."""
    statistics: ClassVar[Mapping[str, Statistic]] = {}
    """The description of each statistic that `summarise` returns, by name."""
    main_statistic: ClassVar[str | None] = None
    """The statistic whose effect a sweep must estimate to its `precision`. By default it is the summary's first."""
    entities: ClassVar[Mapping[str, tuple[type, str]]] = {}
    """The `snapshot` tables to which `sim.measure` can add columns.

    Each has the component that marks the entities in its rows, and the name of its column of ids.
    """
    invariants: ClassVar[type[Invariants]] = Invariants
    """The class of the invariants that are tested in a run with checks turned on."""
    subjects: ClassVar[type[Subjects] | None] = None
    """The class that describes the households or people whose outcomes `impact` compares."""
    actions: ClassVar[Mapping[str, Callable[["Simulation"], object]]] = {}
    """The functions that a hazard can call when it strikes, by the name that the hazard gives as its `action`."""
    publication: ClassVar[Publication | None] = None
    """The paper that the model follows, from which `describe --odd` writes the model's ODD description."""
    origin: ClassVar[Origin | None] = None
    """The place that the default values describe. If it is set, `ecs-village check` lists the unset `place_values`."""
    trial_years: ClassVar[int] = 0
    """The years that `check --plausible` runs before it calls `plausibility`, or 0 if the model has no such checks."""

    def states(self, parameters: Any) -> Mapping[str, StateTable]:
        """Return the definitions of the tables that record each entity's state, by the table's name.

        `parameters` holds the scenario's parameters, on which the tables may depend.
        """
        return {}

    def snapshot(self, sim: "Simulation") -> Mapping[str, Mapping[str, Any] | pl.DataFrame]:
        """Return the current step's rows for any tables of results that `states` does not define, by the table's name.

        This is called on each step whose results are recorded. It suits village totals, and state that is held in
        arrays. Give each table's rows as a data frame, or as a mapping from a column's name to a single value or an
        array. A table's arrays must all have the same length. NaN is stored as null.
        """
        return {}

    def metering(self, parameters: Any) -> Metering | None:
        """Return a `Metering` that lists the running totals which the ledger should keep for each household, or None.

        With None, no totals are kept. The totals do not depend on how often the run records results. Read them with
        `sim.ledger.readings`.
        """
        return None

    def closing_tables(self, sim: "Simulation", recorded: list[int], scan: Scan) -> Mapping[str, pl.DataFrame]:
        """Return further tables of results that are worked out at the end of a run.

        This is not called if the run records no steps.

        Args:
            sim: The simulation, after its last step.
            recorded: The steps that were recorded.
            scan: A function that reads one of the run's other tables by name. It raises `KeyError` for an unknown one.

        Returns:
            The tables by name, each with a column `step`. If a user's system has recorded a table of the same name,
            this one is called `model_NAME`.
        """
        return {}

    def recent_consumption(self, sim: "Simulation") -> Mapping[int, float]:
        """Return each household's recent consumption per person per year, by the household's entity id.

        A programme, such as a cash transfer, can use this to choose which households to pay. If you override this
        method, use only data from before the current day, and return an empty mapping until there is some. By default
        the result is empty.
        """
        return {}

    def unpaid_charges(self, sim: "Simulation") -> float:
        """Return the total that households were charged but could not pay, in a model where they cannot borrow.

        This keeps the run's summary from overstating what insurance schemes collected. The total is assumed to be
        unpaid premiums, and is subtracted from the premiums collected, though never to below zero. By default the total
        is 0.
        """
        return 0.0

    def budget(self, tables: Mapping[str, pl.DataFrame], parameters: Any) -> Mapping[str, Mapping[str, float]]:
        """Return a run's total income and expenditure by category, as a survey would count them, for `validate`.

        By default, the totals come from the ledger. The categories in `FINANCING`, such as loans, are left out because
        they are neither income nor expenditure.

        Args:
            tables: The run's tables, by name.
            parameters: The scenario's parameters.

        Returns:
            A mapping with the keys "income" and "expenditure", each with a positive total for each category.

        Raises:
            SimulationError: The model has no accounts.
        """
        if "ledger" not in tables:
            raise SimulationError(
                "This model has no accounts, so it has no income or expenditure to validate. "
                "Accounts are the records of money that a model keeps in its ledger."
            )
        flows = tables["ledger"].filter(pl.col("step") > 0, ~pl.col("category").is_in(FINANCING))
        totals = flows.group_by("category").agg(pl.col("amount").sum()).sort("category").rows()
        return {
            "income": {category: total for category, total in totals if total > 0},
            "expenditure": {category: -total for category, total in totals if total < 0},
        }

    def survey(self, sim: "Simulation") -> Mapping[str, pl.DataFrame]:
        """Return the village's current state as survey tables, from which another run could start.

        Each table is given under the name of the parameter that would read it. By default, this raises
        `SimulationError` to say that the model cannot write such tables.
        """
        raise SimulationError(
            f"{sim.scenario.name}: this model cannot write its village as survey tables. "
            "`ecs-village describe` lists any tables that it reads."
        )

    def forms(self, parameters: Any) -> Sequence[Form]:
        """Return descriptions of the survey tables that the model can start from, for `ecs-village new --from`."""
        return ()

    def overview(self, sim: "Simulation") -> Iterable[str]:
        """Return the lines that `ecs-village check` prints to summarise a village built from the user's tables."""
        return ()

    def hazard_notes(self, name: str, month: int, months: int, keys: Sequence[str], parameters: Any) -> Iterable[str]:
        """Return notes on any ways in which the hazard called `name` will not act in this model as a user may expect.

        The notes are shown by `ecs-village check` and at the start of a run. By default there are none.

        Args:
            name: The hazard's name under `hazards`.
            month: The month on whose first day the hazard starts, from 1 to 12.
            months: The number of months for which it lasts.
            keys: The dotted names of the parameters that it scales or sets.
            parameters: The scenario's parameters.
        """
        return ()

    def place_values(self, sim: "Simulation") -> Iterable[PlaceValue]:
        """Return the parameters that differ from place to place, each with the money per year that depends on it here.

        `ecs-village check` uses these to tell the user which defaults most need replacing with local values.
        """
        return ()

    def plausibility(self, sim: "Simulation", tables: Mapping[str, pl.DataFrame]) -> Iterable[Plausibility]:
        """Return the statistics by which `check --plausible` judges a trial run, each with its plausible range.

        `sim` has finished a run of `trial_years`, and `tables` holds that run's monthly or yearly records.
        """
        return ()

    def summarise(self, sim: "Simulation") -> Mapping[str, float | None]:
        """Return the value of each summary statistic, by name. It is called at the end of the run."""
        return {}
