"""Creating the opening places, households and people, from the user's tables or synthetically.

These are the pseudo-code's procedures Create-environment and Create-agents.
"""

from collections import defaultdict
from collections.abc import Mapping
from math import ceil, sqrt

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components import (
    Address,
    Age,
    Background,
    Fertility,
    Household,
    Kin,
    Label,
    MaritalStatus,
    Place,
    Surroundings,
)
from ecs_village.files import Row, in_order
from ecs_village.systems.chans.births import draw_schooling
from ecs_village.systems.chans.chances import from_bins
from ecs_village.systems.chans.hosting import Key, create_person
from ecs_village.systems.chans.parameters import ChansParameters
from ecs_village.systems.chans.settlement import any_place
from ecs_village.systems.chans.synthesis import Family
from ecs_village.systems.chans.tables import Tables
from ecs_village.systems.people.families import couples, join
from ecs_village.systems.people.persons import Person, Ties
from ecs_village.systems.people.ties import link, settle_unpartnered, trace_lines


class OpeningPopulation(System):
    """Creates the places, households and people with which the run starts.

    Places come from `environment.table`, or lie on a square grid with one for every `environment.people_per_place`
    people. A place's features, such as the share of its land that is farmed, come from that table or are drawn
    uniformly from the ranges in `environment.surroundings`. People come from the table `population.villagers`. Without
    that table, our own synthetic households are made until there are at least `population.people` people, each
    household in a random place and of one ethnic group drawn from `population.ethnicities`.

    A synthetic household is a man with an age from `population.head_ages`, his wife, and their unmarried children.
    Weddings are dated from `population.wedding_ages`, and births from `population.past_children` and
    `population.past_interval`. A married son stays, with his family, with the chance `population.sons_stay`. Years of
    schooling that are not given are drawn by an ordered logit, from `demography.education.levels` and
    `demography.education.regression`.
    """

    def process(self, sim: Simulation[ChansParameters]) -> None:
        tables = sim.parameters.tables(sim.clock)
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


def create_places(sim: Simulation[ChansParameters], tables: Tables) -> dict[str, int]:
    """Create the places, from the user's table or else on a square grid.

    Return a dictionary from each place's id in the table to its entity id in the model. The result is empty if the
    places are synthetic.
    """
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


def create_household(sim: Simulation[ChansParameters], key: Key, place: int | None) -> int:
    """Create an empty household in a place, or in a random place if `place` is None, and return its entity."""
    household = sim.spawn(Household(), key=key)
    sim.add(household, Address(place or any_place(sim, sim.luck("chans.place", household))))
    return household


def draw_ethnicity(sim: Simulation[ChansParameters], household: int) -> str:
    weights = sim.parameters.population.ethnicities
    totals = np.cumsum([*weights.values()])
    return str([*weights][totals.searchsorted(sim.luck("chans.ethnicity", household) * totals[-1], "right")])


def read_people(sim: Simulation[ChansParameters], tables: Tables, places: dict[str, int]) -> None:
    """Create the households and people in the user's tables, with their family ties."""
    rows = [person.row for person in tables.people]
    names = {row["household"].key: tables.homes.get(row["household"].key, row)["household"] for row in rows}
    homes = {}
    for name in sorted(names.values(), key=in_order):
        address = tables.homes.get(name.key, Row()).get("place")
        homes[name.key] = create_household(sim, ("listed household", name.key), address and places[address.key])
        sim.add(homes[name.key], Label(name.text))
    # Someone whose ethnicity is blank takes that of their household's first member who has one.
    usual = {row["household"].key: row["ethnicity"] for row in reversed(rows) if row["ethnicity"]}
    people: dict[int, Person] = {}
    for person, row in zip(tables.people, rows, strict=True):
        home, name = row["household"].key, row["villager"]
        ethnicity = row["ethnicity"] or usual.get(home) or draw_ethnicity(sim, homes[home])
        background, born = Background(ethnicity, row["schooling_years"]), step_of_birth(sim, person)
        villager = create_person(sim, homes[home], row["sex"], born, background, ("listed villager", name.key))
        sim.add(villager, Label(name.text))
        people[villager] = person
    ties = {villager: person.ties() for villager, person in people.items()}
    link(sim, ties, {person.row["villager"].key: villager for villager, person in people.items()})
    trace_lines(sim, ties)
    found_families(sim, {villager: person.row for villager, person in people.items()}, ties)


def step_of_birth(sim: Simulation[ChansParameters], person: Person) -> int:
    """Return the step, 0 or earlier, on which a surveyed person was born.

    If the survey gives a whole-number age and no date of birth, the birthday is drawn at random. For example, a person
    listed as 30 gets an age between 30 and 31.
    """
    years = person.age
    if person.row["birth_date"] is None and years.is_integer():
        years += sim.rng(f"chans.birthday.{person.row['villager'].key}", lifetime=True).random()
    return -int(years * sim.clock.unit.per_year + 1e-6)


def found_families(sim: Simulation[ChansParameters], rows: Mapping[int, Row], ties: Mapping[int, Ties]) -> None:
    """Set up the marriages, marital statuses and planned numbers of children of the people in the user's table.

    `rows` and `ties` give each person's row of the table and their stated family ties, by entity id.
    """
    eldest_first = sorted(rows, key=lambda villager: sim.get(villager, Age).born)
    births: defaultdict[int | None, list[int]] = defaultdict(list)
    for villager in eldest_first:
        births[sim.get(villager, Kin).mother].append(sim.get(villager, Age).born)

    def wedding(wife: int, husband: int) -> int:
        """Return the step of a couple's wedding, from the survey's column `years_married`, or drawn if that is blank.

        For a man with several wives, his own `years_married` is used only for his first marriage.
        """
        own = [one for one, other in ((wife, husband), (husband, wife)) if sim.get(one, Kin).partner in (other, None)]
        years = next((rows[one]["years_married"] for one in own if rows[one]["years_married"] is not None), None)
        if years is None:
            return past_wedding(sim, wife, husband, min(births[wife], default=0))
        return -round(float(years) * sim.clock.unit.per_year)

    for villager in eldest_first:
        if (planned := rows[villager]["birth_plan"]) is not None:
            hers = births[villager]
            sim.add(villager, Fertility(max(planned, len(hers)), len(hers), last_birth=max(hers, default=None)))
        if (
            (status := ties[villager].status)
            and status is not MaritalStatus.SINGLE
            and not sim.get(villager, Kin).partner
        ):
            settle_unpartnered(sim, villager, status, wedding(villager, villager))
    for husband, wife in couples(sim, eldest_first):
        join(sim, husband, wife, wedding(wife, husband))


def past_wedding(sim: Simulation[ChansParameters], wife: int, husband: int, latest: int) -> int:
    """Draw the step on which a couple married before the run began.

    The wife's age at the wedding is drawn from `population.wedding_ages`. The wedding is put later if the husband was
    not yet old enough to marry. It is never put after the step `latest`.
    """
    per_year = sim.clock.unit.per_year
    her_years = from_bins(sim.parameters.population.wedding_ages, sim.luck("chans.wedding", wife))
    his_years = sim.parameters.demography.marriage.ages_of(women=False)[0]
    usual = max(sim.get(wife, Age).born + her_years * per_year, sim.get(husband, Age).born + his_years * per_year)
    return min(round(float(usual)), latest)
