"""The tables and summary statistics that the CHANS model reports, and its consistency checks."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
import polars as pl

from ecs_village import DAYS_PER_YEAR, Measure, Observer, Simulation, Statistic, Subjects, View, rule
from ecs_village.components import Address, Background, Fertility, Household, Kin, Label, Member, Place, Surroundings
from ecs_village.files import Form
from ecs_village.systems.chans.births import plan
from ecs_village.systems.chans.census import People, home
from ecs_village.systems.chans.parameters import ChansParameters
from ecs_village.systems.chans.publication import PUBLICATION
from ecs_village.systems.chans.tables import COLUMNS
from ecs_village.systems.people.columns import forms
from ecs_village.systems.people.invariants import Events, PeopleInvariants
from ecs_village.systems.people.overview import line, link_counts, people_lines

_COUNTED = {
    **{"births": "birth", "deaths": "death", "immigrants": "immigration", "emigrants": "emigration"},
    **{"marriages": "marriage", "divorces": "divorce"},
}


class ChansInvariants(PeopleInvariants):
    """The consistency checks of the CHANS model, which `run --check` tests.

    Family ties must be consistent, no woman may have more children than she plans, spouses must live together, and
    every household must have members and a place.
    """

    def always(self, sim: Simulation[ChansParameters], events: Events) -> Iterator[str]:
        yield from super().always(sim, events)
        for faults in (past_her_plan, living_apart):
            yield from sim.current(faults).values()

    def by_the_end_of_the_step(self, sim: Simulation[ChansParameters]) -> Iterator[str]:
        return iter(sim.current(no_home).values())


@rule(Fertility)
def past_her_plan(view: View[ChansParameters], woman: int, own: Fertility) -> str | None:
    """Return an error message if a woman has had more children than she plans, and otherwise None."""
    return f"villager {woman} has more children than she plans" if own.children > own.desired_children else None


@rule(Kin, Member)
def living_apart(view: View[ChansParameters], villager: int, kin: Kin, member: Member) -> str | None:
    """Return an error message if a person's spouse is in another household, and otherwise None."""
    apart = kin.partner and getattr(view.find(kin.partner, Member), "household", None) != member.household
    return f"villager {villager} does not live with their partner" if apart else None


@rule(Household)
def no_home(view: View[ChansParameters], household: int, own: Household) -> str | None:
    """Return an error message if a household has no members or no place, and otherwise None."""
    if not own.members:
        return f"household {household} is empty"
    return None if getattr(view.find(household, Address), "place", None) else f"household {household} has no place"


class Families(Subjects):
    """Tells `impact`, the analysis of a shock's effects, how it can compare and group CHANS households.

    It compares the number of members in each household, and can group households by their size.
    """

    measures = {"members": Measure("Members", "people", is_stock=True)}
    groupings = {"size": pl.col("members")}
    members = "villagers", "villager"


class ChansObserver(Observer):
    """The observer that records the CHANS model's tables and works out its summary statistics."""

    publication = PUBLICATION
    subjects = Families
    invariants = ChansInvariants
    entities = {"villagers": (Member, "villager"), "households": (Household, "household"), "places": (Place, "place")}
    statistics: ClassVar[Mapping[str, Statistic]] = {
        "population": Statistic("People at the end", dtype=pl.Int64),
        "households": Statistic("Households at the end", dtype=pl.Int64),
        "mean_household_size": Statistic("Mean household size", "people"),
        "mean_age": Statistic("Mean age", "years"),
        **{name: Statistic(f"{name.capitalize()} in all", dtype=pl.Int64) for name in _COUNTED},
        "percent_farmed": Statistic("The mean place's farmland", "percent"),
    }

    def snapshot(self, sim: Simulation[ChansParameters]) -> Mapping[str, pl.DataFrame]:
        labels = {entity: label.text for entity, (label,) in sim.query(Label)}
        households = _households(sim)
        tables = {"villagers": _villagers(sim), "households": households, "places": _places(sim, households)}
        label = (
            pl.first().replace_strict(labels, default=None, return_dtype=pl.String)
            if labels
            else pl.lit(None, pl.String)
        )
        return {name: table.with_columns(label=label) for name, table in tables.items()}

    def forms(self, parameters: ChansParameters) -> list[Form]:
        return forms("population", COLUMNS)

    def overview(self, sim: Simulation[ChansParameters]) -> Iterator[str]:
        if isinstance(sim.parameters, ChansParameters) and (people := sim.parameters.tables(sim.clock).people):
            given, inferred = link_counts(sim, (person.ties() for person in people))
            yield from (*people_lines(sim), line("Given", *given), line("Inferred", *inferred))

    def summarise(self, sim: Simulation[ChansParameters]) -> Mapping[str, float | None]:
        people, households, events = People(sim), len(sim.crowd(home)), sim.event_counts()
        farmed = [
            own.values["percent_farmed"] for _, (own,) in sim.query(Surroundings) if "percent_farmed" in own.values
        ]
        return {
            "population": len(people),
            "households": households,
            "mean_household_size": len(people) / households if households else None,
            "mean_age": float(people["age"].mean()) if len(people) else None,
            **{name: events[kind] for name, kind in _COUNTED.items()},
            "percent_farmed": sum(farmed) / len(farmed) if farmed else None,
        }


def _integers(values: Any) -> pl.Series:
    """Return the values as a column of integers."""
    return pl.Series(np.asarray(values).astype(np.int64))


def _villagers(sim: Simulation[ChansParameters]) -> pl.DataFrame:
    """Return this step's rows of the table `villagers`."""
    people, plans = People(sim), sim.crowd(plan)
    codes, firsts = np.unique(people["ethnicity"], return_index=True)
    groups = pl.Series([sim.get(one, Background).ethnicity for one in people.entity[firsts].tolist()], dtype=pl.String)
    table = pl.DataFrame(
        {
            "villager": people.entity,
            "household": _integers(people["household"]),
            "sex": pl.Series(["male", "female"]).gather(_integers(people["female"])),
            "age_days": _integers(np.round(people["age"] * DAYS_PER_YEAR)),
            "ethnicity": groups.gather(codes.searchsorted(people["ethnicity"])),
            "schooling_years": people["schooling"],
            **{name: _integers(people[name]).replace(0, None) for name in ("partner", "mother", "father")},
            "key": _integers(people.key),
        }
    )
    births = {"birth_plan": _integers(plans["to_come"] + plans["children"]), "children": _integers(plans["children"])}
    return table.join(
        pl.DataFrame({"villager": plans.entity, **births}), on="villager", how="left", maintain_order="left"
    )


def _households(sim: Simulation[ChansParameters]) -> pl.DataFrame:
    """Return this step's rows of the table `households`."""
    homes = sim.crowd(home)
    place = _integers(homes["place"]).replace(0, None)
    return pl.DataFrame(
        {"household": homes.entity, "members": _integers(homes["size"]), "place": place, "key": _integers(homes.key)}
    )


def _places(sim: Simulation[ChansParameters], households: pl.DataFrame) -> pl.DataFrame:
    """Return this step's rows of the table `places`.

    Each row has a place's coordinates, its features such as `percent_farmed`, and its numbers of households and people.
    """
    rows = [{"place": place, "x": at.x, "y": at.y, **own.values} for place, (at, own) in sim.query(Place, Surroundings)]
    counts = households.group_by("place").agg(households=pl.len(), people=pl.col("members").sum())
    table = pl.DataFrame(rows, infer_schema_length=None).with_columns(pl.exclude("place").cast(pl.Float64))
    table = table.join(counts, on="place", how="left", maintain_order="left")
    return table.with_columns(pl.col("households", "people").fill_null(0).cast(pl.Int64))
