"""Create-environment and Create-agents: from the user's tables, or synthetic."""

from collections import Counter
from math import ceil, sqrt

import numpy as np

from ecs_village.components import Address, Age, Background, Fertility, Household, Kin, Label, Place, Sex, Surroundings
from ecs_village.schedule import System
from ecs_village.simulation import Simulation
from ecs_village.systems.chans.births import draw_schooling
from ecs_village.systems.chans.chances import from_bins
from ecs_village.systems.chans.hosting import Key, create_person
from ecs_village.systems.chans.settlement import any_place
from ecs_village.systems.chans.synthesis import Family
from ecs_village.systems.chans.tables import Tables
from ecs_village.systems.people.families import join, trace_descent
from ecs_village.tables.cells import in_order
from ecs_village.tables.reading import Row


class OpeningPopulation(System):
    """Places, households and people at the start."""

    def process(self, sim: Simulation) -> None:
        tables: Tables = sim.parameters.tables(sim.clock)
        places = create_places(sim, tables)
        if tables.people:
            read_people(sim, tables, places)
        else:
            number = people = 0
            while people < sim.parameters.population.people:
                household = create_household(sim, ("household", number := number + 1), None)
                Family(sim, household, draw_ethnicity(sim, household))
                people += len(sim.get(household, Household).members)
        draw_schooling(sim)


def create_places(sim: Simulation, tables: Tables) -> dict[str, int]:
    """Returns a table's, by id. Synthetic ones lie on a square grid."""
    rules, places = sim.parameters.environment, {}
    number = ceil((len(tables.people) or sim.parameters.population.people) / rules.people_per_place)
    grid = (divmod(index, ceil(sqrt(number))) for index in range(number))
    for row in tables.places or [Row(place=None, x=x, y=y) for y, x in grid]:
        name = row["place"]
        place = sim.spawn(Place(row["x"], row["y"]), key=("place", name.key) if name else ("place", row["x"], row["y"]))
        values = {
            trait: low + (high - low) * sim.luck(f"chans.{trait}", place) if row.get(trait) is None else row[trait]
            for trait, (low, high) in rules.surroundings.items()
        }
        sim.add(place, Surroundings(values))
        if name:
            sim.add(place, Label(name.text))
            places[name.key] = place
    return places


def create_household(sim: Simulation, key: Key, place: int | None) -> int:
    household = sim.spawn(Household(), key=key)
    sim.add(household, Address(place or any_place(sim, sim.luck("chans.place", household))))
    return household


def draw_ethnicity(sim: Simulation, household: int) -> str:
    weights = sim.parameters.population.ethnicities
    totals = np.cumsum([*weights.values()])
    return str([*weights][totals.searchsorted(sim.luck("chans.ethnicity", household) * totals[-1], "right")])


def read_people(sim: Simulation, tables: Tables, places: dict[str, int]) -> None:
    names = {row["household"].key: row["household"] for row in (*tables.people, *tables.homes.values())}
    homes = {}
    for name in sorted(names.values(), key=in_order):
        address = tables.homes.get(name.key, Row()).get("place")
        homes[name.key] = create_household(sim, ("listed household", name.key), address and places[address.key])
        sim.add(homes[name.key], Label(name.text))
    # Someone whose ethnicity is blank takes that of their household's first member who has one.
    usual = {row["household"].key: row["ethnicity"] for row in reversed(tables.people) if row["ethnicity"]}
    people = {}
    for row in tables.people:
        home, name = row["household"].key, row["villager"]
        ethnicity = row["ethnicity"] or usual.get(home) or draw_ethnicity(sim, homes[home])
        background, born = Background(ethnicity, row["schooling_years"]), step_of_birth(sim, row, tables)
        people[row.number] = create_person(
            sim, homes[home], row["sex"], born, background, ("listed villager", name.key)
        )
        sim.add(people[row.number], Label(name.text))
    for number, villager in people.items():
        for relative, other in tables.links[number].items():
            setattr(sim.get(villager, Kin), relative, people[other.number])
    found_families(sim, tables, people)


def step_of_birth(sim: Simulation, row: Row, tables: Tables) -> int:
    """A whole number is completed years, so the birthday is drawn."""
    years, per_year = tables.ages[row.number] or 0.0, sim.clock.unit.per_year
    if row["birth_date"] is None and years.is_integer():
        years += sim.rng(f"chans.birthday.{row['villager'].key}", lifetime=True).random()
    return -int(years * per_year + 1e-6)


def found_families(sim: Simulation, tables: Tables, people: dict[int, int]) -> None:
    eldest_first = sorted(tables.people, key=lambda row: sim.get(people[row.number], Age).born)
    children: Counter[int | None] = Counter()
    first_birth: dict[int | None, int] = {}
    last_birth: dict[int | None, int] = {}
    for row in eldest_first:
        kin, born = sim.get(people[row.number], Kin), sim.get(people[row.number], Age).born
        children[kin.mother] += 1
        last_birth[kin.mother] = born
        first_birth.setdefault(kin.mother, born)
    trace_descent(sim, (people[row.number] for row in eldest_first))
    for row in eldest_first:
        woman = people[row.number]
        if row["birth_plan"] is not None:
            sim.add(woman, Fertility(row["birth_plan"], children[woman], last_birth=last_birth.get(woman)))
        if (husband := sim.get(woman, Kin).partner) is not None and sim.get(woman, Sex).female:
            given = [one["years_married"] for one in (row, tables.links[row.number]["partner"])]
            years = next((years for years in given if years is not None), None)
            wedding = past_wedding(sim, woman, husband, first_birth.get(woman, 0))
            join(sim, husband, woman, wedding if years is None else -round(years * sim.clock.unit.per_year))


def past_wedding(sim: Simulation, wife: int, husband: int, latest: int) -> int:
    """At a usual age for her, once he was old enough, and no later than a step."""
    per_year = sim.clock.unit.per_year
    her_years = from_bins(sim.parameters.population.wedding_ages, sim.luck("chans.wedding", wife))
    his_years = sim.parameters.demography.marriage.ages[0]
    usual = max(sim.get(wife, Age).born + her_years * per_year, sim.get(husband, Age).born + his_years * per_year)
    return min(round(float(usual)), latest)
