"""The tables and summary statistics that the Malawi model reports (section 2.10 of the paper)."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
import polars as pl

from ecs_village import Observer, Simulation, StateTable, Statistic, View, rule, show_amount
from ecs_village.components.farming import Land
from ecs_village.components.food import Floats
from ecs_village.components.households import Household, Label, Member
from ecs_village.components.livelihoods import (
    Activity,
    Commons,
    Drivers,
    Livelihood,
    Livestock,
    Month,
    Patch,
    Stocks,
    Tallies,
    Tie,
    Trajectory,
)
from ecs_village.components.people import Sex
from ecs_village.files import Form
from ecs_village.model import Scan
from ecs_village.systems.malawi.access import unpaid_charges
from ecs_village.systems.malawi.arithmetic import ratio
from ecs_village.systems.malawi.indicators import GROUPS, INCOME, INDICATORS, SPENDING, household_indicators
from ecs_village.systems.malawi.invariants import MalawiInvariants
from ecs_village.systems.malawi.labour import idle_hours
from ecs_village.systems.malawi.livelihoods import TRAJECTORIES
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.farming import GRAIN
from ecs_village.systems.malawi.publication import PUBLICATION
from ecs_village.systems.malawi.roster import KINDS, MONTHS, person_values, plot_values
from ecs_village.systems.malawi.security import SCORES
from ecs_village.systems.malawi.subjects import MalawiSubjects
from ecs_village.systems.malawi.survey import COLUMNS
from ecs_village.systems.malawi.welfare import recent_consumption, welfare_statistics, welfare_table
from ecs_village.systems.people.columns import forms
from ecs_village.systems.people.overview import line, people_lines
from ecs_village.systems.people.persons import Listed
from ecs_village.systems.welfare import STATISTICS

_NAMES = dict(zip(KINDS, ("Farmers", "Labourers", "Non-farm households"), strict=True))
_HEADLINES = ("daily_kcal", "deficient_percent", "diet_diversity", "security")
_TYPES = np.array([kind.value for kind in KINDS], dtype=object)
_FLOWS = ("need", "opening_store", "produced", "bought", "borrowed", "eaten", "given", "sold", "lost")
_HOURS = [f"{activity.name.lower()}_hours" for activity in Activity]
_RISING = [TRAJECTORIES.index(path) for path in (Trajectory.STEPPING_UP, Trajectory.STEPPING_OUT)]


class MalawiObserver(Observer):
    """The observer that records the Malawi model's tables and works out its summary statistics."""

    publication = PUBLICATION
    logs: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "indicators": {"type": pl.String, "households": pl.Int64, **dict.fromkeys(INDICATORS, pl.Float64)},
        "food_security": {"households": pl.Int64, **dict.fromkeys(SCORES, pl.Float64)},
        "trajectories": {
            "season": pl.Int64,
            **dict.fromkeys(("type", "new_type", "trajectory"), pl.String),
            "households": pl.Int64,
        },
    }
    statistics: ClassVar[Mapping[str, Statistic]] = {
        "households": Statistic("Households at the end", dtype=pl.Int64),
        "population": Statistic("People at the end", dtype=pl.Int64),
        "forest_ha": Statistic("Forest at the end", "ha"),
        **{
            name: Statistic(f"{meaning}, in the last years", unit, headline=name in _HEADLINES)
            for name, (meaning, unit) in INDICATORS.items()
        },
        **{
            f"{kind}_{name}": Statistic(f"{who}: {meaning}", unit, headline=False)
            for name, meaning, unit in (
                ("daily_kcal", "food energy eaten, in the last years", "kcal a person a day"),
                ("kept_type_percent", "seasons that ended in the same type", "%"),
                ("rose_percent", "seasons of stepping up or out", "%"),
                ("stepped_up_percent", "seasons of stepping up", "%"),
                ("income", "income in cash and own food, over all seasons", "{currency} a person a year"),
            )
            for kind, who in _NAMES.items()
        },
        **STATISTICS,
    }

    invariants = MalawiInvariants
    subjects = MalawiSubjects

    def states(self, parameters: MalawiParameters) -> Mapping[str, StateTable]:
        households: Mapping[str, Any] = {
            "household": pl.Int64,
            **dict.fromkeys(("type", "trajectory"), pl.String),
            **dict.fromkeys(("members", "cattle", "poultry", "links", "farm_plots", "dimba_plots"), pl.Int64),
            **dict.fromkeys(("area_ha", "opening_capital"), pl.Float64),
            "key": pl.Int64,
            "label": pl.String,
        }
        people: Mapping[str, Any] = {
            **dict.fromkeys(("person", "household"), pl.Int64),
            "sex": pl.String,
            **dict.fromkeys(("born", "enrolled", "education"), pl.Int64),
            "health": pl.Float64,
            "key": pl.Int64,
            "label": pl.String,
            "listed_relation": pl.String,
        }
        age = (pl.col("step" if parameters.people.ageing else "enrolled") - pl.col("born")) / MONTHS
        columns = ("person", "household", "sex", age.alias("age"), "education", "health", "key", "label")
        return {
            "households": StateTable(household_row, households, tuple(households)),
            "people": StateTable(person_row, people, (*columns, "listed_relation")),
        }

    def snapshot(self, sim: Simulation[MalawiParameters]) -> Mapping[str, Mapping[str, Any]]:
        return {"months": household_months(sim), "village": village_row(sim), "land_use": land_use(sim)}

    def closing_tables(
        self, sim: Simulation[MalawiParameters], recorded: list[int], scan: Scan
    ) -> Mapping[str, pl.DataFrame]:
        return {"welfare": welfare_table(sim, recorded)}

    def recent_consumption(self, sim: Simulation[MalawiParameters]) -> Mapping[int, float]:
        return recent_consumption(sim)

    def unpaid_charges(self, sim: Simulation[MalawiParameters]) -> float:
        return unpaid_charges(sim)

    def budget(
        self, tables: Mapping[str, pl.DataFrame], parameters: MalawiParameters
    ) -> Mapping[str, Mapping[str, float]]:
        last = tables["village"].sort("step").row(-1, named=True)
        sides = {"income": INCOME, "expenditure": SPENDING}
        return {side: {name: last[f"{name}_to_date"] for name in names} for side, names in sides.items()}

    def forms(self, parameters: MalawiParameters) -> list[Form]:
        return forms("village.survey", COLUMNS)

    def overview(self, sim: Simulation[MalawiParameters]) -> Iterator[str]:
        if sim.parameters.surveyed_village(sim.clock) is not None:
            areas, herds = [patch.hectares for _, (patch,) in sim.query(Patch)], sim.query(Livestock)
            yield from people_lines(sim)
            yield line("Land", f"{show_amount(sum(areas), 'ha', sim.scenario)} in {len(areas):,} plots")
            yield line(
                "Animals", *(f"{sum(getattr(h, k) for _, (h,) in herds):,.0f} {k}" for k in ("cattle", "poultry"))
            )

    def summarise(self, sim: Simulation[MalawiParameters]) -> Mapping[str, float | None]:
        tallies = sim.single(Tallies)
        recent = np.array(tallies.indicators[-sim.parameters.livelihoods.summary_months :])
        recent = recent.reshape(-1, len(GROUPS), len(INDICATORS))
        means = ratio(np.nansum(recent, axis=0), (~np.isnan(recent)).sum(axis=0), np.nan)
        seasons = tallies.seasons.sum(axis=(1, 2))
        by_type: dict[str, Floats] = {
            "daily_kcal": means[1:, list(INDICATORS).index("daily_kcal")],
            "kept_type_percent": 100 * ratio(tallies.seasons.sum(axis=2).diagonal(), seasons, np.nan),
            "stepped_up_percent": 100 * ratio(tallies.seasons[..., _RISING[0]].sum(axis=1), seasons, np.nan),
            "income": ratio(tallies.livings[0], tallies.livings[1], np.nan),
            "rose_percent": 100 * ratio(tallies.seasons[..., _RISING].sum(axis=(1, 2)), seasons, np.nan),
        }
        figures = dict(zip(INDICATORS, means[0].tolist(), strict=True))
        figures |= {f"{kind}_{name}": float(by_type[name][n]) for name in by_type for n, kind in enumerate(KINDS)}
        return {
            "households": len(sim.query(Livelihood)),
            "population": len(sim.query(Member)),
            "forest_ha": sim.single(Commons).forest_ha,
            **{name: None if np.isnan(value) else value for name, value in figures.items()},
            **welfare_statistics(sim),
        }


def household_months(sim: Simulation[MalawiParameters]) -> dict[str, Any]:
    """Return this step's rows of the table `months`: each household's food, money and hours of work in the month.

    Only households that had members in the month have a row. There are no rows at step 0, before the first month.
    """
    month, stocks = sim.single(Month), sim.single(Stocks)
    columns = {
        "household": month.entity,
        "type": _TYPES[month.kind.astype(np.intp)],
        "people": month.people.astype(np.int64),
        **household_indicators(sim),
        **{f"{name}_kcal": getattr(month, name) for name in _FLOWS},
        "store_kcal": stocks.food_kcal.sum(axis=1),
        **{name: getattr(month, name) for name in ("water_met", "wood_met", "harvest_value", *INCOME, *SPENDING)},
        "cash": stocks.cash,
        "hours": month.hours,
        **dict(zip(_HOURS, month.worked.T, strict=True)),
        "idle_hours": idle_hours(month),
        "borrowed_hours": month.borrowed_hours,
    }
    rows = np.flatnonzero(month.people)
    return columns if len(rows) == len(month.people) else {name: values[rows] for name, values in columns.items()}


def village_row(sim: Simulation[MalawiParameters]) -> dict[str, Any]:
    """Return this step's row of the table `village`: its people, rain, grain price, land, commons and money."""
    commons, drivers, money = sim.single(Commons), sim.single(Drivers), sim.single(Tallies).money
    return {
        "season": drivers.year,
        "population": len(sim.crowd(person_values)),
        "rainfall_mm": drivers.rainfall_mm,
        "grain_price": float(drivers.prices[sim.parameters.market.places[GRAIN]]) if len(drivers.prices) else np.nan,
        "farmland_ha": float(sim.crowd(plot_values)["hectares"].sum()),
        **{name: float(getattr(commons, name)) for name in ("forest_ha", "water_ha", "wood_m3", "water_litres")},
        **{f"{name}_to_date": money.get(name, 0.0) for name in (*INCOME, *SPENDING)},
    }


def land_use(sim: Simulation[MalawiParameters]) -> dict[str, Any]:
    """Return this step's rows of the table `land_use`: the hectares under each combination of crops or fallow."""
    plots, names = sim.crowd(plot_values), [*sim.parameters.farming.combinations, "fallow"]
    hectares = np.bincount(plots["combination"].astype(np.intp), plots["hectares"], len(names))
    return {"combination": names, "area_ha": hectares.astype(float)}


@rule(Land)
def holdings(view: View[MalawiParameters], household: int, land: Land) -> tuple[Any, ...]:
    """Return a household's number of neighbours, its numbers of farm plots and dimba plots, and its total hectares.

    Dimba are damp plots that can be cropped in the dry season. These four values go into the table `households`. They
    rarely change, so they have their own function, whose result is cached.
    """
    patches = [view.get(plot, Patch) for plot in land.plots]
    dimba, links = sum(patch.dimba for patch in patches), sum(t.other is not None for t in view.owned(household, Tie))
    return links, len(patches) - dimba, dimba, float(sum(patch.hectares for patch in patches))


@rule(Livelihood, Livestock, Household, Land)
def household_row(
    view: View[MalawiParameters], household: int, living: Livelihood, herd: Livestock, home: Household, _: Land
) -> tuple[Any, ...]:
    """Return a household's row of the table `households`."""
    return (
        *(household, living.kind.value, living.trajectory and living.trajectory.value),
        *(len(home.members), herd.cattle, herd.poultry, *view.value(holdings, household)),
        *(float(living.opening_capital), view.key(household), _label(view, household)),
    )


@rule(Member)
def person_row(view: View[MalawiParameters], person: int, member: Member) -> tuple[Any, ...]:
    """Return a person's row of the table `people`."""
    values, listed = view.value(person_values, person), view.find(person, Listed)
    relation = listed.ties.relation if listed else None
    return (
        *(person, member.household, view.get(person, Sex).kind.value, values.born, values.enrolled),
        *(values.schooling, float(values.health), view.key(person), _label(view, person)),
        relation.value if relation else "not_listed",
    )


def _label(view: View[MalawiParameters], entity: int) -> str | None:
    return label.text if (label := view.find(entity, Label)) else None
